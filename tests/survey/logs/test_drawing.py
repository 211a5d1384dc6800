import numpy as np
import pytest

from beamtrail.survey.logs.drawing import draw_courses, lanes_of
from beamtrail.survey.logs.tracks import SmoothTrack, resampled


def tracks(corners, count=3, noise_m=1.0):
    rng = np.random.default_rng(len(corners))
    line = resampled(np.array(corners, dtype=complex), 1.0)
    errors = noise_m * rng.normal(size=(count, len(line), 2)) @ [1, 1j]
    return [SmoothTrack.of(np.arange(len(line)) / 10, line + error) for error in errors]


def ends(courses):
    return np.array([course.ground[[0, -1]] for course in courses])


def test_a_trip_out_and_back_gives_a_course_each_way():
    assert ends(draw_courses(tracks([0, 200, 200 + 4j, 4j]), 99)) == pytest.approx(
        np.array([[0, 200], [200 + 4j, 4j]]), abs=6
    )


def test_laps_give_one_course_of_one_lap():
    (course,) = draw_courses(tracks([0, 100, 100 + 60j, 60j] * 3 + [0]), 99)
    assert course.along[-1] == pytest.approx(320, rel=0.05)


def test_a_branch_gets_a_course_and_overlapping_pieces_join():
    found = draw_courses(tracks([0, 150]) + tracks([100, 300]) + tracks([0, 80, 80 + 60j]), 99)
    assert ends(found) == pytest.approx(np.array([[0, 300], [80, 80 + 60j]]), abs=8)


def test_noisy_fixes_are_smoothed():
    (track,) = tracks([0, 300], 1, 2.0)
    assert track.noise_m == pytest.approx(2, rel=0.15)
    assert np.abs(track.ground - np.arange(301)).mean() < 1


def test_lanes_need_a_clear_gap():
    assert lanes_of(np.array([0.1, 3.6, -0.2, 7.1, 3.3, 6.8])).tolist() == [0, 1, 0, 2, 1, 2]
    assert not lanes_of(np.random.default_rng(0).normal(0, 2, 40)).any()

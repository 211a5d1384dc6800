import numpy as np
import pytest

from beamtrail.planning.receiver.placing import Fix, Placer
from beamtrail.planning.receiver.smoothing import smoothed

ROAD = np.c_[np.arange(120.0), np.zeros(120)]
SPEED = np.r_[np.full(40, 8.0), np.linspace(8, 0, 30), np.zeros(40), np.linspace(0, 8, 40), np.full(50, 8)]
TRUE_M = np.cumsum(SPEED) / 10
TIME_S = np.arange(len(SPEED)) / 10


def fixes(seed, along_m=TRUE_M):
    return np.c_[along_m, 0 * along_m] + np.random.default_rng(seed).normal(0, 2, (len(along_m), 2))


def smoothed_along(points, positions, time_s=()):
    placer = Placer(points)
    for fix in np.c_[positions, time_s] if len(time_s) else positions:
        placer.follow(Fix.of(fix))
    return smoothed(placer)


def rms(values):
    return np.sqrt(np.nanmean(np.square(values)))


def test_steady_motion_gives_the_straight_line_of_least_squares():
    noisy = fixes(0, np.arange(100.0))
    line = np.polyval(np.polyfit(np.arange(100), noisy[:, 0], 1), np.arange(100))
    assert smoothed_along(ROAD, noisy).along_m == pytest.approx(line, abs=0.15)


def test_the_stated_error_is_the_true_one_through_a_stop():
    tracks = [smoothed_along(ROAD, fixes(seed), TIME_S) for seed in range(8)]
    true_m = rms([track.along_m - TRUE_M for track in tracks])
    assert true_m < 0.6
    assert rms([track.error_m for track in tracks]) == pytest.approx(true_m, rel=0.3)


def test_an_error_that_drifts_is_stated_too():
    drift = 2 * np.exp(1j * TIME_S / 2)
    track = smoothed_along(ROAD, np.c_[TRUE_M + drift.real, drift.imag], TIME_S)
    assert rms(track.error_m) == pytest.approx(rms(track.along_m - TRUE_M), rel=0.3)


@pytest.mark.parametrize(("per_m_s", "most_m"), [(1, 0.3), (3.6, 0.6)], ids=["m/s", "km/h by mistake"])
def test_speeds_sharpen_the_track_or_are_left_out(per_m_s, most_m):
    errors = []
    for seed in range(4):
        placer = Placer(ROAD)
        for (x, y), time_s, speed in zip(fixes(seed), TIME_S, SPEED * per_m_s, strict=True):
            placer.follow(Fix(x, y, time_s, speed))
        errors.append(smoothed(placer).along_m - TRUE_M)
    assert rms(errors) < most_m


def test_a_stale_start_and_a_burst_of_wild_fixes_are_left_out():
    noisy = fixes(0, np.arange(100.0))
    noisy[:3] = 60, 0
    noisy[40:44, 0] += 50
    track = smoothed_along(ROAD, noisy)
    assert np.isnan(track.along_m[[0, 1, 2, 40, 41, 42, 43]]).all()
    assert np.isnan(track.along_m).sum() < 12
    assert np.nanmax(np.abs(track.along_m - np.arange(100)) / track.error_m) < 3

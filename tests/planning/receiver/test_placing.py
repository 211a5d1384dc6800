import numpy as np
import pytest

from beamtrail.errors import BeamtrailError
from beamtrail.planning.receiver.placing import Fix, Placer

OUT = np.c_[np.arange(100.0), np.zeros(100)]
HAIRPIN = np.r_[OUT, OUT[::-1] + np.array([0, 3])]
TURN = np.exp(2j * np.pi * np.arange(200) / 200) * 100 / np.pi
LOOP = np.c_[TURN.real, TURN.imag]


def asked(points, fixes):
    """The point that is due after each fix; None for a fix that is set aside."""
    placer, last, found = Placer(points), -1, []
    for fix in fixes:
        if placer.follow(Fix.of(fix)):
            found.append(None)
        else:
            found.append(last := max(placer.next_point(last), last))
    return found


def noisy(points, true, seed):
    return points[true] + np.random.default_rng(seed).normal(0, 2, (len(true), 2))


def test_exact_positions_are_taken_as_they_are():
    assert asked(OUT, [(3.2, 1), (3.6, 1), (9, 1), (10, 1)]) == [3, 4, 9, 10]
    assert asked(OUT[::20], OUT[::20]) == [0, 1, 2, 3, 4]
    assert asked(HAIRPIN, HAIRPIN) == list(range(200))


def test_a_stray_fix_skips_nothing_and_a_confirmed_leap_is_followed():
    assert asked(OUT, [(9, 0), (55, 0), (11, 0), (80, 0), (81, 0), (9, 80)]) == [
        9,
        None,
        11,
        None,
        81,
        None,
    ]


def test_fixes_that_step_back_stay_on_the_way_out():
    assert max(filter(None, asked(HAIRPIN, [(13, 0), (7, 2), (7, 2)]))) <= 14


@pytest.mark.parametrize("points", [HAIRPIN, LOOP], ids=["hairpin", "loop"])
@pytest.mark.parametrize("rate", [1, 10])
def test_noisy_fixes_keep_to_their_leg_and_skip_few_points(points, rate):
    true = np.arange(200).repeat(rate)
    drives = np.array([asked(points, noisy(points, true, seed)) for seed in range(20 // rate)], dtype=float)
    assert np.nanmax(np.abs(drives - true)) < 8
    assert np.mean([len(np.unique(found)) for found in drives]) >= 0.95 * 200


@pytest.mark.parametrize(
    "true",
    [
        np.r_[0:40, [40] * 100, 40:100],
        np.r_[0:40, 40:35:-1, 35:100],
        np.r_[0:30, 70:100],
    ],
    ids=["a stop", "a short reversal", "a tunnel"],
)
@pytest.mark.parametrize("timed", [True, False])
def test_it_recovers(true, timed):
    time_s = np.cumsum(np.maximum(np.diff(true, prepend=0), 1)) / 5
    fixes = noisy(HAIRPIN, true, 1)
    found = np.array(asked(HAIRPIN, np.c_[fixes, time_s] if timed else fixes), dtype=float)
    assert np.abs(found - true)[-20:].max() <= 4
    assert np.nanmax(found - np.maximum.accumulate(true)) <= 6


@pytest.mark.parametrize("given", [(1,), "ab", {"x": 1}, (1, np.nan), {"x": 1, "y": 2, "speed_m_s": -1}])
def test_what_is_no_position_is_refused(given):
    with pytest.raises(BeamtrailError, match=r"a position is|finite|out of range"):
        Fix.of(given)

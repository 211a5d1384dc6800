import numpy as np
import pytest
from plan.plans import hairpin, pointwise, straight

from beamtrail.plan.lookup import kalman
from beamtrail.plan.lookup.lookup import Lookup
from beamtrail.plan.plan import Plan


def drives(ground, true, rate_hz, count=20, sigma=2.04):
    """Errors [count, fixes] in points, without times and with."""
    rng, lookup = np.random.default_rng(0), Lookup(Plan((pointwise(ground),)))
    exact = np.stack([np.interp(true, np.arange(len(ground)), axis) for axis in ground.T], axis=1)
    fixes = exact + rng.normal(0, sigma, (count, *exact.shape))
    times = np.arange(len(true)) / rate_hz
    return (np.array([lookup.regions(f, time_s=t) for f in fixes]) - true for t in (None, times))


def test_one_gait_is_the_textbook_kalman_filter(monkeypatch):
    monkeypatch.setattr(kalman, "GAITS", ((1.0, 0.5, 2.0, 3.0),))
    ours, state, spread = kalman.AlongTrackFilter(1.0, 4.0), np.array([1.0, 2.0]), np.diag([4.0, 9.0])
    for dt, seen in [(1, 2.5), (0.3, 4.1), (2, 7.0)]:
        ours.predict(dt)
        ours.correct(seen, 4.0)
        move = np.array([[1, dt], [0, 1]])
        state = move @ state
        spread = move @ spread @ move.T + 0.5 * np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]])
        gain = spread[0] / (spread[0, 0] + 4)
        state, spread = state + gain * (seen - state[0]), spread - np.outer(gain, spread[0])
        assert ours.along_m == pytest.approx(state[0])


@pytest.mark.parametrize(("speed", "rate_hz"), [(1.4, 1), (12, 10), (-12, 10), (0, 5)])
def test_tracking_halves_the_squared_error(speed, rate_hz):
    nearest, tracked = drives(straight(300), 150 + speed * np.arange(80) / rate_hz, rate_hz)
    assert (tracked**2).mean() < (nearest**2).mean() / 2


@pytest.mark.parametrize("rate_hz", [1.4, 10])
def test_a_hairpin_does_not_flip(rate_hz):
    ground = hairpin()
    nearest, tracked = drives(ground, np.arange(len(ground), dtype=float), rate_hz)
    assert (np.abs(nearest) > 12).mean() > 0.15
    assert (np.abs(tracked[:, 5:]) > 12).mean() < 0.005


def test_a_drive_that_begins_on_the_way_back_is_found():
    _, tracked = drives(hairpin(), np.arange(80.0, 120), 1.4)
    assert (np.abs(tracked[:, 15:]) > 12).mean() < 0.02


def test_a_lasting_offset_towards_the_other_leg_does_not_flip():
    fixes = np.c_[np.arange(50), np.minimum(np.arange(50) / 5, 2.8)]
    found = Lookup(Plan((pointwise(hairpin()),))).regions(fixes, time_s=np.arange(50) / 1.4)
    assert np.abs(found - np.arange(50)).max() <= 1


def test_exact_fixes_are_followed_through_a_stop_and_a_turn():
    true = np.cumsum(np.r_[np.full(20, 1.0), np.linspace(1, -1, 60), np.full(15, -1.0)])
    _, tracked = drives(straight(100), true, 10, count=1, sigma=0)
    assert np.abs(tracked).max() < 1.5


def test_laps_of_a_loop():
    angle = np.arange(120) / 120 * 2 * np.pi
    ground, true = 19 * np.c_[np.cos(angle), np.sin(angle)], np.arange(360.0) % 120
    _, tracked = drives(ground, true, 10, count=5)
    assert np.abs((tracked + 60) % 120 - 60).max() < 8


def test_one_wild_fix_is_passed_over_and_a_real_jump_is_followed():
    lookup, times = Lookup(Plan((pointwise(straight(200)),))), np.arange(30) / 1.4
    wild, jump = straight(30), straight(30)
    wild[15, 0], jump[15:, 0] = 150, jump[15:, 0] + 100
    assert np.abs(lookup.regions(wild, time_s=times) - np.arange(30)).max() <= 1
    assert np.abs(lookup.regions(jump, time_s=times) - jump[:, 0])[16:].max() <= 1


@pytest.mark.parametrize("time_s", [-5, 100])
def test_a_step_back_or_a_silence_begins_a_new_drive(time_s):
    lookup = Lookup(Plan((pointwise(straight(50)),)))
    assert lookup.regions([[10, 0], [11, 0], [12, 0], [7, 0]], time_s=[0, 1, 2, time_s])[-1] == 7


def test_a_batch_is_causal_and_terminals_are_kept_apart():
    rng, lookup = np.random.default_rng(1), Lookup(Plan((pointwise(straight(60)),)))
    fixes, times = straight(40) + rng.normal(0, 2, (40, 2)), np.arange(40) / 2
    single = []
    for fix, time_s in zip(fixes, times, strict=True):
        single.append(lookup.at(*fix, time_s=time_s, terminal="a").region)
        lookup.at(55, 0, time_s=time_s, terminal="b")
    assert lookup.regions(fixes, time_s=times).tolist() == single


def test_a_route_that_stands_still_and_repeated_times():
    assert Lookup(Plan((pointwise(np.zeros((3, 2))),))).regions([[1, 1]] * 2, time_s=[0, 1]).tolist() == [
        0,
        0,
    ]
    assert Lookup(Plan((pointwise(straight(9)),))).regions([[4, 0]] * 4, time_s=[0] * 4).tolist() == [4] * 4

"""Drives with the faults of real receivers, on a street whose paths are mirror images."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from builders import BS, line, reflected

from beamtrail import BeamtrailError, Geometry, Link, Paths, Route, Settings, plan_drive, score
from beamtrail.models.planners import drive_planner
from beamtrail.planning.receiver.driving import drive
from beamtrail.planning.receiver.receiver import Receiver
from beamtrail.radio.link import mean_snr_db

POINTS = line((-20, 12), (19, 12), 40)
WALLS = [((0, 20, 0), (0, 1, 0)), ((35, 0, 0), (1, 0, 0))]
# The BS is hidden from point 12 to point 29. One wall serves the first half of that, and another the rest.
SEEN = np.c_[np.abs(np.arange(40) - 20.5) > 9, np.arange(40) < 21, np.arange(40) >= 21]
ALL = Paths.join(
    [reflected(POINTS, planes, 7 * len(planes)) for planes in ([], WALLS[:1], WALLS[1:])], axis=-1
)
STREET = Route(Geometry.of("street", POINTS, BS), replace(ALL, gain=ALL.gain * SEEN).strongest(3), 28.0)


class Radio:
    """It measures at `at` if it has fixes, and else `late` points beyond the one that is named."""

    def __init__(self, fault=lambda snr_db: snr_db, late=0, route=STREET):
        self.fault, self.late, self.route, self.at = fault, late, route, None
        self.rng = np.random.default_rng(0)
        self.true = []

    def where(self, point):
        return min((point if self.at is None else self.at) + self.late, len(self.route) - 1)

    def pilots(self, point, beams):
        self.true.append(point := self.where(point))
        snr_db = mean_snr_db(beams, self.route.paths[point], self.route.geometry.facing(Link())[point])
        return self.fault(np.maximum(snr_db, -10) + self.rng.normal(size=beams.slots))

    def sweep(self, point):
        return self.route.paths[self.where(point)]

    def fixes(self, true=range(40), sigma_m=2.0, offset_m=(0, 0)):
        for self.at in true:
            yield POINTS[self.at, :2] + offset_m + self.rng.normal(0, sigma_m, 2)


@pytest.fixture
def planner(shipped_model):
    """With a promise that covers GPS, whatever the checkpoint was calibrated for."""
    planner = drive_planner(shipped_model, Settings.preset("drive"))
    return replace(planner, identity={"promise": {"level": 0.05, "routes": 100, "cases": ["gps"]}})


def driven(planner, radio, positions=None):
    """The plan, the warnings as one text, and the receiver."""
    receiver = drive(Receiver(planner, [radio.route.geometry]), [radio], positions)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return receiver.plan(), " ".join(str(each.message) for each in caught), receiver


def test_exact_input_keeps_the_promise_and_exact_fixes_change_nothing(planner):
    plan, warned, _ = driven(planner, Radio())
    assert plan.model["promise"] and not warned
    by_fixes = driven(planner, Radio(), POINTS[:, :2])[0]
    assert (by_fixes.model, by_fixes.routes[0].regions) == (plan.model, plan.routes[0].regions)


def test_many_noisy_fixes_give_a_good_plan_with_its_promise(planner):
    radio = Radio()
    plan, _, receiver = driven(planner, radio, radio.fixes(np.arange(40).repeat(10)))
    assert score(plan, [STREET]).loss_db < 1
    assert receiver.skipped <= 2
    assert plan.model["promise"]
    uncalibrated = replace(planner, identity={"promise": {"level": 0.05, "routes": 100}})
    assert "GPS error" in driven(uncalibrated, radio, radio.fixes())[0].model["withdrawn"]


def test_the_sweeps_show_a_steady_offset(planner):
    radio = Radio()
    places = driven(planner, radio, radio.fixes(np.arange(40).repeat(3), 1.0, (-3, 1)))[2].record()[1]
    assert places.offset_m == pytest.approx(3, abs=0.5)
    assert np.abs(places.pilots - radio.true)[places.pilots >= 0].mean() < 0.5


def test_in_clear_sight_the_pilots_show_it(planner):
    radio = Radio(route=replace(STREET, paths=ALL.first(1)))
    receiver = driven(planner, radio, radio.fixes(np.arange(40).repeat(3), 1.0, (3, 0)))[2]
    receiver.sweeps.clear()
    assert receiver.record()[1].offset_m == pytest.approx(-3, abs=0.5)


def test_the_uncertainty_of_the_place_raises_the_risks(planner):
    radio = Radio()
    plan, _, receiver = driven(planner, radio, radio.fixes(sigma_m=4.0))
    assert (
        plan.routes[0].risk.mean() > planner.trip_plan([STREET.geometry], receiver.record()[0]).risk.mean()
    )


def test_a_stale_first_fix_costs_a_point_or_two(planner):
    radio = Radio()

    def positions():
        radio.at = 0
        yield POINTS[33, :2]
        yield from radio.fixes(sigma_m=0)

    plan, _, receiver = driven(planner, radio, positions())
    assert [pilots.point for pilots in receiver.rounds] == [33, *range(1, 40)]
    assert receiver.record()[1].pilots[0] == -1
    assert score(plan, [STREET]).loss_db < 1


@pytest.mark.parametrize(
    ("true", "cause"), [(range(39, -1, -1), "ran backwards"), (range(20), "skipped 20 of its 40")]
)
def test_a_drive_that_missed_its_route_says_so(planner, true, cause):
    radio = Radio()
    plan, warned, _ = driven(planner, radio, radio.fixes(true, sigma_m=0))
    assert cause in warned and cause in plan.model["withdrawn"] and plan.model["promise"] is None


def one_request_late():
    earlier = []

    def fault(snr_db):
        earlier.append(snr_db)
        return np.r_[earlier[max(len(earlier) - 2, 0)], np.full(4, np.nan)][: len(snr_db)]

    return Radio(fault)


def weak_sweeps():
    radio = Radio(lambda snr_db: np.maximum(snr_db - 15, -10))
    radio.route = replace(STREET, paths=replace(STREET.paths, gain=STREET.paths.gain * 10**1.5))
    return radio


@pytest.mark.parametrize(
    ("radio", "cause"),
    [
        (lambda: Radio(lambda snr_db: np.where(snr_db < 8, np.nan, snr_db)), "nothing below a floor of"),
        (lambda: Radio(lambda snr_db: np.where(snr_db < -10, 127, snr_db)), "impossible"),
        (lambda: Radio(lambda snr_db: np.where(snr_db < -10, -32768, snr_db)), "impossible"),
        (lambda: Radio(lambda snr_db: snr_db - 29), "dB below free space"),
        (lambda: Radio(lambda snr_db: snr_db + 20), "dB above free space"),
        (weak_sweeps, "pilots and sweeps disagree"),
        (lambda: Radio(late=1), "1.0 m beyond their points"),
        (one_request_late, "the request before"),
        (lambda: Radio(route=STREET[::5]), "spacing is 5 m"),
    ],
)
def test_a_fault_withdraws_the_promise_and_is_named(planner, radio, cause):
    plan, warned, _ = driven(planner, radio())
    assert plan.model["promise"] is None
    assert cause in plan.model["withdrawn"] and cause in warned
    assert any(cause in text for text in plan.routes[0].warnings)


@pytest.mark.parametrize(
    ("gap", "left"),
    [
        (lambda snr_db, rng: np.where(snr_db < 8, np.nan, snr_db), False),
        (lambda snr_db, rng: np.where(snr_db < 8, -np.inf, snr_db), False),
        (lambda snr_db, rng: np.where(rng.random(len(snr_db)) < 0.25, np.nan, snr_db), True),
    ],
    ids=["a floor", "said to be silent", "lost"],
)
def test_nothing_heard_is_evidence_and_a_lost_pilot_is_not(planner, gap, left):
    rng = np.random.default_rng(1)
    receiver = driven(planner, Radio(lambda snr_db: gap(snr_db, rng)))[2]
    gaps = ~np.isfinite(np.concatenate([pilots.snr_db for pilots in receiver.rounds]))
    recorded = receiver.record()[0].pilots.snr_db[gaps]
    assert gaps.sum() > 10
    assert np.isnan(recorded).all() if left else (recorded < 11).all()


@pytest.mark.filterwarnings("ignore::beamtrail.BeamtrailWarning")
def test_a_sweep_that_hears_nothing_is_an_outage_and_an_impossible_one_is_refused():
    radio = Radio()
    for silence in (None, {}, Paths.from_degrees(np.nan, 0, 0, 0, 0)):
        radio.sweep = lambda point, silence=silence: silence
        assert plan_drive(STREET.geometry[8:20], radio).routes[0].measured
    radio.sweep = lambda point: Paths.from_degrees(-20, 0, 90, 0, 90)
    with pytest.raises(BeamtrailError, match=r"radio.sweep at point \d+: a gain of -20.0 dB is impossible"):
        plan_drive(STREET.geometry, radio)

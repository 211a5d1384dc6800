from dataclasses import replace

import numpy as np
import pytest
from builders import open_street

from beamtrail import BeamtrailError, BeamtrailWarning, Link, Plan, Settings, save_routes
from beamtrail.evaluation.baselines.lines.bandit import Bandit
from beamtrail.evaluation.baselines.lines.level_handover import LevelHandover
from beamtrail.evaluation.baselines.lines.nearest_bs import NearestBs
from beamtrail.evaluation.baselines.lines.one_day import OneDay
from beamtrail.evaluation.baselines.lines.pooled_rule import PooledRule
from beamtrail.evaluation.baselines.lines.strongest_bs import StrongestBs
from beamtrail.evaluation.lines.comparing import LineStudy
from beamtrail.evaluation.lines.days import read_days
from beamtrail.evaluation.lines.learning import Learning
from beamtrail.evaluation.lines.trips import Trips, stages
from beamtrail.evaluation.lines.truth import LineTruth, tasks_on
from beamtrail.evaluation.lines.tuning import tuned
from beamtrail.evaluation.report.lines import verdict
from beamtrail.evaluation.runner.tallies import tally
from beamtrail.files import shipped
from beamtrail.models.planners import drive_planner
from beamtrail.plan.scoring import score

DRIVE = Settings.preset("drive")


def street(hidden=slice(0), paths=(0, 2), bs_x=0.0, name=""):
    """30 m whose direct path and ground bounce, or other `paths`, are gone at some points."""
    route = open_street(30, bs=np.array([bs_x, 0, 6]))
    gain = route.paths.gain.copy()
    gain[hidden, list(paths)] = 0
    geometry = replace(route.geometry, bs_name=name)
    return replace(route, geometry=geometry, paths=replace(route.paths, gain=gain).strongest(3))


def run(method, days, settings=DRIVE):
    found = tally(Trips({"": method}, Link(), settings, stages(len(days))), [[days]])
    return {name: found.value("", name) for name in found.shares[""]}


def test_the_last_third_is_held_back():
    assert [stages(days) for days in (2, 6, 9, 12)] == [[1], [1, 2, 4], [1, 2, 4, 6], [1, 2, 4, 8]]


def test_a_plan_from_a_clear_day_loses_later_what_a_van_takes(model):
    """With one probe it holds the direct path, so a third of the points are lost on the day held back."""
    days = [[street()], [street(slice(10, 20))]]
    found = run(
        OneDay(drive_planner(model, replace(DRIVE, probes=1)), drop_db=4), days, replace(DRIVE, probes=1)
    )
    assert found["same_day_loss_db 1"] < 0.05 and found["later_violated 1"] == pytest.approx(
        1 / 3, abs=0.04
    )
    assert found["in_service_loss_db 0"] < found["later_loss_db 1"] / 3 and found["sweeps_a_trip 0"] >= 1


def test_the_later_loss_is_that_of_the_public_scorer(model):
    days = [[route[30:70] for route in day] for day in read_days(shipped("data/train/lines"))[1][:3]]
    ours = Learning(drive_planner(model, DRIVE))
    truths = [LineTruth(days, Link(), DRIVE)]
    tasks = []
    for day in range(2):
        ours.drive(tasks := tasks_on(day, truths, 0, tasks))
    plan = Plan([ours.offers(tasks)[0].plan], DRIVE)
    found = run(ours, days)
    later = score(plan, days[2])
    assert (found["later_loss_db 2"], found["stated_risk 2"]) == pytest.approx(
        (later.loss_db, later.stated_risk), abs=1e-3
    )
    assert found["same_day_loss_db 2"] == pytest.approx(score(plan, days[1]).loss_db, abs=1e-3)
    assert found["pilots_a_point 2"] * 40 == len(tasks[0].record().pilots.point)


@pytest.mark.parametrize("rule", [PooledRule(), Bandit()])
def test_a_rule_learns_a_kiosk_with_one_sweep_and_forgets_a_van(rule):
    found = run(rule, [[street(slice(12, 16))]] * 6, replace(DRIVE, probes=1))
    assert (found["sweeps 4"], found["sweeps_a_trip 0"]) == (1, 0) and found["later_loss_db 4"] < 0.8
    found = run(rule, [[street(slice(10, 20))], *[[street()]] * 5], replace(DRIVE, probes=1))
    assert found["later_loss_db 1"] > 2 and found["later_loss_db 4"] < found["later_loss_db 1"] / 5


def test_rules_that_listen_leave_the_nearest_bs_where_it_is_blocked():
    day = [street(slice(0, 12), (0, 1, 2), -5, "near"), street(bs_x=15, name="far")]
    nearest, pooled, handover, swept = (
        run(rule, [day] * 3) for rule in (NearestBs(), PooledRule(), LevelHandover(), StrongestBs())
    )
    assert (
        nearest["later_loss_db 2"] == pytest.approx(30 * 12 / 30, abs=0.05) and nearest["handovers 2"] == 1
    )
    assert max(own["later_loss_db 2"] for own in (pooled, handover, swept)) < 1
    assert swept["sweeps 2"] == 2 * 15


def test_a_handover_waits_for_hysteresis_and_time_but_not_in_an_outage():
    task = tasks_on(0, [LineTruth([[street()]], Link(), DRIVE)], 0)[0]
    other_db = np.r_[[0] * 5, [12] * 5, 20, 0, [20] * 8, [-10] * 10]
    serving = LevelHandover(hysteresis_db=3, trigger_m=2).serving(task, np.c_[np.full(30, 10), other_db])
    assert np.flatnonzero(np.diff(serving)).tolist() == [13, 19]


def test_the_pooled_rule_knows_only_what_it_heard():
    """It sweeps nowhere in clear sight, so the wall's path cannot matter."""
    plans = []
    for day in (street(), street(slice(None), (1,))):
        tasks = tasks_on(0, [LineTruth([[day]], Link(), DRIVE)], 0)
        PooledRule().drive(tasks)
        plans.append(PooledRule().offers(tasks)[0].beams.aod)
    np.testing.assert_array_equal(*plans)


def test_tuning_moves_a_knob_to_where_it_pays(monkeypatch):
    monkeypatch.setattr(PooledRule, "choices", {"shortfall_db": (8.0, 500.0, 1000.0)})
    days = [[street(slice(10, 20))]] * 2
    assert tuned(PooledRule(500.0), [days], Trips({}, Link(), DRIVE, [])).shortfall_db == 8


def test_the_verdict_opens_with_the_later_loss_and_passes_over_a_rival_that_sweeps_everywhere(on_lines):
    first, second, _ = verdict(on_lines)
    assert f"loses {on_lines.draws('beamtrail', 'later_loss_db', 2)[0]:.2f} dB on later days" in first
    assert "Sweep all" not in second and len(on_lines.titles) == 10


def test_an_own_method_takes_its_trips_or_is_left_out(model):
    class FirstSweep:
        def __init__(self, *points):
            self.points = points

        def plan(self, task):
            if not task.trips:
                task.notes["beams"] = task.carry(
                    task.measure_all(self.points)[0], self.points[0], range(30)
                )
            return task.notes["beams"]

    study = LineStudy.of(model, DRIVE, Link(), {"mine": FirstSweep(3), "back": FirstSweep(3, 2)}, False, 0)
    with pytest.warns(BeamtrailWarning, match="left out back: it went back"):
        found = study.compare("days", [[[street()]] * 3])
    assert found.draws("mine", "sweeps", 2)[0] == 1 and found.draws("mine", "later_loss_db", 2)[0] < 0.01
    assert "back" not in found.titles


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        (None, "needs two days or more"),
        (street(name="other"), "day-10.npz: lacks route 'open' of BS 'a', which day-9.npz has"),
        (street(name="a")[::-1], "day-10.npz: route 'open' of BS 'a' has other points"),
    ],
)
def test_days_that_differ_are_refused(tmp_path, second, cause):
    save_routes([street(name="a")], tmp_path / "day-9.npz")
    if second:
        save_routes([second], tmp_path / "day-10.npz")
    with pytest.raises(BeamtrailError, match=cause):
        read_days(tmp_path)

import multiprocessing
import re
from dataclasses import replace

import numpy as np
import pytest

from beamtrail.errors import BeamtrailError, BeamtrailWarning
from beamtrail.evaluation.baselines.geometric import Geometric
from beamtrail.evaluation.report import records
from beamtrail.evaluation.report.same_sweeps import at_same_sweeps
from beamtrail.evaluation.report.verdict import standings
from beamtrail.evaluation.runner import chunk_work
from beamtrail.evaluation.runner.running import evaluate
from beamtrail.evaluation.runner.selection import apart_from, capped, maps_for
from beamtrail.evaluation.runner.trials import OURS
from beamtrail.jobs.chunked import Jobs
from beamtrail.plan.settings import Settings
from beamtrail.planning.traced import plan_routes


class FailsOn:
    def __init__(self, *names):
        self.names = names

    def plan(self, task):
        return 1 / 0 if task.geometry.name in self.names else Geometric().plan(task)


@pytest.fixture
def short(street, monkeypatch):
    """Four routes in two chunks."""
    monkeypatch.setattr(chunk_work, "CHUNK_POINTS", 16)
    return [route[:8] for route in street[:4]]


def table(results):
    return repr([*records.route_rows(results), *(sums.tolist() for sums in results.forecasts.values())])


def test_an_interrupted_run_resumes_to_the_same_results(study, short, tmp_path, monkeypatch):
    def interrupted(items, total, unit):
        for item in items:
            yield item
            if total:
                raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        evaluate(short, study, jobs=Jobs(tmp_path), progress=interrupted)
    whole, work, calls = evaluate(short, study), chunk_work.ChunkWork.__call__, []
    monkeypatch.setattr(
        chunk_work.ChunkWork, "__call__", lambda self, chunk: calls.append(1) or work(self, chunk)
    )
    assert table(evaluate(short, study, jobs=Jobs(tmp_path))) == table(whole)
    assert len(calls) == 1
    assert table(evaluate(short, replace(study, seed=1), jobs=Jobs(tmp_path))) != table(whole)
    assert len(calls) == 3


def test_ray_gives_the_same_results(study, short):
    pytest.importorskip("ray", reason="the 'ray' extra is not installed")
    assert table(evaluate(short, study, jobs=Jobs(ray="local"))) == table(evaluate(short, study))


def test_workers_give_the_same_results_and_end(study, short):
    assert table(evaluate(short, study, jobs=Jobs(workers=2))) == table(evaluate(short, study))
    assert not multiprocessing.active_children()


def test_a_bad_route_is_left_out_of_every_trial_with_its_traceback(study, short, capsys):
    with pytest.warns(
        BeamtrailWarning, match=rf"left out route '{short[1].name}': mine \(paper\): ZeroDiv"
    ):
        results = evaluate(short, replace(study, own={"mine": FailsOn(short[1].name)}))
    assert {tuple(scores.routes) for scores in results.scores.values()} == {(0, 2, 3)}
    assert len(results.forecasts["paper"]) == 3
    assert re.search(r'test_running.py", line \d+, in plan\n +return 1 / 0', capsys.readouterr().err)
    assert [entry["route"] for entry in records.results_json(results)["left_out"]] == [short[1].name]
    np.testing.assert_array_equal(
        *(results.scores["paper", name].loss_db for name in ("mine", "geometric"))
    )


def test_a_planner_that_always_fails_is_an_error(study, short):
    with pytest.raises(BeamtrailError, match=r"no route could be compared.*division by zero"):
        evaluate(short[:1], replace(study, own={"mine": FailsOn(short[0].name)}))


class Sweeps:
    """At the points given, or as many evenly spaced ones as it is told."""

    def __init__(self, *points):
        self.points = points

    def plan(self, task):
        count = len(task.geometry)
        swept = np.array(self.points or np.unique(np.linspace(0, count - 1, task.sweeps).astype(int)))
        return task.measure_all(swept)[np.abs(np.arange(count)[:, None] - swept).argmin(axis=1)]


def test_a_planner_that_goes_back_runs_only_where_the_goal_is_no_drive(study, short):
    backwards = replace(study, own={"mine": Sweeps(6, 3, 1)})
    drive = {"drive": Settings.preset("drive")}
    with pytest.warns(
        BeamtrailWarning, match="left out mine under preset drive: it went back from point 6"
    ):
        results = evaluate(short[:1], replace(backwards, presets=study.presets | drive))
    assert {setting.split()[0] for setting, name in results.scores if name == "mine"} == {"paper"}
    with pytest.raises(BeamtrailError, match="mine cannot run under preset drive"):
        evaluate(short[:1], replace(backwards, presets=drive))


def test_own_methods_meet_beamtrail_at_equal_k_and_a_stored_plan_pays_for_its_sweeps(study, hard, model):
    routes = [route[:16] for route in hard[:10]]
    settings = Settings.preset(streets="hard")
    stored = {plan.route: plan for plan in plan_routes(routes, model.planner(settings))}

    class Stored:
        def plan(self, task):
            return stored[task.geometry.name]

    own = {"told": Sweeps(), "untold": Sweeps(*range(0, 16, 3)), "stored": Stored()}
    results = evaluate(routes, replace(study, presets={"recommended": settings}, own=own))
    sweeps = results.value(("recommended", OURS), results.compared, "sweeps")
    assert results.value(("recommended", "stored"), results.compared, "sweeps") == sweeps > 1
    assert "stored" in standings(results, "recommended", results.compared)["No sure difference"]
    pairs = {
        pair.rival: pair.sweeps[0] for pair in at_same_sweeps(results, "recommended", results.compared)
    }
    assert (pairs["told"], pairs["untold"]) == (sweeps, 6)
    assert len({point["sweeps"][0] for point in results.curve("told", results.compared, "recommended")}) > 5


def test_baselines_are_never_fitted_on_an_evaluated_route(street):
    with pytest.warns(BeamtrailWarning, match="2 training route"):
        assert apart_from(street[:5], street[3:9]) == street[:3]
    with pytest.raises(BeamtrailError, match="every training route"):
        apart_from(street[:2], street)


def test_a_map_must_have_the_routes_own_points(street):
    assert list(maps_for(street[:2], street[1:3], "map.npz")) == [street[1].name]
    with pytest.raises(BeamtrailError, match=r"map\.npz: no route there"):
        maps_for(street[:1], street[1:3], "map.npz")
    with pytest.raises(BeamtrailError, match="has other points"):
        maps_for(street[:1], [street[0][::-1]], "map.npz")


def test_a_limit_takes_from_every_layout(street, beside):
    assert capped([*street[:10], *beside[:10]], 5) == [0, 1, 2, 10, 11]

import multiprocessing
from dataclasses import replace

import numpy as np
import pytest

from beamtrail.errors import BeamtrailError, BeamtrailWarning
from beamtrail.evaluation.baselines.geometric import Geometric
from beamtrail.evaluation.report import records
from beamtrail.evaluation.runner import chunk_work
from beamtrail.evaluation.runner.running import evaluate
from beamtrail.evaluation.runner.selection import apart_from, capped, maps_for
from beamtrail.jobs.chunked import Jobs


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


def test_a_bad_route_is_left_out_of_every_trial(study, short):
    with pytest.warns(
        BeamtrailWarning, match=rf"left out route '{short[1].name}': mine \(paper\): ZeroDiv"
    ):
        results = evaluate(short, replace(study, own={"mine": FailsOn(short[1].name)}))
    assert {tuple(scores.routes) for scores in results.scores.values()} == {(0, 2, 3)}
    assert len(results.forecasts["paper"]) == 3
    assert [entry["route"] for entry in records.findings(results)["left_out"]] == [short[1].name]
    np.testing.assert_array_equal(
        *(results.scores["paper", name].loss_db for name in ("mine", "geometric"))
    )


def test_a_planner_that_always_fails_is_an_error(study, short):
    with pytest.raises(BeamtrailError, match=r"no route could be compared.*division by zero"):
        evaluate(short[:1], replace(study, own={"mine": FailsOn(short[0].name)}))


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

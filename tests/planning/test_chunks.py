from dataclasses import replace

import numpy as np
import pytest
from builders import open_street, traced

from beamtrail import BeamtrailWarning, Settings
from beamtrail.jobs.chunked import Jobs
from beamtrail.planning import chunks


def planned(routes, planner, store=None):
    return list(chunks.plan_in_chunks(routes, planner, Jobs(store)))


def test_one_bad_route_does_not_sink_the_rest(shipped_model):
    two_of_one_name = [open_street(20), open_street(30)]
    with pytest.warns(BeamtrailWarning, match="'open'.*left out"):
        found = planned([*traced()[:2], *two_of_one_name], shipped_model.planner(Settings()))
    assert [route["route"] for route, _ in found] == [route.name for route in traced()[:2]]


def test_a_bug_is_not_taken_for_a_bad_route(shipped_model):
    broken = replace(open_street(), paths=replace(open_street().paths, aod=np.zeros((2, 3, 3))))
    with pytest.raises(IndexError):
        planned([traced()[0], broken], shipped_model.planner(Settings()))


def test_finished_chunks_are_kept_and_chunking_changes_nothing(shipped_model, tmp_path, monkeypatch):
    planner = shipped_model.planner(Settings.preset())
    whole = planned(traced(), planner)
    monkeypatch.setattr(chunks, "CHUNK_POINTS", 80)
    next(chunks.plan_in_chunks(traced(), planner, Jobs(tmp_path)))
    (kept,) = tmp_path.iterdir()
    written = kept.stat().st_mtime_ns
    assert planned(traced(), planner, tmp_path) == whole
    assert (kept.stat().st_mtime_ns, len(list(tmp_path.iterdir()))) == (written, 3)


def test_a_kept_chunk_survives_other_last_bits_but_not_other_paths(shipped_model, tmp_path):
    planner = shipped_model.planner(Settings())
    route = traced()[0]
    paths = route.paths
    rounded_otherwise = replace(paths, gain=paths.gain * (1 + 4e-16), aod=np.nextafter(paths.aod, 1))
    for own, files in ((paths, 1), (rounded_otherwise, 1), (replace(paths, gain=paths.gain * 1.001), 2)):
        planned([replace(route, paths=own)], planner, tmp_path)
        assert len(list(tmp_path.iterdir())) == files

import json
import re
import struct
from dataclasses import replace

import pytest

from beamtrail.evaluation.report.dashboard import workspace
from beamtrail.evaluation.report.wandb_run import log_evaluation
from beamtrail.evaluation.runner.trials import OURS
from beamtrail.training.wandb_log import WandbSettings

pytestmark = pytest.mark.filterwarnings("ignore:The opentelemetry:DeprecationWarning")  # wandb imports it

BLOCK, HEADER = 32768, 7
TRAINED = {"id": "abc", "wandb_run": "r1", "artifact": "beamtrail-model:r1"}


def records(path):
    """wandb's log is LevelDB's: blocks of fragments, each with a checksum, a length and a kind."""
    from wandb.proto.wandb_internal_pb2 import Record

    stored, at, pending = path.read_bytes(), HEADER, b""
    while at + HEADER <= len(stored):
        if -at % BLOCK in range(1, HEADER):
            at += -at % BLOCK
        _, size, kind = struct.unpack_from("<IHB", stored, at)
        pending, at = pending + stored[at + HEADER : at + HEADER + size], at + HEADER + size
        if kind in (1, 4):  # whole, or the last
            yield Record.FromString(pending)
            pending = b""


@pytest.fixture(scope="module")
def logged(results, written):
    """The folder, config, history and artifacts that the real client wrote offline."""
    log_evaluation(results, replace(written, run=written.run | {"model": TRAINED}), WandbSettings())
    import wandb

    wandb.teardown()
    (path,) = written.folder.glob("wandb/offline-run-*/*.wandb")
    found = list(records(path))
    config = {item.key: json.loads(item.value_json) for r in found for item in r.run.config.update}
    history = {
        item.key or ".".join(item.nested_key): json.loads(item.value_json)
        for r in found
        for item in r.history.item
    }
    return path.parent, config, history, [r.artifact for r in found if r.HasField("artifact")]


def test_the_run_holds_the_figures_and_names_its_model(logged, results):
    folder, config, history, artifacts = logged
    assert config["model"] == TRAINED
    assert history["paper/sweeps"] == pytest.approx(results.scores["paper", OURS].counts[:, 0].mean())
    table = json.loads((folder / "files" / history["tables/summary.path"]).read_text())
    rows = [dict(zip(table["columns"], row, strict=True)) for row in table["data"]]
    assert {row["value"] for row in rows if (row["method"], row["measure"]) == ("bins", "sweeps")} == {15}
    assert (folder / "files" / history["figures/headline.path"]).read_bytes().startswith(b"\x89PNG")
    (own,) = [artifact for artifact in artifacts if artifact.type == "evaluation"]
    assert {"report.html", "results.csv"} <= {entry.path for entry in own.manifest.contents}


def test_every_method_has_scalars_and_tables_hold_numbers_in_rows_of_their_own(logged, results, on_lines):
    folder, _, history, _ = logged
    assert history["paper/hard/bins/sweeps"] == 15
    later = on_lines.draws(OURS, "later_loss_db", 2)[0]
    assert (
        history["objective"]
        == later
        == pytest.approx(history["line_2/lines/beamtrail/later_loss_db"], abs=1e-4)
    )
    for key in (key for key in history if re.fullmatch(r"tables/\w+\.path", key)):
        rows = json.loads((folder / "files" / history[key]).read_text())["data"]
        names = [tuple(cell for cell in row if isinstance(cell, str)) for row in rows]
        assert len(set(names)) == len(names), key
        assert not any(re.fullmatch(r"[-+\d.]+%?", cell) for row in names for cell in row), key


@pytest.mark.filterwarnings("ignore::pydantic.warnings.PydanticDeprecatedSince20")
def test_the_dashboard_shows_only_what_is_logged(logged):
    pytest.importorskip("wandb_workspaces", reason="the 'dashboard' extra is not installed")
    spec = workspace("team", "project", "view")._to_model().spec.model_dump_json(by_alias=True)
    shown = set(re.findall(r'"((?:figures|tables|curves|paper|recommended|drive)/\w+)"', spec))
    assert {"figures/headline", "tables/same_sweeps", "curves/headline_table", "paper/sweeps"} <= shown
    first_release = {
        f"tables/{name}" for name in ("methods", "ablation", "faults", "brier", "lengths", "claims")
    }
    assert first_release <= shown
    assert shown <= {key.partition(".")[0] for key in logged[2]}

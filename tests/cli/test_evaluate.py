import csv
import json
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from builders import open_street

from beamtrail import load_evaluation
from beamtrail.files import shipped
from beamtrail.io.traces.formats import load_routes, save_routes
from beamtrail.radio.paths import Paths

SMALL = [
    "variations=false",
    "examples=300",
    "wandb=disabled",
    f"training={shipped('data/train/munich-beside.npz')}",
]
DOCS = Path(__file__).parents[2] / "docs/evaluation.md"


def rows(folder, method):
    with Path(folder, "results.csv").open(encoding="utf-8") as file:
        return {
            row["route"]: row
            for row in csv.DictReader(file)
            if row["method"] == method and "sweeps=" not in row["setting"]
        }


@pytest.fixture(scope="module")
def routes():
    return [replace(route, layout="") for route in load_routes(shipped("data/test/etoile-beside.npz"))[:3]]


@pytest.fixture
def no_pictures(monkeypatch):
    """Figures are laid out, but not rendered, which takes most of a small run's time."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)


def test_awkward_routes_with_a_planner_of_ones_own(cli, routes, monkeypatch, no_pictures):
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("own_planners.py").write_text(
        DOCS.read_text(encoding="utf-8").split("```python")[1].split("```")[0]
    )
    point, dark, long = routes[0][:1], replace(routes[1][:5], paths=Paths.none(5, 1)), routes[2][:12]
    ends = [long.geometry.points[end] + [0, 3, 5] for end in (0, -1)]
    shared = [
        replace(long, geometry=replace(long.geometry, bs=bs, bs_name=f"bs{i}")) for i, bs in enumerate(ends)
    ]
    save_routes([point, dark, *shared], "mine.npz")
    own = ["planners.once._target_=own_planners.Evenly", "budget=1"]
    status, out, err = cli(
        "evaluate",
        "routes=mine.npz",
        "out=o",
        "preset=recommended",
        "probes=1",
        "physics=warn",
        *own,
        *SMALL,
    )
    assert status == 0, err
    assert "Preset recommended: 4 routes" in out and "Preset paper" not in out
    found = rows("o", "once")
    assert [row["sweeps"] for row in found.values()] == ["1"] * 4
    assert (found[point.name]["mean_loss_db"] != "", found[point.name]["stored_beams"]) == (True, "1")
    assert (found[dark.name]["mean_loss_db"], found[dark.name]["outage_points"]) == ("", "5")
    assert json.loads(Path("o/results.json").read_text())["presets"]["recommended"]["probes"] == 1
    assert not Path("o/chunks.parts").exists()


def test_one_route_all_in_outage(cli, routes):
    save_routes([replace(routes[0][:3], paths=Paths.none(3, 1))], "dark.csv")
    status, out, err = cli("evaluate", "routes=dark.csv", "preset=paper", *SMALL)
    assert status == 0 and "every point is in outage" in out, err


def test_a_folder_of_days_alone(cli, routes, no_pictures):
    Path("days").mkdir()
    for day in range(3):
        save_routes([route[:8] for route in routes], f"days/{day}.csv")
    status, out, err = cli("evaluate", "days=days", "out=o", *SMALL)
    assert status == 0 and "plan after 2 trips" in out.replace("\n", " "), err
    found = load_evaluation("o")
    assert {"later_loss_db", "same_day_loss_db", "in_service_loss_db"} < set(found.summary["measure"])
    assert load_evaluation(Path(__file__).parents[1] / "stored/evaluation-v2").run.keys() < found.run.keys()


def test_several_bss_are_scored_against_the_best(cli, no_pictures):
    """The nearer BS is all but silent on the first third, where the other serves."""
    near, far = (open_street(12, bs=np.array([x, 0, 6.0])) for x in (0, 40))
    gain = near.paths.gain * np.where(np.arange(12) < 4, 1e-3, 1)[:, None]
    near = replace(near, paths=replace(near.paths, gain=gain))
    save_routes(
        [replace(r, geometry=replace(r.geometry, bs_name=n)) for r, n in ((near, "a"), (far, "b"))],
        "two.npz",
    )
    status, out, err = cli("evaluate", "routes=two.npz", "preset=drive", "out=o", *SMALL)
    assert status == 0 and "On 1 line of 12 m with 2 BSs" in out, err
    assert float(rows("o", "sweep_everywhere")["open 0-11"]["mean_loss_db"]) > 5
    assert float(rows("o", "strongest_bs")["open"]["mean_loss_db"]) < 0.1


def test_multirun_on_the_shipped_routes(cli, no_pictures):
    status, _, err = cli("evaluate", "--multirun", "budget=1,2", "preset=paper", "limit=2", "out=o", *SMALL)
    assert status == 0, err
    assert [[row["sweeps"] for row in rows(f"o-{n}", "beamtrail").values()] for n in (0, 1)] == [
        ["1"] * 2,
        ["2"] * 2,
    ]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["epsilon=2"], "between 0 and 1"),
        (["limit=0"], "at least 1"),
        (["routes=none.csv"], "none.csv"),
        (["out=taken"], "writes a folder"),
        (["routes=results.csv", "out=."], "also an input"),
        (["planners.x.size=1"], "needs a class"),
        (["planners.x._target_=no_such.Planner"], "No module named 'no_such'"),
        (["planners.x._target_=collections.Counter"], "no method plan"),
        (
            ["planners.bins._target_=beamtrail.evaluation.baselines.bins.Bins", "routes=one.npz"],
            "built-in method",
        ),
        (["days=nowhere"], "no such folder"),
        (["days=.", "preset=paper"], "needs preset=drive"),
        (["prior=one.npz", "preset=paper"], "needs preset=drive"),
        (["length=500", "routes=one.npz"], "no route is that long"),
        (["gps_sigma=0", "routes=one.npz"], "out of range"),
    ],
)
def test_bad_input_gets_one_line(cli, routes, words, cause, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    for name in ("taken", "results.csv"):
        Path(name).write_text("kept")
    save_routes(routes[:1], "one.npz")
    status, _, err = cli("evaluate", *words, *SMALL)
    assert status == 2 and cause in err and err.count("\n") == 1
    assert Path("results.csv").read_text() == "kept" and not Path("outputs").exists()

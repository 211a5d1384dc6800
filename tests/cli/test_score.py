import csv
import json
from dataclasses import replace
from pathlib import Path

import pytest
from builders import open_street

from beamtrail import Plan, Region, RoutePlan, Settings, save_plan, save_routes
from beamtrail.plan.plan import to_beams

STREETS = [open_street(count, name=f"={count}") for count in (20, 25, 30)]


def aimed(street, slot):
    beams = to_beams(street.paths)
    regions = [Region(point, point, 0, own[slot : slot + 1], 0.02) for point, own in enumerate(beams)]
    return RoutePlan.of(street.geometry, [0], regions)


@pytest.fixture
def files(cli):
    """One plan aims at the direct path and one at the wall's. On Tuesday the direct path is gone."""
    for name, slot in (("direct.json", 0), ("wall.json", 1)):
        save_plan(Plan([aimed(street, slot) for street in STREETS], Settings.preset()), name)
    save_routes(STREETS, "day 1.npz")
    hidden = [replace(own, paths=replace(own.paths, gain=own.paths.gain * [0, 1, 0])) for own in STREETS]
    save_routes([replace(own, paths=own.paths.strongest(1)) for own in hidden], "day 2.npz")


def test_it_prints_draws_and_stores_the_figures_of_each_day(cli, files):
    status, out, err = cli("score", "plan=direct.json", "routes=day *.npz", "out=s.json", "table=s.csv")
    stored = json.loads(Path("s.json").read_text())
    monday, tuesday = stored["days"]
    assert (status, err, stored["format"], stored["version"]) == (0, "", "beamtrail-score", 1)
    assert monday["loss_db"] == pytest.approx(0, abs=1e-6) and tuesday["loss_db"] > 1
    assert (stored["loss_db"], stored["stated_risk"]) == pytest.approx((tuesday["loss_db"] / 2, 0.02))
    assert f"{stored['loss_db']:.2f}" in out and "worst stretches" in out and "as surveyed" in out
    rows = list(csv.DictReader(Path("s.csv").read_text().splitlines()))
    assert (len(rows), rows[0]["route"]) == (75, "'=20")
    assert Path("s.png").read_bytes().startswith(b"\x89PNG")


def test_two_plans_get_a_verdict_only_where_the_interval_excludes_zero(cli, files):
    out = cli("score", "plan=[wall.json,direct.json]", "routes=day 1.npz", "draw=0", "out=s.json")[1]
    stored = json.loads(Path("s.json").read_text())
    difference = stored["difference"]["loss_db"]
    assert difference["value"] == pytest.approx(stored["second"]["loss_db"] - stored["loss_db"])
    assert difference["low"] < difference["value"] < difference["high"] < 0
    assert "direct.json loses less: over 3 routes" in out
    assert "Neither plan" in cli("score", "plan=[wall.json,wall.json]", "routes=day 1.npz", "draw=0")[1]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "name the traces"),
        (["routes=[day 1.npz,short.npz]"], "short.npz: the traces lack 2 of the plan's 3 route(s)"),
        (["routes=absent.csv"], "absent.csv"),
        (["routes=day 1.npz", "out=direct.json"], "also an input"),
        (["routes=day 1.npz", "gps_sigma=-1"], "gps_sigma"),
    ],
)
def test_bad_input_gets_one_line(cli, files, words, message):
    save_routes(STREETS[:1], "short.npz")
    status, _, err = cli("score", "plan=direct.json", *words)
    assert (status, err.count("\n")) == (2, 1)
    assert message in err

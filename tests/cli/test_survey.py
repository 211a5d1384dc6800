import io
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from builders import open_street
from roadside import BACK, OUT, ROAD, STATED_DEG, Truth

from beamtrail import Paths, Survey, load_plan
from beamtrail.files import shipped
from beamtrail.io.traces.formats import iter_routes, save_routes

START = "survey", "route=road.csv", "bs=[10,10,6]"


@pytest.fixture
def road(cli):
    Path("road.csv").write_text("x,y\n" + "".join(f"{x},0\n" for x in range(20)))
    Path("a sweep.csv").write_text(
        "gain_db,aod_az_deg,aod_zen_deg,aoa_az_deg,aoa_zen_deg\n-83,-90,117,90,63\n"
    )


def entries():
    return [entry.to_json() for entry in Survey.resume("survey.json").entries]


def test_a_script_reaches_the_plan_of_partition(cli):
    save_routes(
        [next(r for r in iter_routes(shipped("data/train/munich-street.npz")) if len(r) == 30)], "r.csv"
    )
    assert cli("partition", "routes=r.csv", "gamma=0.8", "out=expected.json")[0] == 0
    step = json.loads(cli("survey", "route=r.csv", "gamma=0.8", "json=true")[1])
    while not step["done"]:
        step = json.loads(cli("survey", f"point={step['point']}", "result=r.csv", "json=true")[1])
    ours, expected = (json.loads(Path(name).read_text()) for name in ("plan.json", "expected.json"))
    assert step["sweeps"] > 1
    for key in ("routes", "settings", "link", "model"):
        assert ours[key] == expected[key]


def test_the_prompt_survives_mistakes_and_saves_each_answer(cli, road, monkeypatch):
    typed = "absent.csv|unreachable|undo|unreachable||a sweep.csv at 1 900|'a sweep.csv'|finish"
    monkeypatch.setattr("sys.stdin", io.StringIO(typed.replace("|", "\n")))
    status, out, err = cli(*START, "prompt=true", "gamma=2")
    assert (status, err.count("error:")) == (0, 2)
    assert [entry["kind"] for entry in entries()] == ["unreachable", "paths"]
    assert "Wrote plan.json" in out
    assert "Go on with" in cli(*START, "state=other.json", "prompt=true")[1]


def test_calls_can_be_repeated_and_undone(cli, road):
    for _ in range(2):
        assert cli(*START, "preset=recommended", "point=10", "result=a sweep.csv", "at=[10.5,1]")[0] == 0
        assert cli("survey", "unreachable=0")[0] == 0
    assert [(entry["point"], entry["position"]) for entry in entries()] == [(10, [10.5, 1, 1]), (0, None)]
    assert "Took back point 10" in cli("survey", "undo=10")[1]
    assert "Took back point 0" in cli("survey", "undo=true")[1]


def test_from_a_gps_track_and_beam_powers_to_a_look_up(cli):
    track = "".join(f'<trkpt lat="59.0" lon="{lon}"/>' for lon in (18.0, 18.0004))
    Path("walk.gpx").write_text(f"<gpx><trk><trkseg>{track}</trkseg></trk></gpx>")
    angles = np.arange(-60, 61, 4)
    Path("beams.csv").write_text("az_deg\n" + "\n".join(map(str, angles)))
    gain = np.abs(
        np.exp(1j * np.pi * np.outer(np.sin(np.radians(angles - 20)), np.arange(16))).mean(axis=1)
    )
    Path("p.csv").write_text(
        "beam,RSRP\n" + "".join(f"{i},{20 * np.log10(g + 0.01) - 62}\n" for i, g in enumerate(gain))
    )
    radio = "bs_array=16x1", "ue_array=1x1", "codebook=beams.csv", "learn_facing=true", "preset=recommended"
    assert "lat=59.0" in cli("survey", "route=walk.gpx", "bs=[59.0002,18.0002,6]", *radio)[1]
    headings = "columns.bs_index=beam", "columns.power_dbm=RSRP"
    assert cli("survey", "point=11", "result=p.csv", "at=[59.0,18.0002]", *headings, "finish=true")[0] == 0
    Path("where.csv").write_text("lat,lon\n59.0,18.0002\n")
    header, first, *_ = (line.split(",") for line in cli("lookup", "positions=where.csv")[1].splitlines())
    assert abs(angles[int(first[header.index("bs_index")])] - 20) <= 4


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["state=other.json"], "there is no survey here"),
        (["result=outage"], "point=N result=FILE"),
        (["point=20", "result=outage"], "point=20 is out of range"),
        (["unreachable=1", "undo=true"], "one entry at a time"),
        (["epsilon=0.3"], "started with epsilon=0.1"),
        (["route=road.csv", "bs=[0,5,6]"], "started with bs="),
        (["bs_az_deg=4"], "need route="),
        (["finish=true"], "at least one sweep"),
        (["out=survey.json"], "a file each"),
        (["state=road.csv", *START[1:]], "not a survey"),
        (["point=1", "result=outage", "at=[1,x]"], "at=x is not a finite number"),
    ],
)
def test_mistakes_change_nothing(cli, road, words, message):
    cli(*START)
    before = Path("survey.json").read_bytes()
    status, _, err = cli("survey", *words)
    assert (status, Path("survey.json").read_bytes()) == (2, before)
    assert message in err


def test_snr_by_sector_number_is_recognised_and_then_gives_a_table_of_those_numbers(cli, road):
    azimuths, numbers = np.arange(-45, 46, 5), [*range(14), *range(59, 64)]
    Path("beams.csv").write_text("index,az_deg\n" + "".join(map("{},{}\n".format, numbers, azimuths)))
    phases = np.pi * np.outer(np.sin(np.radians(azimuths)), np.arange(8))
    snr_db = 10 * np.log10(1 + 1000 * np.abs(np.exp(1j * phases).mean(axis=1)) ** 2)
    Path("snr.csv").write_text("sector,p\n" + "".join(map("{},{}\n".format, numbers, snr_db)))
    radio = "codebook=beams.csv", "bs_array=8x1", "ue_array=1x1", "bs_az_deg=-90", "preset=recommended"
    assert cli("survey", "route=road.csv", "bs=[10,10,1]", *radio, "prompt=false")[0] == 0
    entry = "point=10", "result=snr.csv", "columns.bs_index=sector", "columns.power_dbm=p", "finish=true"
    status, _, err = cli("survey", *entry)
    assert (status, "look like SNR: add power_unit=snr" in err) == (2, True)
    assert cli("survey", *entry, "power_unit=snr", "table=plan.csv")[0] == 0
    rows = np.genfromtxt("plan.csv", delimiter=",", names=True)
    for x, sector in ((4, 3), (10, 9), (17, 61)):  # at -31°, 0° and 35°
        (row,) = rows[(rows["from_m"] < x) & (x < rows["to_m"])]
        assert sector in [row[f"bs_index_{rank}"] for rank in (1, 2, 3)]


def test_a_refined_survey_keeps_its_options_and_plans_both_lanes(cli):
    truth = Truth(lag_s=0.4)
    Path("beams.csv").write_text("az_deg\n" + "\n".join(map(str, STATED_DEG)))
    for name, routes in (("road.csv", [ROAD]), ("lanes.csv", [OUT, BACK])):
        rows = (f"{route.name},{x},{y},{z}\n" for route in routes for x, y, z in route.points)
        Path(name).write_text("route,x,y,z\n" + "".join(rows))
    radio = "bs=[0,0,1.5]", "bs_array=16x1", "ue_array=1x1", "codebook=beams.csv", "power_unit=db"
    start = "survey", "route=road.csv", *radio, "preset=recommended", "prompt=false"
    assert "only of use with refine" in cli(*start, "tolerances.strays=0")[2]
    assert "choose from facing_deg" in cli(*start, "refine=true", "tolerances.lag=0")[2]
    assert cli(*start, "refine=true", "tolerances.spacing=0", "speed=8")[0] == 0
    for point, speed in ((20, 8), (6, 8), (34, -8)):
        powers = truth.powers_db(complex(*ROAD.points[point, :2]), 1j * speed)
        Path("sweep.csv").write_text(
            "bs_index,power_dbm\n" + "".join(f"{i},{p}\n" for i, p in enumerate(powers))
        )
        assert (
            cli("survey", f"point={point}", "result=sweep.csv", *["velocity=[0,-8]"] * (speed < 0))[0] == 0
        )
    status, out, _ = cli("survey", "finish=true", "lanes=lanes.csv")
    assert status == 0 and "1.000 times as far apart" in out and "3 sweep(s)" in out
    assert truth.loss_db("plan.json") < 1


def test_with_several_bs_each_request_names_one_and_the_plan_is_that_of_partition(cli):
    views = [open_street(12, "road", np.array(bs)) for bs in ([0.0, 0, 6], [15.0, -10, 6])]
    views = [
        replace(view, geometry=replace(view.geometry, bs_name=name), paths=paths)
        for view, name, paths in zip(views, "AB", (Paths.none(12, 3), views[1].paths), strict=True)
    ]
    save_routes(views, "r.csv")
    assert cli("partition", "routes=r.csv", "preset=recommended", "draw=0", "out=expected.json")[0] == 0
    step = json.loads(cli("survey", "route=r.csv", "preset=recommended", "json=true")[1])
    assert "add station=NAME, one of A, B" in cli("survey", "point=0", "result=outage")[2]
    while not step["done"]:
        entry = f"point={step['point']}", f"station={step['bs']}", "result=r.csv"
        step = json.loads(cli("survey", *entry, "json=true")[1])
    ours, expected = (load_plan(name).routes[0] for name in ("plan.json", "expected.json"))
    assert (ours.measured, ours.measured_bs) == (expected.measured, expected.measured_bs)
    assert set(ours.measured_bs) == {0, 1}
    assert {region.bs for region in ours.regions} == {1}

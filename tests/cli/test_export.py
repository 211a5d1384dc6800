import csv
import json
from dataclasses import replace
from pathlib import Path

import pytest
from maps.town import LAT, LON, lat_lon
from plan.plans import two_cells

from beamtrail import Beam, BeamtrailError, Lookup, Plan, draw_plan, load_plan, save_plan, score
from beamtrail.io.maps import MapFrame
from beamtrail.plan.plan import BaseStation

ON_A_MAP = Plan([two_cells()], map_frame=MapFrame(LAT, LON).to_json())


def test_the_table_and_the_geojson_show_handovers_and_backups(cli):
    save_plan(ON_A_MAP, "plan.json")
    assert cli("export")[0] == cli("export", "out=plan.geojson")[0] == 0
    rows = list(csv.DictReader(Path("plan.csv").read_text().splitlines()))
    (row,) = [row for row in rows if row["handover"] == "1"]
    assert (row["from_m"], row["bs"], row["backup_bs"], row["backup_aod_az_deg_1"]) == (
        "19.5",
        "east",
        "west",
        "77.5",
    )
    for prefix, place in (("", (20, 0)), ("from_", (19.5, 0)), ("to_", (20.5, 0)), ("bs_", (39, 9))):
        assert (float(row[f"{prefix}x"]), float(row[f"{prefix}y"])) == place
        assert (float(row[f"{prefix}lat"]), float(row[f"{prefix}lon"])) == pytest.approx(
            lat_lon(*place), abs=1e-8
        )
    found = [feature["properties"] for feature in json.loads(Path("plan.geojson").read_text())["features"]]
    (handover,) = [own for own in found if own["kind"] == "handover"]
    assert (handover["from_bs"], handover["bs"], handover["at_m"]) == ("west", "east", 19.5)
    assert [own.get("backup_bs") for own in found[19:21]] == [None, "west"]


def test_bare_beam_numbers_go_everywhere_that_needs_no_angles(cli):
    route = two_cells()
    regions = tuple(
        replace(own, beams=(Beam.numbered(900 + own.first),), backup=None) for own in route.regions
    )
    cells = BaseStation(None, None, "17"), BaseStation(None, None, "18")
    save_plan(replace(ON_A_MAP, routes=[replace(route, regions=regions, base_stations=cells)]), "plan.json")
    assert json.loads(Path("plan.json").read_text())["version"] == 2
    plan = load_plan("plan.json")
    match = Lookup(plan, by_bearing=True).at(25, 1)
    assert (match.beams, match.bs.name) == ((Beam.numbered(925),), "18")
    Path("fix.csv").write_text("x,y\n25,1\n")
    assert cli("lookup", "positions=fix.csv")[1].splitlines()[1].endswith(",25,1,,,,,925,,18")
    for name in ("p.csv", "p.geojson", "p.kml", "p.h"):
        assert cli("export", f"out={name}")[0] == 0
        assert "939" in Path(name).read_text()
    draw_plan(plan, [], "p.png")
    assert "bare numbers" in cli("export", "out=weights.csv")[2]
    with pytest.raises(BeamtrailError, match="bare numbers"):
        score(plan, [])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["export", "out=k.shp"], ".csv, .geojson, .h, .kml, weights.csv"),
        (["export", "out=k.kml"], "no coordinate system"),
        (["export", "out=plan.json"], "also an input"),
        (["partition", "out=p.json", "geojson=k.kml"], "write KML with 'beamtrail export'"),
        (["partition", "out=p.json", "table=k.xlsx"], "end it in .csv"),
    ],
)
def test_a_wrong_name_is_refused_and_nothing_is_written(cli, words, message):
    save_plan(Plan([two_cells()]), "plan.json")
    status, _, err = cli(*words)
    assert (status, err.count("\n"), [path.name for path in Path().iterdir()]) == (2, 1, ["plan.json"])
    assert message in err

import csv
import gzip
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from plan.plans import hairpin, pointwise, straight

from beamtrail.io.maps import MapFrame
from beamtrail.plan.plan import BaseStation, Beam, Plan, Region
from beamtrail.plan.planfile import save_plan


@pytest.fixture
def look_up(cli):
    def run(text, *options, routes=None, **plan):
        routes = routes or (pointwise(straight(9), "a"), pointwise(hairpin(), "=b,c"))
        save_plan(Plan(tuple(routes), **plan), "plan.json")
        Path("in.csv").write_text(text)
        status, out, err = cli("lookup", "positions=in.csv", *options)
        return status, list(csv.DictReader(out.splitlines())), err

    return run


def test_rows_keep_their_order_and_gain_a_row_for_each_beam(look_up):
    _, rows, _ = look_up('id,route,x,y\np,"=b,c",2,0\nq,a,-0.5,90\nr,a,7.2,1\n', "keep=[id]")
    assert [(r["id"], r["route"], r["region"], r["rank"], r["aod_az_deg"]) for r in rows] == [
        ("p", "'=b,c", "2", "1", "2"),
        ("p", "'=b,c", "2", "2", "-1"),
        ("q", "a", "off route", "", ""),
        ("r", "a", "7", "1", "7"),
        ("r", "a", "7", "2", "-1"),
    ]
    assert list(rows[0])[-6:] == [
        "region",
        "rank",
        "aod_az_deg",
        "aod_zen_deg",
        "aoa_az_deg",
        "aoa_zen_deg",
    ]


def test_times_hold_each_terminal_on_its_leg(look_up):
    fixes = [(x, 2.0 * (x > 9), x / 1.4, "out") for x in range(20)]
    fixes += [(40 - x, 3 - 2.0 * (x > 9), x / 1.4, "back") for x in range(20)]
    text = "x,y,time_s,terminal\n" + "\n".join(
        ",".join(map(str, f)) for f in sorted(fixes, key=lambda f: f[2])
    )
    for option, last in (("track=true", ["19", "100"]), ("track=false", ["102", "21"])):
        _, rows, err = look_up(text, option, routes=[pointwise(hairpin())])
        assert ([row["region"] for row in rows[-4::2]], err) == (last, "")


def test_degrees_indices_outages_and_the_bs(look_up):
    regions = Region(0, 4, 0, (Beam(1, 90, 2, 90, 17, 3),)), Region(5, 8, 8, (), bs=1)
    stations = BaseStation((0, 9, 6), 0, "west"), BaseStation((8, 9, 6), 0, "east")
    route, frame = (
        replace(pointwise(straight(9)), regions=regions, base_stations=stations),
        MapFrame(59, 18),
    )
    text = "lat,lon\n" + "\n".join(
        f"{lat},{lon}" for lat, lon in frame.to_lat_lon(np.array([[1, 0], [7, 0]]))
    )
    _, rows, _ = look_up(text, routes=[route], map_frame=frame.to_json())
    assert [(r["region"], r["bs_index"], r["bs"]) for r in rows] == [("0", "17", "west"), ("1", "", "east")]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("route,x,y\na,1,0\nz,1,0\n", (), "line 3, column route: 'z' is not a route"),
        ("x,y\n1,0\n", (), "a route column is needed"),
        ("route,x,y\na,1,north\n", (), "line 2, column y"),
        ("route,x\na,1\n", (), "needs the columns x and y"),
        ("route,lat,lon\na,1,2\n", (), "no coordinate system"),
        ("route,x,y\na,1,0\n", ("out=in.csv",), "also an input"),
        ("route,x,y\na,1,0\n", ("plan=absent.json",), "cannot read the plan"),
    ],
)
def test_bad_input_is_one_clear_error(look_up, text, options, message):
    status, rows, err = look_up(text, *options)
    assert (status, rows, err.count("\n")) == (2, [], 1)
    assert message in err


def test_suspect_input_is_warned_of(look_up):
    assert "every position is off route" in look_up("route,x,y\na,900,0\n")[2]
    assert (
        "time_s steps back"
        in look_up("route,x,y,time_s\na,0,0,0\na,1,0,1\na,9,0,0\na,10,0,1\na,20,0,0\n")[2]
    )


def test_the_command_writes_gzip_and_imports_nothing_heavy(look_up):
    look_up("route,x,y\na,1,0\n")
    script = (
        "import sys; from beamtrail.cli.main import main;"
        "main(['lookup', 'positions=in.csv', 'out=o.csv.gz']);"
        "sys.exit(sorted({'torch', 'scipy', 'pyarrow', 'matplotlib'} & set(sys.modules)) or None)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
    assert gzip.decompress(Path("o.csv.gz").read_bytes()).splitlines()[1].startswith(b"a,1.0,0.0,1,1,")

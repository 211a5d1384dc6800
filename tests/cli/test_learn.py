import csv
import json

import numpy as np
import pytest
from builders import open_street
from logged import BEAM_M, trip, write

from beamtrail import Line, load_plan, save_routes
from beamtrail.io.maps.frame import MapFrame

FRAME = MapFrame(48.2, 11.4)
IN_DEGREES = "time_s,lat,lon,bs_index,rsrp_dbm,pci"


def in_degrees(rows):
    cells = np.array([row.split(",") for row in rows])
    places = FRAME.to_lat_lon(cells[:, 1:3].astype(float))
    return [
        f"{own[0]},{lat:.8f},{lon:.8f},{own[3]},{own[4]},101"
        for own, (lat, lon) in zip(cells, places, strict=True)
    ]


def test_traces_give_a_row_a_trip_and_count_once(cli, tmp_path):
    for day in range(3):
        routes = [open_street(12, name) for name in "ab"]
        routes[0].paths.gain[day] /= 2
        save_routes(routes, tmp_path / f"day-{day}.csv")
    status, out, _ = cli("learn", "state=line.db", "routes=[day-0.csv,day-1.csv]")
    assert status == 0
    assert [line.split()[0] for line in out.splitlines() if line.startswith("day-")] == [
        "day-0.csv",
        "day-1.csv",
    ]
    assert "a new day" in out
    assert (tmp_path / "plan.png").exists()
    _, out, _ = cli("learn", "state=line.db", "routes=day-*.csv", "draw=0")
    assert out.count("counts once") == 2
    assert cli("learn", "state=line.db", "remove=day-1.csv", "draw=0")[0] == 0
    assert [own.removed for own in Line.resume("line.db").trips()] == [False] * 2 + [True] * 2 + [False] * 2
    save_routes([open_street(13, "a")], tmp_path / "other.csv")
    status, _, error = cli("learn", "state=line.db", "routes=other.csv")
    assert (status, "other.csv: route 'a' has other points" in error) == (2, True)


def test_from_a_log_in_degrees_to_beam_numbers_and_stale_stretches(cli, tmp_path):
    write(
        tmp_path / "old.csv", [in_degrees(trip(n, (-1) ** n, 4.0 * (n % 2))) for n in range(6)], IN_DEGREES
    )
    status, out, _ = cli("learn", "log=old.csv", "state=line.db", "out=old.json", "probes=1")
    assert status == 0
    assert "Learned without the latest 1 trip" in out
    assert "commonest beams" in out
    x = np.arange(10.0, 80, BEAM_M)
    fixes = [
        f"{at / 10},{lat},{lon}"
        for at, (lat, lon) in zip(x, FRAME.to_lat_lon(np.c_[x, 0 * x]), strict=True)
    ]
    write(tmp_path / "fixes.csv", [fixes], "time_s,lat,lon")
    rows = list(csv.DictReader(cli("lookup", "plan=old.json", "positions=fixes.csv")[1].splitlines()))
    assert [int(row["bs_index"]) for row in rows] == (x / BEAM_M).tolist()

    write(tmp_path / "new.csv", [in_degrees(trip(n, hidden=(40, 52))) for n in range(10, 16)], IN_DEGREES)
    assert "changed for good" in cli("learn", "log=new.csv", "state=line.db", "out=new.json", "draw=0")[1]
    assert load_plan("new.json").settings.probes == 1
    status, out, _ = cli(
        "score", "plan=[old.json,new.json]", "log=new.csv", "out=score.json", "table=stale.csv"
    )
    assert (status, "so new.json is better" in out) == (0, True)
    stored = json.loads((tmp_path / "score.json").read_text())
    (stale,) = stored["stale_stretches"]
    assert FRAME.to_local([stale["lat"], stale["lon"]]) == pytest.approx([46, 0], abs=1.5)
    assert stored["second"]["stale_stretches"] == []
    assert (tmp_path / "score.png").exists()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["state=line.db"], "holds no line yet"),
        (["route=log.csv"], "route= goes with log="),
        (["log=log.csv", "out=log.csv"], "also an input"),
        (
            ["log=log.csv", "state=line.db", "bs=[40,20,6]", "codebook=1", "bs_array=8x1"],
            "the codebook lacks",
        ),
    ],
)
def test_bad_input_is_refused(cli, tmp_path, words, cause):
    write(tmp_path / "log.csv", [trip(0)])
    status, _, error = cli("learn", *words)
    assert (status, cause in error) == (2, True)

import subprocess
import sys
import time
from pathlib import Path

import matplotlib.image
import numpy as np
import pytest
from builders import tracer_or_skip
from maps.town import Town, box, bs, corner_town, gpx

from beamtrail.io.traces.formats import load_routes
from beamtrail.tracing.coverage import strongest_bs
from beamtrail.tracing.picture import BS_COLOURS, COLOURS
from beamtrail.tracing.scene import Scene

tracer_or_skip()
QUICK = ["trace", "scene=my town.osm", "rays=1000", "depth=1"]


@pytest.fixture(autouse=True)
def town(tmp_path):
    corner_town().save(tmp_path / "my town.osm")


def test_from_a_map_and_a_drive(cli):
    Path("drive.gpx").write_text(gpx(good=[(0, 0), (9, 0)], lost=[(900, 0), (909, 0)]))
    status, out, err = cli(*QUICK, "routes=drive.gpx", f"bs={[bs(0, -5, 6), bs(35, 5, 8)]}", "out=a.npz")
    assert status == 0
    assert "Wrote 1 route, each from 2 BSs, to a.npz; left out 1" in out
    assert "route 'lost' is off the map" in err
    first, second = load_routes("a.npz")
    assert (first.name, second.name, second.geometry.bs_name) == ("good", "good", "bs2")
    assert first.map_frame["credit"].startswith("© OpenStreetMap")
    assert not Path("a.npz.parts").exists()


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        ("scene=atlantis", "neither a file nor one of munich"),
        ("routes=0", "routes=0 is out of range"),
        ("routes=lost.gpx", "neither a number of routes nor a file"),
        ("layout=above", "choose from beside, street"),
        ("length=[a]", "not a finite number"),
        ("wall_material=straw", "choose from brick"),
        (f"bs={bs(0, 30, 6)}", "inside a building"),
        ("rays=100000000", "GB of memory for a single point"),
        ("picture=a.gif", "must end in .png"),
        ("wrong_map=a.npz", "need different names"),
        ("hard=true", "add clutter=1"),
        ("days=3", "add clutter=1"),
        ("masts=11", "more than the 10 points"),
        ("bs_az_deg=9", "a drawn BS faces its route"),
        ("out=a.xyz", "must end in .npz"),
        ("out=my town.osm", "also an input"),
    ],
)
def test_bad_options_give_one_line_and_spare_the_output(cli, option, cause):
    Path("a.npz").write_text("earlier")
    status, _, err = cli(*QUICK, "out=a.npz", option)
    assert (status, err.count("\n"), Path("a.npz").read_text()) == (2, 1, "earlier")
    assert cause in err


def test_a_killed_run_resumes_to_the_same_file(cli, monkeypatch):
    words = [*QUICK, "routes=15", "length=10", "draw=0"]
    with subprocess.Popen([sys.executable, "-m", "beamtrail", *words, "out=a.npz"]) as run:
        while run.poll() is None and not (kept := list(Path("a.npz.parts").glob("[!.]*"))):
            time.sleep(0.01)
        run.kill()
    assert sorted(path.name for path in Path().iterdir()) == ["a.npz.parts", "my town.osm"]
    calls, trace = [], Scene.trace
    monkeypatch.setattr(Scene, "trace", lambda *given: calls.append(1) or trace(*given))
    assert cli(*words, "out=a.npz")[0] == 0
    assert len(calls) <= 15 - 5 * len(kept) < 15
    assert cli(*words, "out=b.npz")[0] == 0
    assert Path("a.npz").read_bytes() == Path("b.npz").read_bytes()


def test_ray_gives_the_same_file(cli):
    pytest.importorskip("ray")
    words = [*QUICK, "routes=6", "length=10", "draw=0"]
    subprocess.run([sys.executable, "-m", "beamtrail", *words, "out=a.npz", "ray=local"], check=True)
    assert cli(*words, "out=b.npz")[0] == 0
    assert Path("a.npz").read_bytes() == Path("b.npz").read_bytes()


def test_it_ends_with_its_shares_and_a_picture(cli):
    Path("drive.gpx").write_text(gpx(front=[(0, 0), (9, 0)], behind=[(-5, 53), (4, 53)]))
    status, out, err = cli(*QUICK, "routes=drive.gpx", f"bs={bs(0, -5, 6)}", "out=a.csv.gz")
    assert status == 0
    assert "Of 20 points: line of sight 50%, hidden but served 0%, outage 50%" in out
    assert "nothing is heard on 1 of 2 routes, whose every point is in outage: 'behind'" in err
    pixels = (matplotlib.image.imread("a.png")[60:, :800, :3] * 255).round().astype(int)
    for colour in (COLOURS[0], COLOURS[2], "#dcdcdc"):
        assert (pixels == list(bytes.fromhex(colour[1:]))).all(axis=-1).any(), colour


def test_an_underground_car_park_hides_nothing_and_a_tree_does(cli):
    town = Town()
    town.way(box(-20, 10, 20, 20), {"building": "parking", "parking": "underground", "layer": "-1"})
    town.way(box(-30, -25, 30, -15), {"building": "yes", "height": "12"})
    town.tree((0, 22), {"diameter_crown": "8"})
    town.save(Path("my town.osm"))
    Path("drive.gpx").write_text(gpx(walk=[(-4.5, 0), (4.5, 0)]))
    words = [*QUICK, "routes=drive.gpx", f"bs={bs(0, 30, 6)}", "out=a.npz", "draw=0", "depth=0"]
    _, out, err = cli(*words)
    assert "Left out as underground: 1, such as way 1" in out
    assert "line of sight 100%" in out
    assert "warning" not in err
    assert load_routes("a.npz")[0].paths.gain_db[5, 0] == pytest.approx(-91.05, abs=0.011)
    assert "line of sight 0%" in cli(*words, "trees=true")[1]
    assert "inside a tree's crown" in cli(*words, "trees=true", f"bs={bs(0, 24, 6)}")[2]
    assert not Path("a.png").exists()


def test_clutter_hides_a_hard_route_and_the_wrong_map_has_none(cli):
    words = [*QUICK, "routes=1", "length=10", "layout=beside", "clutter=2", "hard=true", "depth=2"]
    assert cli(*words, "out=a.npz", "wrong_map=b.npz", "map_error=1", "picture=a.svg")[0] == 0
    ((truth,), (predicted,)) = load_routes("a.npz"), load_routes("b.npz")
    assert truth.geometry.points.tolist() == predicted.geometry.points.tolist()
    assert (truth.line_of_sight.mean() <= 0.8, predicted.line_of_sight.mean()) == (True, 1)
    assert "clutter" in Path("a.svg").read_text(encoding="utf-8")


def test_days_of_a_line_have_the_same_routes_among_other_vehicles(cli):
    words = [*QUICK, "routes=2", "length=10", "masts=2", "clutter=2", "traffic=2", "draw=0", "depth=0"]
    status, out, _ = cli(*words, "days=2", "out=day.csv.gz", "wrong_map=map.npz")
    assert status == 0
    assert "Wrote 2 routes on 2 days, each from 2 BSs, to day-00.csv.gz … day-01.csv.gz" in out
    files = [load_routes(name) for name in ("day-00.csv.gz", "day-01.csv.gz", "map.npz")]
    first, *others = (
        [(g.name, g.bs_name, g.bs_az_deg, g.points.tolist()) for g in (route.geometry for route in routes)]
        for routes in files
    )
    assert (len(first), others) == (4, [first, first])
    assert any((a.line_of_sight != b.line_of_sight).any() for a, b in zip(*files[:2], strict=True))


def test_a_table_of_masts_names_and_turns_them_and_sectors_are_traced_once(cli, monkeypatch):
    Path("drive.gpx").write_text(gpx(west=[(-29, 0), (-20, 0)], east=[(20, 0), (29, 0)]))
    rows = [("Hall", *bs(0, -5, 6), 90), ("Hall", *bs(0, -5, 6), 270), ("Pole", *bs(0, 8, 3), "")]
    lines = ["name,lat,lon,height_m,bearing_deg", *(",".join(map(str, row)) for row in rows)]
    Path("masts.csv").write_text("\n".join(lines))
    calls, trace = [], Scene.trace
    monkeypatch.setattr(Scene, "trace", lambda *given: calls.append(1) or trace(*given))
    words = [*QUICK, "routes=drive.gpx", "stations=masts.csv", "depth=0"]
    assert cli(*words, "out=a.npz")[0] == 0
    routes = load_routes("a.npz")
    assert [route.geometry.bs_name for route in routes] == ["Hall-1", "Hall-2", "Pole"] * 2
    assert [route.geometry.bs_az_deg for route in routes] == pytest.approx([0, 180, -90] * 2, abs=0.2)
    assert len(calls) == 4
    assert [set(strongest_bs(views)) for views in (routes[:3], routes[3:])] == [{1}, {0}]
    pixels = (matplotlib.image.imread("a.png")[60:, :800, :3] * 255).round().astype(int)
    sector = (pixels == list(bytes.fromhex(BS_COLOURS[0][1:]))).all(axis=-1)
    assert np.nonzero(sector)[1].max() > 520  # the eastern route, far from the mast in the middle
    assert "leave bs= and bs_az_deg= out" in cli(*words, f"bs={bs(0, -5, 6)}")[2]


def test_a_facing_can_be_set_and_drawn_routes_share_the_default(cli):
    words = [*QUICK, "routes=2", "length=10", f"bs={bs(0, -5, 6)}", "out=a.npz", "draw=0", "depth=0"]
    assert cli(*words)[0] == 0
    assert len({route.geometry.bs_az_deg for route in load_routes("a.npz")}) == 1
    assert cli(*words, "bs_az_deg=30")[0] == 0
    assert [route.geometry.bs_az_deg for route in load_routes("a.npz")] == [30, 30]
    assert "needs one angle for each BS, and bs= has 1" in cli(*words, "bs_az_deg=[30,40]")[2]

import io
import json
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from traces import yard

from beamtrail.errors import BeamtrailError
from beamtrail.io.maps import MapFrame
from beamtrail.io.traces import binary
from beamtrail.io.traces.formats import iter_routes, load_routes, save_routes
from beamtrail.io.traces.reading import Reading
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.paths import Paths
from beamtrail.radio.route import Route

FRAME = MapFrame(59.33, 18.06, [[[[0, 0], [1, 0], [0, 1], [0, 0]]]], "© someone")


def random_routes(seed):
    """Weak, late paths from anywhere: nothing that physics could object to."""
    rng, routes = np.random.default_rng(seed), []
    for name in ["=1+1", "a, b", "r9", "r10", "улица"]:
        count, slots, decimals = rng.integers(1, 9), rng.integers(1, 6), rng.choice([2, 12])
        points, facing = rng.uniform(-50, 50, (count, 3)), rng.uniform(-180, 180, count)
        for bs_name in ["east", "west"] if rng.random() < 0.4 else [""]:
            low, high = [-190, -180, 45, -180, 45, 900], [-140, 180, 135, 180, 135, 2000]
            values = rng.uniform(low, high, (count, slots, 6)).round(decimals)
            values[rng.random((count, slots)) < 0.3, 0] = np.nan
            values[rng.random((count, slots)) < 0.2, 5] = np.nan
            geometry = Geometry.of(
                name, points, rng.uniform(-50, 50, 3), rng.uniform(-180, 180), facing, bs_name
            )
            paths = Paths.from_degrees(*np.moveaxis(values, -1, 0))
            routes.append(Route(geometry, paths, [None, 28.0][seed % 2], "town", "street", FRAME.to_json()))
    return routes


def rewritten(path, name, content):
    with zipfile.ZipFile(path) as archive:
        members = {member: archive.read(member) for member in archive.namelist()} | {name: content}
    with zipfile.ZipFile(path, "w") as archive:
        for member, stored in members.items():
            archive.writestr(member, stored)


def npy(values):
    np.save(stored := io.BytesIO(), values)
    return stored.getvalue()


@pytest.fixture
def traces(tmp_path):
    save_routes(random_routes(0), tmp_path / "t.npz")
    return tmp_path / "t.npz"


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("name", ["t.npz", "t.csv", "t.CSV.gz"])
def test_round_trip(tmp_path, name, seed):
    routes = random_routes(seed)
    save_routes(routes, tmp_path / name)
    found = load_routes(tmp_path / name)
    yard.assert_same(found, routes, atol=1e-8)
    assert {(route.scene, MapFrame.from_json(route.map_frame).crs) for route in found} == {
        ("town", FRAME.crs)
    }
    save_routes(found, tmp_path / f"again-{name}")
    assert (tmp_path / f"again-{name}").read_bytes() == (tmp_path / name).read_bytes()


def test_the_binary_format_keeps_outlines_and_opens_with_numpy(traces):
    assert load_routes(traces)[0].map_frame == FRAME.to_json()
    with np.load(traces, allow_pickle=False) as archive:
        assert json.loads(archive[binary.HEADER])["version"] == 1


def test_version_1_as_it_is_specified(tmp_path):
    """Written here without the writer: thousandths as byte planes, or plain floats."""
    route = {"name": "a", "points": 2, "bs": yard.BS.tolist(), "bs_az_deg": 10.0, "bs_name": ""}
    route |= {"frequency_ghz": 28.0, "scene": "", "layout": "", "map_frame": None}
    points = yard.walk(2)
    columns = dict(zip(yard.PATH, np.concatenate([yard.paths(point) for point in points]).T, strict=True))
    columns |= {"ue_az_deg": np.zeros(2), "paths": np.full(2, 3.0), "y": points[:, 1], "z": points[:, 2]}
    columns["x"] = np.array([[0xD8, 0xC0], [0xDC, 0xE0], [0xFF, 0xFF], [0xFF, 0xFF]], dtype=np.uint8)
    with zipfile.ZipFile(tmp_path / "v1.npz", "w") as archive:
        archive.writestr(
            "beamtrail.json", '{"format":"beamtrail-traces","version":1,"chunks":1,"map_frames":[]}'
        )
        archive.writestr("0/routes.json", json.dumps([route]))
        for name, values in columns.items():
            archive.writestr(f"0/{name}.npy", npy(values))
    (found,) = load_routes(tmp_path / "v1.npz")
    np.testing.assert_array_equal(found.geometry.points, points)
    yard.assert_true_paths(found)


def test_chunks_are_read_one_at_a_time(tmp_path, monkeypatch):
    monkeypatch.setattr(binary, "CHUNK_ROUTES", 2)
    save_routes(random_routes(0), tmp_path / "t.npz")
    rewritten(tmp_path / "t.npz", "1/x.npy", b"")
    routes = iter_routes(tmp_path / "t.npz")
    yard.assert_same([next(routes), next(routes)], random_routes(0)[:2], atol=1e-8)
    with pytest.raises(BeamtrailError, match="damaged"):
        next(routes)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("beamtrail.json", '{"version": 2}', "version 2, and this release reads up to version 1"),
        ("beamtrail.json", "[", "damaged"),
        ("0/routes.json", "[]", "damaged"),
        ("0/x.npy", npy(np.zeros(1)), "damaged"),
        ("0/x.npy", npy(np.array([{}])), "damaged: Object arrays cannot be loaded"),
        ("0/gain_db.npy", npy(np.zeros(3)), "damaged"),
        # Found by fuzzing.
        ("0/x.npy", npy(np.zeros(1)).replace(b"}", b"{"), "damaged"),
        ("0/x.npy", npy(np.full(sum(map(len, random_routes(0))), 1e300)), "out of range for metres"),
    ],
    ids=range(8),
)
def test_a_damaged_or_newer_file_is_refused(traces, name, content, cause):
    rewritten(traces, name, content)
    with pytest.raises(BeamtrailError, match=rf"t\.npz.*{cause}"):
        load_routes(traces)


def test_somebody_elses_npz(tmp_path):
    np.savez(tmp_path / "t.npz", x=[1])
    with pytest.raises(BeamtrailError, match="not a traces file of beamtrail"):
        load_routes(tmp_path / "t.npz")


def test_a_folder_gives_all_its_files_and_keeps_their_routes_apart(tmp_path):
    save_routes(load_routes(yard.save(tmp_path / "2.csv", yard.rows("a"))), tmp_path / "10.npz")
    for name in ("README.md", ".hidden.csv", "~$open.xlsx"):
        (tmp_path / name).write_text("not routes")
    assert [route.name for route in load_routes(tmp_path)] == ["a", "10.npz/a"]


def test_sources_and_outputs_that_cannot_work(tmp_path, traces):
    (tmp_path / "empty").mkdir()
    for source, cause in (("absent", "no such file or folder"), ("empty", "holds no routes")):
        with pytest.raises(BeamtrailError, match=cause):
            load_routes(tmp_path / source)
    with pytest.raises(BeamtrailError, match="grid_routes= does not apply"):
        load_routes(traces, Reading(grid_routes=3))
    with pytest.raises(BeamtrailError, match=r"must end in \.npz"):
        save_routes(iter(lambda: pytest.fail("the work began"), None), tmp_path / "t.json")
    route = random_routes(0)[0]
    with pytest.raises(BeamtrailError, match="a name of its own"):
        save_routes([route, replace(route, scene="elsewhere")], tmp_path / "t.csv")

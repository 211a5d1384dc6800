import re
import tracemalloc

import numpy as np
import pytest
from traces import yard

from beamtrail.errors import BeamtrailError
from beamtrail.io.tables import opening
from beamtrail.io.traces import grouping, oversize, recording, sorting
from beamtrail.io.traces.formats import iter_routes, load_routes
from beamtrail.io.traces.reading import Reading

OTHER_BS = np.array([-20.0, 4.0, 8.0])


@pytest.fixture
def load(tmp_path):
    return lambda rows, **options: load_routes(yard.save(tmp_path / "t.csv", rows), Reading(**options))


def changed(row, **cells):
    rows = yard.rows()
    rows[row] |= cells
    return rows


def test_a_table_gives_its_paths_and_the_default_facing(load):
    (route,) = load(yard.rows())
    yard.assert_true_paths(route)
    np.testing.assert_array_equal(route.geometry.points, yard.walk(20))
    assert (route.name, route.scene, route.frequency_ghz) == ("a", "t", 28)
    np.testing.assert_allclose(route.geometry.ue_az_deg, np.degrees(np.arctan(0.25)) + 90)


def test_the_real_table(samples):
    routes = load_routes(samples / "tables" / "munich-street.csv")
    assert [len(route) for route in routes] == [30] * 12
    assert sum(route.paths.valid.sum() for route in routes) == 2769
    assert routes[0].geometry.bs_az_deg == 38.42
    assert routes[0].paths.gain_db[0, 0] == pytest.approx(-95.293)


@pytest.mark.parametrize("run_rows", [50, 10**6], ids=["spilled", "in memory"])
def test_the_order_of_rows_does_not_matter(load, monkeypatch, run_rows):
    names = ["r2", "r10", "ü", "路"]
    rows = [row for count, name in enumerate(names, 5) for row in yard.rows(name, count)]
    rows += yard.rows("r10", 6, OTHER_BS)
    rows[1]["gain_db"] = rows[2]["gain_db"]
    expected = load(rows)
    assert [route.name for route in expected] == ["r2", "r10", "r10", "ü", "路"]
    monkeypatch.setattr(sorting, "RUN_ROWS", run_rows)
    monkeypatch.setattr(sorting, "BATCH_ROWS", 20)
    monkeypatch.setattr(opening, "BLOCK_BYTES", 2000)
    yard.assert_same(load(list(np.random.default_rng(0).permutation(rows))), expected, atol=0)


def test_memory_does_not_grow_with_the_table(tmp_path, monkeypatch):
    monkeypatch.setattr(sorting, "RUN_ROWS", 500)
    monkeypatch.setattr(sorting, "BATCH_ROWS", 500)
    monkeypatch.setattr(opening, "BLOCK_BYTES", 30_000)
    rows, peaks = yard.rows(), []
    for count in (20, 100):
        path = yard.save(tmp_path / "t.csv", [row | {"route": i} for i in range(count) for row in rows])
        tracemalloc.start()
        assert sum(1 for _ in iter_routes(path)) == count
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]


def test_other_spellings_of_the_same_table(load):
    def respelled(row):
        new = {name: value for name, value in row.items() if "zen" not in name and name != "gain_db"}
        new |= {"point": row["point"] + 1, "Pfadgewinn": row["gain_db"]}
        new |= {f"{end}_el_deg": 90 - row[f"{end}_zen_deg"] for end in ("aod", "aoa")}
        return new | {name: row[name] % 360 for name in ("aod_az_deg", "aoa_az_deg")}

    found = load([respelled(row) for row in yard.rows()], columns={"gain_db": "Pfadgewinn"})
    yard.assert_same(found, load(yard.rows()))


def test_one_point_and_all_outage_are_valid(load):
    dark, single = load([*yard.rows("one", 1), *map(yard.outage, yard.rows("dark", 4)[::3])])
    assert (len(single), single.paths.valid.sum()) == (1, 3)
    assert dark.paths.outage.tolist() == [True] * 4
    assert load([yard.outage(yard.rows()[0])])[0].paths.outage.tolist() == [True]


def test_an_outage_row_may_end_early(tmp_path):
    path = yard.save(tmp_path / "t.csv", [yard.outage(yard.rows()[0]), *yard.rows()[3:]])
    path.write_text(path.read_text().replace(",,,,,,", ""))
    assert load_routes(path)[0].paths.outage.tolist() == [True] + [False] * 19


@pytest.mark.parametrize("named", [False, True])
def test_several_base_stations(load, named):
    rows = [row | {"bs": "north"} for row in yard.rows(bs=OTHER_BS)[15:]]
    rows += [row | {"bs": "south"} for row in yard.rows()]
    first, second = load(rows if named else [row | {"bs": ""} for row in rows])
    assert [r.geometry.bs_name for r in (first, second)] == (
        ["north", "south"] if named else ["bs1", "bs2"]
    )
    assert first.name == second.name
    np.testing.assert_array_equal(first.geometry.points, second.geometry.points)
    assert first.paths.outage.tolist() == [True] * 5 + [False] * 15
    yard.assert_true_paths(first[5:], OTHER_BS)
    yard.assert_true_paths(second)


def without(name):
    return [{key: value for key, value in row.items() if key != name} for row in yard.rows()]


BAD = {
    "line 1: no column bs_z": without("bs_z"),
    "no column aoa_zen_deg or aoa_el_deg": without("aoa_zen_deg"),
    "line 6, column gain_db: 'nan' is not a number": changed(4, gain_db=np.nan),
    "line 6, column aoa_az_deg: an empty cell": changed(4, aoa_az_deg=""),
    "line 6, column y: 'nan'": changed(4, y=np.nan),
    "line 6, column route: an empty cell": changed(4, route=""),
    "line 6, column point: '1.5' is not a whole": changed(4, point=1.5),
    "line 6: aod_zen_deg is 200, out of the range 0 to 180": changed(4, aod_zen_deg=200),
    "line 6: aoa_az_deg is 400, out of the range": changed(4, aoa_az_deg=400),
    "line 6: aoa_az_deg is inf": changed(4, aoa_az_deg=np.inf),
    "line 6: gain_db is 12, but no path has a gain above 0 dB": changed(4, gain_db=12),
    "line 6: gain_db is inf": changed(4, gain_db=np.inf),
    "line 6, column frequency_ghz: '28000000000.0' is out": changed(4, frequency_ghz=28e9),
    "line 6: route 'a': a BS has one frequency": changed(4, frequency_ghz=60),
    "line 6: route 'a': point 1 is repeated with another position: x is 5.0 here": changed(4, x=5),
    "point 1 is repeated: each of its rows stands twice": yard.rows() + yard.rows()[3:6],
    "line 62: route 'a': point 1 is repeated: this row marks": [*yard.rows(), yard.outage(yard.rows()[3])],
    "line 5: route 'a': point 2 follows point 0": yard.rows()[:3] + yard.rows()[6:],
    "line 6: route 'a': the BS is at [30.0, -8.0, 6.0] here": changed(4, bs_x=30),
    "a BS must stand still": [row | {"bs_x": 3 + row["point"]} for row in yard.rows()],
    "must stand still, and if": [row | {"bs_x": 3 + 9 * (row["point"] > 9)} for row in yard.rows()],
    "ue_az_deg is empty here": [row | {"ue_az_deg": row["point"] or ""} for row in yard.rows()],
}


@pytest.mark.parametrize(("cause", "rows"), BAD.items(), ids=BAD)
def test_bad_input_names_the_line_and_the_cause(load, cause, rows):
    with pytest.raises(BeamtrailError, match=r"t\.csv.*" + re.escape(cause)):
        load(rows)


def test_gaps_and_copies_can_be_allowed(load):
    yard.assert_same(load(yard.rows() * 2, mend="duplicates"), load(yard.rows()))
    (route,) = load(yard.rows()[:3] + yard.rows()[6:], mend="gaps")
    assert len(route) == 19


def test_limits(load, monkeypatch):
    monkeypatch.setattr(recording, "MAX_PATHS", 2)
    with pytest.raises(BeamtrailError, match="a point has 3 paths, more than the limit of 2"):
        load(yard.rows())
    monkeypatch.setattr(grouping, "MAX_POINTS", 19)
    with pytest.raises(BeamtrailError, match="more than the limit of 19 points"):
        load(yard.rows())


@pytest.mark.parametrize(("limit", "cause"), [("MAX_POINTS", "of 2 points"), ("MAX_PATHS", "of 2 paths")])
def test_a_table_past_a_limit_is_not_read_to_its_end(load, monkeypatch, limit, cause):
    monkeypatch.setattr(oversize, limit, 2)
    monkeypatch.setattr(opening, "BLOCK_BYTES", 700)
    with pytest.raises(BeamtrailError, match=cause):
        load(changed(-1, x="never reached"))


ONE_PATH = "r,{point},20,0,1,0,0,1,{gain},0,{zenith},{back},{zenith}"
PATH_HEADER = "route,point,x,y,z,bs_x,bs_y,bs_z,gain_db,aod_az_deg,aod_zen_deg,aoa_az_deg,aoa_zen_deg"


def direct(point=0, gain=-87.41, zenith=90, back=180):
    return ONE_PATH.format(point=point, gain=gain, zenith=zenith, back=back)


def loaded(tmp_path, *lines, **options):
    (tmp_path / "t.csv").write_text("\n".join(lines))
    return load_routes(tmp_path / "t.csv", Reading(**options))


@pytest.mark.parametrize("mend", [[], ["radians"]])
def test_radians_in_a_heading_are_converted_once(tmp_path, mend):
    header = PATH_HEADER.replace("_deg", " (rad)")
    (route,) = loaded(tmp_path, header, direct(zenith=np.pi / 2, back=np.pi), mend=mend)
    np.testing.assert_allclose(route.paths.aoa[0, 0], [-1, 0, 0], atol=1e-6)


def test_cell_ids_tell_sectors_apart_but_do_not_cut_a_route(tmp_path):
    sectors = loaded(tmp_path, PATH_HEADER + ",PCI", direct() + ",7", direct() + ",8")
    assert [route.geometry.bs_name for route in sectors] == ["7", "8"]
    assert len(loaded(tmp_path, PATH_HEADER + ",PCI", direct(0) + ",7", direct(1) + ",8")) == 1


def test_degrees_as_metres_and_one_impossible_gain_are_named(tmp_path):
    with pytest.raises(BeamtrailError, match="x and y look like degrees"):
        loaded(tmp_path, PATH_HEADER, "r,0,11.4002,48.2,1,11.4,48.2,1,-87,0,90,180,90")
    with pytest.raises(BeamtrailError, match="line 11: a gain of -20 dB is impossible 20 m"):
        loaded(tmp_path, PATH_HEADER, *map(direct, range(9)), direct(9, gain=-20))

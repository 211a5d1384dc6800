import gzip
import json
import re

import numpy as np
import pytest
from maps.town import EARTH, LAT, LON, gpx, lat_lon

from beamtrail.errors import BeamtrailError
from beamtrail.io.maps import MapFrame, read_tracks, reading

CORNERS = [(0, 0), (3, 0), (3, 0), (3, 2.5)]
POINTS = [[0, 0, 1], [1, 0, 1], [2, 0, 1], [3, 0, 1], [3, 1, 1], [3, 2, 1]]
GPX = gpx(Väg=CORNERS)
LINE = {"type": "LineString", "coordinates": [[*lat_lon(*xy)[::-1], 48.0] for xy in CORNERS]}
FEATURE = {"type": "Feature", "properties": {"Name": "Väg"}, "geometry": LINE}
TABLE = "Route,Latitude,Longitude\n" + "".join("Väg,{},{}\n".format(*lat_lon(*xy)) for xy in CORNERS)


@pytest.fixture
def read(tmp_path):
    def run(content, **options):
        (tmp_path / "drive.txt").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_tracks(tmp_path / "drive.txt", **{"frame": MapFrame(LAT, LON), **options})

    return run


SAME_ROUTE = {
    "gpx": GPX,
    "bom": GPX.encode("utf-8-sig"),
    "utf-16": f'<?xml version="1.0" encoding="UTF-8"?>{GPX}'.encode("utf-16"),
    "code page, blank line": f'\n<?xml version="1.0" encoding="windows-1252"?>{GPX}'.encode("cp1252"),
    "gzip": gzip.compress(GPX.encode()),
    "prefixes": re.sub(r"<(/?)", r"<\1g:", GPX),
    "rte": re.sub("</?trkseg>", "", GPX).replace("trk", "rte"),
    "feature": json.dumps(FEATURE),
    "collection": json.dumps({"type": "FeatureCollection", "features": [{"geometry": None}, FEATURE]}),
    "table": TABLE,
    "spreadsheet": TABLE.replace(",", ";").replace(".", ",").encode("utf-16"),
}


@pytest.mark.parametrize("form", SAME_ROUTE)
def test_every_form_gives_the_same_points(read, form):
    (track,) = read(SAME_ROUTE[form])
    assert (track.name, track.has_z) == ("Väg", False)
    np.testing.assert_allclose(track.points, POINTS, atol=1e-3)


@pytest.mark.parametrize("name", ["around-visnjan-with-car", "route", "track-with-empty-segment"])
def test_real_files_are_as_long_as_their_geodesics(samples, name):
    path = samples / "gpx" / f"{name}.gpx"
    lats, lons = np.array(re.findall(r'pt lat="(.*?)" lon="(.*?)"', path.read_text()), dtype=float).T
    (track,) = read_tracks(path, spacing_m=2)
    assert len(track.points) == pytest.approx(EARTH.line_length(lons, lats) / 2 + 0.5, abs=0.6)
    np.testing.assert_allclose(track.frame.to_lat_lon(track.points[0]), [lats[0], lons[0]], atol=1e-7)


def test_segments_stay_apart_and_names_stay_distinct(read):
    twice = re.sub("(?s)<trkseg>.*</trkseg>", r"\g<0>\g<0>", gpx(a=CORNERS))
    both = twice.replace("</gpx>", gpx(**{"a-1": CORNERS, "": CORNERS}).partition("\n")[2])
    assert [track.name for track in read(both)] == ["a-2", "a-3", "a-1", "drive"]


def test_rows_in_metres_stay_as_they_are(read):
    table = "route,point,x,y,z\nb,2,9,0,3\na,1,0,0,1\nb,1,5,0,2\nb,2,9,0,3\n"
    found = {track.name: track for track in read(table, frame=None)}
    assert found["b"].points.tolist() == [[5, 0, 2], [9, 0, 3]]
    assert (len(found["a"].points), found["a"].has_z, found["a"].frame) == (1, True, None)
    (renamed,) = read("east,north\n0,0\n7,0\n", columns={"x": "east", "y": "north"}, height_m=1.5)
    assert renamed.points.tolist() == [[0, 0, 1.5], [7, 0, 1.5]]


def test_one_bad_route_can_be_left_out(read):
    refused = []
    tracks = read(gpx(far=[(0, 0), (0, 3e5)], near=CORNERS), on_bad_route=refused.append)
    assert [track.name for track in tracks] == ["near"]
    assert "'far' is off the map" in str(refused[0])


BAD = [
    ("", "empty"),
    (GPX[:150], "line 4: the XML is damaged"),
    ("<kml/>", "no KML LineString"),
    ('<gpx><wpt lat="1" lon="2"/></gpx>', "waypoints alone"),
    ('<gpx>\n<rte><rtept lat="nan" lon="2"/></rte></gpx>', "line 2: latitude nan"),
    ('<gpx><rte><rtept lon="2"/></rte></gpx>', "needs its latitude"),
    ('<!DOCTYPE gpx [<!ENTITY a "b">]><gpx/>', "entities"),
    ("<gpx>" + "<a>" * 100, "limit of 64"),
    (GPX.encode("cp1252"), "line 2: not utf-8"),
    ('<?xml version="1.0" encoding="hex"?><gpx/>', "encoding, hex, is unknown"),
    (gzip.compress(GPX.encode())[:-20], "cannot read"),
    (gpx(long=[(0, 0), (0, 6e4), (0, 0)]), "limit of 100,000.*spacing"),
    ('{"type": "Point", "coordinates": [1, 2]}', "no GeoJSON LineString"),
    ('{"type": "LineString", "coordinates": [[59.3, 18.1]]}', "swapped"),
    ('{"type": "LineString", "coordinates": [[1, true]]}', "not a position"),
    ('{"type": "LineString", "coordinates": [[1, 1%s]]}' % ("0" * 5000), "not a place"),
    ('{"type": "MultiLineString", "coordinates": [1]}', "expected a list"),
    (json.dumps(LINE | {"crs": {"properties": {"name": "EPSG:3006"}}}), "WGS 84"),
    ('{"a":' * 100_000, "limit of 64"),
    ('{"type":\n', "line 2: the JSON is damaged"),
    ("x,lat\n1,2\n", "needs the columns x and y, or lat and lon"),
    ("lat,lon\n59,18\n591,18\n", "line 3, column lat"),
    ("point,x,y\n0,1,2\n0,1,3\n", "line 3.*twice"),
    ("route,x,y\na,1,2\n,1,3\n", "line 3.*which route"),
]


@pytest.mark.parametrize(("content", "cause"), BAD, ids=[cause for _, cause in BAD])
def test_bad_files_are_named_with_their_cause(read, content, cause):
    with pytest.raises(BeamtrailError, match=rf"drive\.txt.*{cause}"):
        read(content)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_size_limit_counts_unpacked_bytes(read, monkeypatch, pack):
    monkeypatch.setattr(reading, "MAX_BYTES", 1 << 20)
    with pytest.raises(BeamtrailError, match="limit of 1 MiB"):
        read(pack(GPX.encode() + b" " * (1 << 20)))

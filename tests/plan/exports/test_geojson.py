import json

import numpy as np
import pytest
from maps.town import LAT, LON, lat_lon

from beamtrail.errors import BeamtrailError
from beamtrail.io.maps import MapFrame, read_tracks
from beamtrail.plan.exports.geojson import save_geojson
from beamtrail.plan.plan import Beam, Plan, Region, RoutePlan
from beamtrail.radio.geometry import Geometry

GEOMETRY = Geometry.of('Väg "1"', [[x, 0, 1] for x in (-20, -10, 10, 20)], [0, 30, 6])
REGIONS = [Region(0, 2, 1, (Beam(-90, 95, 180, 85),), 0.05), Region(3, 3, 3, ())]
ROUTE = RoutePlan.of(GEOMETRY, [3, 1], REGIONS)


def exported(tmp_path, frame, route=ROUTE):
    save_geojson(Plan((route,), map_frame=frame and frame.to_json()), tmp_path / "plan.geojson")
    document = json.loads((tmp_path / "plan.geojson").read_bytes())
    assert document["type"] == "FeatureCollection"
    return [(feature["geometry"], feature["properties"]) for feature in document["features"]]


def test_everything_is_where_it_is_on_the_earth(tmp_path):
    shapes, properties = zip(*exported(tmp_path, MapFrame(LAT, LON)), strict=True)
    assert [p["kind"] for p in properties] == ["region", "region", "reference", "reference", "bs"]
    expected = [
        [(-20, 0), (-10, 0), (10, 0), (15, 0)],
        [(15, 0), (20, 0)],
        [(20, 0)],
        [(-10, 0)],
        [(0, 30)],
    ]
    for shape, positions in zip(shapes, expected, strict=True):
        lon_lat = [lat_lon(*xy)[::-1] for xy in positions]
        np.testing.assert_allclose(np.atleast_2d(shape["coordinates"]), lon_lat, atol=1e-8, rtol=0)
    region = properties[0]
    assert region["beams"] == [{"aod_az_deg": -90, "aod_zen_deg": 95, "aoa_az_deg": 180, "aoa_zen_deg": 85}]
    assert (region["aod_bearing_deg"], region["aoa_bearing_deg"]) == (180, 270)  # south, and west
    assert (region["route"], region["risk"], properties[1]["beams"]) == ('Väg "1"', 0.05, [])
    assert len(read_tracks(tmp_path / "plan.geojson")) == 2


def test_a_line_is_cut_at_the_date_line(tmp_path):
    west, east = exported(tmp_path, MapFrame(-17, 180))[0][0]["coordinates"]
    assert (west[-1], east[0]) == ([180, -17], [-180, -17])


def test_a_route_of_one_point_is_a_point(tmp_path):
    route = RoutePlan.of(GEOMETRY[:1], [0], [Region(0, 0, 0, ())])
    assert exported(tmp_path, MapFrame(LAT, LON), route)[0][0]["type"] == "Point"


def test_a_plan_without_a_map_is_refused(tmp_path):
    with pytest.raises(BeamtrailError, match="no coordinate system"):
        exported(tmp_path, None)

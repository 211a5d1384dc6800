import json
import subprocess
import sys

import numpy as np
import pytest
from maps.town import EARTH

from beamtrail.errors import BeamtrailError
from beamtrail.io.maps import MapFrame
from beamtrail.io.maps.stations import read_stations


@pytest.mark.parametrize(("lat", "lon"), [(59.3, 18.1), (-33.9, 151.2), (0, 0), (78, -15), (-17, 179.999)])
def test_metres_and_north_are_those_of_the_ellipsoid(lat, lon):
    bearings = np.arange(0, 360, 30.0)
    lons, lats, _ = EARTH.fwd(np.full(12, lon), np.full(12, lat), bearings, np.full(12, 2000))
    expected = 2000 * np.c_[np.sin(np.radians(bearings)), np.cos(np.radians(bearings))]
    np.testing.assert_allclose(MapFrame(lat, lon).to_local(np.c_[lats, lons]), expected, atol=1e-3)


@pytest.mark.parametrize("shape", [(2,), (1, 2), (0, 2), (5, 3, 2)])
def test_round_trip_through_json_and_degrees(shape):
    rng = np.random.default_rng(0)
    for _ in range(10):
        frame = MapFrame(rng.uniform(-85, 85), rng.uniform(-180, 180), [[[[0, 0], [1, 0], [0, 1]]]], "us")
        again = MapFrame.from_json(json.loads(json.dumps(frame.to_json())))
        assert again.to_json() == frame.to_json()
        positions = rng.uniform(-2e4, 2e4, shape)
        np.testing.assert_allclose(again.to_local(frame.to_lat_lon(positions)), positions, atol=1e-6)


def test_a_frame_centres_across_the_date_line():
    assert abs(MapFrame.around([[-17, 179.99], [-17, -179.99]]).lon) == pytest.approx(180)


@pytest.mark.parametrize(
    ("stored", "cause"),
    [(None, "no coordinate system"), ({"crs": "EPSG:3006"}, "damaged"), ({"version": 2}, "upgrade")],
)
def test_bad_stored_frames(stored, cause):
    with pytest.raises(BeamtrailError, match=f"plan.json.*{cause}"):
        MapFrame.from_json(stored, "plan.json")


@pytest.mark.parametrize(
    ("bs", "cause"),
    [
        ([59.3], r"must be \[LAT,LON,HEIGHT\]"),
        ([], "must be"),
        ([[59.3, 18.1], 6], "must be"),
        ([59.3, "east", 6], "not a finite number"),
        ([18.1, 59.3, 6], "off the map.*swapped"),
        ([118, 34, 6], "not a place on Earth"),
        ([59.3, 18.1, -6], "height above the ground"),
    ],
)
def test_bad_stations(bs, cause):
    with pytest.raises(BeamtrailError, match=cause):
        read_stations(bs, MapFrame(59.3, 18.1))


def test_importing_needs_no_heavy_library():
    heavy = {"pyproj", "shapely", "osmium", "sionna", "ray", "torch"}
    modules = "beamtrail.plan.exports.geojson, beamtrail.cli.trace"
    code = f"import sys, {modules}; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"

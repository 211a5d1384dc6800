import numpy as np
import pytest

from beamtrail.errors import BeamtrailError
from beamtrail.io.tables.coordinates import POSITION_COLUMNS, read_degrees, read_metres


@pytest.mark.parametrize(
    "text",
    [
        "lat,lon\n-33.5,-70.25",
        "Latitude,N/S,Longitude,E/W\n33.5,S,70.25,W",
        "Lat,Hem,Lon,Hem\n33.5,S,70.25,W",
        "lat,lat_dir,lng,lon_dir\n-33.5,South,70.25,west",
        "LATITUDE N/S,LONGITUDE E/W\n33.500000S,070.250000W",
        "lat;lon\nS 33,5°;W 70,25°",
        "lat;lon\n33°30'00.0\"S;70°15′W",
        "lat,lon\n-33:30:00,-70 15 0",
        "lat,lon\n-33.5,289.75",
    ],
)
def test_one_place_as_tools_write_it(table, text):
    np.testing.assert_allclose(read_degrees(table(text, POSITION_COLUMNS)), [[-33.5, -70.25]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("lat,lon\n4812.000,1124.000", "NMEA's degrees and minutes, which is 48.200000°"),
        ("lat,lon\n139.7,35.6", "swapped"),
        ("lat,lon\n5318030.5,650000", "in metres"),
        ("lat,lon\n48.2E,11.4N", "'48.2E' is not a latitude"),
        ("lat,ns,lon\n48.2,W,11.4", "neither N nor S"),
    ],
)
def test_what_is_no_place_gets_its_likely_cause(table, text, cause):
    with pytest.raises(BeamtrailError, match=cause):
        read_degrees(table(text, POSITION_COLUMNS))


def test_degrees_are_not_metres_unless_the_heading_says_so(table):
    rows = "\n-122.4,37.8\n-122.4001,37.8\n-122.4003,37.8001\n"
    with pytest.raises(BeamtrailError, match="look like degrees"):
        read_metres(table("x,y" + rows, POSITION_COLUMNS))
    assert read_metres(table("x (m),y (m)" + rows, POSITION_COLUMNS)).shape == (3, 2)
    assert read_metres(table("x,y\n0,0\n0.001,0\n0.002,0\n", POSITION_COLUMNS)).shape == (3, 2)

import numpy as np
import pytest

from beamtrail.errors import BeamtrailError, BeamtrailWarning
from beamtrail.io.maps import MapFrame
from beamtrail.io.maps.stations import radio_options, read_stations


@pytest.fixture
def masts(tmp_path):
    def save(*lines):
        (tmp_path / "masts.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
        return tmp_path / "masts.csv"

    return save


def test_a_table_in_metres(masts):
    table = masts("name,x,y,z,height_m,az_deg,cell_id", "A,1,2,30,,45,101", "B,3,4,,9,,", ",5,6,,,-10,7.0")
    found = [(s.name, s.position.tolist(), s.has_z, s.az_deg, s.cell_id) for s in read_stations(table)]
    assert found == [
        ("A", [1, 2, 30], True, 45, "101"),
        ("B", [3, 4, 9], False, None, ""),
        ("bs3", [5, 6, 6], False, -10, "7"),
    ]


def test_an_operators_table_has_degrees_feet_compass_azimuths_and_sectors(masts):
    table = masts(
        "Site;Sector;Latitude;Longitude;Antenna height (ft);Azimuth;PCI",
        *(
            f"Hall;{sector};48,001;11,0;100;{bearing};{bearing + 1}"
            for sector, bearing in [("a", 0), ("b", 120)]
        ),
    )
    with pytest.warns(BeamtrailWarning, match="Azimuth was read as bearing_deg"):
        north, south_east = read_stations(table, MapFrame(48, 11))
    assert (north.name, north.az_deg, north.cell_id) == ("Hall-a", 90, "1")
    assert (south_east.name, south_east.az_deg) == ("Hall-b", -30)
    np.testing.assert_allclose(north.position, [0, 111.19, 30.48], atol=0.01)


def test_beside_metres_an_azimuth_counts_from_x_and_says_so(masts):
    with pytest.warns(BeamtrailWarning, match="azimuth was read as az_deg"):
        assert read_stations(masts("x,y,azimuth", "0,0,30"))[0].az_deg == 30
    assert read_stations(masts("x,y,bearing_deg", "0,0,30"))[0].az_deg == 60


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["name,height_m", "A,6"], "needs the columns x and y, or lat and lon"),
        (["lat,lon", "48,11"], "the routes have only metres"),
        (["name,x,y", "A,0,0", "A,50,0"], "line 3, column name: line 2 has another BS named 'A'"),
        (["name,x,y", "A,0,0", "B,0,0"], "line 3: this BS stands and faces like that on line 2"),
        (["x,y", "0,0", "5,"], "line 3, column y: an empty cell is not a number"),
        (["x,y,height_m", "0,0,-4"], "'-4' is not a height"),
        (["x,y,az_deg", "0,0,1200"], "'1200' is not an angle"),
        (["x,y,az_deg,bearing_deg", "0,0,30,30"], "another direction than the row's az_deg"),
    ],
)
def test_bad_tables_name_the_place_and_the_cause(masts, lines, cause):
    with pytest.raises(BeamtrailError, match=rf"masts\.csv.*{cause}"):
        read_stations(masts(*lines))


def test_rows_that_agree_set_the_radio(masts):
    table = masts("x,y,tilt,array,element,codebook", "0,0,6,16X4,TR38901,beams.csv", "9,0,6.0,16x4,,")
    table.with_name("beams.csv").touch()
    assert radio_options(table, {"bs_array": None}) == {
        "downtilt_deg": 6,
        "bs_array": "16x4",
        "bs_element": "tr38901",
        "codebook": str(table.with_name("beams.csv")),
    }


def test_rows_that_differ_are_refused_unless_an_option_decides(masts):
    table = masts("x,y,downtilt_deg,codebook", "0,0,6,2", "9,0,8,2")
    with pytest.raises(BeamtrailError, match=r"line 3, column downtilt_deg: 8 differs from 6 on line 2"):
        radio_options(table, {})
    with pytest.warns(BeamtrailWarning, match="downtilt_deg=7 overrides"):
        assert radio_options(table, {"downtilt_deg": 7}) == {"codebook": "2"}
    with pytest.raises(BeamtrailError, match=r"line 2.*'64' is not an array size"):
        radio_options(masts("x,y,array", "0,0,64"), {})

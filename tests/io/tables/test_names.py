import math

import pytest

from beamtrail.errors import BeamtrailError
from beamtrail.io.tables import shared
from beamtrail.io.tables.names import COLUMNS, name_of

READINGS = ["time_s", "cell", "bs_index", "ue_index", "rsrp_dbm", "power_dbm", "snr_db", "power_db"]


@pytest.mark.parametrize(
    ("heading", "name"),
    [
        ("5G KPI PCell RF Serving SSB Idx", "bs_index"),
        ("5G KPI PCell RF Serving SS-RSRP [dBm]", "rsrp_dbm"),
        ("5G KPI PCell RF Serving PCI", "cell"),
        ("5G KPI PCell RF Neighbor Top1 SS-RSRP [dBm]", None),
        ("LTE KPI PCell Serving RSRP[dBm]", None),
        ("nr_ssRsrp", "rsrp_dbm"),
        ("BeamID", "bs_index"),
        ("Rx Beam", "ue_index"),
        ("Serving Rx Beam Index", "ue_index"),
        ("Power (dB)", "power_db"),
        ("Power [mW]", "power_dbm"),
        ("Date/Time (UTC)", "time_s"),
        ("timestampMs", "time_s"),
        ("Tx Power", None),
        ("Time (CEST)", "time_s"),
        ("Signal (%)", None),
        ("snr_min", None),
    ],
)
def test_usual_headings(heading, name):
    assert name_of(heading, READINGS) == name


def test_every_name_is_its_own_heading():
    assert [name_of(name, COLUMNS) for name in COLUMNS] == list(COLUMNS)


@pytest.mark.parametrize(
    ("heading", "cell", "name", "value"),
    [
        ("x (ft)", "10", "x", 3.048),
        ("X_km", "0.25", "x", 250),
        ("Easting in feet", "1", "x", 0.3048),
        ("x", "2 km", "x", 2000),
        ("Azimuth [rad]", "1", "az_deg", 180 / math.pi),
        ("Elevation (°)", "5", "el_deg", 5),
        ("time_ms", "100", "time_s", 0.1),
        ("Time [min]", "2", "time_s", 120),
        ("Delay (µs)", "0.5", "delay_ns", 500),
        ("delay/s", "1e-7", "delay_ns", 100),
        ("Freq [MHz]", "28000", "frequency_ghz", 28),
        ("Speed (km/h)", "36", "speed_m_s", 10),
        ("Power (W)", "1e-9", "power_dbm", -60),
        ("Power (dBW)", "-90", "power_dbm", -60),
        ("Gain (linear)", "1e-9", "gain_db", -90),
        ("Amplitude (dB)", "-20", "amplitude", 0.1),
        ("latitudeE7", "482000000", "lat", 48.2),
        ("Latitude (WGS84)", "48.2", "lat", 48.2),
    ],
)
def test_units_are_converted(table, heading, cell, name, value):
    assert table(f"{heading},other\n{cell},1\n", [name]).numbers(name)[0] == pytest.approx(value)


def test_a_row_of_units_and_a_named_heading_are_converted_too(table):
    assert table("x,az_deg\nkm,rad\n1,0\n", ["x", "az_deg"]).numbers("x")[0] == 1000
    assert table("Ost [km],n\n1,0\n", ["x"], columns={"x": "Ost"}).numbers("x")[0] == 1000
    assert table("a,n\n1,0\n", ["az_deg"], columns={"az_rad": "a"}).numbers("az_deg")[0] == math.degrees(1)
    with pytest.raises(BeamtrailError, match="is in 'ms'"):
        table("a (ms),n\n1,0\n", ["x"], columns={"x": "a (ms)"})


def test_a_heading_of_another_quantity_or_of_no_unit_is_left_unread(table):
    assert list(table("az_deg,Elevation (m),delay\n1,500,3\n", ["az_deg", "el_deg", "delay_ns"]).cells) == [
        "az_deg"
    ]


def test_the_note_says_what_was_used_and_what_was_not(table, capsys):
    table("x,y\n1,2\n", ["x", "y"])
    assert not capsys.readouterr().err
    table("x (ft),Northing,y,colour\x1b\n1,2,3,4\n", ["x", "y"])
    assert capsys.readouterr().err.endswith(
        "t.csv: columns used: 'x (ft)' as x (converted from ft), y; not used: 'Northing', 'colour\\x1b'\n"
    )


def test_shared_columns_may_be_those_of_another_table_but_not_misspelt(table, capsys):
    assert list(table("x,y\n1,2\n", ["x"], columns=shared({"az_deg": "Phi", "x": "Ost"})).cells) == ["x"]
    assert "it has no 'Ost' for columns.x" in capsys.readouterr().err
    with pytest.raises(BeamtrailError, match="'azmuth' is not a column"):
        table("x,y\n1,2\n", ["x"], columns=shared({"azmuth": "Phi"}))

import numpy as np
import pytest

from beamtrail.errors import BeamtrailError
from beamtrail.radio.codebook import Codebook
from beamtrail.survey.results import read_result

BOOK = Codebook(np.zeros((2, 3)), np.zeros((2, 2)))
PATHS = "gain_db,aod_az_deg,aod_zen_deg,aoa_az_deg,aoa_el_deg\n"


def test_paths_come_strongest_first_and_an_empty_row_is_an_outage(saved):
    found = read_result(saved(PATHS + "-90,0,90,180,0\n-80,90,90,0,90\n"), "r", 0, None)
    assert found.gain_db == pytest.approx([-80, -90])
    assert np.r_[found.aod[0], found.aoa[0]] == pytest.approx([0, 1, 0, 0, 0, 1])
    assert read_result(saved(f"point,{PATHS}3,,,,,\n4,-80,0,90,0,0\n"), "r", 3, None).outage


def test_repeated_pairs_are_averaged_and_absent_ones_unmeasured(saved):
    text = "bs_index,ue_index,power_dbm\n0,1,-60\n0,1,-inf\n2,0,-70\n1,0,\n"
    expected = [[np.nan, -60 - 10 * np.log10(2)], [np.nan, np.nan], [-70, np.nan]]
    np.testing.assert_allclose(read_result(saved(text), "r", 0, BOOK), expected)
    assert read_result(saved("bs_index,power_dbm\n1,-70\n"), "r", 0, BOOK).shape == (3,)


@pytest.mark.parametrize(
    ("text", "book", "message"),
    [
        ("bs_index,power_dbm\n0,-70\n3,-70\n", BOOK, "line 3, column bs_index: '3' is not in the codebook"),
        ("bs_index,power_dbm\n0,-70\n", None, "started with codebook"),
        (PATHS + "80,0,90,0,0\n", None, "above 0 dB"),
        (PATHS + ",0,90,0,0\n", None, "gain_db: an empty cell"),
        (PATHS + "-80,0,90,,0\n", None, "aoa_az_deg"),
        (f"point,{PATHS}5,-80,0,90,0,0\n", None, "no row for point 0"),
        ("gain_db\n-80\n", None, "needs the columns"),
    ],
)
def test_bad_results(saved, text, book, message):
    with pytest.raises(BeamtrailError, match=message):
        read_result(saved(text), "r", 0, book)


def test_the_rows_of_this_cell_and_frequency_and_the_column_of_this_unit(saved):
    rows = "7,28000,0,-70,9\n7,39000,0,-60,8\n8,28000,0,-50,7\n"
    source = saved("PCI,Frequency (MHz),SSB Index,SS-RSRP,SINR\n" + rows)
    for unit, level in (("rsrp", -70), ("snr", 9)):
        assert read_result(source, "r", 0, BOOK, unit=unit, cell=7, frequency_ghz=28)[0] == pytest.approx(
            level
        )
    with pytest.raises(BeamtrailError, match="names the cells 7, 8, but not 9"):
        read_result(source, "r", 0, BOOK, cell=9)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("beam,rsrp\n0,-70\n", "power_unit=rsrp"),
        ("bs_index,power_dbm\n0,-70\n1,-32768\n", "line 3.*logger's mark"),
        ("bs_index,power_dbm,port\n0,-70,A\n0,-80,B\n", "'B' in place of 'A' under 'port'"),
        ("bs_index,power_dbm,lat,lon\n0,-70,48,11\n1,-80,48.001,11\n", "111 m apart"),
    ],
)
def test_what_is_not_one_sweep_in_dbm(saved, text, message):
    with pytest.raises(BeamtrailError, match=message):
        read_result(saved(text), "r", 0, BOOK)

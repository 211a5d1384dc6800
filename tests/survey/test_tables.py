import numpy as np
import pytest

from beamtrail.errors import BeamtrailError
from beamtrail.io.codebooks.reader import read_codebook
from beamtrail.radio.codebook import Codebook
from beamtrail.radio.link import Link
from beamtrail.survey.results import read_result
from beamtrail.survey.routes import read_route

BOOK = Codebook(np.zeros((2, 3)), np.zeros((2, 2)))
PATHS = "gain_db,aod_az_deg,aod_zen_deg,aoa_az_deg,aoa_el_deg\n"


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "table.csv").write_text(text)
        return tmp_path / "table.csv"

    return save


def test_a_codebook_holds_direction_cosines_by_index(saved):
    book = read_codebook(saved("array,index,az_deg,el_deg\nBS,1,30,0\nue,0,0,30\nbs,0,-90,60\n"), Link())
    assert book.bs == pytest.approx(np.array([[-0.5, 0.5], [3**0.5 / 2, 0]]))
    assert book.ue == pytest.approx(np.array([[0], [0.5]]))
    assert read_codebook(saved("az_deg\n-10\n10\n"), Link("16x1", "1x1")).ue.tolist() == [[0], [0]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("index,az_deg\n1,0\n1,5\n", "line 3, column index: '1' comes twice"),
        ("array,az_deg\ntx,0\n", "neither bs nor ue"),
        ("az_deg,zen_deg\n0,-5\n", "from 0 to 180"),
    ],
)
def test_bad_codebooks(saved, text, message):
    with pytest.raises(BeamtrailError, match=message):
        read_codebook(saved(text), Link())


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


def test_a_route_takes_its_facings_from_the_table_and_needs_one_bs(saved):
    path = saved("route,point,x,y,ue_az_deg\na,1,1,0,20\na,0,0,0,10\na,0,0,0,10\nb,0,5,5,\n")
    geometry, frame = read_route(path, [0, 9, 6], name="a")
    assert (geometry.ue_az_deg.tolist(), geometry.points[:, 0].tolist(), frame) == ([10, 20], [0, 1], None)
    for bs, name, message in [
        ([0, 9], None, "it has a, b"),
        (None, "b", "where the BS"),
        ([[0, 9], [1, 9]], "b", "one BS"),
    ]:
        with pytest.raises(BeamtrailError, match=message):
            read_route(path, bs, name=name)

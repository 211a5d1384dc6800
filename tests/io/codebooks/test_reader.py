import numpy as np
import pytest

from beamtrail.errors import BeamtrailError
from beamtrail.io.codebooks.reader import read_codebook
from beamtrail.radio.codebook import Codebook
from beamtrail.radio.link import Link
from beamtrail.radio.panels import local_direction
from beamtrail.survey.results import read_result

LINK = Link("4x1", "1x1")
PANELS = Link("4x1", "2x1", ue_element="tr38901", ue_panels=2)


@pytest.fixture
def saved(tmp_path):
    def save(text, name="table.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return save


def gains_db(codebook, azimuths, elevation=0, link=LINK, end=0):
    return 10 * np.log10(codebook.on(link)[end].gains(local_direction(np.array(azimuths), elevation)).T)


def test_beam_numbers_may_have_gaps_and_results_use_them(saved):
    book = read_codebook(saved("index,az_deg,gain_db\n63,30,9\n0,-30,9\n59,0,9\n"), LINK)
    assert book.numbers[0].tolist() == [0, 59, 63]
    assert book.bs[0] == pytest.approx([-0.5, 0, 0.5])
    found = read_result(saved("bs_index,snr_db\n63,7\n0,5\n"), "r", 0, book, unit="snr")
    np.testing.assert_allclose(found, [5, np.nan, 7])
    with pytest.raises(BeamtrailError, match="'1' is not in the codebook, which has 0, 59, 63"):
        read_result(saved("bs_index,power_dbm\n1,-70\n"), "r", 0, book)
    with pytest.raises(BeamtrailError, match="power_unit=snr"):
        read_result(saved("bs_index,snr_db\n0,7\n"), "r", 0, book)


def test_patterns_keep_dbi_or_are_scaled_to_the_array_and_are_lowest_where_unmeasured(saved):
    rows = "".join(
        f"{n},{az},{12 - abs(az - at) / 2}\n" for n, at in ((7, 20), (3, -10)) for az in range(-40, 41, 10)
    )
    absolute, relative = (
        read_codebook(saved(f"index,az_deg,{c}\n{rows}"), LINK) for c in ("gain_dbi", "gain_db")
    )
    assert gains_db(absolute, [-10, 20, 120]) == pytest.approx(np.array([[12, -3, -13], [-3, 12, -18]]))
    assert gains_db(relative, [-10])[0] == pytest.approx(6.02)
    assert absolute.bs[0] == pytest.approx(np.sin(np.radians([-10, 20])))


def test_patterns_may_have_elevations_and_empty_cells(saved):
    text = "index,az_deg,el_deg,gain_dbi\n0,0,0,10\n0,20,0,\n0,40,0,10\n0,0,20,0\n0,40,20,0\n"
    book = read_codebook(saved(text), LINK)
    assert gains_db(book, [20] * 3, np.array([0, 10, 20]))[0] == pytest.approx([10, 7.4, 0], abs=0.01)


def test_steering_vectors_as_weights_are_the_steered_beams(saved):
    phases = [(n, m, 180 * m * u) for n, u in enumerate(Codebook.dft(LINK).bs[0]) for m in range(4)]
    polar = "index,m,phase_deg\n" + "".join(f"{n},{m},{phase}\n" for n, m, phase in phases)
    parts = [(n, m, 3 * np.exp(1j * np.radians(phase))) for n, m, phase in phases]
    cartesian = "index,m,n,real,imag\n" + "".join(f"{n},{m},0,{w.real},{w.imag}\n" for n, m, w in parts)
    for text in (polar, cartesian):
        book = read_codebook(saved(text), LINK)
        assert gains_db(book, [-50, 7, 33]) == pytest.approx(gains_db(Codebook.dft(LINK), [-50, 7, 33]))
        assert book.bs == pytest.approx(Codebook.dft(LINK).bs)


def test_terminal_beams_name_their_panel_or_repeat_on_each(saved):
    named = read_codebook(saved("array,index,panel,az_deg\nue,4,1,0\nue,9,0,0\n"), PANELS)
    assert gains_db(named, [0, 180], link=PANELS, end=1).argmax(axis=0).tolist() == [1, 0]
    repeated = read_codebook(saved("array,index,az_deg\nue,1,-20\nue,2,20\n"), PANELS)
    assert (repeated.numbers[1].tolist(), repeated.ue_panel.tolist()) == ([1, 2, 4, 5], [0, 0, 1, 1])


def test_a_directive_panel_cannot_steer_behind_itself(saved):
    with pytest.raises(BeamtrailError, match="line 3: this beam points behind"):
        read_codebook(saved("array,az_deg\nue,90\nue,150\n"), PANELS)


def test_the_talon_patterns_are_read_as_published(samples):
    book = read_codebook(samples / "talon", LINK)
    assert (book.numbers[0].tolist(), book.shape[1]) == ([*range(31), *range(59, 64)], 1)
    raw = np.genfromtxt(samples / "talon/pattern_planar_default_sector_61.csv", delimiter=",")[3:]
    assert np.ptp(gains_db(book, np.degrees(raw[:, 0]))[33] - raw[:, 1]) < 0.05


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("index,az_deg\n-1,0\n", "line 2, column index: '-1' is not a number from 0"),
        ("index\n0\n", "needs the column az_deg"),
        ("az_deg,gain_db\n0,1\n9,2\n0,3\n9,4\n", "patterns need the column index"),
        (
            "index,az_deg,gain_db\n0,0,1\n0,9,2\n1,0,3\n1,9,\n",
            "line 4, column gain_db: this beam's pattern",
        ),
        ("index,az_deg,gain_db\n" + "".join(f"0,{n / 10},1\n" for n in range(-30, 31)), "radians"),
        ("index,m,real,imag\n0,4,1,0\n", "'4' is not an element of bs_array=4x1"),
        ("index,m,real,imag\n0,1,1,0\n", "weights are for bs_array=2x1, not 4x1"),
        ("index,m,real,imag\n0,3,1,0\n0,3,0,1\n", "line 3, column m: '3' names an element"),
        ("index,m,real,imag\n0,3,0,0\n", "all zero"),
        ("index,m,real\n0,3,1\n", "weights need the columns"),
        ("array,panel,az_deg\nue,1,0\n", "ue_panels"),
    ],
)
def test_bad_codebooks_are_refused_by_place(saved, text, message):
    with pytest.raises(BeamtrailError, match=message):
        read_codebook(saved(text), LINK)


def test_a_folder_needs_one_numbered_file_a_beam(saved, tmp_path):
    with pytest.raises(BeamtrailError, match="one a beam"):
        read_codebook(tmp_path, LINK)
    for name, message in (("b_01.csv", None), ("c1.csv", "in b_01.csv too"), ("a.csv", "must end in")):
        saved("az_deg,gain_dbi\n0,1\n9,2\n", name)
        if message:
            with pytest.raises(BeamtrailError, match=message):
                read_codebook(tmp_path, LINK)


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


@pytest.mark.parametrize(
    ("text", "cosines"),
    [
        ("Beam No.,Azimuth Angle [°],Downtilt [°]\n1,0,30\n", [0, -0.5]),
        ("ssb_idx,h_angle,v_angle\n1,0,30\n", [0, 0.5]),
        ("pan,tilt\n0,30\n", [0, 0.5]),
        ("beam_id,theta_deg\n1,-30\n", [-0.5, 0]),
        ("phi,theta\n90,30\n", [0, 0.5]),
        ("phi,theta\n30,90\n", [0.5, 0]),
    ],
)
def test_steered_beams_as_people_head_them(saved, text, cosines):
    assert read_codebook(saved(text), Link()).bs[:, 0] == pytest.approx(cosines)


def test_a_bare_tilt_may_count_either_way(saved):
    with pytest.raises(BeamtrailError, match="upwards or downwards"):
        read_codebook(saved("az_deg,Tilt\n0,5\n"), Link())

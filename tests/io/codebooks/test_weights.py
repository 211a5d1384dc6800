import numpy as np
import pytest
from scipy.io import savemat

from beamtrail import partition
from beamtrail.errors import BeamtrailError
from beamtrail.io.codebooks.reader import read_codebook
from beamtrail.plan.exports.weights import save_weights
from beamtrail.radio.angles import direction
from beamtrail.radio.arrays import cosines
from beamtrail.radio.link import Link

LINK = Link("4x2", "1x1")
COSINES = np.array([[-0.5, 0.25, 0.75], [0, -0.5, 0.25]])
BEAMS = LINK.bs_array.steering(COSINES)  # [3, 8]
GRID = BEAMS.reshape(3, 4, 2)


@pytest.mark.parametrize(
    "matrix", [BEAMS, BEAMS.T, GRID, np.moveaxis(GRID, 0, -1)], ids=lambda m: str(m.shape)
)
def test_a_matrix_in_any_format_and_layout(tmp_path, matrix):
    np.save(tmp_path / "w.npy", matrix)
    np.savez(tmp_path / "w.npz", w=matrix, angles=np.arange(8.0))
    savemat(tmp_path / "w.mat", {"book": {"W": matrix, "fc": 28e9}, "about": "text"})
    for name in ("w.npy", "w.npz", "w.mat"):
        assert read_codebook(tmp_path / name, LINK).bs == pytest.approx(COSINES)
    assert read_codebook(tmp_path / "w.npy", LINK, weights="applied").bs == pytest.approx(-COSINES)


def test_a_square_matrix_is_read_the_way_that_gives_beams(tmp_path):
    link, across = Link("4x1", "1x1"), np.array([0.5, -0.75, 0.125, -0.125])
    beams = link.bs_array.steering(np.array([across, 0 * across]))
    for matrix in (beams, beams.T):
        np.save(tmp_path / "w.npy", matrix)
        assert read_codebook(tmp_path / "w.npy", link).bs[0] == pytest.approx(across)


@pytest.mark.parametrize(
    ("name", "save", "cause"),
    [
        ("w.npy", lambda path: np.save(path, {"w": BEAMS}), "never unpickles"),
        ("w.npy", lambda path: np.save(path, BEAMS[:, :5]), r"bs_array=4x2.*holds the array \[3, 5\]"),
        ("w.npy", lambda path: np.save(path, np.angle(BEAMS)), "is real"),
        ("w.npy", lambda path: np.save(path, BEAMS * np.nan), "finite"),
        ("w.mat", lambda path: savemat(path, {"F": BEAMS, "W": BEAMS}), "F and W could each be"),
        ("w.mat", lambda path: path.write_bytes(b"MATLAB 7.3 MAT-file".ljust(600)), "'-v7'"),
        ("w.mat", lambda path: path.write_text("index,az_deg\n0,0\n"), r"cannot read it as a \.mat"),
    ],
)
def test_a_matrix_that_is_no_codebook(tmp_path, name, save, cause):
    save(tmp_path / name)
    with pytest.raises(BeamtrailError, match=cause):
        read_codebook(tmp_path / name, LINK)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Beam,Element,Re,Im", lambda b, m, n, w: (b, 2 * m + n + 1, w.real, w.imag)),
        ("beam_id,Column,Row,Phase (rad)", lambda b, m, n, w: (b, m + 1, n + 1, np.angle(w))),
        ("index,m,n,real,imag,convention", lambda b, m, n, w: (b, m, n, w.real, -w.imag, "applied")),
    ],
)
def test_tables_of_weights_as_tools_write_them(tmp_path, header, row):
    lines = [",".join(map(str, row(*place, weight))) for place, weight in np.ndenumerate(GRID)]
    (tmp_path / "w.csv").write_text("\n".join([header, *lines]))
    assert read_codebook(tmp_path / "w.csv", LINK).bs == pytest.approx(COSINES)


def test_attenuation_tapers_and_missing_units_are_refused(tmp_path):
    def read(text):
        (tmp_path / "w.csv").write_text(text)
        return read_codebook(tmp_path / "w.csv", Link("2x1", "1x1")).bs_patterns.values.ravel()

    assert read("index,m,Attenuation (dB),phase\n0,0,0,0\n0,1,20,90\n") == pytest.approx([1, 0.1j])
    with pytest.raises(BeamtrailError, match="if it is in dB"):
        read("index,m,amplitude,phase\n0,0,0,0\n0,1,-3,90\n")
    with pytest.raises(BeamtrailError, match="look like radians"):
        read("index,m,phase\n0,0,0\n0,1,1.57\n")


@pytest.mark.parametrize("codebook", [None, 2])
def test_a_plans_exported_weights_are_read_back_as_its_beams(streets, tmp_path, codebook):
    plan = partition(streets[:1], preset="recommended", codebook=codebook)
    save_weights(plan, tmp_path / "w.csv")
    book = read_codebook(tmp_path / "w.csv", Link())
    route = plan.routes[0]
    beam = route.regions[0].beams[0]
    towards = cosines(direction(beam.aod_az_deg, beam.aod_zen_deg), route.base_stations[0].az_deg)
    entry = np.searchsorted(book.numbers[0], beam.bs_index or 0)
    weights = book.bs_patterns.values[entry].ravel()
    assert abs(np.vdot(weights, Link().bs_array.steering(towards))) > (0.8 if codebook else 0.999)

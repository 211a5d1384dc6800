"""Small inputs that once gave a wrong result without a word, read in place from the samples."""

import csv
import io
from pathlib import Path

import numpy as np
import pytest

from beamtrail import Link, load_plan, load_routes, read_codebook, read_route
from beamtrail.errors import BeamtrailError, BeamtrailWarning
from beamtrail.files import shipped
from beamtrail.radio.panels import local_direction

QUIET = "preset=recommended", "prompt=false", "state=s.json"
WALK_BS = [48.2000899, 11.4004035, 6]


@pytest.fixture
def cases(samples):
    return samples / "cases"


@pytest.fixture
def beam(cli, cases):
    """The first beam that `partition` stores for a case's road."""

    def plan(case, codebook, *options, routes="road.csv", array="8x1"):
        files = f"routes={cases / case / routes}", f"codebook={cases / case / codebook}", "table=t.csv"
        link = f"bs_array={array}", "ue_array=1x1", "preset=recommended", "draw=0"
        status, _, errors = cli("partition", *files, *link, "out=p.json", *options)
        assert status == 0, errors
        return {int(row["bs_index_1"]) for row in rows(Path("t.csv").read_text())}

    return plan


@pytest.fixture
def sweep(cli, cases):
    """Starts a case's survey, and gives the command that enters one of its results."""

    def start(case):
        files = f"route={cases / case / 'road.csv'}", f"codebook={cases / case / 'beams.csv'}"
        assert not cli(
            "survey", *files, "bs=[0,20,1]", "bs_az_deg=-90", "bs_array=8x1", "ue_array=1x1", *QUIET
        )[0]
        return lambda name, *more: cli(
            "survey", "state=s.json", "point=8", f"result={cases / case / name}", *more
        )

    return start


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def gains_dbi(source, array, **options):
    """[beams, 181] on the horizon, from -90° to 90°."""
    link = Link(array, "1x1")
    bs = read_codebook(source, link, **options).on(link)[0]
    return 10 * np.log10(bs.gains(local_direction(np.arange(-90, 91), 0)).T.clip(1e-9))


def test_weights_amplitude_db(beam, cases):
    assert beam("weights-amplitude-db", "w_db.csv") == {3}
    in_db, linear = (
        gains_dbi(cases / "weights-amplitude-db" / name, "8x1") for name in ("w_db.csv", "w_lin.csv")
    )
    assert in_db.max() == pytest.approx(8.54, abs=0.01)
    np.testing.assert_allclose(10 ** (in_db / 10), 10 ** (linear / 10), atol=0.01)


def test_beam_book_headings(beam):
    assert beam("beam-book-headings", "book.csv") == {4}
    assert beam("beam-book-headings", "tilted.csv", routes="below.csv", array="8x8") == {2}


def test_pattern_several_frequencies(beam, cases):
    assert beam("pattern-several-frequencies", "patterns.csv", array="16x1") == {2}
    folder = cases / "pattern-several-frequencies"
    assert read_codebook(folder / "patterns.csv", Link("16x1")) == read_codebook(
        folder / "only28.csv", Link("16x1")
    )


@pytest.mark.parametrize("columns", [{}, {"az_deg": "Phi [deg]", "gain_dbi": "dB(RealizedGainTotal) []"}])
def test_hfss_headings(cases, columns):
    gains = gains_dbi(cases / "hfss-headings/hfss", "8x8", columns=columns)
    assert (gains.argmax(axis=1) - 90).tolist() == [-30, 0, 30]
    assert gains.max(axis=1) == pytest.approx(18.06, abs=0.01)


def test_columns_reach_the_codebook_and_spare_the_routes(cli, cases):
    Path("book.csv").write_text("Nummer,Winkel\n7,-30\n8,0\n9,30\n")
    road = f"routes={cases / 'hfss-headings/road.csv'}"
    named = "codebook=book.csv", "columns.index=Nummer", "columns.az_deg=Winkel"
    assert not cli("partition", road, *named, "preset=recommended", "draw=0", "out=p.json")[0]
    assert load_plan("p.json").routes[0].regions[0].beams[0].bs_index == 8


def test_matlab_codebook(cases):
    book = read_codebook(cases / "matlab-codebook/cb.mat", Link("8x1", "1x1"))
    assert book.bs_patterns.values.shape == (7, 8, 1)
    assert (gains_dbi(cases / "matlab-codebook/cb.mat", "8x1").argmax(axis=1) - 90).tolist() == [
        *range(-45, 46, 15)
    ]


def test_applied_weights(cases):
    source = cases / "applied-weights/weights.csv"
    assert gains_dbi(source, "8x1", weights="applied").argmax() - 90 == 30
    assert gains_dbi(source, "8x1").argmax() - 90 == -30


def test_sweep_two_cells(sweep):
    enter = sweep("sweep-two-cells")
    status, _, message = enter("two.csv")
    assert status == 2
    assert "the cells 101, 245" in message and "cell=101" in message
    assert "paths of -88.1 dB" in enter("two.csv", "cell=101")[1]
    assert "paths of -88.1 dB" in enter("one.csv")[1]


def test_rsrp_minus_one(sweep):
    status, _, message = sweep("rsrp-minus-one")("minus1.csv")
    assert status == 2
    assert "'-1' is a logger's mark for no reading (2 cells hold such a mark, on lines 2, 3)" in message


def test_log_as_outage(cli, cases):
    folder, book = cases / "log-as-outage", shipped("data/beams-64.csv")
    cli(
        "survey",
        f"route={folder / 'route.csv'}",
        "bs=[3.073,-92.051,6]",
        "bs_az_deg=-40.9",
        f"codebook={book}",
        *QUIET,
    )
    status, _, message = cli("survey", "state=s.json", "point=40", f"result={folder / 'log.csv'}")
    assert status == 2
    assert "-46" in message and "trip" in message


@pytest.mark.parametrize("file", ["gpx-out-of-time-order/late.gpx", "gpx-newest-first/newest.gpx"])
def test_gpx_in_time_order(cases, file):
    with pytest.warns(BeamtrailWarning, match="in the order of their times"):
        geometry, _ = read_route(cases / file, WALK_BS)
    np.testing.assert_allclose(np.diff(geometry.points[:, :2], axis=0), [[1, 0]] * 60, atol=0.01)


def test_xy_in_degrees(cases):
    source = cases / "xy-in-degrees/xy.csv"
    with pytest.raises(BeamtrailError, match=r"look like degrees.*columns\.lon=X columns\.lat=Y"):
        read_route(source, WALK_BS)
    assert read_route(source, WALK_BS, columns={"lon": "X", "lat": "Y"})[0].along[-1] == pytest.approx(
        40, abs=0.1
    )


def test_hemisphere_columns(cases, capsys):
    geometry, frame = read_route(cases / "hemisphere-columns/hemi.csv", [51.5030899, -0.0197119, 6])
    assert frame.to_lat_lon(geometry.points[[0, -1], :2])[:, 1] == pytest.approx([-0.02, -0.0194], abs=3e-5)
    assert "'E/W' as east_west" in (note := capsys.readouterr().err) and "not used: 'INDEX'" in note


def test_lookup_latitude_heading(cli, cases):
    folder = cases / "lookup-latitude-heading"
    cli("survey", f"route={folder / 'road.csv'}", "bs=[48.2001,11.4001,6]", *QUIET)
    cli("survey", "state=s.json", "point=7", f"result={folder / 'sweep.csv'}", "finish=true", "out=p.json")
    for file, with_beams in (("lumos.csv", [True, True]), ("gap.csv", [True, False, True])):
        found = rows(cli("lookup", "plan=p.json", f"positions={folder / file}")[1])
        assert [bool(row["aod_az_deg"]) for row in found if row["rank"] in ("1", "")] == with_beams


def test_insite_moving_transmitter(cases):
    (route,) = load_routes(cases / "insite-moving-transmitter/ins")
    assert route.geometry.points[:, 0].tolist() == [0, 1, 2, 3, 4, 5]
    assert route.geometry.bs.tolist() == [5, 15, 6]
    assert route.line_of_sight.all()


def test_keep_apostrophe(cli, cases):
    folder = cases / "keep-apostrophe"
    cli(
        "partition",
        f"routes={folder / 't.csv'}",
        "preset=recommended",
        "draw=0",
        "codebook=2",
        "out=p.json",
    )
    text = cli("lookup", "plan=p.json", f"positions={folder / 'p.csv'}", "keep=[bs_index,rsrp_dbm]")[1]
    headings = text.partition("\n")[0].split(",")
    assert len(set(headings)) == len(headings)
    assert (rows(text)[0]["rsrp_dbm"], rows(text)[0]["given_bs_index"]) == ("-80.2", "5")


@pytest.mark.filterwarnings("ignore::beamtrail.BeamtrailWarning")
@pytest.mark.parametrize(("case", "points"), [("garmin-route", 61), ("gps-spike", 21), ("gpx-no-fix", 21)])
def test_tracks_with_faults(cases, case, points):
    assert len(read_route(cases / case / "walk.gpx", [48.0002698, 11.0, 6])[0]) == points

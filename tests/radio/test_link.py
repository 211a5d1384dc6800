import csv

import numpy as np
import pytest

from beamtrail.errors import BeamtrailError
from beamtrail.io.traces.formats import load_routes
from beamtrail.plan.scoring import score_beams
from beamtrail.plan.settings import Settings
from beamtrail.radio.angles import azimuth_deg, direction, zenith_deg
from beamtrail.radio.arrays import Array, cosines
from beamtrail.radio.link import Facing, Link, best_snr_db, mean_snr_db, overlap, similarity
from beamtrail.radio.paths import Paths


def loss_db(beams, channel, facing, probes=3):
    return score_beams(beams, channel, facing, Settings(probes=probes)).loss_db


def by_definition(array, vector, facing):
    azimuth, zenith = np.radians(azimuth_deg(vector) - facing), np.radians(zenith_deg(vector))
    phases = [
        m * np.sin(zenith) * np.sin(azimuth) + n * np.cos(zenith)
        for m in range(array.horizontal)
        for n in range(array.vertical)
    ]
    return np.exp(1j * np.pi * np.array(phases)) / np.sqrt(array.size)


def random_paths(rng, count):
    angles = [rng.uniform(low, 180, count) for low in (-180, 0, -180, 0)]
    return Paths.from_degrees(rng.uniform(-110, -90, count), *angles)


def test_reproduces_the_expected_table(samples):
    routes = {route.name: route for route in load_routes(samples / "tables/munich-street.csv")}
    with (samples / "tables/expected.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 60
    for row in rows:
        route, point = routes[row["route"]], int(row["point"])
        here, stored = route.paths[point], route.paths[int(row["reference"])].first(3)
        facing = route.geometry.facing(Link())[point]
        found = [similarity(here, stored, facing), best_snr_db(here, facing)]
        found += [loss_db(stored, here, facing, probes) for probes in (3, 1)]
        wanted = [float(row[key]) for key in ("similarity", "best_snr_db", "loss_db", "loss_db_one_probe")]
        assert found == pytest.approx(wanted, abs=2e-3), row


@pytest.mark.parametrize("sizes", [("8x8", "2x2"), ("5x3", "1x1"), ("64x1", "6x7"), ("1x12", "4x2")])
def test_overlap_is_that_of_the_steering_vectors(sizes):
    rng, link = np.random.default_rng(0), Link(*sizes)
    beams, paths = random_paths(rng, 5), random_paths(rng, 6)
    paths = Paths.join([paths, beams], axis=-1)
    wanted = [
        [
            abs(
                np.vdot(
                    by_definition(link.bs_array, beams.aod[b], 30),
                    by_definition(link.bs_array, paths.aod[p], 30),
                )
            )
            * abs(
                np.vdot(
                    by_definition(link.ue_array, beams.aoa[b], -70),
                    by_definition(link.ue_array, paths.aoa[p], -70),
                )
            )
            for p in range(11)
        ]
        for b in range(5)
    ]
    assert overlap(beams, paths, Facing(link, 30.0, -70.0)) == pytest.approx(np.array(wanted), abs=1e-9)
    steering = link.bs_array.steering(cosines(beams.aod[0], 30.0))
    assert steering == pytest.approx(by_definition(link.bs_array, beams.aod[0], 30))


@pytest.mark.parametrize("elements", [3, 4, 6])
def test_the_two_endfire_directions_are_one_beam(elements):
    ends = cosines(direction([90, -90], 90), 0.0)
    assert Array(elements, 1).match(ends[:, 0], ends[:, 1]) == pytest.approx(1)


def test_mean_snr_is_the_mean_over_fading():
    rng, link = np.random.default_rng(1), Link("4x2", "2x1")
    paths = random_paths(rng, 4)
    bs = np.array([by_definition(link.bs_array, vector, 10) for vector in paths.aod])
    ue = np.array([by_definition(link.ue_array, vector, 50) for vector in paths.aoa])
    fading = (rng.normal(size=(40_000, 4)) + 1j * rng.normal(size=(40_000, 4))) * np.sqrt(paths.gain / 2)
    channels = np.sqrt(16) * np.einsum("tl,lu,lb->tub", fading, ue, bs.conj())
    snr = 10 ** (104 / 10) * np.abs(np.einsum("u,tub,b->t", ue[1].conj(), channels, bs[1])) ** 2
    assert mean_snr_db(paths, paths, Facing(link, 10.0, 50.0))[1] == pytest.approx(
        10 * np.log10(snr.mean()), abs=0.1
    )


@pytest.mark.parametrize("size", [1, 3, 5])
def test_missing_paths_add_nothing_to_similarity(size):
    paths, facing = random_paths(np.random.default_rng(2), 4), Facing(Link(paths=size), 0.0, 0.0)
    assert similarity(paths, paths, facing) == pytest.approx(min(size, 4))
    assert similarity(paths, paths.first(1), facing) == pytest.approx(1)
    assert similarity(paths, Paths.none(1), facing) == 0


def test_outages_have_no_loss_and_no_beams_lose_everything():
    paths, facing = random_paths(np.random.default_rng(3), 2), Facing(Link(), 0.0, 0.0)
    assert np.isnan(loss_db(paths, Paths.none(2), facing))
    assert loss_db(Paths.none(3), paths, facing) == 30


@pytest.mark.parametrize(
    "fields", [{"bs_array": "8"}, {"ue_array": "0x2"}, {"paths": 0}, {"power_dbm": np.nan}]
)
def test_a_bad_link_is_refused(fields):
    with pytest.raises(BeamtrailError):
        Link(**fields)

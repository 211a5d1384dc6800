from itertools import pairwise, product

import numpy as np
import pytest
from builders import open_street, traced

from beamtrail import Beam, Link, Paths, Region, partition
from beamtrail.plan.scoring import score
from beamtrail.planning.beams import PathBelief
from beamtrail.planning.regions import first_points, joined_if_alike, merge, shared_beams
from beamtrail.radio.link import Facing

pytestmark = pytest.mark.filterwarnings("ignore::beamtrail.BeamtrailWarning")
POINTS = 9


def all_cuttings(added, stretch, allowed_db, metres):
    """(regions, summed loss) of every way to cut the points in which each region has a centre."""
    for cuts in product([False, True], repeat=POINTS - 1):
        bounds, losses = [0, *(np.flatnonzero(cuts) + 1), POINTS], []
        for run in (slice(*pair) for pair in pairwise(bounds)):
            table = added[run, run]
            fits = (table <= allowed_db).all(axis=1) & (np.ptp(stretch[run]) == 0)
            losses.append(np.where(fits, table @ metres[run], np.inf).min())
        if np.isfinite(losses).all():
            yield len(losses), sum(losses)


@pytest.mark.parametrize("seed", range(6))
def test_the_merger_finds_what_brute_force_does(seed):
    rng, points = np.random.default_rng(seed), np.arange(POINTS)
    aim, own, metres = (
        rng.uniform(0, 0.5, POINTS).cumsum(),
        rng.uniform(0, 3, POINTS),
        rng.uniform(0.5, 2, POINTS),
    )
    added, stretch = (aim[:, None] - aim) ** 2, points >= 6
    cuttings = list(all_cuttings(added, 1 * stretch, 0.4, metres))

    def cost(centres, there):
        return (own[there] + added[centres, there])[:, None]

    fewest, traded = merge(cost, stretch, 0.4, 8), merge(cost, stretch, 0.4, 8, metres)
    assert len(first_points(fewest)) == min(cuttings)[0] and added[fewest, points].max() <= 0.4
    total = 0.4 * len(first_points(traded)) + added[traded, points] @ metres
    assert total == pytest.approx(min(0.4 * count + loss for count, loss in cuttings))


@pytest.mark.parametrize("preset", ["recommended", "drive"])
def test_region_db_buys_fewer_regions_with_a_little_loss(preset):
    routes = traced("train/munich-street.npz")[:8]
    plans = [partition(routes, preset=preset, region_db=allowed) for allowed in (0, 0.5)]
    every, few = (sum(len(route.regions) for route in plan.routes) for plan in plans)
    assert every == sum(map(len, routes)) > 2.5 * few
    assert score(plans[1], routes).loss_db < score(plans[0], routes).loss_db + 0.1


def test_the_risk_counts_what_very_long_regions_lose():
    route = open_street()
    found = score(partition([route], preset="recommended", region_db=12, probes=1), [route])
    assert found.violated > 0.1 and found.stated_risk == pytest.approx(found.violated, rel=0.5)


def test_neighbours_with_the_same_entries_are_joined_unless_the_terminal_turns():
    regions = [Region(i, i, 0, (Beam(i, 90, 0, 90, bs, 0),), i / 10) for i, bs in enumerate([4, 4, 4, 5])]
    joined = joined_if_alike(regions, np.zeros(4))
    assert [(r.first, r.last, r.beams[0].aod_az_deg, r.risk) for r in joined] == [
        (0, 2, 1, 0.2),
        (3, 3, 3, 0.3),
    ]
    assert len(joined_if_alike(regions, np.array([0, 0, 20, 20.0]))) == 3
    steered = [Region(i, i, 0, (Beam(i, 90, 0, 90),)) for i in range(3)]
    assert joined_if_alike(steered) == steered


def test_a_regions_beams_follow_its_one_path_from_point_to_point():
    paths = Paths.from_degrees(np.zeros((4, 1)), [[-6], [0], [6], [40]], 90, 180, 90)
    belief = PathBelief.of(
        paths, np.zeros((4, 1, 1, 1)), np.ones((4, 1, 1)), Facing(Link(), 0.0, np.full(4, 180.0))
    )
    own, centre = paths.first(3), np.array([1, 1, 1, 3])
    shared = shared_beams(belief, own, centre, 3.0)
    assert belief.expected_loss_db(own[centre])[0] > 2
    assert belief.expected_loss_db(shared) == pytest.approx(0, abs=1e-6)
    assert shared.valid.sum(axis=1).tolist() == [3, 3, 3, 1] and (shared.aod[0] == shared.aod[2]).all()

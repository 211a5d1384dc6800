import numpy as np
import pytest
from builders import traced

from beamtrail.plan.intervals import ConfidenceInterval, pooled
from beamtrail.plan.scoring import score_beams
from beamtrail.plan.settings import Settings
from beamtrail.radio.link import Link


def coverage(population, routes):
    """The share of 2,000 samples whose interval holds the population's mean."""
    samples = np.random.default_rng(0).choice(population, (routes, 2000))
    found = map(ConfidenceInterval.of, pooled(samples, np.ones(routes)))
    return np.mean([interval.low <= np.mean(population) <= interval.high for interval in found])


@pytest.mark.parametrize("routes", [10, 30, 100])
def test_intervals_hold_their_level_on_skewed_losses(routes):
    assert 0.94 <= coverage(np.random.default_rng(1).exponential(size=20_000), routes) < 0.985


def test_ten_hard_routes_hold_it_for_a_loss_and_for_a_paired_difference():
    def lost_db(route, spacing):
        swept = (np.arange(len(route)) // spacing * spacing + spacing // 2).clip(max=len(route) - 1)
        outcome = score_beams(route.paths[swept], route.paths, route.geometry.facing(Link()), Settings())
        return np.nanmean(outcome.loss_db)

    hard = traced("test/etoile-hard.npz")[:150]
    dense, sparse = (np.array([lost_db(route, spacing) for route in hard]) for spacing in (2, 3))
    assert coverage(dense, 10) >= 0.94
    assert coverage(sparse - dense, 10) >= 0.94


def test_one_route_gives_no_interval():
    found = ConfidenceInterval.of(pooled(np.array([6.0]), np.array([2.0])))
    assert found.value == 3 and np.isnan([found.low, found.high]).all()

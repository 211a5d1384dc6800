import numpy as np
import pytest
from scipy.stats import ttest_1samp

from beamtrail.plan.comparing import mean_interval


def test_three_like_routes_get_students_interval():
    differences = np.array([0.1, 0.5, 0.6])
    found = mean_interval(40 * np.r_[differences, 0], np.array([40.0, 40, 40, 0]))
    assert (found.low, found.high) == pytest.approx(ttest_1samp(differences, 0).confidence_interval())


@pytest.mark.parametrize("routes", [2, 5, 10])
def test_the_interval_holds_its_level_on_skewed_differences(routes):
    rng = np.random.default_rng(routes)
    covered = []
    for _ in range(600):
        counts = rng.integers(20, 60, routes).astype(float)
        found = mean_interval((rng.exponential(1, routes) - rng.exponential(0.4, routes)) * counts, counts)
        covered.append(found.low <= 0.6 <= found.high)
    assert 0.925 <= np.mean(covered) < 0.995


def test_one_route_gives_no_interval():
    found = mean_interval(np.array([8.0]), np.array([4.0]))
    assert found.value == 2 and np.isnan([found.low, found.high]).all()

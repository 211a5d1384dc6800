import numpy as np
import pytest

from beamtrail.evaluation.metrics.statistics import by_route, measure
from beamtrail.evaluation.runner.trials import OURS
from beamtrail.plan.intervals import resamples


def test_resamples_equal_a_plain_bootstrap(results):
    scores = results.scores["paper", "fixed"]
    draws = measure(scores, 3, "gps")
    for row, weights in enumerate(resamples(5, 3)[:20]):
        loss = np.concatenate(
            [scores.only([n]).losses("gps")[0] for n in np.repeat(range(5), weights.astype(int))]
        )
        assert draws["mean_loss_db"][row] == pytest.approx(loss.mean(), rel=1e-4)
        assert draws["over_3db"][row] == pytest.approx((loss > 3).mean())
        for name, level in (("median_loss_db", 0.5), ("p95_loss_db", 0.95)):
            low, high = np.quantile(loss, [level, level + 0.01 * bool(row)], method="inverted_cdf")
            assert low <= draws[name][row] <= high


def test_each_routes_own_quantiles(results):
    scores = results.scores["paper", "fixed"]
    wanted = np.nanquantile(scores.loss_db[:, 0].reshape(5, 30), 0.95, axis=1, method="inverted_cdf")
    np.testing.assert_allclose(by_route(scores)["p95_loss_db"], wanted)


def test_differences_are_paired(results):
    more = results.against(("paper", "fixed"), ("paper", OURS), results.compared)["sweeps"]
    assert not more.any() and results.draws(("paper", OURS), results.compared)["sweeps"].std() > 0


def test_a_fractional_k_mixes_the_whole_ones(results):
    routes = results.layouts["beside"]
    two, three = (results.draws((f"recommended sweeps={k}", "even_carried"), routes) for k in (2, 3))
    mixed = results.at_mean_sweeps("even_carried", two["sweeps"] + 0.25, routes, "recommended")
    np.testing.assert_allclose(mixed, 0.75 * two["mean_loss_db"] + 0.25 * three["mean_loss_db"])
    assert results.at_mean_sweeps("even_carried", two["sweeps"] + 20, routes, "recommended") is None

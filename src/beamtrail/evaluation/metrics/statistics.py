"""Every measure of a trial, pooled over routes as the draws of `plan.intervals`."""

import numpy as np

from beamtrail.evaluation.metrics.route_scores import COUNTS, SUMS, RouteScores
from beamtrail.plan.intervals import ConfidenceInterval, pooled, ratio, resamples
from beamtrail.radio.shapes import Floats, Ints

ROUTES_TO_BE_SURE = 10  # fewer may well lack the rare route that loses most
NEGLIGIBLE = 0.005  # dB or sweeps: rounds to nothing in the tables
QUANTILES = {"median_loss_db": 0.5, "p95_loss_db": 0.95}
POOR_ROUTES = "routes_quarter_violated"  # the share of routes with over a quarter of their points violated
MEASURES = (SUMS[1], *QUANTILES, *SUMS[2:], POOR_ROUTES)
_SHARES = np.linspace(0, 1, 401)  # a resample's quantile is found to a quarter of a percentile


def sure_sign(difference: Floats) -> int:
    """1 or -1 if the interval of these draws lies on one side of 0, and else 0."""
    found = ConfidenceInterval.of(difference)
    return (found.low > 0) - (found.high < 0) if abs(found.value) >= NEGLIGIBLE else 0


def share_less(own: Floats, other: Floats) -> Floats:
    """By what share `own` lies below `other`."""
    return 1 - ratio(own, other)


def measure(
    scores: RouteScores, seed: int, location: str = "exact", sight: bool | None = None
) -> dict[str, Floats]:
    """The draws of every count and measure."""
    sums = scores.summed(location, sight)
    found = dict(zip(COUNTS, pooled(scores.counts, np.ones(len(sums)), seed), strict=True))
    found |= zip(SUMS[1:], pooled(sums[:, 1:], sums[:, 0], seed), strict=True)
    found[POOR_ROUTES] = pooled(_poor(sums), (sums[:, 0] > 0) * 1.0, seed)
    found |= _quantiles(*scores.losses(location, sight), resamples(len(sums), seed))
    return {name: found[name] for name in (*COUNTS, *MEASURES)}


def by_route(scores: RouteScores, location: str = "exact", sight: bool | None = None) -> dict[str, Floats]:
    """Every measure [R] of each route by itself."""
    sums = scores.summed(location, sight)
    (loss, rows) = scores.losses(location, sight)
    found = dict(zip(SUMS[1:], ratio(sums[:, 1:].T, sums[:, 0]), strict=True))
    found[POOR_ROUTES] = np.where(sums[:, 0] > 0, _poor(sums), np.nan)
    ranked = np.r_[loss[np.lexsort([loss, rows])], np.nan]
    sizes = np.bincount(rows, minlength=len(sums))
    for name, share in QUANTILES.items():
        found[name] = ranked[np.where(sizes > 0, np.cumsum(sizes) - sizes + _rank(share, sizes), -1)]
    return {name: found[name] for name in MEASURES}


def _poor(sums: Floats) -> Floats:
    """[R] 1 where over a quarter of a route's served points are violated, from sums [R, SUMS]."""
    return (4 * sums[:, SUMS.index("violated")] > sums[:, 0]) * 1.0


def _rank(share: Floats | float, count: Ints | int) -> Ints:
    """The first of `count` sorted values that has the share `share` at or below it."""
    return np.maximum(np.ceil(np.round(share * count, 6)).astype(int) - 1, 0)


def _quantiles(loss: Floats, rows: Ints, weights: Floats) -> dict[str, Floats]:
    if not len(loss):
        return {name: np.full(len(weights), np.nan) for name in QUANTILES}
    edges = np.unique(np.sort(loss)[_rank(_SHARES, len(loss))])
    cells = rows * len(edges) + np.searchsorted(edges, loss)
    counts = np.bincount(cells, minlength=weights.shape[1] * len(edges)).reshape(-1, len(edges))
    below = weights @ counts.cumsum(axis=1).astype(float)
    total = below[:, -1:]
    return {
        name: np.where(total[:, 0] > 0, edges[(below > _rank(share, total)).argmax(axis=1)], np.nan)
        for name, share in QUANTILES.items()
    }

"""Measures pooled over routes, with intervals from resampling whole routes.

A *draw* is a vector [1 + RESAMPLES]: the figure itself, then its value on each resample. Equal sets of
routes are resampled alike, so the difference or ratio of two draws is a paired one.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from beamtrail.evaluation.metrics.route_scores import COUNTS, SUMS, RouteScores
from beamtrail.radio.shapes import Floats, Ints

RESAMPLES = 1000
ROUTES_TO_BE_SURE = 10  # resampling fewer gives intervals that are much too narrow
NEGLIGIBLE = 0.005  # dB or sweeps: rounds to nothing in the tables
QUANTILES = {"median_loss_db": 0.5, "p95_loss_db": 0.95}
POOR_ROUTES = "routes_quarter_violated"  # the share of routes with over a quarter of their points violated
MEASURES = (SUMS[1], *QUANTILES, *SUMS[2:], POOR_ROUTES)
_LEVELS = np.linspace(0, 1, 401)  # a resample's quantile is found to a quarter of a percentile


@dataclass(frozen=True)
class ConfidenceInterval:
    """A figure with its 95% interval. NaN where there is nothing to measure."""

    value: float
    low: float
    high: float

    @classmethod
    def of(cls, draws: Floats) -> "ConfidenceInterval":
        resampled = np.sort(draws[1:][~np.isnan(draws[1:])])
        if not len(resampled):
            return cls(float(draws[0]), np.nan, np.nan)
        tail = int(0.025 * len(resampled))
        return cls(float(draws[0]), float(resampled[tail]), float(resampled[-1 - tail]))


def sure_sign(difference: Floats) -> int:
    """1 or -1 if the interval of these draws lies on one side of 0, and else 0."""
    found = ConfidenceInterval.of(difference)
    return (found.low > 0) - (found.high < 0) if abs(found.value) >= NEGLIGIBLE else 0


@lru_cache(maxsize=8)
def resamples(routes: int, seed: int) -> Floats:
    """[1 + RESAMPLES, routes] how often each route is drawn. One route alone gives no interval."""
    weights = np.zeros((1 + RESAMPLES, routes))
    weights[0], rng = 1, np.random.default_rng([seed, routes])
    for row in weights[1:] if routes > 1 else ():
        row[:] = np.bincount(rng.integers(routes, size=routes), minlength=routes)
    return weights


def ratio(above: Floats, below: Floats) -> Floats:
    """NaN where `below` is 0."""
    return above / np.where(below == 0, np.nan, below)


def share_less(own: Floats, other: Floats) -> Floats:
    """By what share `own` lies below `other`."""
    return 1 - ratio(own, other)


def pooled(sums: Floats | Ints, counts: Floats, seed: int) -> Floats:
    """Draws [..., 1 + RESAMPLES] of `Σ sums / Σ counts` over routes, from [R, ...] and [R]."""
    weights = resamples(len(counts), seed)
    return ratio((weights @ sums).T, weights @ counts)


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
    sums, (loss, rows) = scores.summed(location, sight), scores.losses(location, sight)
    found = dict(zip(SUMS[1:], ratio(sums[:, 1:].T, sums[:, 0]), strict=True))
    found[POOR_ROUTES] = np.where(sums[:, 0] > 0, _poor(sums), np.nan)
    ranked, sizes = np.r_[loss[np.lexsort([loss, rows])], np.nan], np.bincount(rows, minlength=len(sums))
    for name, level in QUANTILES.items():
        found[name] = ranked[np.where(sizes > 0, np.cumsum(sizes) - sizes + _rank(level, sizes), -1)]
    return {name: found[name] for name in MEASURES}


def _poor(sums: Floats) -> Floats:
    """[R] 1 where over a quarter of a route's served points are violated, from sums [R, SUMS]."""
    return (4 * sums[:, SUMS.index("violated")] > sums[:, 0]) * 1.0


def _rank(level: Floats | float, count: Ints | int) -> Ints:
    """The first of `count` sorted values that has the share `level` at or below it."""
    return np.maximum(np.ceil(np.round(level * count, 6)).astype(int) - 1, 0)


def _quantiles(loss: Floats, rows: Ints, weights: Floats) -> dict[str, Floats]:
    if not len(loss):
        return {name: np.full(len(weights), np.nan) for name in QUANTILES}
    edges = np.unique(np.sort(loss)[_rank(_LEVELS, len(loss))])
    cells = rows * len(edges) + np.searchsorted(edges, loss)
    counts = np.bincount(cells, minlength=weights.shape[1] * len(edges)).reshape(-1, len(edges))
    below = weights @ counts.cumsum(axis=1).astype(float)
    total = below[:, -1:]
    return {
        name: np.where(total[:, 0] > 0, edges[(below > _rank(level, total)).argmax(axis=1)], np.nan)
        for name, level in QUANTILES.items()
    }

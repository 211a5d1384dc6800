"""95% intervals from resampling whole routes.

*Draws* are a vector [1 + RESAMPLES]: a figure itself, then its value on each resample. Equal numbers of
routes are resampled alike, so the difference or ratio of two draws is a paired one.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from beamtrail.radio.shapes import Floats, Ints

RESAMPLES = 1000
# A few routes hold most of the loss, so a plain bootstrap of 10 routes covers the truth 86 times in 100.
# Resamples of n²/(n + 15) of the n routes spread more, and cover it 95 times on hard training routes.
FEW_ROUTES = 15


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


@lru_cache(maxsize=16)
def resamples(routes: int, seed: int) -> Floats:
    """[1 + RESAMPLES, routes] how often each route is drawn. One route alone gives no interval."""
    if routes < 2:
        return np.r_[np.ones((1, routes)), np.zeros((RESAMPLES, routes))]
    size = max(round(routes**2 / (routes + FEW_ROUTES)), 1)
    drawn = np.random.default_rng([seed, routes]).multinomial(size, np.ones(routes) / routes, RESAMPLES)
    return np.r_[np.ones((1, routes)), drawn]


def pooled(sums: Floats | Ints, counts: Floats, seed: int = 0) -> Floats:
    """Draws [..., 1 + RESAMPLES] of `Σ sums / Σ counts` over R routes, from [R, ...] and [R]."""
    weights = resamples(len(counts), seed)
    return ratio((weights @ sums).T, weights @ counts)


def ratio(above: Floats, below: Floats) -> Floats:
    """NaN where `below` is 0."""
    return above / np.where(below == 0, np.nan, below)

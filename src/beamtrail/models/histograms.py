"""Similarity and SNR loss as histograms, so that one network serves every threshold."""

import numpy as np

from beamtrail.plan.settings import Settings
from beamtrail.radio.shapes import Floats, Ints

# Whose beams a prediction is for. The last two are for a sweep at the point itself.
SOURCES = ("near", "far", "carried", "static floor", "carried floor")
# Bin k holds the values in (edge k, edge k + 1]. Similarity is in units of L / 3.
EDGES = {
    "similarity": np.array([0, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.75, 0.95, 1.05, 1.4, 1.8, 2.05, 2.6, 3]),
    "snr_loss": np.array([0, 0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4, 5, 6, 8, 12, 20, 30]),
}
USUAL_LOSS_DB = 10.0  # of a violated point on hard streets
BINS = 15  # the last is for an outage, which violates nothing
SHAPE = len(EDGES), len(SOURCES), BINS
UNLABELLED = -1  # in the place of a bin, where a source does not apply to an example


def sources_for(settings: Settings) -> list[int]:
    """The sources that a planner with these `settings` asks about; the floor is last."""
    names = ("carried", "carried floor") if settings.carried else ("near", "far", "static floor")
    return [SOURCES.index(name) for name in names]


def to_bins(similarity: Floats, loss_db: Floats, paths: int) -> Ints:
    """[T, criteria, sources] from values [T, sources]; a loss of NaN is an outage."""
    values = similarity * 3 / paths, loss_db
    bins = [np.searchsorted(e[1:-1], v) for e, v in zip(EDGES.values(), values, strict=True)]
    return np.where(np.isnan(loss_db)[:, None], BINS - 1, np.stack(bins, axis=1))


def severity(histogram: Floats, settings: Settings) -> Floats:
    """[T] from histograms [T, BINS]: half for a violation, and half for each usual loss that it brings."""
    if settings.criterion == "similarity":
        return np.ones_like(histogram[:, 0])
    edges = EDGES["snr_loss"]
    share = violating_share(settings, 3)
    middles = np.r_[(edges[:-1] + edges[1:]) / 2, 0]
    lost = histogram @ (share * middles) / np.maximum(histogram @ share, 1e-9)
    return (0.5 + 0.5 * lost / USUAL_LOSS_DB).astype(histogram.dtype)


def violating_share(settings: Settings, paths: int) -> Floats:
    """[BINS] how much of each bin violates the criterion: monotone in the threshold."""
    edges = EDGES[settings.criterion]
    by_similarity = settings.criterion == "similarity"
    threshold = settings.threshold * (3 / paths if by_similarity else 1)
    below = np.clip((threshold - edges[:-1]) / np.diff(edges), 0, 1)
    if by_similarity:
        below[0] = 1  # a missing reference gives exactly 0
    return np.r_[below if by_similarity else 1 - below, 0]

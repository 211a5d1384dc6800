"""Compare two plans on the same traces, with intervals that also hold for few routes."""

from dataclasses import dataclass

import numpy as np

from beamtrail.errors import BeamtrailError
from beamtrail.plan.intervals import ConfidenceInterval, pooled
from beamtrail.plan.scores import RouteScore, Score
from beamtrail.radio.shapes import Floats


@dataclass(frozen=True)
class Comparison:
    """The second plan's figures less the first's, on the points that are an outage for neither."""

    differences: dict[str, ConfidenceInterval]  # of loss_db, violated and snr_db
    unit: str  # what counts as independent: "route", or for a single route "day"
    units: int


def compare(first: Score, second: Score) -> Comparison:
    """Routes are paired by name. Neighbouring points are alike, so whole routes or days are the samples."""
    others = {route.plan.route: route for route in second.routes}
    if unpaired := {route.plan.route for route in first.routes} ^ others.keys():
        raise BeamtrailError(f"only one of the two plans has the route {min(unpaired)!r}")
    pairs = [(route, others[route.plan.route]) for route in first.routes]
    differences = {}
    for name in ("loss_db", "violated", "snr_db"):
        by_day = [_summed_difference(*pair, name) for pair in pairs]
        sums, counts = by_day[0] if len(pairs) == 1 else np.stack([days.sum(axis=1) for days in by_day], 1)
        differences[name] = mean_interval(sums, counts)
    return Comparison(differences, "day" if len(pairs) == 1 else "route", int((counts > 0).sum()))


def mean_interval(sums: Floats, counts: Floats) -> ConfidenceInterval:
    """`Σ sums / Σ counts` over samples [R], with a 95% interval if there are two or more.

    It spans both the bootstrap's interval, which follows a skew, and Student's, which can reach beyond
    the few values that were seen.
    """
    from scipy.special import stdtrit  # slow to import

    sums = sums[counts > 0]
    counts = counts[counts > 0]
    samples = len(counts)
    resampled = ConfidenceInterval.of(pooled(sums, counts))
    if samples < 2:
        return resampled
    mean = resampled.value
    error = np.std(sums - mean * counts, ddof=1) * np.sqrt(samples) / counts.sum()
    margin = float(stdtrit(samples - 1, 0.975) * error)
    return ConfidenceInterval(mean, min(resampled.low, mean - margin), max(resampled.high, mean + margin))


def _summed_difference(first: RouteScore, second: RouteScore, name: str) -> Floats:
    """[2, D] each day's sum of the differences, and its number of points."""
    from scipy.spatial import KDTree

    _, same_point = KDTree(second.plan.points).query(first.plan.points)
    in_order = np.array_equal(first.plan.points, second.plan.points)
    difference = getattr(second, name)[:, slice(None) if in_order else same_point] - getattr(first, name)
    return np.stack([np.nansum(difference, axis=1), np.isfinite(difference).sum(axis=1)])

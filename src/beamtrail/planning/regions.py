"""Merge points into regions that share their beams. Every planner does it here."""

from collections.abc import Callable

import numpy as np

from beamtrail.radio.shapes import Floats, Ints

# Given n points whose beams are meant, and n points at which they are used: the expected loss [n, any]
# in dB. Each column is a way to judge the beams, and all of them must be met.
Cost = Callable[[Ints, Ints], Floats]


def merge(cost: Cost, stretch: Ints, allowed_db: float, reach: int) -> Ints:
    """[N] the *centre* of each point: the one whose beams it stores. A run of equal values is a region.

    The regions are as few as keep every point within `allowed_db` of its own beams.

    Args:
        cost: what one point's beams lose at another.
        stretch: [N] labels. A region lies within a run of equal ones.
        allowed_db: the expected loss that a point may add.
        reach: the most points between a point and its centre.
    """
    points = np.arange(len(stretch))
    if not allowed_db:
        return points
    limit = cost(points, points) + allowed_db

    def furthest(step: int) -> Ints:
        """[N] the last point in that direction up to which each point's beams serve."""
        reached, active = points.copy(), points
        for _ in range(reach):
            there = (reached[active] + step).clip(0, len(points) - 1)
            active = active[(there != reached[active]) & (stretch[there] == stretch[active])]
            if not len(active):
                break
            there = reached[active] + step
            active = active[(cost(active, there) <= limit[there]).all(axis=1)]
            reached[active] += step
        return reached

    lowest, highest = furthest(-1), furthest(+1)
    # For each point as a region's first: the centre, at or after it, whose beams serve furthest.
    best = points.copy()
    for ahead in range(1, int((points - lowest).max()) + 1):
        first = points[:-ahead]
        better = (lowest[first + ahead] <= first) & (highest[first + ahead] > highest[best[first]])
        best[first[better]] = first[better] + ahead
    starts, following = [0], (highest[best] + 1).tolist()
    while following[starts[-1]] < len(points):
        starts.append(following[starts[-1]])
    return np.repeat(best[starts], np.diff([*starts, len(points)]))


def first_points(centre: Ints) -> Ints:
    """[Q] where the regions begin, given each point's centre [N]."""
    return np.flatnonzero(np.diff(centre, prepend=-1))

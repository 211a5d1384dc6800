"""Merge points into regions that share their beams. Every planner does it here."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from beamtrail.plan.plan import Region
from beamtrail.planning.beams import MISS_DB, PathBelief
from beamtrail.planning.least_loss import least_loss_choice
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Floats, Ints

SAMPLES = 6  # points that stand for a region when its beams are chosen

# Given n points whose beams are meant, and n points at which they are used: the expected loss [n, any]
# in dB. Each column is a way to judge the beams, and all of them must be met.
Cost = Callable[[Ints, Ints], Floats]


def merge(cost: Cost, stretch: Ints, allowed_db: float, reach: int, metres: Floats | None = None) -> Ints:
    """[N] the *centre* of each point: the one whose beams it stores. A run of equal values is a region.

    No point adds more than `allowed_db` to the expected loss of its own beams. Within that, the regions are
    as few as possible or, with `metres`, traded against the loss.

    Args:
        cost: what one point's beams lose at another.
        stretch: [N] labels. A region lies within a run of equal ones.
        allowed_db: the expected loss that a point may add.
        reach: the most points between a point and its centre.
        metres: [N] of the route that each point stands for. A region then costs as much as losing
            `allowed_db` on one metre, and the sum of all costs and losses is least.
    """
    points = np.arange(len(stretch))
    if not allowed_db:
        return points
    own_db = cost(points, points)

    def added_db(step: int) -> Floats:
        """[N, reach + 1] what a point's beams add so many steps away; inf once they cease to serve."""
        added, active = np.full((len(points), reach + 1), np.inf), points
        added[:, 0] = 0
        for steps in range(1, reach + 1):
            there = active + step * steps
            active = active[(there >= 0) & (there < len(points))]
            active = active[stretch[active + step * steps] == stretch[active]]
            if not len(active):
                break
            there = active + step * steps
            more = (cost(active, there) - own_db[there]).max(axis=1)
            weighted = more if metres is None else more * metres[there]
            added[active, steps] = np.where(more <= allowed_db, weighted, np.inf)
            active = active[more <= allowed_db]
        return added

    before, after = added_db(-1), added_db(+1)
    if metres is None:
        return _fewest(
            points + 1 - np.isfinite(before).sum(axis=1), points - 1 + np.isfinite(after).sum(axis=1)
        )
    return _cheapest(before.cumsum(axis=1), after.cumsum(axis=1), allowed_db)


def first_points(centre: Ints) -> Ints:
    """[Q] where the regions begin, given each point's centre [N]."""
    return np.flatnonzero(np.diff(centre, prepend=-1))


def shared_beams(belief: PathBelief, beams: Paths, centre: Ints, allowed_db: float) -> Paths:
    """[N, B] what each point stores, when a region may take beams from several of its points.

    Where one path matters most, a second beam does more by following it than by waiting on another path.

    Args:
        belief: about N points.
        beams: [N, B] each point's own.
        centre: [N] from `merge`. A region keeps its centre's beams unless others lose less.
        allowed_db: the expected loss that a point may add.
    """
    first = first_points(centre)
    sizes = np.diff([*first, len(centre)])
    samples = first[:, None] + ((np.arange(SAMPLES) + 0.5) / SAMPLES * sizes[:, None]).astype(int)
    options = Paths.join([beams[points] for points in samples.T], axis=-1)
    is_new = np.repeat(np.diff(samples, prepend=-1) > 0, beams.slots, axis=1)
    options = replace(options, gain=options.gain * is_new)
    loss_db = np.concatenate([belief[points].loss_db(options) for points in samples.T], axis=2)
    chance = belief.chance[samples].reshape(len(first), -1) / SAMPLES
    chosen = options.take(least_loss_choice(loss_db, chance, options.valid, beams.slots, MISS_DB))

    region = np.repeat(np.arange(len(first)), sizes)
    new_db = belief.expected_loss_db(chosen[region])
    better = np.add.reduceat(belief.expected_loss_db(beams[centre]) - new_db, first) > 1e-3
    better &= np.maximum.reduceat(new_db - belief.expected_loss_db(beams), first) <= allowed_db
    return Paths.join([beams, chosen])[np.where(better[region], len(centre) + region, centre)]


def joined_if_alike(regions: Sequence[Region], ue_az_deg: Floats | None = None) -> list[Region]:
    """One region, with the middle one's angles, for each run that has the same entries of a codebook.

    Args:
        regions: of one route, in order.
        ue_az_deg: [M] if given, regions stay apart where the terminal turns, as their angles then differ.
    """

    def entries(region: Region) -> object:
        pairs = [(beam.bs_index, beam.ue_index) for beam in region.beams]
        turned = None if ue_az_deg is None else ue_az_deg[[region.first, region.last]].round().tolist()
        return region.first if (None, None) in pairs else (region.bs, pairs, turned)

    joined = []
    for _, group in groupby(regions, entries):
        run = list(group)
        risk = max((region.risk for region in run if region.risk is not None), default=None)
        joined.append(replace(run[len(run) // 2], first=run[0].first, last=run[-1].last, risk=risk))
    return joined


def _fewest(lowest: Ints, highest: Ints) -> Ints:
    """Centres [N], where each point's beams serve from its `lowest` [N] point to its `highest` [N]."""
    points = np.arange(len(lowest))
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


def _cheapest(before: Floats, after: Floats, price: float) -> Ints:
    """Centres [N] by a dynamic program, given what each adds in all up to so many steps away [N, steps]."""
    count, width = before.shape
    least = np.r_[0, np.full(count + width, np.inf)]  # the cost of serving all points before each
    last_centre, first_point = np.zeros(count + width + 1, dtype=int), np.zeros(count, dtype=int)
    for centre in range(count):
        opening = least[centre::-1][:width] + before[centre, : centre + 1]
        first_point[centre] = centre - opening.argmin()
        total, stops = opening.min() + price + after[centre], slice(centre + 1, centre + 1 + width)
        last_centre[stops][total < least[stops]] = centre
        least[stops] = np.minimum(least[stops], total)
    centres, stop = np.zeros(count, dtype=int), count
    while stop:
        centre = last_centre[stop]
        centres[first_point[centre] : stop] = centre
        stop = first_point[centre]
    return centres

"""Where the street has changed for good, from a value that each trip measured along the route.

A van moves a level for one trip, and a kiosk for all that follow. So each place is tested for a trip since
which the values have stayed near a new median, against how often they came near it before.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import betaln

from beamtrail.radio.shapes import Bools, Floats, Ints

LEAST_DB = 4.0  # a smaller step is not worth a word
LEAST_TRIPS = 3  # before a change, and since
BIN_M = 2.0
STAYS = 0.85  # the share of trips since a change that show it; the others meet traffic
TRAFFIC_TRIPS, QUIET_TRIPS = 0.6, 5.4  # Beta prior: traffic moves a place's value on one trip in ten
EVIDENCE = 5.8  # the log of the likelihood ratio that a change needs
SINGLE_TRIPS, GROWTH = 64, 1.3  # older trips are averaged in groups, each this much longer ago


@dataclass(frozen=True)
class Change:
    """A stretch that has changed for good.

    Attributes:
        route: its name.
        from_m: where the stretch begins, along the route.
        to_m: where it ends.
        since: the name of the first trip that showed the change.
        trips: how many have passed since, that one included.
        change_db: of the best level; negative where it fell.
    """

    route: str
    from_m: float
    to_m: float
    since: str
    trips: int
    change_db: float


@dataclass(frozen=True)
class Step:
    """A lasting step in the values of a stretch."""

    from_m: float
    to_m: float
    since: int  # the first trip after it
    step_db: float

    def holds(self, along_m: Floats) -> Bools:
        """[...] which distances lie in the stretch."""
        return (along_m >= self.from_m) & (along_m < self.to_m)


def find_steps(trip: Ints, along_m: Floats, value_db: Floats, bin_m: float = BIN_M) -> list[Step]:
    """The steps in N values, by their place along the route.

    Args:
        trip: [N] counted from 0, the oldest first.
        along_m: [N].
        value_db: [N].
        bin_m: a length in which most trips have a value.
    """
    count = int(trip.max(initial=0)) + 1
    if count < 2 * LEAST_TRIPS:
        return []
    age = np.arange(count)[::-1]
    older = SINGLE_TRIPS + np.log(np.maximum(age / SINGLE_TRIPS, 1)) / np.log(GROWTH)
    group = np.unique(-np.minimum(age, older).astype(int), return_inverse=True)[1]
    start_m = float(along_m.min())
    bins = ((along_m - start_m) / bin_m).astype(np.int32)
    table = _means(group[trip] * (bins.max() + 1) + bins, value_db, (group[-1] + 1) * (bins.max() + 1))
    table = table.reshape(group[-1] + 1, -1)
    tests = [
        _test(table[:split], table[split:]) for split in range(LEAST_TRIPS, len(table) - LEAST_TRIPS + 1)
    ]
    evidence, step_db = np.swapaxes(tests, 0, 1)
    best = evidence.argmax(axis=0), np.arange(table.shape[1])
    steps = []
    for sign in (-1, 1):
        own = np.where(np.sign(step_db[best]) == sign, evidence[best], 0)
        # Traffic hides a change at some of its places, so weaker evidence beside strong evidence joins it.
        for low, high in runs(own > EVIDENCE / 2):
            if own[low:high].max() > EVIDENCE:
                inside = (bins >= low) & (bins < high)
                relative = (
                    value_db[inside] - column_medians(table[:LEAST_TRIPS, low:high])[bins[inside] - low]
                )
                since = _split(_means(trip[inside], np.nan_to_num(relative), count), sign)
                size_db = float(np.median(step_db[best][low:high]))
                steps.append(Step(start_m + low * bin_m, start_m + high * bin_m, since, size_db))
    return sorted(steps, key=lambda step: step.from_m)


def runs(marked: Bools) -> list[tuple[int, int]]:
    """The start and the stop of each run of true values.

    >>> runs(np.array([True, True, False, True]))
    [(0, 2), (3, 4)]
    """
    edges = np.flatnonzero(np.diff(np.r_[False, marked, False])).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _test(before: Floats, after: Floats) -> tuple[Floats, Floats]:
    """The evidence [B] of a step between values [T, B] before and after, and its size [B].
    NaN is no value."""
    old_db = column_medians(before)
    step_db = column_medians(after) - old_db
    moved = [(part - old_db) * np.sign(step_db) > np.abs(step_db) / 2 for part in (before, after)]
    new = [own.sum(axis=0) for own in moved]
    old = [np.isfinite(part).sum(axis=0) - own for part, own in zip((before, after), new, strict=True)]
    # Traffic must explain neither the new value nor the old one.
    evidence = np.minimum(
        _lasting(new[1], old[1], new[0], old[0]), _lasting(old[0], new[0], old[1], new[1])
    )
    undone = (np.isfinite(after[-LEAST_TRIPS:]) & ~moved[1][-LEAST_TRIPS:]).all(axis=0)
    sound = (np.abs(step_db) >= LEAST_DB) & (np.minimum(old[0], new[1]) >= LEAST_TRIPS) & ~undone
    return np.where(sound, evidence, 0), np.nan_to_num(step_db)


def _lasting(shown: Ints, hidden: Ints, shown_else: Ints, hidden_else: Ints) -> Floats:
    """[B] the log of how much likelier it is that a value lasted through some trips than
    that traffic made it.

    The arguments count the trips that showed it and that did not: among those, and among all others.
    """
    often = TRAFFIC_TRIPS + shown_else
    seldom = QUIET_TRIPS + hidden_else
    by_traffic = betaln(often + shown, seldom + hidden) - betaln(often, seldom)
    return shown * np.log(STAYS) + hidden * np.log(1 - STAYS) - by_traffic


def _split(values: Floats, sign: int) -> int:
    """The trip at which a step of that sign leaves the least squared error in values [T]."""
    known = np.flatnonzero(np.isfinite(values))
    before = np.arange(1, len(known))
    sums = np.cumsum(values[known] - values[known].mean())[:-1]
    return int(known[1 + (-sign * sums / np.sqrt(before * before[::-1])).argmax()])


def _means(keys: Ints, values: Floats, count: int) -> Floats:
    """[count] of the values [N] of each key [N]; NaN for one that has none."""
    sizes = np.bincount(keys, minlength=count)
    return np.where(sizes, np.bincount(keys, values, count) / np.maximum(sizes, 1), np.nan)


def column_medians(table: Floats) -> Floats:
    """[B] down the columns of [T, B], without their NaNs. NumPy's own warns of an empty one,
    and is slow."""
    count = np.isfinite(table).sum(axis=0)
    middle = np.stack([np.maximum(count - 1, 0) // 2, count // 2])
    return np.take_along_axis(np.sort(table, axis=0), middle, axis=0).mean(axis=0)

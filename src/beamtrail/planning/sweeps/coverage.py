"""Which BS is heard best where, and which sweep would do most to find out.

The terminal will use the BS whose stored beams are expected to give the highest level. A sweep is worth
what it is expected to add to that level, in dB summed over the metres of the route. It can show that
another BS should serve, and in a shadow it finds the beams that serve there.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from beamtrail.planning.stations import Stretch
from beamtrail.planning.sweeps.shadows import DEPTHS_DB, SHADOWED, Shadows, as_states, normalised
from beamtrail.radio.angles import norm, unit
from beamtrail.radio.ground import Ground, on_ground
from beamtrail.radio.link import MAX_LOSS_DB, OUTAGE_SNR_DB, Link, aligned_snr_db
from beamtrail.radio.paths import Paths, free_space_gain
from beamtrail.radio.shapes import Floats, Ints

# By state, the price of beams that miss the best path. Tuned on training lines to about twice their loss,
# which makes up for looking only one sweep ahead.
MISS_DB = np.array([5, 0, 3, 5, 10, 14, 14, 14], dtype=np.float32)
KNOWN_M = 4.0  # a sweep in a shadow finds the best path of the points about so far away
# Where a sweep's effect is summed, in metres from it. Each stands for the route halfway to the next.
OFFSETS_M = np.array([-42, -33, -26, -20, -15, -11, -8, -6, -4, -3, -2, -1, 0])
OFFSETS_M = np.r_[OFFSETS_M, -OFFSETS_M[-2::-1]]
STEP_DB = 0.5  # of the grid on which the levels of all BSs are compared
SPREAD_DB = np.where(SHADOWED, 2.0, 0.5)  # of the level within a state, as a logistic scale


@dataclass(frozen=True, eq=False)
class BsCoverage:
    """What the sweeps of one BS say of its level on a stretch of n points, in the chain's S states."""

    stretch: Stretch
    shadows: Shadows
    location_sigma: float
    level_db: Floats  # [n, S] the SNR of the best beam in each state
    sides: Floats  # [2, n, S] the odds of each state, given the sweep before a point, and the one after
    chance: Floats  # [n, S] given both
    missed: Floats  # [n] the probability that the stored beams miss the best path, if this is a shadow
    block: Ints  # [n] the same between two sweeps; -1 at a swept point

    @classmethod
    def of(
        cls,
        stretch: Stretch,
        heard_db: Mapping[int, float],
        link: Link,
        location_sigma: float,
        shadows: Shadows,
    ) -> "BsCoverage":
        """Given the best SNR that each sweep heard, by the stretch's own point numbers."""
        geometry = stretch.geometry
        offset = geometry.points - geometry.bs
        gain = free_space_gain(norm(offset), link.frequency_ghz)
        direct = Paths(gain, unit(offset), -unit(offset), gain * np.nan)[:, None]
        free_db = aligned_snr_db(direct, geometry.facing(link))[:, 0]
        level_db = np.maximum(free_db[:, None] - DEPTHS_DB, OUTAGE_SNR_DB).astype(np.float32)

        ground, points = on_ground(offset), np.arange(len(offset))
        swept = np.array(sorted(heard_db), dtype=int)
        found = as_states(free_db[swept] - [heard_db[point] for point in swept])
        block = np.searchsorted(swept, points, side="right")
        factors = np.ones((2, *level_db.shape), dtype=np.float32)
        missed = np.ones(len(points))
        for factor, end in zip(factors, (block - 1, block), strict=True):
            there = (end >= 0) & (end < len(swept))
            end, start = end[there], ground[there]
            apart_m = np.hypot(shadows.apart_m(start, ground[swept[end]]), location_sigma)
            factor[there] = (found[end, None] @ shadows.evidence(apart_m))[:, 0]
            missed[there] *= 1 - (found[end] @ SHADOWED) * _known(start, ground[swept[end]], location_sigma)
        sides = shadows.prior(ground) * shadows.tendency(ground[swept], found) * factors
        block[swept] = -1
        chance = normalised(sides[0] * factors[1])
        return cls(stretch, shadows, location_sigma, level_db, sides, chance, missed, block)

    @cached_property
    def miss_db(self) -> Floats:
        """[n, S] what a miss loses. In an outage there is nothing to lose."""
        return MISS_DB * (self.level_db > OUTAGE_SNR_DB)

    @cached_property
    def expected_db(self) -> Floats:
        """[n] the level on the stored beams."""
        return (self.chance * (self.level_db - self.missed[:, None] * self.miss_db)).sum(axis=1)

    def worth(self, candidates: Ints, rival_db: Floats) -> Floats:
        """[C] in dB times metres, of a sweep at each of C unswept points.

        Args:
            candidates: [C] the stretch's own point numbers.
            rival_db: [n] the highest level that is expected of any other BS.
        """
        geometry = self.stretch.geometry
        along, ground = geometry.along, on_ground(geometry.points - geometry.bs)
        wanted = along[candidates, None] + OFFSETS_M
        points = np.interp(wanted, along, np.arange(len(along))).round().astype(int)  # [C, W]
        reached = (wanted > -0.5) & (wanted < along[-1] + 0.5)
        reached &= self.block[points] == self.block[candidates, None]
        rows, columns = np.nonzero(reached)
        swept, points = candidates[rows], points[reached]

        # The new sweep takes the place of the old one on its side of a point.
        odds = self.sides[(points > swept).astype(int), points]
        values = np.stack([odds, odds * self.level_db[points], odds * self.miss_db[points]], axis=-1)
        apart_m = np.hypot(self.shadows.apart_m(ground[swept], ground[points]), self.location_sigma)
        total, level_db, miss_db = np.moveaxis(self.shadows.evidence(apart_m) @ values, -1, 0)
        lost_db = self.missed[points, None] * miss_db / total  # by what the sweep finds
        level_db = level_db / total - lost_db
        mended_db = lost_db * SHADOWED * _known(ground[swept], ground[points], self.location_sigma)[:, None]

        outcome, rival_db = self.chance[swept], rival_db[points]
        before = np.maximum((outcome * level_db).sum(axis=1), rival_db)
        after = (outcome * np.maximum(level_db + mended_db, rival_db[:, None])).sum(axis=1)
        gained = (after - before) * np.gradient(OFFSETS_M)[columns]
        return np.bincount(rows, gained, len(candidates)).astype(float)

    def log_below(self, grid_db: Floats) -> Floats:
        """[n, G] the logarithm of the probability that the BS is heard below each level [G]."""
        below = np.zeros((len(self.chance), len(grid_db)), dtype=np.float32)
        for chance, level_db, spread_db in zip(self.chance.T, self.level_db.T, SPREAD_DB, strict=True):
            below += chance[:, None] * (1 + np.tanh((grid_db - level_db[:, None]) / float(2 * spread_db)))
        return np.log((below / 2).clip(1e-6, 1))


def rivals_db(coverages: Sequence[BsCoverage], count: int) -> list[Floats]:
    """For each coverage, [n] the highest level expected of the others. The route has `count` points."""
    top = np.full((2, count), -np.inf)
    for own in coverages:
        first, second = top[:, own.stretch.points]
        second[:] = np.maximum(second, np.minimum(first, own.expected_db))
        first[:] = np.maximum(first, own.expected_db)
    tops = [top[:, own.stretch.points] for own in coverages]
    return [np.where(own.expected_db == t[0], t[1], t[0]) for own, t in zip(coverages, tops, strict=True)]


def against_the_best(
    coverages: Sequence[BsCoverage], count: int, limit_db: float
) -> list[tuple[Floats, Floats]]:
    """For each coverage and state [n, S]: what its best beam is expected to lose against the best BS's,
    and the probability that this is more than `limit_db`. The route has `count` points."""
    highest = max(float(own.level_db.max()) for own in coverages)
    grid_db = np.arange(OUTAGE_SNR_DB, highest + MAX_LOSS_DB + 1, STEP_DB, dtype=np.float32)
    all_below = np.zeros((count, len(grid_db)), dtype=np.float32)
    for own in coverages:
        all_below[own.stretch.points] += own.log_below(grid_db)

    def at(table: Floats, level_db: Floats) -> Floats:
        return np.take_along_axis(table, ((level_db - OUTAGE_SNR_DB) / STEP_DB).round().astype(int), axis=1)

    found: list[tuple[Floats, Floats]] = []
    for own in coverages:
        above = -np.expm1(all_below[own.stretch.points] - own.log_below(grid_db)).clip(-1, 0)
        summed = STEP_DB * (np.cumsum(above, axis=1) - above / 2)
        loss_db = at(summed, own.level_db + MAX_LOSS_DB) - at(summed, own.level_db)
        found.append((loss_db, at(above, own.level_db + limit_db)))
    return found


def _known(swept: Ground, point: Ground, location_sigma: float) -> Floats:
    """[...] the probability that a sweep in a shadow found the path that is best at a point."""
    return np.exp(-np.hypot(np.abs(swept - point), location_sigma) / KNOWN_M)

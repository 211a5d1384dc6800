"""A guess at a route's paths, from a map or from an earlier plan. It proposes beams and proves nothing."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from beamtrail.plan.plan import RoutePlan, to_paths
from beamtrail.planning.path_types import infer_motion
from beamtrail.radio.angles import norm
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import Facing, Link, aligned_snr_db
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Bools, Floats, Ints
from beamtrail.radio.sweeps import EXACT

PROPOSALS = 6  # paths a point
REACH_M = 5.0  # a prior says nothing of a point that is further than this from its own
NEARBY_M = 3.0  # a wrong map moves a path's stretch, so paths this far along the route are proposed too
NEARBY_DB = 4.0  # … and ranked lower by this much
SAME_BEAM = 0.85  # overlap
USUAL_RISK = 0.1  # stands in where earlier beams come without a risk


@dataclass(frozen=True, eq=False)
class Prior:
    """What is proposed at each of M points."""

    paths: Paths  # [M, any] likeliest first, with a gain of 1
    snr_db: Floats  # [M, any] expected on each; NaN where the prior does not say
    nearby: Bools  # [M, any] predicted only a few metres away
    risk: Floats  # [M] that an earlier plan stated; NaN for predicted paths

    @classmethod
    def of(cls, beams: Paths, valid: Bools, snr_db: Floats, risk: Floats) -> "Prior":
        """That proposes the `valid` ones of beams [M, any]."""
        paths = Paths(valid * 1.0, beams.aod, beams.aoa, np.full(valid.shape, np.nan)).astype(np.float32)
        expected = np.where(valid, snr_db, np.nan).astype(np.float32)
        return cls(paths, expected, np.zeros_like(valid), risk.astype(np.float32))

    @classmethod
    def none(cls, points: int) -> "Prior":
        unknown = np.full((points, PROPOSALS), np.nan, dtype=np.float32)
        empty = Paths.none(points, PROPOSALS).astype(np.float32)
        return cls(empty, unknown, np.zeros(unknown.shape, dtype=bool), unknown[:, 0].copy())

    @classmethod
    def from_paths(cls, geometry: Geometry, link: Link, points: Floats, predicted: Paths) -> "Prior":
        """From the paths [N, P] that were predicted at points [N, 3] on or near the route."""
        nearest, covered = _nearest(geometry, points)
        position = (geometry.points - geometry.bs).astype(np.float32)
        paths = predicted.first(min(predicted.slots, 8))[nearest].astype(np.float32)
        paths = Paths(paths.gain * covered[:, None], paths.aod, paths.aoa, paths.delay_ns)
        motion = infer_motion(paths, position, link.frequency_ghz, EXACT)
        along, pool = geometry.along, [paths]
        for metres in (-NEARBY_M, NEARBY_M):
            there = np.searchsorted(along, along + metres - 0.01).clip(0, len(along) - 1)
            pool.append(motion[there].carry(position[:, None]))
        pooled, facing = Paths.join(pool, axis=-1).astype(np.float32), geometry.facing(link)
        snr, nearby = aligned_snr_db(pooled, facing), np.arange(pooled.slots) >= paths.slots
        slots, valid = best_distinct(
            facing.cosines(pooled), snr - NEARBY_DB * nearby, facing, PROPOSALS, SAME_BEAM
        )
        expected = np.take_along_axis(snr, slots, axis=1)
        return replace(
            cls.of(pooled.take(slots), valid, expected, np.full(len(along), np.nan)), nearby=nearby[slots]
        )

    @classmethod
    def from_plan(cls, geometry: Geometry, plan: RoutePlan, reach_m: float = REACH_M) -> "Prior":
        """From the beams that an earlier plan stores for this BS, and what its drive heard on them."""
        nearest, covered = _nearest(geometry, plan.points, reach_m)
        near = [norm(np.array(bs.position) - geometry.bs) <= REACH_M for bs in plan.base_stations]
        named = [
            here and bs.name == geometry.bs_name for bs, here in zip(plan.base_stations, near, strict=True)
        ]
        is_own = named if any(named) else near  # only its name tells a mast's sectors apart
        stored = [
            region.beams
            if is_own[region.bs]
            else region.backup.beams
            if region.backup and is_own[region.backup.bs]
            else ()
            for region in plan.regions
        ]
        beams = to_paths(stored)[plan.region_of_points()[nearest]].first(PROPOSALS)
        heard = np.full(len(geometry), np.nan) if plan.heard_db is None else plan.heard_db[nearest]
        heard = np.where(np.array(is_own)[plan.bs_of_points()[nearest]], heard, np.nan)
        risk = np.where(covered, USUAL_RISK if plan.risk is None else plan.risk[nearest], np.nan)
        return cls.of(beams, beams.valid & covered[:, None], heard[:, None], risk)

    @classmethod
    def merged(cls, priors: Sequence["Prior"], facing: Facing) -> "Prior":
        """The priors' first proposals, then their second, and so on, without those that repeat a beam."""
        if len(priors) == 1:
            return priors[0]
        pool = Paths.join([prior.paths for prior in priors], axis=-1)
        rank = np.concatenate([np.arange(prior.paths.slots) for prior in priors])
        merit = np.where(pool.valid, -rank, -np.inf)
        slots, valid = best_distinct(facing.cosines(pool), merit, facing, PROPOSALS, SAME_BEAM)
        snr_db = np.take_along_axis(np.hstack([prior.snr_db for prior in priors]), slots, axis=1)
        return cls.of(pool.take(slots), valid, snr_db, np.fmin.reduce([prior.risk for prior in priors]))

    def only_at(self, where: Bools) -> "Prior":
        """Silent except at these points [M]."""
        paths = replace(self.paths, gain=self.paths.gain * where[:, None])
        snr_db, risk = np.where(where[:, None], self.snr_db, np.nan), np.where(where, self.risk, np.nan)
        return Prior(paths, snr_db, self.nearby, risk)

    @property
    def covered(self) -> int:
        """How many points have a proposal."""
        return int(self.paths.valid.any(axis=1).sum())


def _nearest(geometry: Geometry, points: Floats, reach_m: float = REACH_M) -> tuple[Ints, Bools]:
    """[M] which of the points [N, 3] is nearest to each of the route's, and whether it is near enough."""
    if points.shape == geometry.points.shape and np.abs(points - geometry.points).max() < 0.05:
        return np.arange(len(points)), np.ones(len(points), dtype=bool)
    nearest = Geometry.of(geometry.name, points, geometry.bs).nearest(geometry.points)
    return nearest, norm(points[nearest, :2] - geometry.points[:, :2]) <= reach_m


def best_distinct(
    cosines: Floats, merit: Floats, facing: Facing, count: int, same: float
) -> tuple[Ints, Bools]:
    """The slots [R, count] of most merit that differ from each other, and which of them are filled.

    Args:
        cosines: [4 or more, R, C] of the candidates, from `Facing.cosines`.
        merit: [R, C]; -inf bars a candidate.
        facing: the arrays at the R points.
        count: how many to take.
        same: the overlap above which two are the same.
    """
    rows, picks, held = np.arange(len(merit)), [], []
    for _ in range(count):
        best = merit.argmax(axis=1)
        picks.append(best)
        held.append(np.isfinite(merit[rows, best]))
        merit = np.where(facing.match(cosines[:, rows, best, None], cosines) > same, -np.inf, merit)
        merit[rows, best] = -np.inf
    return np.stack(picks, axis=1), np.stack(held, axis=1)

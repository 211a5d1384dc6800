"""A guess at a route's paths, from a map or from an earlier plan. It proposes beams and proves nothing."""

from dataclasses import dataclass, replace

import numpy as np

from beamtrail.plan.plan import RoutePlan
from beamtrail.planning.path_types import infer_motion
from beamtrail.radio.angles import norm
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import Link, aligned_snr_db, overlap
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Bools, Floats, Ints
from beamtrail.radio.sweeps import EXACT

PROPOSALS = 6  # paths a point
REACH_M = 5.0  # a prior says nothing of a point that is further than this from its own
NEARBY_M = 3.0  # a wrong map moves a path's stretch, so paths this far along the route are proposed too
NEARBY_DB = 4.0  # … and ranked lower by this much
SAME_BEAM = 0.85  # overlap


@dataclass(frozen=True, eq=False)
class Prior:
    """What is proposed at each of M points."""

    paths: Paths  # [M, PROPOSALS] likeliest first, with a gain of 1
    snr_db: Floats  # [M, PROPOSALS] expected on each; NaN where the prior does not say
    nearby: Bools  # [M, PROPOSALS] predicted only a few metres away
    risk: Floats  # [M] that an earlier plan stated; NaN for predicted paths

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
        score, same = snr - NEARBY_DB * nearby, overlap(pooled, pooled, facing) > SAME_BEAM
        rows, picks, held = np.arange(len(along)), [], []
        for _ in range(PROPOSALS):
            picks.append(score.argmax(axis=1))
            held.append(np.isfinite(score[rows, picks[-1]]))
            score = np.where(same[rows, picks[-1]], -np.inf, score)
        slots, valid = np.stack(picks, axis=1), np.stack(held, axis=1)
        expected = np.where(valid, np.take_along_axis(snr, slots, axis=1), np.nan).astype(np.float32)
        return cls(_proposed(pooled.take(slots), valid), expected, nearby[slots], cls.none(len(rows)).risk)

    @classmethod
    def from_plan(cls, geometry: Geometry, plan: RoutePlan) -> "Prior":
        """From the stored beams of an earlier plan, and what its drive heard on them."""
        nearest, covered = _nearest(geometry, plan.points)
        serves = np.array(
            [norm(np.array(bs.position) - geometry.bs) <= REACH_M for bs in plan.base_stations]
        )
        covered &= serves[[region.bs for region in plan.regions]][plan.region_of_points()[nearest]]
        beams, blank = plan.offered().first(PROPOSALS)[nearest], cls.none(len(geometry))
        valid = beams.valid & covered[:, None]
        heard = blank.risk if plan.heard_db is None else plan.heard_db[nearest]
        risk = np.where(covered, 0.1 if plan.risk is None else plan.risk[nearest], np.nan)
        expected = np.where(valid, heard[:, None], np.nan).astype(np.float32)
        return cls(_proposed(beams, valid), expected, blank.nearby, risk.astype(np.float32))

    def heeded(self, where: Bools) -> "Prior":
        """Silent except at these points [M]."""
        paths = replace(self.paths, gain=self.paths.gain * where[:, None])
        snr_db, risk = np.where(where[:, None], self.snr_db, np.nan), np.where(where, self.risk, np.nan)
        return Prior(paths, snr_db, self.nearby, risk)

    @property
    def covered(self) -> int:
        """How many points have a proposal."""
        return int(self.paths.valid.any(axis=1).sum())


def _nearest(geometry: Geometry, points: Floats) -> tuple[Ints, Bools]:
    """[M] which of the points [N, 3] is nearest to each of the route's, and whether it is near enough."""
    if points.shape == geometry.points.shape and np.abs(points - geometry.points).max() < 0.05:
        return np.arange(len(points)), np.ones(len(points), dtype=bool)
    nearest = Geometry.of(geometry.name, points, geometry.bs).nearest(geometry.points)
    return nearest, norm(points[nearest, :2] - geometry.points[:, :2]) <= REACH_M


def _proposed(paths: Paths, valid: Bools) -> Paths:
    return Paths(valid * 1.0, paths.aod, paths.aoa, np.full(valid.shape, np.nan)).astype(np.float32)

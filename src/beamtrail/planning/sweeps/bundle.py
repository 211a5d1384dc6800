"""Routes side by side, each in the frame of its BS, with the skeletons that their sweeps found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from beamtrail.planning.batching import EndToEnd
from beamtrail.radio.angles import turn
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Floats, Ints
from beamtrail.radio.sweeps import Sweep


@dataclass(frozen=True, eq=False)
class Bundle(EndToEnd):
    """The N points of R routes, and the skeletons known so far.

    Each route is in its BS's frame: the BS at the origin, facing +x. So nothing computed from a
    bundle can change when the world is moved or turned.
    """

    bs_az_deg: Floats  # [R] the way back to the world frame
    position: Floats  # [N, 3] m
    ue_az_deg: Floats  # [N]
    skeleton: Paths  # [N, L] empty where nothing is known
    swept_at: Floats  # [N, 3] m
    level_db: Floats | None = None  # [R] what was taken off each route's measured gains

    @classmethod
    def of(cls, geometries: Sequence[Geometry], slots: int) -> "Bundle":
        starts, route, along = cls.numbered(geometries)
        bs_az = np.array([geometry.bs_az_deg for geometry in geometries])
        position = turn(np.concatenate([g.points - g.bs for g in geometries]), -bs_az[route])
        ue_az = np.concatenate([g.ue_az_deg for g in geometries]) - bs_az[route]
        unknown = Paths.none(len(route), slots)
        return cls(starts, route, along, bs_az, position, ue_az, unknown, position.copy())

    @classmethod
    def measured(
        cls, geometries: Sequence[Geometry], sweeps: Sequence[Mapping[int, Sweep]], slots: int
    ) -> "Bundle":
        """With the given sweeps, by point, of each route."""
        bundle = cls.of(geometries, slots)
        points, found = [], []
        for geometry, start, taken in zip(geometries, bundle.starts, sweeps, strict=False):
            for point, sweep in taken.items():
                points.append(start + point)
                found.append(sweep.paths if sweep.paths.slots == slots else sweep.paths.first(slots))
                if sweep.position is not None:
                    bundle.swept_at[start + point] = turn(sweep.position - geometry.bs, -geometry.bs_az_deg)
        if points:
            bundle.record(np.array(points), bundle.to_local(Paths.stack(found), np.array(points)))
        return bundle

    def record(self, points: Ints, skeletons: Paths) -> None:
        """Note, in place, the skeletons [T, L] of points [T], already in their BSs' frames."""
        for name, values in vars(skeletons).items():
            getattr(self.skeleton, name)[points] = values

    def to_local(self, paths: Paths, points: Ints) -> Paths:
        """World-frame paths [T, P] at the given points [T], in their BSs' frames."""
        return _turned(paths, -self.bs_az_deg[self.route[points]])

    def to_world(self, paths: Paths, points: Ints) -> Paths:
        return _turned(paths, self.bs_az_deg[self.route[points]])

    def astype(self, dtype: Any) -> "Bundle":
        lowered = {
            n: getattr(self, n).astype(dtype) for n in ("position", "ue_az_deg", "along", "swept_at")
        }
        return replace(self, skeleton=self.skeleton.astype(dtype), **lowered)

    def position_at(self, fractional: Floats) -> Floats:
        """Positions [..., 3] between points."""
        below = fractional.astype(int)
        start, end = self.position[below], self.position[np.minimum(below + 1, len(self.route) - 1)]
        return start + (fractional - below).astype(start.dtype)[..., None] * (end - start)


def _turned(paths: Paths, angle_deg: Floats) -> Paths:
    angle = angle_deg[:, None]
    return Paths(paths.gain, turn(paths.aod, angle), turn(paths.aoa, angle), paths.delay_ns)

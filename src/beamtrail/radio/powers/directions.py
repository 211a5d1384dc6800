"""Where a sweep was taken, and what that says of directions that the beams cannot resolve."""

from dataclasses import dataclass

import numpy as np

from beamtrail.radio.angles import azimuth_deg, direction, dot, unit
from beamtrail.radio.arrays import cosines
from beamtrail.radio.geometry import Geometry, heading_deg
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Floats


@dataclass(frozen=True, eq=False)
class Spot:
    """Where a sweep was taken."""

    from_bs: Floats  # [3] m
    bs_az_deg: float
    ue_az_deg: float
    heading_deg: float

    @classmethod
    def on(cls, geometry: Geometry, point: int, position: Floats | None = None) -> "Spot":
        """At a point of the route, or at a `position` [3] near it."""
        first = max(point - 1, 0)
        heading = heading_deg(geometry.points[first : point + 2])[point - first]
        where = geometry.points[point] if position is None else position
        return cls(
            where - geometry.bs, geometry.bs_az_deg, float(geometry.ue_az_deg[point]), float(heading)
        )


def facing_deg(skeleton: Paths, spot: Spot, all_round: bool = False) -> float | None:
    """The BS's facing that makes the strongest path [L], extracted under a guessed one, the direct path.

    `all_round` says that the BS tells front from back, as measured patterns do.
    """
    if skeleton.outage:
        return None
    if all_round:
        return float(spot.bs_az_deg + azimuth_deg(spot.from_bs) - azimuth_deg(skeleton.aod[0]))
    level = max(float(np.hypot(*unit(spot.from_bs)[:2])), 1e-6)
    off_boresight = np.arcsin(np.clip(cosines(skeleton.aod[0], spot.bs_az_deg)[0] / level, -1, 1))
    return float(azimuth_deg(spot.from_bs) - np.degrees(off_boresight))


def off_a_wall(ray: Floats, spot: Spot) -> Floats:
    """The other end's direction [3] after a bounce off a wall that runs along the route."""
    along = direction(spot.heading_deg, 90)
    return (ray - 2 * dot(ray, along) * along) * [1, 1, -1]

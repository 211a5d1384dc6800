"""From what the arrays resolve to a path's four angles. Geometry supplies what they cannot.

An array does not tell front from back, a linear one has no elevation, one antenna has no direction at
all, and the DFT beams of two elements are the same on either side of boresight.
"""

from dataclasses import dataclass

import numpy as np

from beamtrail.radio.angles import azimuth_deg, direction, dot, turn, unit
from beamtrail.radio.arrays import cosines
from beamtrail.radio.geometry import Geometry, heading_deg
from beamtrail.radio.paths import Paths
from beamtrail.radio.powers.steered_beams import SteeredBeams
from beamtrail.radio.shapes import Floats

DIRECT_LIKENESS = 0.85  # of the beam patterns, at each array
SAME_PATTERN = 1 - 1e-6
WALL_BEHIND = 0.3  # the price, as a cosine, of two rays that do not meet in one corner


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


@dataclass(frozen=True, eq=False)
class Resolved:
    """A path as the arrays see it."""

    snr: float  # linear, with both arrays aligned
    bs: Floats  # [2] direction cosines
    ue: Floats  # [2]
    at_bs: Floats  # [BS beams] amplitude pattern
    at_ue: Floats  # [UE beams]


def to_directions(path: Resolved, bs: SteeredBeams, ue: SteeredBeams, spot: Spot) -> tuple[Floats, Floats]:
    """AoD and AoA [3]: of the direct path if the sweep allows that, else of one bounce off a wall."""
    straight = unit(spot.from_bs)
    aod = _candidates(path.bs, bs, spot.bs_az_deg, straight)
    aoa = _candidates(path.ue, ue, spot.ue_az_deg, -straight)
    nearest = aod[(aod @ straight).argmax()], aoa[(aoa @ straight).argmin()]
    sides = zip((bs, ue), nearest, (straight, -straight), (spot.bs_az_deg, spot.ue_az_deg), strict=True)
    if all(
        own.alike(cosines(seen, facing), cosines(direct, facing)) > DIRECT_LIKENESS
        for own, seen, direct, facing in sides
    ):
        # The smaller array is too coarse to improve on the positions.
        return (nearest[0], -straight) if bs.array.size >= ue.array.size else (straight, nearest[1])
    if not bs.resolves[0]:
        aod = _candidates(path.bs, bs, spot.bs_az_deg, off_a_wall(nearest[1], spot))
    ahead = aod @ direction(spot.bs_az_deg, 90) >= -1e-9
    aod = aod[ahead] if ahead.any() and bs.resolves[0] else aod
    departure = aod[(aod @ straight).argmax()] if bs.resolves[0] else aod[0]
    likely = off_a_wall(departure, spot)
    aoa = _candidates(path.ue, ue, spot.ue_az_deg, likely)
    # The rays meet if both leave the line from the BS to the terminal on the same side.
    apart = np.cross(straight, departure)[2] * np.cross(straight, aoa)[:, 2] < 0
    return departure, aoa[(aoa @ likely - WALL_BEHIND * apart).argmax()]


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


def _candidates(local: Floats, patterns: SteeredBeams, facing_deg: float, guess: Floats) -> Floats:
    """The directions [C, 3] that show alike on the beams, with `guess` for an axis that they lack."""
    has_u, has_v = patterns.resolves
    if not has_u:
        flat = unit(guess * [1, 1, 0])
        rises = np.clip(_aliases(local, 1, patterns) if has_v else [guess[2]], -1, 1)
        return np.array([flat * np.sqrt(1 - v * v) + [0, 0, v] for v in rises])
    found = []
    for u in _aliases(local, 0, patterns):
        for v in _aliases(local, 1, patterns) if has_v else [guess[2]]:
            # Noise can push the cosines out of real space; a guessed v gives way first.
            across = float(np.clip(u, -1, 1))
            room = np.sqrt(1 - across**2)
            up = v if has_v else np.clip(v, -room, room)
            depth = np.sqrt(max(1 - across**2 - up**2, 0))
            found += [[depth, across, up], [-depth, across, up]]
    return turn(unit(np.array(found)), facing_deg)


def _aliases(local: Floats, axis: int, patterns: SteeredBeams) -> list[float]:
    """Steering phases wrap at ±1, and a symmetric set of beams hides the sign."""
    value = float((local[axis] + 1) % 2 - 1)
    mirrored = local * np.where(np.arange(2) == axis, -1, 1)
    if patterns.alike(local, mirrored) > SAME_PATTERN:
        return [value, -value]
    elements = (patterns.array.horizontal, patterns.array.vertical)[axis]
    return [value, *[value - np.copysign(2, value)] * (abs(value) > 1 - 0.4 / elements)]

"""Where a route runs and where its BS stands: all that a planner knows before it measures."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from beamtrail.errors import BeamtrailError, check_number
from beamtrail.radio.angles import azimuth_deg, norm
from beamtrail.radio.link import Facing, Link
from beamtrail.radio.shapes import Floats, Ints

MAX_POINTS = 100_000


@dataclass(frozen=True, eq=False)
class Geometry:
    """One route of M points as one BS sees it. `Geometry.of` checks its input and fills in the defaults.

    Attributes:
        name: of the route.
        points: [M, 3] m, in the order of travel.
        bs: [3] m.
        bs_az_deg: the BS's boresight.
        ue_az_deg: [M] the terminal's boresight.
        bs_name: tells apart several BSs of one route.
    """

    name: str
    points: Floats
    bs: Floats
    bs_az_deg: float
    ue_az_deg: Floats
    bs_name: str = ""

    @classmethod
    def of(
        cls,
        name: str,
        points: ArrayLike,
        bs: ArrayLike,
        bs_az_deg: float | None = None,
        ue_az_deg: ArrayLike | None = None,
        bs_name: str = "",
    ) -> "Geometry":
        """A route and its BS, in metres in one right-handed frame with z up.

        Args:
            name: of the route.
            points: [M, 3] the terminal's positions, in the order of travel.
            bs: [3] the BS's position.
            bs_az_deg: the BS's boresight, from +x towards +y; by default, at the route's centroid.
            ue_az_deg: [M], or one for all: the terminal's boresight; by default, 90° left of its heading.
            bs_name: tells apart several BSs of one route.
        """
        track = np.asarray(points, dtype=float)
        station = np.asarray(bs, dtype=float)
        if track.ndim != 2 or track.shape[1] != 3 or not len(track) or station.shape != (3,):
            raise BeamtrailError(f"route {name!r}: points need the shape [M, 3] and the BS [3]")
        if len(track) > MAX_POINTS:
            raise BeamtrailError(f"route {name!r}: more than the limit of {MAX_POINTS:,} points")
        if not (np.isfinite(track).all() and np.isfinite(station).all()):
            raise BeamtrailError(f"route {name!r}: a position is not a finite number")
        if bs_az_deg is None:
            bs_az_deg = float(azimuth_deg(track.mean(axis=0) - station))
        check_number(f"route {name!r}: bs_az_deg", bs_az_deg)
        facing = heading_deg(track) + 90 if ue_az_deg is None else np.asarray(ue_az_deg, dtype=float)
        if facing.shape not in ((), (len(track),)) or not np.isfinite(facing).all():
            raise BeamtrailError(f"route {name!r}: ue_az_deg needs one finite angle for each point")
        facing = np.broadcast_to(facing, len(track)).copy()
        return cls(name, track, station, float(bs_az_deg), facing, bs_name)

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, points: slice | Ints) -> "Geometry":
        return replace(self, points=self.points[points], ue_az_deg=self.ue_az_deg[points])

    @cached_property
    def along(self) -> Floats:
        """[M] metres travelled from the first point."""
        return np.concatenate([[0.0], np.cumsum(norm(np.diff(self.points, axis=0)))])

    def facing(self, link: Link) -> Facing:
        """The link's arrays as they are turned at each of the M points."""
        return Facing(link, self.bs_az_deg, self.ue_az_deg)

    def nearest(self, fixes: Floats) -> Ints:
        """The route point [N] nearest on the ground to each position [N, 2 or 3]."""
        flat = self.points[:, :2]
        batches = np.array_split(fixes[:, None, :2], 1 + len(fixes) * len(flat) // 1_000_000)
        return np.concatenate([norm(batch - flat).argmin(axis=1) for batch in batches])


def heading_deg(points: Floats) -> Floats:
    """Direction of travel [M] at points [M, 3]. A standing terminal keeps its last heading."""
    if len(points) < 2:
        return np.zeros(len(points))
    step = np.gradient(points[:, :2], axis=0)
    moving = np.flatnonzero(norm(step) > 1e-9)
    if not len(moving):
        return np.zeros(len(points))
    latest = np.searchsorted(moving, np.arange(len(points)), side="right") - 1
    return azimuth_deg(step[moving[np.maximum(latest, 0)]])

"""A route with the true channel at every point."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from beamtrail.errors import BeamtrailError
from beamtrail.radio.angles import angle_between_deg, unit
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import Facing, Link
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Bools, Ints
from beamtrail.radio.sweeps import SweepQuality

DIRECT_TOLERANCE_DEG = 1.0


@dataclass(frozen=True, eq=False)
class Route:
    """A route of M points with the true paths at each. `len(route)` is M, and `route[10:20]` a part of it.

    A route that several BSs reach is several of these, with one name and different `bs_name`s.

    Attributes:
        geometry: the points and the BS.
        paths: [M, P], strongest first.
        frequency_ghz: the carrier, if it is known.
        scene: routes of one scene share a coordinate frame.
        layout: a label to group results by.
        map_frame: JSON: the coordinate system and building outlines of a map.

    Examples:
        Ten points past a BS, with one direct path each:

        >>> geometry = Geometry.of("road", [[40, y, 1] for y in range(10)], bs=[0, 0, 6])
        >>> azimuth = 1.42 * np.arange(10)[:, None]
        >>> paths = Paths.from_degrees([[-93.5]] * 10, azimuth, 97.1, azimuth - 180, 82.9)
        >>> Route(geometry, paths)
        <Route 'road': 10 points over 9 m, 100% in sight of its BS, 0% with no path>
    """

    geometry: Geometry
    paths: Paths
    frequency_ghz: float | None = None
    scene: str = ""
    layout: str = ""
    map_frame: dict[str, Any] | None = None

    def __post_init__(self) -> None:
        if self.paths.gain.ndim != 2 or len(self.paths.gain) != len(self.geometry):
            raise BeamtrailError(f"route {self.name!r}: paths need the shape [points, slots]")

    @property
    def name(self) -> str:
        """The geometry's name."""
        return self.geometry.name

    def __repr__(self) -> str:
        bs = f"BS {self.geometry.bs_name!r}" if self.geometry.bs_name else "its BS"
        carrier = f", {self.frequency_ghz:g} GHz" if self.frequency_ghz else ""
        return (
            f"<Route {self.name!r}: {len(self):,} points over {self.geometry.along[-1]:,.0f} m{carrier}, "
            f"{self.line_of_sight.mean():.0%} in sight of {bs}, "
            f"{self.paths.outage.mean():.0%} with no path>"
        )

    def __len__(self) -> int:
        return len(self.geometry)

    def __getitem__(self, points: slice | Ints) -> "Route":
        return replace(self, geometry=self.geometry[points], paths=self.paths[points])

    @property
    def line_of_sight(self) -> Bools:
        """[M] where a path runs straight from the BS."""
        direct = unit(self.geometry.points - self.geometry.bs)[:, None]
        error = np.maximum(
            angle_between_deg(self.paths.aod, direct), angle_between_deg(self.paths.aoa, -direct)
        )
        return np.asarray(((error < DIRECT_TOLERANCE_DEG) & self.paths.valid).any(axis=-1))

    def measure(self, point: int, link: Link, quality: SweepQuality, seed: int = 0) -> Paths:
        """Simulate a sweep [L]. Its errors depend on the seed, the route's name and the point alone."""
        facing = Facing(link, self.geometry.bs_az_deg, self.geometry.ue_az_deg[point])
        return quality.simulate(self.paths[point], facing, seed, self.name, point)


def by_name(routes: Iterable[Route]) -> list[list[Route]]:
    """The routes of each name: one for each BS."""
    grouped: dict[str, list[Route]] = {}
    for route in routes:
        grouped.setdefault(route.name, []).append(route)
    return list(grouped.values())


def link_for(link: Link, routes: Iterable[Route]) -> Link:
    """`link` at the routes' own frequency, if they state one."""
    stated = one_frequency(route.frequency_ghz for route in routes)
    return replace(link, frequency_ghz=stated or link.frequency_ghz)


def one_frequency(frequencies: Iterable[float | None]) -> float | None:
    stated = sorted({round(frequency, 3) for frequency in frequencies if frequency})
    if len(stated) > 1:
        raise BeamtrailError(
            f"the routes mix {stated[0]:g} and {stated[-1]:g} GHz; take one frequency at a time"
        )
    return stated[0] if stated else None


def map_frame_of(routes: Sequence[Route]) -> dict[str, Any] | None:
    """The map frame, if all routes share one."""
    frame = routes[0].map_frame if routes else None
    return frame if all(route.map_frame is frame or route.map_frame == frame for route in routes) else None

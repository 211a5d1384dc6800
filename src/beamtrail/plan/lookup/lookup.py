"""From a position to its region and candidate beams."""

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from beamtrail.errors import BeamtrailError, check_number
from beamtrail.files import StrPath
from beamtrail.plan.lookup.gps_correction import Speedometer
from beamtrail.plan.lookup.matches import Match
from beamtrail.plan.lookup.nearest import OFF_ROUTE, groups
from beamtrail.plan.lookup.route_index import RouteIndex
from beamtrail.plan.lookup.terminal import HOLD_SIGMAS, Terminal
from beamtrail.plan.plan import Plan
from beamtrail.plan.planfile import load_plan
from beamtrail.radio.shapes import Floats, Ints

if TYPE_CHECKING:
    from beamtrail.io.maps.frame import MapFrame

GPS_SIGMA_M = 2.04
OFF_ROUTE_SIGMAS = 5
CHUNK_FIXES = 4096  # of a drive, for which the routes nearby are found at once
_ON_NO_ROUTE = Match("")


class Lookup:
    """From positions to stored beams. Positions are metres in the plan's frame.

    The plan of a refined survey corrects each fix for the GPS's lag and offset, and states its own
    `gps_sigma`.

    Args:
        plan: a plan, or its file.
        gps_sigma: the error of a fix in m on each axis; by default the plan's `location_sigma`, or 2.04
            if that is 0.
        off_route_m: a fix further away is off the route; by default five times `gps_sigma`, and 10 or more.
        by_bearing: a fix beside the route takes the point that the BS sees in the same direction and not
            the nearest one, which suits other lanes of a road in sight.
    """

    def __init__(
        self,
        plan: Plan | StrPath,
        *,
        gps_sigma: float | None = None,
        off_route_m: float | None = None,
        by_bearing: bool = False,
    ) -> None:
        self.plan = plan if isinstance(plan, Plan) else load_plan(plan)
        self._source = "the plan" if isinstance(plan, Plan) else str(plan)
        refined = (route.gps.sigma_m for route in self.plan.routes if route.gps)
        stated = max(refined, default=self.plan.settings.location_sigma or GPS_SIGMA_M)
        self._sigma = stated if gps_sigma is None else gps_sigma
        check_number("gps_sigma", self._sigma, 0, 50)
        self.off_route_m = max(OFF_ROUTE_SIGMAS * self._sigma, 10.0) if off_route_m is None else off_route_m
        check_number("off_route_m", self.off_route_m, 0.01, 10_000)
        self.hold_m = HOLD_SIGMAS * self._sigma
        self._indices = [
            RouteIndex(self.plan, own, self.off_route_m, by_bearing) for own in self.plan.routes
        ]
        self._routes: dict[str | None, RouteIndex] = {own.route.route: own for own in self._indices}
        if len(self._indices) == 1:
            self._routes[None] = self._indices[0]
        self._terminals: dict[Hashable, Terminal] = defaultdict(partial(Terminal, self._sigma))

    def at(
        self,
        x: float,
        y: float,
        route: str | None = None,
        *,
        time_s: float | None = None,
        terminal: Hashable = None,
    ) -> Match:
        """Look up one position.

        Args:
            x: m.
            y: m.
            route: its name. If the plan has several, give either this or `time_s`.
            time_s: with it, the fix is filtered together with the terminal's earlier ones, the BS is held
                at a boundary, and a route that is not named is found from the motion.
            terminal: any key that tells terminals apart.
        """
        fix = complex(float(x), float(y))
        timed = time_s is not None and math.isfinite(time_s)
        if time_s is None or not (timed or self._finds(route)):
            return self._by_itself(self._route(route), fix)
        followed = self._terminals[terminal] if timed else Terminal(self._sigma)
        indices = self._around(fix, fix) if self._finds(route) else [self._route(route)]
        nearby = [(own, point) for own in indices if (point := own.nearest.one(fix.real, fix.imag)) >= 0]
        return followed.follow(fix, float(time_s) if timed else 0.0, nearby) or self._off(route)

    def follow(self, positions: ArrayLike, time_s: ArrayLike, route: str | None = None) -> list[Match]:
        """What `at` gives for each of one terminal's fixes, faster. Equal matches are one object.

        Args:
            positions: [N, 2 or 3] m, in the order of their times.
            time_s: [N]. A gap of over 10 s, or a step back, begins a new drive.
            route: its name; by default it is found from the motion.
        """
        fixes = _checked_positions(positions)
        times = _checked_times(time_s, len(fixes))
        terminal = Terminal(self._sigma)
        off = self._off(route)
        matches = []
        for start in range(0, len(fixes), CHUNK_FIXES):
            rows = slice(start, start + CHUNK_FIXES)
            each = zip(
                fixes[rows, :2].tolist(),
                times[rows].tolist(),
                self._nearby(fixes[rows], route),
                strict=True,
            )
            for (x, y), time, nearby in each:
                if math.isfinite(time):
                    matches.append(terminal.follow(complex(x, y), time, nearby) or off)
                else:
                    matches.append(self.at(x, y, route, time_s=time))
        return matches

    def regions(
        self,
        positions: ArrayLike,
        route: str | Sequence[str] | None = None,
        *,
        time_s: ArrayLike | None = None,
    ) -> Ints:
        """The region [N] of each of many positions, or -1 off the route.

        Args:
            positions: [N, 2 or 3] m.
            route: one name, or one for each position.
            time_s: [N]. With it, each route's positions are one terminal's fixes in order, and a step back
                in time begins a new drive.
        """
        fixes = _checked_positions(positions)
        times = None if time_s is None else _checked_times(time_s, len(fixes))
        if route is None or isinstance(route, str):
            return self._regions(route, fixes, times)
        if len(route) != len(fixes):
            raise BeamtrailError(f"route needs one name, or one for each of the {len(fixes)} positions")
        listed = route.tolist() if isinstance(route, np.ndarray) else route
        codes = {name: code for code, name in enumerate(dict.fromkeys(listed))}
        names = list(codes)
        found = np.empty(len(fixes), dtype=int)
        for code, rows in groups(np.fromiter(map(codes.__getitem__, listed), int, len(fixes))):
            own = None if times is None else times[rows]
            found[rows] = self._regions(names[code], fixes[rows], own)
        return found

    def match(self, region: int, route: str | None = None) -> Match:
        """The beams and the BS of a region.

        Args:
            region: a number that `regions` gave.
            route: its name, if the plan has several.
        """
        index = self._route(route)
        if not OFF_ROUTE <= region < len(index.route.regions):
            raise BeamtrailError(f"route {index.route.route!r} has no region {region}")
        return index.match(int(region))

    def to_local(self, lat_lon: ArrayLike) -> Floats:
        """The x and y [..., 2] in m of positions in degrees, for a plan from a map or from GPS.

        Args:
            lat_lon: [..., 2] latitude and longitude (WGS 84).
        """
        return self._frame.to_local(lat_lon)

    @cached_property
    def _frame(self) -> "MapFrame":
        from beamtrail.io.maps.frame import MapFrame  # slow to import, and most plans never need it

        return MapFrame.from_json(self.plan.map_frame, self._source)

    def _route(self, name: str | None) -> RouteIndex:
        if name not in self._routes:
            names = [route.route for route in self.plan.routes]
            listed = ", ".join(names[:5]) + ", …" * (len(names) > 5)
            cause = (
                "has several routes, so name one, or follow fixes with time_s"
                if name is None
                else f"has no route {name!r}"
            )
            raise BeamtrailError(f"{self._source} {cause}; it has {listed or 'none'}")
        return self._routes[name]

    def _finds(self, route: str | None) -> bool:
        return route is None and len(self._indices) > 1

    def _off(self, route: str | None) -> Match:
        return _ON_NO_ROUTE if self._finds(route) else self._route(route).match(OFF_ROUTE)

    def _by_itself(self, index: RouteIndex, fix: complex) -> Match:
        point = index.nearest.one(fix.real, fix.imag)
        if index.moves_fixes and point != OFF_ROUTE:
            _, point = index.moved_one(fix, math.nan, point, Speedometer(self._sigma))
        return index.match(index.region_of.item(point))

    def _regions(self, route: str | None, fixes: Floats, times: Floats | None) -> Ints:
        index = self._route(route)
        if times is None:
            return index.region_of[index.points_without_times(fixes)]
        found = (match.region for match in self.follow(fixes, times, route))
        return np.array([OFF_ROUTE if region is None else region for region in found], dtype=int)

    def _nearby(self, fixes: Floats, route: str | None) -> list[list[tuple[RouteIndex, int]]]:
        """For each of the fixes [N, 2 or 3], the routes that it is on, each with its nearest point."""
        nearby: list[list[tuple[RouteIndex, int]]] = [[] for _ in fixes]
        finite = np.where(np.isfinite(fixes[:, :2]), fixes[:, :2], np.nan)
        corners = (complex(*extreme.reduce(finite)) for extreme in (np.fmin, np.fmax))
        for index in self._around(*corners) if self._finds(route) else [self._route(route)]:
            points = index.nearest.many(fixes[:, 0], fixes[:, 1])
            rows = np.flatnonzero(points != OFF_ROUTE)
            for row, point in zip(rows.tolist(), points[rows].tolist(), strict=True):
                nearby[row].append((index, point))
        return nearby

    def _around(self, south_west: complex, north_east: complex) -> list[RouteIndex]:
        """The routes that may come near a box."""
        box = (north_east.real, north_east.imag, -south_west.real, -south_west.imag)
        return [self._indices[own] for own in np.flatnonzero((self._bounds <= box).all(axis=1)).tolist()]

    @cached_property
    def _bounds(self) -> Floats:
        """[routes, 4] the west and south of each route's surroundings, then its east and north negated."""
        flat = (route.points[:, :2] for route in self.plan.routes)
        return np.array([np.r_[own.min(axis=0), -own.max(axis=0)] for own in flat]) - self.off_route_m


def _checked_positions(positions: ArrayLike) -> Floats:
    fixes = np.asarray(positions, dtype=float)
    if fixes.ndim != 2 or fixes.shape[1] not in (2, 3):
        raise BeamtrailError(f"positions need the shape [N, 2] or [N, 3], not {list(fixes.shape)}")
    return fixes


def _checked_times(time_s: ArrayLike, count: int) -> Floats:
    times = np.asarray(time_s, dtype=float)
    if times.shape != (count,):
        raise BeamtrailError(f"time_s needs one time for each of the {count} positions")
    return times

"""From a position to its region and candidate beams."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from beamtrail.errors import BeamtrailError, check_number
from beamtrail.files import StrPath
from beamtrail.plan.lookup.centreline import Centreline
from beamtrail.plan.lookup.gps_correction import Lane, Speedometer
from beamtrail.plan.lookup.gps_filter import Tracker
from beamtrail.plan.lookup.nearest import OFF_ROUTE, NearestPoint, groups
from beamtrail.plan.plan import BaseStation, Beam, Plan, RoutePlan
from beamtrail.plan.planfile import load_plan
from beamtrail.radio.shapes import Floats, Ints

if TYPE_CHECKING:
    from beamtrail.io.maps.frame import MapFrame

GPS_SIGMA_M = 2.04
OFF_ROUTE_SIGMAS = 5


@dataclass(frozen=True)
class Match:
    """What a position looks up. Off the route there is no region, no beam and no BS.

    Attributes:
        route: its name.
        region: an index into the route's regions.
        beams: best first.
        bs: the serving BS, with `position` [3] m, `az_deg` and `name`.
        risk: the region's probability of a violation.
    """

    route: str
    region: int | None = None
    beams: tuple[Beam, ...] = ()
    bs: BaseStation | None = None
    risk: float | None = None

    @property
    def off_route(self) -> bool:
        """Whether the position was too far from the route."""
        return self.region is None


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
        limit = max(OFF_ROUTE_SIGMAS * self._sigma, 10.0) if off_route_m is None else off_route_m
        check_number("off_route_m", limit, 0.01, 10_000)
        self._routes: dict[str | None, _Route] = {
            route.route: _Route(route, limit, by_bearing) for route in self.plan.routes
        }
        if len(self.plan.routes) == 1:
            self._routes[None] = self._routes[self.plan.routes[0].route]
        self._trackers: dict[Hashable, tuple[_Route, Tracker]] = {}
        self._speedometers: dict[Hashable, Speedometer] = {}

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
            route: its name, if the plan has several.
            time_s: with it, the fix is filtered together with the terminal's earlier ones.
            terminal: any key that tells terminals apart.
        """
        known, x, y = self._route(route), float(x), float(y)
        point = known.nearest.one(x, y)
        if known.moves_fixes and point != OFF_ROUTE:
            if terminal not in self._speedometers:
                self._speedometers[terminal] = Speedometer(self._sigma)
            time = math.nan if time_s is None else float(time_s)
            x, y, point = known.moved_one(complex(x, y), time, point, self._speedometers[terminal])
        if time_s is not None and point != OFF_ROUTE and self._sigma and math.isfinite(time_s):
            tracked = self._trackers.get(terminal)
            if tracked is None or tracked[0] is not known:
                tracked = self._trackers[terminal] = known, Tracker(known.centreline, self._sigma)
            point = tracked[1].follow(x, y, float(time_s), point)
        return known.matches[known.region_of.item(point)]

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
        fixes = np.asarray(positions, dtype=float)
        if fixes.ndim != 2 or fixes.shape[1] not in (2, 3):
            raise BeamtrailError(f"positions need the shape [N, 2] or [N, 3], not {list(fixes.shape)}")
        times = None if time_s is None else np.asarray(time_s, dtype=float)
        if times is not None and times.shape != (len(fixes),):
            raise BeamtrailError(f"time_s needs one time for each of the {len(fixes)} positions")
        if route is None or isinstance(route, str):
            return self._regions(self._route(route), fixes, times)
        if len(route) != len(fixes):
            raise BeamtrailError(f"route needs one name, or one for each of the {len(fixes)} positions")
        listed = route.tolist() if isinstance(route, np.ndarray) else route
        codes = {name: code for code, name in enumerate(dict.fromkeys(listed))}
        found, names = np.empty(len(fixes), dtype=int), list(codes)
        for code, rows in groups(np.fromiter(map(codes.__getitem__, listed), int, len(fixes))):
            own = None if times is None else times[rows]
            found[rows] = self._regions(self._route(names[code]), fixes[rows], own)
        return found

    def match(self, region: int, route: str | None = None) -> Match:
        """The beams and the BS of a region.

        Args:
            region: a number that `regions` gave.
            route: its name, if the plan has several.
        """
        matches = self._route(route).matches
        if not OFF_ROUTE <= region < len(matches) - 1:
            raise BeamtrailError(f"route {matches[0].route!r} has no region {region}")
        return matches[region]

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

    def _route(self, name: str | None) -> "_Route":
        if name not in self._routes:
            names = [route.route for route in self.plan.routes]
            listed = ", ".join(names[:5]) + ", …" * (len(names) > 5)
            cause = "has several routes, so name one" if name is None else f"has no route {name!r}"
            raise BeamtrailError(f"{self._source} {cause}; it has {listed or 'none'}")
        return self._routes[name]

    def _regions(self, known: "_Route", fixes: Floats, times: Floats | None) -> Ints:
        points = known.nearest.many(fixes[:, 0], fixes[:, 1])
        if known.moves_fixes:
            fixes, points = known.moved(fixes, times, points, Speedometer(self._sigma))
        if times is not None and self._sigma:
            rows = np.flatnonzero((points != OFF_ROUTE) & np.isfinite(times))
            columns = (column[rows].tolist() for column in (fixes[:, 0], fixes[:, 1], times, points))
            points[rows] = list(map(Tracker(known.centreline, self._sigma).follow, *columns))
        return known.region_of[points]


class _Route:
    """Made ready on first use, so that a plan of many routes opens at once.

    `region_of` and `matches` end with the entry for `OFF_ROUTE`, which is -1.
    """

    def __init__(self, plan: RoutePlan, limit_m: float, by_bearing: bool) -> None:
        self._plan, self._limit, self._by_bearing = plan, limit_m, by_bearing
        self.moves_fixes = by_bearing or plan.gps is not None

    def moved_one(
        self, fix: complex, time_s: float, point: int, speedometer: Speedometer
    ) -> tuple[float, float, int]:
        """The corrected x and y of a fix near `point`, and the point nearest to them."""
        if self._plan.gps:
            fix = self.lane.corrected(fix, time_s, point, speedometer)
            point = self.nearest.one(fix.real, fix.imag)
        if self._by_bearing and point != OFF_ROUTE:
            fix = complex(self.lane.abreast(np.array(fix), np.array(point)))
            point = self.nearest.one(fix.real, fix.imag)
        return fix.real, fix.imag, point

    def moved(
        self, fixes: Floats, times: Floats | None, points: Ints, speedometer: Speedometer
    ) -> tuple[Floats, Ints]:
        """The same for one terminal's fixes [N, 2 or 3]: positions [N, 2] and points [N]."""
        ground, on = fixes[:, 0] + 1j * fixes[:, 1], points != OFF_ROUTE
        if self._plan.gps:
            if times is None:
                ground[on] = self.lane.corrected_without_times(ground[on], points[on])
            else:
                each = zip(*(column[on].tolist() for column in (ground, times, points)), strict=True)
                ground[on] = [
                    self.lane.corrected(fix, time, point, speedometer) for fix, time, point in each
                ]
            points[on] = self.nearest.many(ground[on].real, ground[on].imag)
        if self._by_bearing:
            on = points != OFF_ROUTE
            ground[on] = self.lane.abreast(ground[on], points[on])
            points[on] = self.nearest.many(ground[on].real, ground[on].imag)
        return np.c_[ground.real, ground.imag], points

    @cached_property
    def lane(self) -> Lane:
        return Lane(self._plan)

    @cached_property
    def nearest(self) -> NearestPoint:
        return NearestPoint(self._plan.points, self._limit)

    @cached_property
    def centreline(self) -> Centreline:
        return Centreline(self._plan.points)

    @cached_property
    def region_of(self) -> Ints:
        return np.append(self._plan.region_of_points(), OFF_ROUTE)

    @cached_property
    def matches(self) -> list[Match]:
        name, stations = self._plan.route, self._plan.base_stations
        found = [Match(name, i, r.beams, stations[r.bs], r.risk) for i, r in enumerate(self._plan.regions)]
        return [*found, Match(name)]

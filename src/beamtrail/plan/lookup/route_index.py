"""One route of a plan, prepared for look-up."""

import math
from functools import cached_property

import numpy as np

from beamtrail.errors import warn
from beamtrail.plan.lookup.centreline import Centreline
from beamtrail.plan.lookup.gps_correction import Lane, Speedometer
from beamtrail.plan.lookup.matches import Match, direction_matters, region_match
from beamtrail.plan.lookup.nearest import OFF_ROUTE, NearestPoint
from beamtrail.plan.plan import Plan, RoutePlan
from beamtrail.radio.shapes import Floats, Ints


class RouteIndex:
    """Each part is made on first use, so that a plan of many routes opens at once."""

    def __init__(self, plan: Plan, route: RoutePlan, limit_m: float, by_bearing: bool) -> None:
        self.route = route
        self.moves_fixes = by_bearing or route.gps is not None
        self._plan = plan
        self._limit_m = limit_m
        self._by_bearing = by_bearing
        self._matches = {(OFF_ROUTE, False): Match(route.route)}
        self._warned = False

    def match(self, region: int, against: bool = False) -> Match:
        """Of a region or of `OFF_ROUTE`, for a terminal that goes the route's way or against it."""
        turned = against and self._turns()
        if (region, turned) not in self._matches:
            self._matches[region, turned] = region_match(self._plan, self.route, region, turned)
        return self._matches[region, turned]

    def moved_one(
        self, fix: complex, time_s: float, point: int, speedometer: Speedometer
    ) -> tuple[complex, int]:
        """The corrected position of a fix near `point`, and the point nearest to it."""
        if self.route.gps:
            given = fix
            correction = self._lane.corrected(given, time_s, point, speedometer) - given
            # A wild speed can carry a fix off the route, so it is corrected only as far as it stays on.
            for share in (1, 0.75, 0.5, 0.25, 0) if math.isfinite(time_s) else (1,):
                fix = given + share * correction
                if (point := self.nearest.one(fix.real, fix.imag)) != OFF_ROUTE:
                    break
        if self._by_bearing and point != OFF_ROUTE:
            fix = complex(self._lane.abreast(np.array(fix), np.array(point)))
            point = self.nearest.one(fix.real, fix.imag)
        return fix, point

    def points_without_times(self, fixes: Floats) -> Ints:
        """[N] for fixes [N, 2 or 3], each taken by itself."""
        points = self.nearest.many(fixes[:, 0], fixes[:, 1])
        if not self.moves_fixes:
            return points
        ground = fixes[:, 0] + 1j * fixes[:, 1]
        moves = [self._lane.corrected_without_times] * bool(self.route.gps)
        for move in moves + [self._lane.abreast] * self._by_bearing:
            on = points != OFF_ROUTE
            ground[on] = move(ground[on], points[on])
            points[on] = self.nearest.many(ground[on].real, ground[on].imag)
        return points

    @cached_property
    def nearest(self) -> NearestPoint:
        return NearestPoint(self.route.points, self._limit_m)

    @cached_property
    def centreline(self) -> Centreline:
        return Centreline(self.route.points)

    @cached_property
    def region_of(self) -> Ints:
        """[M + 1] of each point. The last entry is that of `OFF_ROUTE`, which is -1."""
        return np.append(self.route.region_of_points(), OFF_ROUTE)

    @cached_property
    def bs_of(self) -> list[int]:
        return self.route.bs_of_points().tolist()

    @cached_property
    def direction_matters(self) -> bool:
        return direction_matters(self._plan, self.route)

    @cached_property
    def _lane(self) -> Lane:
        return Lane(self.route)

    @cached_property
    def _can_turn(self) -> bool:
        return self._plan.settings.codebook is not None and not self.route.bare

    def _turns(self) -> bool:
        """Whether a terminal that runs against the route gets other numbers. It is told so once."""
        if not self._warned:
            self._warned = True
            outcome = (
                "they get the ue_index of a terminal that has turned round, but the risks do not hold"
                if self._can_turn
                else "the plan's beams and risks are for a terminal that faces the other way"
            )
            warn(
                f"the fixes run against the direction of route {self.route.route!r}; {outcome}. Plan the "
                "way back as a route of its own"
            )
        return self._can_turn

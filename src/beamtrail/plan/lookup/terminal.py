"""One terminal's drive: which route it is on, which way it goes, and which BS it keeps."""

import math
from collections.abc import Sequence

from beamtrail.plan.lookup.gps_correction import Speedometer
from beamtrail.plan.lookup.gps_filter import MAX_GAP_S, Tracker
from beamtrail.plan.lookup.matches import Match
from beamtrail.plan.lookup.nearest import OFF_ROUTE
from beamtrail.plan.lookup.route_index import RouteIndex

HOLD_SIGMAS = 2.5  # a standing terminal's tracked position is seldom further off
TRAIL_SIGMAS = 4.0  # nor does its smoothed position go back this far
SHORTEST_TRAIL_M = 2.0
SMOOTHING_S = 0.4
AGAINST = -0.7  # the cosine between the two directions, below which a terminal runs against a route
AGAINST_FIXES = 3  # in a row, before that is believed
TURN_COST_M = 10.0  # a route that crosses the terminal's way counts as this much further away
LOYALTY_SIGMAS = 0.25  # by which another route must be nearer than the present one

Nearby = Sequence[tuple[RouteIndex, int]]  # routes, each with its point nearest to a fix


class Terminal:
    """Follows one terminal on every route near it. A gap or a step back in time begins a new drive."""

    def __init__(self, sigma_m: float) -> None:
        self._sigma = sigma_m
        self._time = -math.inf
        self._course: _Course | None = None
        self._followers: dict[RouteIndex, _Follower] = {}
        self._chosen: _Follower | None = None
        self._fixes_against = 0

    def follow(self, fix: complex, time_s: float, nearby: Nearby) -> Match | None:
        """The match on the route that suits the motion best; None if the fix is off them all."""
        if not nearby:
            return None
        dt = time_s - self._time
        self._time = time_s
        if self._course is None or not 0 <= dt <= MAX_GAP_S:
            self._course = _Course(fix, max(TRAIL_SIGMAS * self._sigma, SHORTEST_TRAIL_M))
            self._followers = {}
            dt = 0.0
        course = self._course
        weight = 1 - math.exp(-dt / SMOOTHING_S)
        course.advance(fix, weight)
        on = []
        for index, nearest in nearby:
            if index not in self._followers:
                self._followers[index] = _Follower(index, self._sigma)
            if self._followers[index].follow(fix, time_s, nearest):
                on.append(self._followers[index])
        if not on:
            return None
        chosen = self._chosen = (
            on[0] if len(on) == 1 else min(on, key=lambda own: self._cost_m(own, weight))
        )
        index = chosen.index
        against = index.direction_matters and course.settled and chosen.agreement(course) < AGAINST
        self._fixes_against = self._fixes_against + 1 if against else 0
        return index.match(index.region_of.item(chosen.point), self._fixes_against >= AGAINST_FIXES)

    def _cost_m(self, follower: "_Follower", weight: float) -> float:
        assert self._course
        loyalty_m = LOYALTY_SIGMAS * self._sigma + 1e-6 if follower is self._chosen else 0
        return (
            follower.distance_m(weight) + TURN_COST_M * (1 - follower.agreement(self._course)) - loyalty_m
        )


class _Course:
    """The direction of travel: from a point that is dragged behind the terminal, as on a rope.

    The first step already gives a direction. At a stop the rope goes slack, and the direction stays.
    """

    __slots__ = ("_ahead", "_behind", "_taut", "_trail_m", "lag_m", "settled", "way")

    def __init__(self, fix: complex, trail_m: float) -> None:
        self._ahead = self._behind = fix
        self._trail_m = trail_m
        self._taut = False
        self.way = 0j  # m
        self.lag_m = 0.0  # of the smoothed position behind the fix
        self.settled = False  # whether the terminal has gone far enough for the GPS's error not to matter

    def advance(self, fix: complex, weight: float) -> None:
        self._ahead += weight * (fix - self._ahead)
        self.lag_m = abs(fix - self._ahead)
        self.way = self._ahead - self._behind
        if (length_m := abs(self.way)) > self._trail_m:
            self.way *= self._trail_m / length_m
            self._behind = self._ahead - self.way
            self._taut = True
        self.settled = self._taut or abs(fix - self._behind) > self._trail_m


class _Follower:
    """The terminal's place on one route."""

    def __init__(self, index: RouteIndex, sigma_m: float) -> None:
        self.index = index
        self.point = OFF_ROUTE
        self._fix = 0j
        self._aside_m: float | None = None
        self._speedometer = Speedometer(sigma_m)
        self._tracker = Tracker(index.centreline, sigma_m) if sigma_m else None
        self._hold_m = HOLD_SIGMAS * sigma_m
        self._boundary = 0  # the first point of the last handover's new BS
        self._crossed = 0  # +1 if that handover was along the route, and -1 if against it

    def follow(self, fix: complex, time_s: float, point: int) -> bool:
        """Move on to a fix near `point`; false if it is off the route once it is corrected."""
        if self.index.moves_fixes:
            fix, point = self.index.moved_one(fix, time_s, point, self._speedometer)
            if point == OFF_ROUTE:
                return False
        if self._tracker:
            point = self._held(self._tracker.follow(fix.real, fix.imag, time_s, point))
        self._fix = fix
        self.point = point
        return True

    def distance_m(self, weight: float) -> float:
        """From the route: to its side, smoothed over the fixes, and past its ends."""
        line = self.index.centreline
        if not line.length_m:
            return abs(self._fix - line.ground_at(0))
        along, aside = line.project(self._fix, line.along[self.point], 1)
        if self._aside_m is not None:
            aside = self._aside_m + weight * (aside - self._aside_m)
        self._aside_m = aside
        return math.hypot(aside, max(0, -along, along - line.length_m))

    def agreement(self, course: _Course) -> float:
        """The cosine between the terminal's direction and the route's, over the same stretch.

        After a sharp bend the rope is slack for a while, so the stretch before may count instead.
        """
        line = self.index.centreline
        span_m = max(abs(course.way), 0.1)
        best = -1.0
        for spans in (1, 2):
            start_m = max(line.along[self.point] - course.lag_m - spans * span_m, 0)
            turn = course.way * (line.ground_at(start_m + span_m) - line.ground_at(start_m)).conjugate()
            best = max(best, turn.real / abs(turn) if abs(turn) > 1e-9 else 1.0)
        return best

    def _held(self, point: int) -> int:
        """A handover is made at once. It is undone only by a point well behind its boundary."""
        along = self.index.centreline.along
        bs_of = self.index.bs_of
        is_behind = (point - self._boundary) * self._crossed < 0
        if is_behind and abs(along[self._boundary] - along[point]) < self._hold_m:
            return self._boundary
        if self.point != OFF_ROUTE and bs_of[point] != bs_of[self.point]:
            self._crossed = 1 if point > self.point else -1
            self._boundary = point
            while bs_of[self._boundary - self._crossed] == bs_of[point]:
                self._boundary -= self._crossed
        return point

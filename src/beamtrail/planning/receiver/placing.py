"""Where on its route a terminal is, from the fixes so far.

It runs look-up's Kalman filter. Unlike look-up, it knows that the route is passed once and in order, so it
follows one leg, and never has to weigh a later pass of the same place against it.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from beamtrail.errors import BeamtrailError, check_number
from beamtrail.plan.lookup.centreline import Centreline
from beamtrail.plan.lookup.kalman import AlongTrackFilter
from beamtrail.plan.lookup.nearest import OFF_ROUTE, NearestPoint
from beamtrail.radio.shapes import Floats

USUAL_ERROR_M = 2.04  # of a fix that states none, until the fixes show their own
OFF_ROUTE_M, OFF_ROUTE_SIGMAS = 10.0, 5
EXACT_M = 0.03  # fixes that never step further to the side than this, or back, are taken as they are
GATE = 20.0  # squared standard deviations beyond which a fix is an outlier
NOISE_MEMORY = 60  # fixes
# Fixes without times count as this far apart, or further if that would make the terminal too fast.
UNTIMED_S, UNTIMED_SPEED = 0.1, 10.0
REVERSAL_M = 6.0  # after so long a way back, another pass of the same place is likelier
BEHIND = 3.0  # a pass that lies behind counts as this many times further off
MOST_PASSES = 8
LEAST_SLACK_M = 0.5  # an error that drifts is larger than the filter can see
EARLY_SIGMAS, LATE_SIGMAS = (
    1.0,
    2.5,
)  # how far ahead of the terminal a point may be asked for, and behind it


@dataclass(frozen=True)
class Fix:
    """One position of the terminal.

    Attributes:
        x: m.
        y: m.
        time_s: on any clock.
        speed_m_s: over the ground.
        accuracy_m: the standard deviation on each axis.
    """

    x: float
    y: float
    time_s: float | None = None
    speed_m_s: float | None = None
    accuracy_m: float | None = None

    @classmethod
    def of(cls, given: Any) -> "Fix":
        """From a mapping with these names, or from x and y and perhaps the time, checked."""
        names = [each.name for each in fields(cls)]
        if not isinstance(given, Mapping):
            if np.shape(given) not in ((2,), (3,)):
                raise BeamtrailError(f"a position is (x, y), (x, y, time_s) or a mapping, not {given!r}")
            given = dict(zip(names, given, strict=False))
        values = {name: given.get(name) for name in names if name in "xy" or given.get(name) is not None}
        limits = {"time_s": (-1e12, 1e12), "speed_m_s": (0, 200), "accuracy_m": (0, 10_000)}
        for name, value in values.items():
            check_number(name, value, *limits.get(name, (-1e9, 1e9)))
        return cls(**{name: float(value) for name, value in values.items()})


@dataclass(eq=False)
class Run:
    """Fixes that follow on from each other. A jump begins a new run."""

    along_m: dict[int, float] = field(default_factory=dict)  # by the fix's number, as it was measured
    moves: int = 0  # fixes that differ from the one before
    after_jump_back: bool = False


class Placer:
    """Follows one terminal along points [M, 2 or 3]. `sigma_m` is the error of a fix, if it is known."""

    def __init__(self, points: Floats, sigma_m: float = 0.0) -> None:
        self.centreline = Centreline(points)
        self.fixes: list[Fix] = []
        self.aside_m: dict[int, float] = {}  # to the left of the route, by the fix's number
        self.exact = True  # until the fixes show noise
        self.along_m = 0.0
        self.step_m = 0.0  # from one fix to the next, of late
        self._points = points
        self._sigma = sigma_m or USUAL_ERROR_M
        self._nearest = NearestPoint(points, max(OFF_ROUTE_M, OFF_ROUTE_SIGMAS * self._sigma))
        self.noise = self._sigma**2  # m²: the part of the error that is new at each fix
        self._samples = 0
        self._runs: list[Run] = []
        self._filter = AlongTrackFilter(0.0, 1.0)
        self._missed_by = 0.0  # m, if the last fix was an outlier
        self._furthest = 0.0, 0  # m, and the number of that fix

    def next_point(self, last: int) -> int:
        """The point whose pilots are due, if the `last` ones were for that point (-1 at the start)."""
        line = self.centreline
        if self.exact or last < 0:
            return line.point_at(self.along_m)
        if last == len(line.along) - 1:
            return last
        # A point that is passed over is lost for good, while readings a little off are placed anew.
        error_m = max(self._error_m, LEAST_SLACK_M)
        step_m = max(self.step_m, 0)
        scarcity = min(step_m / max(line.along[last + 1] - line.along[last], 1e-9), 1)
        if self.along_m + step_m / 2 + EARLY_SIGMAS * error_m * scarcity < line.along[last + 1]:
            return last
        return max(last + 1, line.point_at(self.along_m - LATE_SIGMAS * error_m))

    def was_misled_at(self, number: int) -> bool:
        """Whether a jump back has shown the fix of this number to be wrong, as a stale first one is."""
        runs = self._runs
        overruled = len(runs) > 1 and runs[-1].after_jump_back and runs[-1].moves >= runs[-2].moves
        return overruled and number in runs[-2].along_m

    def runs(self) -> list[Run]:
        """Those that are true. No terminal jumps back, so of the runs on either side the shorter is not."""
        kept: list[Run] = []
        for run in self._runs:
            if run.after_jump_back and kept and run.moves < kept[-1].moves and run is not self._runs[-1]:
                continue
            if run.after_jump_back and kept and run.moves >= kept[-1].moves:
                kept.pop()
            kept.append(run)
        return [run for run in kept if run.along_m]

    def at(self, point: int, time_s: float | None = None) -> None:
        """Take a position that is known to be a point of the route."""
        x, y = self._points[point, :2].tolist()
        self.fixes.append(Fix(x, y, time_s, accuracy_m=0.0))
        self.along_m = self.centreline.along[point]
        self._filter = AlongTrackFilter(self.along_m, EXACT_M**2)
        self._runs = self._runs or [Run()]
        self._note(self.along_m, 0.0)

    def follow(self, fix: Fix) -> str | None:
        """Take a fix. If it cannot be used, say why."""
        elapsed_s = self._elapsed_s(fix)
        self.fixes.append(fix)
        self._filter.predict(elapsed_s)
        place = complex(fix.x, fix.y)
        nearest = self._nearest.one(fix.x, fix.y)
        if nearest == OFF_ROUTE:
            apart_m = np.hypot(*(self._points[:, :2] - [fix.x, fix.y]).T).min()
            return f"the position is {apart_m:.0f} m off the route"
        if not self.centreline.length_m:
            self.fixes.pop()
            self.at(nearest, fix.time_s)
            return None
        if not self._runs:
            self._begin(place, min(self._passes(place, nearest)))
            return None
        variance = self.noise if fix.accuracy_m is None else max(fix.accuracy_m, EXACT_M) ** 2
        whole = max(variance, self._sigma**2)
        expected_m = self.along_m if self.exact else self._filter.along_m
        trust = 1.0 if self.exact else self._filter.variance / (self._filter.variance + variance)
        along_m, aside_m = self.centreline.project(place, expected_m, trust)
        elsewhere = abs(self.centreline.along[nearest] - along_m) > 4 * self._sigma
        next_point = self.exact and 0 <= nearest - self.centreline.point_at(self.along_m) <= 1
        if not next_point and self._filter.miss(along_m, whole) + elsewhere * aside_m**2 / whole > GATE:
            return self._jumped(place, nearest)
        self._learn_noise(along_m, aside_m)
        self._filter.correct(along_m, variance)
        moved_m = (along_m if self.exact else self._filter.along_m) - self.along_m
        self.along_m += moved_m
        self.step_m += (moved_m - self.step_m) / min(
            len(self._runs[-1].along_m), 10 * (1 + 2 * (not self.exact))
        )
        self._note(along_m, aside_m)
        if self.along_m < self._furthest[0] - REVERSAL_M:
            self._change_leg(place, nearest)
        return None

    @property
    def _error_m(self) -> float:
        return math.sqrt(min(self._filter.variance, self.noise))

    def _elapsed_s(self, fix: Fix) -> float:
        if self.fixes and fix.time_s is not None and self.fixes[-1].time_s is not None:
            return max(fix.time_s - self.fixes[-1].time_s, 0.0)
        return max(UNTIMED_S, abs(self.step_m) / UNTIMED_SPEED)

    def _passes(self, place: complex, nearest: int) -> list[float]:
        """Metres along the route of each pass that the fix may lie on."""
        line = self.centreline
        slack_m = 4 * self._sigma
        return [line.along[point] for point in line.legs_near(place, nearest, slack_m, MOST_PASSES)]

    def _jumped(self, place: complex, nearest: int) -> str | None:
        """One outlier is passed over. A second to the same side begins a new run."""
        expected_m = self._filter.along_m
        gaps_m = [along_m - expected_m for along_m in self._passes(place, nearest)]
        gap_m = min(gaps_m, key=lambda gap: max(gap, -BEHIND * gap))
        confirmed = gap_m * self._missed_by > 0
        self._missed_by = gap_m
        if not confirmed:
            return (
                f"the position leaps far {'ahead' if gap_m > 0 else 'back'}; the next one must confirm that"
            )
        self._begin(place, expected_m + gap_m)
        return None

    def _change_leg(self, place: complex, nearest: int) -> None:
        """Going back on one pass is going on along another, if that runs the other way."""
        way = self._way(self.along_m)
        passes = self._passes(place, nearest)
        others = [
            along
            for along in passes
            if abs(along - self.along_m) > REVERSAL_M and self._way(along) @ way < 0
        ]
        if others:
            run = self._runs[-1]
            run.along_m = {n: along for n, along in run.along_m.items() if n <= self._furthest[1]}
            self._begin(place, min(others, key=lambda along: abs(along - self._furthest[0])))

    def _way(self, along_m: float) -> Floats:
        point = min(self.centreline.point_at(along_m), len(self._points) - 2)
        return self._points[point + 1, :2] - self._points[point, :2]

    def _begin(self, place: complex, near_m: float) -> None:
        along_m, aside_m = self.centreline.project(place, near_m, 0.0)
        self._runs.append(Run(after_jump_back=bool(self._runs) and along_m < self.along_m))
        self._filter = AlongTrackFilter(along_m, self.noise)
        self.along_m = along_m
        self._furthest = -math.inf, 0
        self._note(along_m, aside_m)

    def _note(self, along_m: float, aside_m: float) -> None:
        number, run = len(self.fixes) - 1, self._runs[-1]
        run.moves += not run.along_m or along_m != next(reversed(run.along_m.values()))
        run.along_m[number] = along_m
        self.aside_m[number] = aside_m
        self._missed_by = 0.0
        self._furthest = max(self._furthest, (self.along_m - 2 * self._error_m, number))

    def _learn_noise(self, along_m: float, aside_m: float) -> None:
        """From the step to the side, which is noise alone, and from steps back, which mostly are."""
        number, before_m = next(reversed(self._runs[-1].along_m.items()))
        sideways_m = abs(aside_m - self.aside_m[number])
        back_m = max(before_m - along_m, 0.0)
        self.exact &= max(sideways_m, back_m) < EXACT_M
        self._samples = min(self._samples + 1, NOISE_MEMORY)
        seen = sideways_m**2 / 2 if sideways_m > EXACT_M else back_m**2
        self.noise = max(self.noise + (seen - self.noise) / (self._samples + 2), EXACT_M**2)

"""Follow one terminal along one route, using only the fixes so far."""

import math
from dataclasses import dataclass

from beamtrail.plan.lookup.centreline import Centreline
from beamtrail.plan.lookup.kalman import AlongTrackFilter

MAX_GAP_S = 10.0  # after a longer silence, or a step back in time, a new drive begins
MAX_LEGS = 3
GATE = 20.0  # squared standard deviations beyond which a fix does not belong to a leg
GIVE_UP = 9.0  # log weight behind the best leg at which it is dropped
START_BONUS = 2.5  # log weight in favour of a drive that begins where the route does
NOISE_PRIOR = 3  # fixes that the stated error counts for
NOISE_MEMORY = 40  # fixes that are averaged
LEAST_VARIANCE = 0.01  # m²


@dataclass(eq=False, slots=True)
class _Leg:
    """One account of where the terminal is. A hairpin or a crossing can leave several open."""

    progress: AlongTrackFilter
    log_weight: float
    last: tuple[float, float]  # the previous fix: metres along and to the left
    speed: tuple[float, float] | None = None  # m/s between the previous two fixes, and s between them
    missed: bool = False


class Tracker:
    def __init__(self, centreline: Centreline, sigma_m: float) -> None:
        self._centreline = centreline
        self._sigma = sigma_m
        self._legs: list[_Leg] = []
        self._time = -math.inf
        # The part of the error that is new at each fix, which alone can be averaged away.
        self._noise = sigma_m**2
        self._samples = 0

    def follow(self, x: float, y: float, time_s: float, nearest: int) -> int:
        """The route point for a fix whose nearest point is known."""
        if not self._centreline.length_m:
            return nearest
        fix = complex(x, y)
        dt = time_s - self._time
        self._time = time_s
        if not 0 <= dt <= MAX_GAP_S:
            self._legs = []
            self._noise = self._sigma**2
            self._samples = 0
        legs = [leg for leg in self._legs if self._advance(leg, fix, dt, nearest)]
        if not legs:
            legs = self._begin(fix, nearest)
        if len(legs) > 1:
            legs.sort(key=lambda leg: -leg.log_weight)
            legs = [leg for leg in legs if leg.log_weight > legs[0].log_weight - GIVE_UP]
        self._legs = legs
        return self._centreline.point_at(legs[0].progress.along_m)

    def _begin(self, fix: complex, nearest: int) -> list[_Leg]:
        centreline = self._centreline
        variance = self._sigma**2
        legs = []
        for point in centreline.legs_near(fix, nearest, 3.5 * self._sigma, MAX_LEGS):
            along, aside = centreline.project(fix, centreline.along[point], 0.5)
            log_weight = START_BONUS * (along < 3 * self._sigma) - aside**2 / (2 * variance)
            legs.append(_Leg(AlongTrackFilter(along, variance), log_weight, (along, aside)))
        return legs

    def _advance(self, leg: _Leg, fix: complex, dt: float, nearest: int) -> bool:
        """Move a leg on to a fix; false if it has lost the terminal."""
        centreline = self._centreline
        progress = leg.progress
        whole = max(self._sigma**2, self._noise)
        progress.predict(dt)
        trust = progress.variance / (progress.variance + whole)
        along, aside = centreline.project(fix, progress.along_m, trust)
        # Being to one side, or past an end, is no fault unless another part of the route is nearer.
        elsewhere = (
            abs(centreline.along[nearest] - min(max(along, 0), centreline.length_m)) > 4 * self._sigma
        )
        if elsewhere and not -self._sigma < progress.along_m < centreline.length_m + self._sigma / 2:
            return False  # a new lap
        if progress.miss(along, whole) + elsewhere * aside**2 / whole > GATE:
            leg.log_weight -= GATE / 2
            leg.missed = not leg.missed  # one wild fix is passed over, but not two
            return leg.missed
        if leg is self._legs[0] and not leg.missed:
            self._learn_noise(leg, along, aside, dt)
        # An offset to the side that lasts is one piece of evidence, however many fixes show it.
        fresh = min(self._noise / whole + dt / MAX_GAP_S, 1)
        leg.log_weight += progress.correct(along, self._noise) - fresh * aside**2 / (2 * whole)
        leg.last = (along, aside)
        leg.missed = False
        return True

    def _learn_noise(self, leg: _Leg, along: float, aside: float, dt: float) -> None:
        """From the step to the side, and the step along beyond that of a steady speed."""
        step = along - leg.last[0]
        seen = (aside - leg.last[1]) ** 2 / 2
        if leg.speed:
            ratio = dt / leg.speed[1]
            seen = (seen + (step - leg.speed[0] * dt) ** 2 / (2 + 2 * ratio + 2 * ratio**2)) / 2
        leg.speed = (step / dt, dt) if dt > 1e-6 else None
        self._samples = min(self._samples + 1, NOISE_MEMORY)
        self._noise = max(
            self._noise + (seen - self._noise) / (self._samples + NOISE_PRIOR), LEAST_VARIANCE
        )

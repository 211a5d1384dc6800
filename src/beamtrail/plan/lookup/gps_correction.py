"""Correct fixes for what a refined survey learned of the GPS, and move them onto the route's lane."""

import math
from collections import deque

import numpy as np

from beamtrail.plan.lookup.gps_filter import MAX_GAP_S
from beamtrail.plan.plan import GpsCorrection, RoutePlan
from beamtrail.radio.geometry import heading_deg
from beamtrail.radio.ground import Ground, on_ground
from beamtrail.radio.shapes import Ints

STEPS = 5  # the velocity is the mean of this many steps,
STEPS_S = 1.0  # over no longer than this
JUMP_SIGMAS = 5.0  # a step that is this far from the middle one, and half its length more, is a jump
SPEED_SIGMA = 5.0  # m/s: how far a terminal's velocity may be from the usual one
MOST_SLIDE = 4.0  # how far a fix may move along the route for each metre that it lies beside it


class Speedometer:
    """One terminal's velocity, from its fixes so far. It passes over spikes and dropped fixes."""

    def __init__(self, sigma_m: float) -> None:
        self._sigma = sigma_m
        self._steps: deque[tuple[complex, float]] = deque(maxlen=STEPS)  # m and s
        self._fix = 0j
        self._time = -math.inf

    def velocity(self, fix: complex, time_s: float, usual: complex) -> complex:
        """In m/s. It leans towards `usual` as far as the error of the fixes leaves it uncertain."""
        if not math.isfinite(time_s):
            return usual
        dt = time_s - self._time
        steps = self._steps
        if not 0 <= dt <= MAX_GAP_S:
            steps.clear()
        elif dt:
            steps.append((fix - self._fix, dt))
            while len(steps) > 1 and sum([step[1] for step in steps]) > STEPS_S:
                steps.popleft()
        self._fix = fix
        self._time = time_s
        if not steps:
            return usual
        middle = sorted([moved / dt for moved, dt in steps], key=abs)[(len(steps) - 1) // 2]
        total = 0j
        lasted = 0.0
        for moved, dt in steps:
            if abs(moved - middle * dt) <= JUMP_SIGMAS * self._sigma + abs(middle) * dt / 2 + 1e-9:
                total += moved
                lasted += dt
        trust = SPEED_SIGMA**2 / (SPEED_SIGMA**2 + 2 * (self._sigma / lasted) ** 2)
        return usual + trust * (total / lasted - usual)


class Lane:
    """A route's points on the ground, with the direction of travel and the BS at each."""

    def __init__(self, plan: RoutePlan) -> None:
        self._ground = on_ground(plan.points)
        self._way = np.exp(1j * np.radians(heading_deg(plan.points)))
        self._bs = on_ground(plan.bs_positions())[plan.bs_of_points()]
        self._gps = plan.gps or GpsCorrection()

    def corrected(self, fix: complex, time_s: float, point: int, speedometer: Speedometer) -> complex:
        """Where a terminal is whose GPS gave `fix`, near the route's `point`. The time may be NaN."""
        usual = self._gps.speed_m_s * self._way.item(point)
        velocity = speedometer.velocity(fix, time_s, usual)
        return fix + self._gps.lag_s * velocity + complex(*self._gps.offset_m)

    def corrected_without_times(self, fixes: Ground, points: Ints) -> Ground:
        """[N] the same for fixes [N] near points [N], of terminals at the usual speed."""
        gps = self._gps
        return fixes + gps.lag_s * gps.speed_m_s * self._way[points] + complex(*gps.offset_m)

    def abreast(self, positions: Ground, points: Ints) -> Ground:
        """[N] the places on the route that the BS sees on the same bearings as positions [N].

        The route is taken to be straight around each of the nearest `points` [N].
        """
        way = self._way[points]
        beside = (positions - self._ground[points]) / way
        ray = (positions - self._bs[points]) * way.conj()
        slide = ray.real * ray.imag / np.maximum(ray.imag**2, 1e-12)
        slide = np.nan_to_num(slide)  # a BS without a position gives no bearing
        along = beside.real - beside.imag * np.clip(slide, -MOST_SLIDE, MOST_SLIDE)
        return self._ground[points] + along * way

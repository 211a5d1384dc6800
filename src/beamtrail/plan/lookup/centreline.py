"""A route as a line on the ground, measured by the distance along it."""

from bisect import bisect

import numpy as np

from beamtrail.radio.shapes import Floats


class Centreline:
    """Ground positions are complex numbers. Lists, since they are read one element at a time."""

    def __init__(self, points: Floats) -> None:
        self._ground = points[:, 0] + 1j * points[:, 1]
        steps = np.diff(self._ground)
        along = np.r_[0.0, np.cumsum(np.abs(steps))]
        moves = np.flatnonzero(np.abs(steps) > 1e-6)
        self.along: list[float] = along.tolist()
        self.length_m = self.along[-1] if len(moves) else 0.0
        self._halfway: list[float] = ((along[1:] + along[:-1]) / 2).tolist()
        self._starts: list[float] = along[moves].tolist()
        self._origins: list[complex] = self._ground[moves].tolist()
        self._unturn: list[complex] = (steps[moves].conj() / np.abs(steps[moves])).tolist()

    def point_at(self, along_m: float) -> int:
        return bisect(self._halfway, along_m)

    def ground_at(self, along_m: float) -> complex:
        """The position at a distance along the route. The first and the last piece run on without end."""
        if not self._starts:
            return complex(self._ground[0])
        piece = max(bisect(self._starts, along_m) - 1, 0)
        return self._origins[piece] + (along_m - self._starts[piece]) * self._unturn[piece].conjugate()

    def project(self, fix: complex, expected_m: float, trust: float) -> tuple[float, float]:
        """Metres along the route and to its left of a fix, on the leg that lies at `expected_m`.

        The straight piece used is the one with the likeliest position, where the fix has the weight
        `trust` and the expectation the rest. The first and the last piece run on without end.
        """
        piece = max(bisect(self._starts, expected_m) - 1, 0)
        way = 0
        while True:
            local = (fix - self._origins[piece]) * self._unturn[piece]
            along = self._starts[piece] + local.real
            likeliest = expected_m + trust * (along - expected_m)
            if way >= 0 and piece + 1 < len(self._starts) and likeliest > self._starts[piece + 1]:
                way = 1
            elif way <= 0 and piece and likeliest < self._starts[piece]:
                way = -1
            else:
                return along, local.imag
            piece += way

    def legs_near(self, fix: complex, point: int, slack_m: float, most: int) -> list[int]:
        """A point on each pass that is at most `slack_m` further than `point`, nearest first."""
        apart = np.abs(self._ground - fix)
        padded = np.concatenate([[np.inf], apart, [np.inf]])
        dips = np.flatnonzero(
            (apart < padded[:-2]) & (apart <= padded[2:]) & (apart <= apart[point] + slack_m)
        )
        legs: list[int] = []
        for dip in dips[np.argsort(apart[dips], kind="stable")].tolist():
            if len(legs) < most and all(abs(self.along[dip] - self.along[leg]) > slack_m for leg in legs):
                legs.append(dip)
        return legs

"""A trip's fixes as a smooth track on the ground. Ground positions are complex numbers, in m."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import solveh_banded
from scipy.ndimage import gaussian_filter1d, median_filter

from beamtrail.planning.motion import Ground
from beamtrail.radio.shapes import Floats

STEP_M = 2.0  # between the points of a track's path
CLEAN_M = 0.25  # fixes with less noise than this are left as they are
ACCELERATION = 1.0  # m²/s³: how freely a vehicle changes its velocity
SPEED_FIXES = 5  # a speed is the median over this many, since loggers drop fixes
_RAYLEIGH_MEDIAN = 1.177


@dataclass(frozen=True, eq=False)
class SmoothTrack:
    """R fixes of one trip."""

    ground: Ground  # [R] smoothed
    way: Ground  # [R] the unit direction of travel; 0 on a trip that never moves
    speed: Floats  # [R] m/s
    path: Ground  # [P] the line that it followed, without its stops
    noise_m: float  # the error that is new in each fix, on each axis

    @classmethod
    def of(cls, time_s: Floats, fixes: Ground) -> "SmoothTrack":
        """From rising times [R] and fixes [R]."""
        noise_m = _noise_m(time_s, fixes)
        ground = _smoothed(time_s, fixes, noise_m) if noise_m > CLEAN_M else fixes
        moved = _apart(ground, STEP_M + noise_m)
        if len(moved) < 2:
            return cls(ground, np.zeros_like(ground), np.zeros(len(ground)), ground[:1], noise_m)
        way = unit(np.interp(np.arange(len(ground)), moved, tangents(ground[moved])))
        speed = median_filter(np.abs(np.gradient(ground, time_s)), SPEED_FIXES, mode="mirror")
        path = resampled(np.r_[ground[moved], ground[-1]], STEP_M)
        return cls(ground, way.astype(np.complex64), speed.astype("f4"), path, noise_m)

    def late_by(self, lag_s: float) -> "SmoothTrack":
        """Where the terminal was, if its fixes are late by this."""
        ground = self.ground + lag_s * self.speed * self.way
        ahead_m = lag_s * float(np.median(self.speed))
        return replace(self, ground=ground, path=self.path + ahead_m * tangents(self.path))


def unit(vectors: Ground) -> Ground:
    """[...] of length 1, or 0."""
    return vectors / np.maximum(np.abs(vectors), 1e-9)


def tangents(line: Ground) -> Ground:
    """[P] the unit direction at each of a line's points [P]."""
    return unit(np.gradient(line)) if len(line) > 1 else np.ones_like(line)


def metres_along(line: Ground) -> Floats:
    """[P] from a line's first point."""
    return np.r_[0.0, np.cumsum(np.abs(np.diff(line)))]


def resampled(line: Ground, step_m: float) -> Ground:
    """Evenly spaced points from one end of a line [P] to the other, about `step_m` apart."""
    along = metres_along(line)
    return np.interp(np.linspace(0, along[-1], max(round(along[-1] / step_m), 1) + 1), along, line)


def rounded(line: Ground, sigma: float) -> Ground:
    """[P] a line smoothed over `sigma` points. Its ends stay where they are."""
    pad = min(int(4 * sigma) + 1, len(line) - 1)
    padded = np.pad(line, pad, "reflect", reflect_type="odd")
    return gaussian_filter1d(padded, sigma, mode="nearest")[pad : pad + len(line)]


def _noise_m(time_s: Floats, fixes: Ground) -> float:
    """From how far each fix lies off the straight line between its two neighbours."""
    if len(fixes) < 2 * SPEED_FIXES:
        return 0.0
    share = (time_s[1:-1] - time_s[:-2]) / (time_s[2:] - time_s[:-2])
    miss = np.abs(fixes[1:-1] - (1 - share) * fixes[:-2] - share * fixes[2:])
    return float(np.median(miss / np.sqrt(1 + share**2 + (1 - share) ** 2)) / _RAYLEIGH_MEDIAN)


def _smoothed(time_s: Floats, fixes: Ground, noise_m: float) -> Ground:
    """The track z that minimises `Σ |z - fix|² / noise² + ∫ |z''|² dt / ACCELERATION`."""
    step_s = np.maximum(np.diff(time_s), 0.01)
    before = 1 / step_s[:-1]
    after = 1 / step_s[1:]
    stencil = [before, -before - after, after]
    weight = 2 * noise_m**2 / (ACCELERATION * (step_s[:-1] + step_s[1:]))
    bands = np.zeros((3, len(fixes)))
    bands[0] = 1
    for low in range(3):
        for high in range(low, 3):
            bands[high - low, low : low + len(weight)] += weight * stencil[low] * stencil[high]
    return fixes[0] + solveh_banded(bands, fixes - fixes[0], lower=True)


def _apart(ground: Ground, least_m: float) -> list[int]:
    """The fixes that each lie `least_m` or more from the one kept before."""
    kept = [0]
    last = complex(ground[0])
    for index, fix in enumerate(ground.tolist()):
        if abs(fix - last) >= least_m:
            kept.append(index)
            last = fix
    return kept

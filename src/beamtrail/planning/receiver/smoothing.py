"""Where a terminal was at each fix, in the light of the whole trip."""

from dataclasses import dataclass

import numpy as np

from beamtrail.planning.receiver.placing import EXACT_M, Placer, Run
from beamtrail.radio.shapes import Floats

# The variance of the change of speed from fix to fix, over that of a fix. The likeliest is taken.
AGILITIES = 10.0 ** np.arange(-9, 2.1)
SHORTEST_STEP = 0.3  # of the usual time between fixes; shorter ones make the equations unstable
OUTLIER_SIGMAS = 3.0
SPEED_ERROR_M_S, SPEED_ERROR_SHARE = 0.2, 0.05
DRAWS = 48  # from the posterior, for its standard deviation


@dataclass(frozen=True, eq=False)
class SmoothedTrip:
    """One entry for each of N fixes. Those that were off the route or outliers have NaN."""

    along_m: Floats  # [N]
    error_m: Floats  # [N] its standard deviation, apart from an offset that all fixes share
    aside_m: Floats  # [N] to the left of the route, as measured


def smoothed(placer: Placer) -> SmoothedTrip:
    """The track of all fixes that a placer has followed."""
    track = SmoothedTrip(*np.full((3, len(placer.fixes)), np.nan))
    for run in placer.runs():
        numbers = list(run.along_m)
        track.along_m[numbers], track.error_m[numbers] = _smoothed_run(placer, run)
        track.aside_m[numbers] = [placer.aside_m[number] for number in numbers]
    if len(aside_m := track.aside_m[np.isfinite(track.aside_m)]) > 2:
        # An error that drifts looks like motion. It is as large along the route as it shows to the side.
        noise = np.mean(np.diff(aside_m) ** 2) / 2
        drift = max(aside_m.var() - noise * (1 + 2 / np.sqrt(len(aside_m))), 0)
        track.error_m[:] = np.sqrt(track.error_m**2 + drift * (drift > EXACT_M**2))
    return track


def _smoothed_run(placer: Placer, run: Run) -> tuple[Floats, Floats]:
    measured = np.array(list(run.along_m.values()))
    if placer.exact:
        return measured, np.zeros(len(measured))
    fixes = [placer.fixes[number] for number in run.along_m]
    stated = np.array([fix.accuracy_m for fix in fixes], dtype=float)
    variance = np.where(np.isnan(stated), placer.noise, np.maximum(stated, EXACT_M) ** 2)
    if len(fixes) < 3:
        return measured, np.sqrt(variance)
    steps_s = np.diff(np.array([fix.time_s for fix in fixes], dtype=float))
    timed = bool(np.isfinite(steps_s).all() and np.median(steps_s) > 0)
    steps = steps_s / np.median(steps_s) if timed else np.diff(list(run.along_m)).astype(float)
    fit = _Spline(measured, variance, np.maximum(steps, SHORTEST_STEP))
    along_m, error_m = fit.solved()
    speed = np.array([fix.speed_m_s for fix in fixes], dtype=float)
    if timed and np.isfinite(speed).any():
        speed = (speed[1:] + speed[:-1]) / 2
        moved_m = speed * steps_s * np.where(np.diff(along_m) < -0.3 * speed * steps_s, -1, 1)
        spread_m = (SPEED_ERROR_M_S + SPEED_ERROR_SHARE * speed) * np.maximum(steps_s, 1e-3)
        better, its_error_m = fit.solved(np.nan_to_num(moved_m), np.nan_to_num(spread_m**-2))
        # Speeds in another unit would pull the track away from the fixes.
        if np.median(np.abs(better - along_m) / error_m) < OUTLIER_SIGMAS:
            return better, its_error_m
    return along_m, error_m


@dataclass(frozen=True, eq=False)
class _Spline:
    """The smoothing spline, which is the Kalman smoother of a terminal whose speed wanders."""

    measured: Floats  # [N] m
    variance: Floats  # [N] m²
    steps: Floats  # [N - 1] the time between fixes, in usual steps

    def solved(
        self, moved_m: Floats | float = 0.0, moved_weight: Floats | float = 0.0
    ) -> tuple[Floats, Floats]:
        """Metres [N] and their standard deviation [N], given also the steps [N - 1] that speeds imply."""
        from scipy.linalg import solve_banded  # slow to import, and exact positions never need it

        weight = 1 / self.variance
        agility = 1.0
        for attempt in range(3):
            tried = AGILITIES * np.median(self.variance) if attempt < 2 else [agility]
            fits = [(*self._fit(weight, each, moved_m, moved_weight), each) for each in tried]
            _, along_m, factor, agility = min(fits, key=lambda fit: fit[0])
            sigmas = np.abs(self.measured - along_m) / np.sqrt(self.variance)
            if sigmas.max() < OUTLIER_SIGMAS:
                break
            weight = (OUTLIER_SIGMAS / np.maximum(sigmas, OUTLIER_SIGMAS)) ** 4 / self.variance
        draws = solve_banded((0, 2), factor, np.random.default_rng(0).normal(size=(len(along_m), DRAWS)))
        return along_m, np.sqrt((draws**2).mean(axis=1))

    def _fit(
        self, weight: Floats, agility: float, moved_m: Floats | float, moved_weight: Floats | float
    ) -> tuple[float, Floats, Floats]:
        """Minus twice the log likelihood, the metres [N], and their precision's Cholesky bands [3, N]."""
        from scipy.linalg import cho_solve_banded, cholesky_banded

        count, rate = len(weight), 1 / self.steps
        stiffness = 2 / (agility * (self.steps[1:] + self.steps[:-1]))
        bend = [
            rate[:-1],
            -rate[:-1] - rate[1:],
            rate[1:],
        ]  # the change of speed, from three fixes in a row
        bands = np.zeros((3, count))
        for first in range(3):
            for second in range(first, 3):
                bands[2 - second + first, second : count - 2 + second] += (
                    stiffness * bend[first] * bend[second]
                )
        bands[2] += weight
        bands[2, 1:] += moved_weight
        bands[2, :-1] += moved_weight
        bands[1, 1:] -= moved_weight
        # A straight line bends nowhere, so taking one out keeps the numbers small.
        time = np.r_[0, np.cumsum(self.steps)]
        line = np.interp(time, time[[0, -1]], self.measured[[0, -1]])
        pull = moved_weight * (moved_m - np.diff(line))
        factor = cholesky_banded(bands, check_finite=False)
        target = weight * (self.measured - line) - np.diff(pull, prepend=0, append=0)
        along_m = line + cho_solve_banded((factor, False), target, check_finite=False)
        misfit = weight @ (self.measured - along_m) ** 2 + stiffness @ np.diff(np.diff(along_m) * rate) ** 2
        misfit += np.sum(moved_weight * (np.diff(along_m) - moved_m) ** 2)
        return misfit + 2 * np.log(factor[2]).sum() - np.log(stiffness).sum(), along_m, factor

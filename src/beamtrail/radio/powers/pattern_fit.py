"""Paths from the powers of a radio whose beams have any shape: steered, weighted or measured.

The powers are fitted as a flat floor plus `Σ_ℓ s_ℓ G_BS(ℓ) G_UE(ℓ)`. Radios err in dB, so the least
squares are weighted for relative errors. Paths are added while each explains more than chance would.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from beamtrail.radio.angles import norm, unit
from beamtrail.radio.panels import local_angles_deg, local_direction
from beamtrail.radio.patterns import MeasuredPatterns
from beamtrail.radio.shapes import Bools, Floats
from beamtrail.radio.switched import Switched

GRID_DEG = 28.0  # over the elements along an axis: a quarter of a beam's width
COARSEST_DEG, MEASURED_DEG, STEEPEST_DEG = 6.0, 1.5, 72.0
MAX_GRID_GAINS = 1 << 21
FINE = np.arange(-2, 3, dtype=np.float32)
FINER = 1 / 3, 1 / 12  # the steps of the grids that follow; broad beams need only the first
DEAF, DEAF_PRICE = 0.1, 0.03  # a direction heard this much worse than the best needs a better fit to win
FEW_READ = 0.7  # of one end's beams
FEW_READINGS = 12  # too few to tell a floor from a path
SAME_PATH_STEPS = 1.5  # paths this close on the grid, at both ends, are one
SAME_SHAPE = 0.9
NULL_DEPTH = 0.01  # of the strongest reading: below this, patterns are not trusted
LEAST_ERROR = 0.05  # relative, of one reading
SIGNIFICANT = 14.0  # the fall in χ² that a path must bring
NOISE_MARGIN = 4.0  # noise alone passes for a path in about exp(-4) of sweeps
WEAKEST, STRONGEST = 0.01, 2.5  # of the strongest reading


@dataclass(frozen=True, eq=False)
class Directions:
    """One end's beams, and their gains on a grid of directions."""

    end: Switched

    @cached_property
    def steps_deg(self) -> Floats:
        """[2] of the grid in azimuth and in elevation; 0 for an axis that the beams do not resolve."""
        patterns, array = self.end.patterns, self.end.panels.array
        if len(self.end) == 1:
            return np.zeros(2)
        if isinstance(patterns, MeasuredPatterns):
            steps = np.array([MEASURED_DEG, 2 * MEASURED_DEG * (len(patterns.el_deg) > 1)])
        else:
            sizes = np.array([array.horizontal, array.vertical])
            resolved = (sizes > 1) & ((np.ptp(self.end.pointing, axis=1) > 1e-6) | (patterns is not None))
            resolved[0] |= self.end.panels.count > 1
            steps = np.minimum(GRID_DEG / sizes, COARSEST_DEG) * resolved
        cells = np.prod(np.array([2 * self._widest_deg, 2 * STEEPEST_DEG])[steps > 0] / steps[steps > 0])
        excess = max(cells * len(self.end) / MAX_GRID_GAINS, 1)
        return steps * excess ** (1 / max(int(np.count_nonzero(steps)), 1))

    @cached_property
    def grid(self) -> Floats:
        """[3, D] local directions."""
        axes = [
            step * np.arange(-(widest // step), widest // step + 1) if step else np.zeros(1)
            for step, widest in zip(self.steps_deg, (self._widest_deg, STEEPEST_DEG), strict=True)
        ]
        return local_direction(axes[0][:, None], axes[1]).reshape(3, -1).astype(np.float32)

    @cached_property
    def gains(self) -> tuple[Floats, Floats, Floats]:
        """Gains [D, beams] on the grid, each row with a peak of 1; their squares; those peaks [D]."""
        return _scaled(self.end.gains(self.grid))

    def odds(self, shapes: Floats, peaks: Floats, read: Bools) -> Floats:
        """[D] by which the fits of directions count, given their `gains` and the beams that were `read`."""
        if read.mean() < FEW_READ:  # a radio that reports a few beams reports its best
            return (peaks * shapes[:, read].max(axis=1)) ** DEAF_PRICE
        if isinstance(self.end.patterns, MeasuredPatterns):
            return np.minimum(peaks / (DEAF * self.end.most_gain), 1) ** DEAF_PRICE
        return np.ones_like(peaks)

    @cached_property
    def finer(self) -> list[tuple[Floats, Floats]]:
        """The offsets in azimuth [A, 1] and in elevation [E] of each grid that follows."""
        across, up = (FINE * float(step) if step else FINE[2:3] for step in self.steps_deg)
        sharp = self.steps_deg[0] < COARSEST_DEG or self.end.panels.array.horizontal > 2
        scales = FINER[: 2 if sharp and self.steps_deg[0] else int(self.steps_deg.any())]
        return [(scale * across[:, None], scale * up) for scale in scales]

    @property
    def _widest_deg(self) -> float:
        """One array's beams share a path from behind just as they share its mirror image in front."""
        all_round = isinstance(self.end.patterns, MeasuredPatterns) or self.end.panels.count > 1
        return 180.0 if all_round else 90.0


@dataclass(frozen=True, eq=False)
class Fitted:
    """A path as the beams share it."""

    local: tuple[Floats, Floats]  # [3] at the BS and at the UE
    shapes: tuple[Floats, Floats]  # [BS beams], [UE beams]: their gains, with a peak of 1

    @property
    def table(self) -> Floats:
        """[BS beams, UE beams]"""
        return np.outer(*self.shapes)


def fit_paths(
    snr: Floats, measured: Bools, ends: tuple[Directions, Directions], most: int
) -> list[tuple[tuple[Floats, Floats], float]]:
    """Up to `most` paths: the local directions [3] at each end, and the linear SNR on the best pair.

    Args:
        snr: [BS beams, UE beams] linear, with or without the noise.
        measured: [BS beams, UE beams] which of them were read.
        ends: the BS and the UE.
        most: how many paths to look for.
    """
    peak = snr[measured].max()
    if not peak > 0:
        return []
    power = np.where(measured, snr / peak, 0)
    # Readings far above the noise hold a path, however badly the patterns explain them.
    noise_peak = np.log(measured.sum()) + NOISE_MARGIN
    loud = bool(peak > noise_peak)
    if not loud and peak < noise_peak * _noise_spread(snr[measured]):
        return []
    read = measured.sum(axis=1) > 0, measured.sum(axis=0) > 0
    # With no path yet, the weights favour the strong readings.
    fit = _Fit(
        power, measured / (power + NULL_DEPTH), ends, read, floored=bool(measured.sum() > FEW_READINGS)
    )
    found, levels = _grown(fit, most, loud)
    if loud and not WEAKEST < levels.max() < STRONGEST:  # the floor took what is the path's
        found, levels = _grown(replace(fit, floored=False), 1, loud)
    return [(path.local, level) for path, level in _merged(found, levels * peak, ends)]


def _noise_spread(snr: Floats) -> float:
    """The scale of the exponential tail of the weaker half of the readings [N]: 1 for single pilots."""
    low, middle = np.quantile(snr, [0.15, 0.5])
    return float((middle - low) / np.log(0.85 / 0.5))


def _grown(fit: "_Fit", most: int, loud: bool) -> tuple[list[Fitted], Floats]:
    """The paths and their levels, added one at a time."""
    found: list[Fitted] = []
    levels: Floats = np.zeros(0)
    measured = fit.weight > 0
    unknowns = 1 + sum(np.count_nonzero(end.steps_deg) for end in fit.ends)
    while len(found) < most:
        trial = [*found, fit.best_beside(found)]
        # The higher of reading and model sets the error, so that a faded beam cannot veto a path.
        fit = replace(fit, weight=measured / (np.maximum(fit.power, fit.model(trial)) + NULL_DEPTH) ** 2)
        for index in [*range(len(trial))] * (1 + (len(trial) == 2)):
            trial[index] = fit.best_beside(trial[:index] + trial[index + 1 :], trial[index])
        (now, left), (_, before) = fit.levels(trial), fit.levels(found)
        spare = measured.sum() - fit.floored - len(trial) * unknowns
        variance = max(left / spare, LEAST_ERROR**2) if spare > 0 else 1.0
        proven = before - left > SIGNIFICANT * variance and now[fit.floored :].min() > WEAKEST
        proven &= now.max() < STRONGEST  # or it would be a path that only unread beams heard well
        if not proven and (found or not loud):
            break
        found, levels = trial, now[fit.floored :]
    if len(found) == 1:  # its level shows best on the strong readings, which no other path disturbs
        fit = replace(fit, weight=np.sqrt(fit.weight))
        levels = fit.levels(found)[0][fit.floored :]
    return found, levels


def _merged(
    paths: list[Fitted], levels: Floats, ends: tuple[Directions, Directions]
) -> list[tuple[Fitted, float]]:
    """Strongest first. A path beside a stronger one only makes up for that one's errors, and joins it."""
    sharper = int(len(ends[1].end) > len(ends[0].end))
    near = np.radians(SAME_PATH_STEPS * ends[sharper].steps_deg.max())
    kept: dict[Fitted, float] = {}
    for index in np.argsort(-levels):
        path = paths[index]
        twins = (
            other
            for other in kept
            if norm(other.local[sharper] - path.local[sharper]) <= near
            and unit(other.shapes[1 - sharper]) @ unit(path.shapes[1 - sharper]) > SAME_SHAPE
        )
        twin = next(twins, path)
        kept[twin] = kept.get(twin, 0.0) + float(levels[index])
    return list(kept.items())


@dataclass(frozen=True, eq=False)
class _Fit:
    power: Floats  # [BS beams, UE beams] with a peak of 1
    weight: Floats
    ends: tuple[Directions, Directions]
    read: tuple[Bools, Bools]  # [BS beams], [UE beams]
    floored: bool  # whether a flat floor is fitted too

    def levels(self, paths: list[Fitted]) -> tuple[Floats, float]:
        """The level of the floor, if any, and of each path, none negative, and the squares left."""
        columns, target = self._columns(paths), (self.power * np.sqrt(self.weight)).ravel()
        levels, used = np.zeros(columns.shape[1]), np.ones(columns.shape[1], dtype=bool)
        while used.any():
            levels[used] = np.linalg.lstsq(columns[:, used], target, rcond=None)[0]
            if levels.min() >= 0:
                break
            used[levels.argmin()], levels[:] = False, 0
        return levels, float(((columns @ levels - target) ** 2).sum())

    def model(self, paths: list[Fitted]) -> Floats:
        """[BS beams, UE beams] the powers that the paths explain."""
        tables = [np.ones_like(self.power)] * self.floored + [path.table for path in paths]
        return np.tensordot(self.levels(paths)[0], tables, 1)

    def best_beside(self, others: list[Fitted], start: Fitted | None = None) -> Fitted:
        """The path that explains most of what the floor and the others cannot, found one end at a time."""
        root = np.sqrt(self.weight)
        basis = np.linalg.qr(self._columns(others))[0]
        left = (self.power * root).ravel()
        left = left - basis @ (basis.T @ left)
        tables = np.c_[left, basis].T.reshape(-1, *root.shape) * root
        if start is None:
            loudest = ((left.reshape(root.shape) * root).clip(0) * self.power).max(axis=0).argmax()
            at_ue = 1.0 * (np.arange(root.shape[1]) == loudest)
        else:
            at_ue = start.shapes[1]
        bs, at_bs = _search(self.ends[0], self.read[0], tables @ at_ue, self.weight @ at_ue**2)
        ue, at_ue = _search(self.ends[1], self.read[1], at_bs @ tables, at_bs**2 @ self.weight)
        return Fitted((bs, ue), (at_bs, at_ue))

    def _columns(self, paths: list[Fitted]) -> Floats:
        """[pairs, floor and paths] weighted."""
        root = np.sqrt(self.weight)
        return np.reshape([root] * self.floored + [path.table * root for path in paths], (-1, root.size)).T


def _search(directions: Directions, read: Bools, tables: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """The direction [3] and shape [beams] that best fit `tables[0]`, beside the rest [n, beams]."""
    tables, weight = tables.astype(np.float32), weight.astype(np.float32)

    def best_of(shapes: Floats, squares: Floats, peaks: Floats) -> np.intp:
        along, size = tables @ shapes.T, squares @ weight
        unexplained = np.maximum(size - (along[1:] ** 2).sum(axis=0), 1e-4 * size + 1e-20)
        return (along[0] / np.sqrt(unexplained) * directions.odds(shapes, peaks, read)).argmax()

    grid, shapes, best = directions.grid, directions.gains[0], best_of(*directions.gains)
    for across, up in directions.finer:
        for _ in range(2):
            azimuth, elevation = local_angles_deg(grid[:, best])
            grid = local_direction(azimuth + across, elevation + up).reshape(3, -1)
            shapes, *rest = _scaled(directions.end.gains(grid))
            best = best_of(shapes, *rest)
            if 0 < best // len(up) < len(across) - 1:  # at the edge, a better one may lie beyond
                break
    return unit(grid[:, best].astype(float)), shapes[best].astype(float)


def _scaled(gains: Floats) -> tuple[Floats, Floats, Floats]:
    peaks = gains.max(axis=1).clip(1e-30)
    shapes = gains / peaks[:, None]
    return shapes, shapes**2, peaks

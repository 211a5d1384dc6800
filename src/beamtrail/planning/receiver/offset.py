"""What a trip's sweeps and pilots say of where they were really taken.

A path with at most one bounce leaves the BS along its AoD, reaches the terminal against its AoA, and is as
long as its delay or its slope says. Only few places on the route fit all three. And a pilot in
clear sight loses as much as its beam misses the terminal.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from beamtrail.radio.angles import SPEED_OF_LIGHT, norm, unit
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.ground import on_ground
from beamtrail.radio.link import Link, aligned_snr_db, mean_snr_db
from beamtrail.radio.paths import Paths, free_space_gain
from beamtrail.radio.shapes import Floats

SHIFTS_M = np.linspace(-8, 8, 65)
SURVEY_ERROR_M = 0.1  # of the route's and the BS's stated positions
LEAST_ANGLE_ERROR_DEG = 0.1
ONE_BOUNCE = 0.5  # the share of paths with no more bounces
CHANCE_M = 30.0  # the others miss by up to about this much
DIRECT_ODDS = 10.0  # a straight path of a known length must fit in two directions, not in one
SAME_PATH = 0.999  # cosine on the ground: a path and its ground bounce say the same
OFFSET_M, HAS_OFFSET = 2.0, 0.3  # the standard deviation of a GPS's steady offset, and how many have one
SAME_OFFSET_M = 0.7
LEVELS_DB, LEVEL_ERROR_DB = np.arange(-6.0, 7), 2.0  # by which the link budget may be wrong
CLEAR_DB, CLEAR_ODDS = 10.0, 5.0  # a pilot this near to free space may be on the direct path
PILOT_ERROR_DB = 1.3
PILOT_WEIGHT = 0.4  # neighbours err alike, as at the edge of a shadow
LANE_M = 0.7  # a trip may keep this far to one side of the route
# The shares of trips whose exact positions are off: by any distance, and by one point.
OFF, A_POINT_OFF = 0.0002, 0.02


@dataclass(frozen=True, eq=False)
class Offset:
    """How far each of N places lies behind the true one."""

    shift_m: Floats  # [N] along the route
    error_m: Floats  # [N] its standard deviation


def fit_of_sweep(view: Geometry, along_m: float, paths: Paths, angle_error_deg: float) -> Floats:
    """[shifts] nats in favour of each of `SHIFTS_M`, for a sweep's paths [L] placed at `along_m`."""
    offset = _positions(view, along_m + SHIFTS_M) - view.bs
    ground = on_ground(offset)
    error = np.radians(max(angle_error_deg, LEAST_ANGLE_ERROR_DEG))
    nats = np.zeros(len(SHIFTS_M))
    seen: list[complex] = []
    for aod, aoa, delay_ns in zip(
        *(own[paths.valid] for own in (paths.aod, paths.aoa, paths.delay_ns)), strict=True
    ):
        out, back = complex(*aod[:2]), -complex(*aoa[:2])
        level = abs(out)
        if min(level, abs(back)) < 0.1:
            continue
        out, back = out / level, back / abs(back)
        if any((out / other).real > SAME_PATH for other in seen):
            continue
        seen.append(out)
        straight = abs(out - back) < 4 * error
        if np.isfinite(delay_ns):
            length_m, length_error_m = delay_ns * SPEED_OF_LIGHT * level, 0.0
        elif aod[2] * aoa[2] < 0 and abs(aod[2]) > 3 * error and not straight:
            length_m = abs(offset[:, 2].mean() * level / aod[2])
            length_error_m = length_m * error / abs(aod[2])
        elif straight:
            length_m, length_error_m = np.abs(ground), 0.0
        else:
            continue
        # The bounce may lie anywhere on the path, so the terminal lies on the line between these two.
        start, span = length_m * back, length_m * (out - back)
        share = np.clip(((ground - start) * np.conj(span)).real / (np.abs(span) ** 2 + 1e-9), 0, 1)
        miss_m = np.abs(ground - start - share * span)
        sigma_m = np.sqrt(SURVEY_ERROR_M**2 + (length_m * error) ** 2 + length_error_m**2)
        odds = np.maximum(CHANCE_M / (2.5 * sigma_m), 1) * np.exp(-((miss_m / sigma_m) ** 2) / 2)
        odds *= DIRECT_ODDS if straight and np.isfinite(delay_ns) else 1
        nats += np.log(ONE_BOUNCE * odds + 1 - ONE_BOUNCE)
    return nats


def fit_of_pilots(view: Geometry, link: Link, along_m: float, pilots: Paths, snr_db: Floats) -> Floats:
    """[levels, shifts] nats for each of `LEVELS_DB` and `SHIFTS_M`, from pilots [B] placed at `along_m`."""
    offset = (_positions(view, along_m + SHIFTS_M) - view.bs)[:, None]
    gain = free_space_gain(norm(offset), link.frequency_ghz)
    direct = Paths(gain, unit(offset), -unit(offset), gain * np.nan)
    facing = view.facing(link)[min(int(np.searchsorted(view.along, along_m)), len(view) - 1)]
    clear = snr_db > aligned_snr_db(direct, facing).min() - CLEAR_DB
    missed_db = snr_db[clear] - mean_snr_db(pilots.take(np.flatnonzero(clear))[None], direct, facing)
    sigmas = (missed_db - LEVELS_DB[:, None, None]) / PILOT_ERROR_DB
    return PILOT_WEIGHT * np.log(1 + CLEAR_ODDS * np.exp(-(sigmas**2) / 2)).sum(axis=-1)


def steady_offset(
    route: Geometry,
    along_m: Floats,
    aside_m: Floats,
    error_m: float,
    fits: Sequence[tuple[float, Floats]],
) -> Offset:
    """The effect of one offset that all of a trip's fixes share.

    Args:
        route: with any BS.
        along_m: [N] where the fixes were placed.
        aside_m: [N] how far to the left they lay.
        error_m: the usual standard deviation of `along_m`; 0 for exact positions, which are all shifted
            along the route alike, as by a radio that answers late.
        fits: where sweeps and pilots were placed, in m, and their `fit_of_sweep` or `fit_of_pilots`.
    """
    if error_m:
        offsets = (SHIFTS_M[:, None] + 1j * SHIFTS_M).ravel()
        way = _heading(route, along_m)
        misfit = _beside(offsets, way, aside_m)
        prior = HAS_OFFSET * _normal(offsets, OFFSET_M) + (1 - HAS_OFFSET) * _normal(offsets, error_m / 2)
        nats = np.log(prior) - misfit / (2 * LANE_M**2)
        degrees = np.angle(_heading(route, np.array([at for at, _ in fits])), deg=True)
    else:
        offsets = SHIFTS_M + 0j
        way = np.ones(len(along_m))
        degrees = np.zeros(len(fits))
        spacing_m = route.along[-1] / max(len(route) - 1, 1)
        a_point_off = _normal(np.abs(offsets) - spacing_m, SHIFTS_M[1] - SHIFTS_M[0])
        nats = np.log(OFF * _normal(offsets, OFFSET_M) + A_POINT_OFF * a_point_off + (offsets == 0))
    kernel = np.exp(-(((SHIFTS_M[:, None] - SHIFTS_M) / max(error_m, 1e-3)) ** 2) / 2)
    kernel /= kernel.sum(axis=0)  # each one's own place errs too
    by_heading: dict[float, Floats] = defaultdict(lambda: np.zeros((len(LEVELS_DB), len(SHIFTS_M))))
    for (_, fit), heading_deg in zip(fits, 5 * np.round(degrees / 5), strict=True):
        by_heading[heading_deg] += np.log(np.exp(fit) @ kernel)
    by_level = nats - (LEVELS_DB[:, None] / LEVEL_ERROR_DB) ** 2 / 2
    for heading_deg, summed in by_heading.items():
        shift_m = (offsets / np.exp(1j * np.radians(heading_deg))).real
        by_level += [np.interp(shift_m, SHIFTS_M, own) for own in summed]
    nats = np.logaddexp.reduce(by_level)
    weight = np.exp(nats - nats.max())
    weight /= weight.sum()
    # The mean of two answers that lie far apart is neither, so take that around the likelier one.
    small = np.abs(offsets) < SAME_OFFSET_M
    likelier = small if weight @ small > 0.5 else ~small
    near = weight * (np.abs(offsets - offsets[(weight * likelier).argmax()]) < 2 * SAME_OFFSET_M)
    mean = near @ offsets / near.sum()
    spread = offsets - mean
    squares = (weight @ np.abs(spread) ** 2 + (weight @ spread**2 / way**2).real) / 2
    return Offset((mean / way).real, np.sqrt(np.maximum(squares, 0)))


def _beside(offsets: np.ndarray, way: np.ndarray, aside_m: Floats) -> Floats:
    """[offsets] the mean square of what is left to the side of the route, up to a constant."""
    squares = (np.abs(offsets) ** 2 - (offsets**2 * np.mean(way**-2)).real) / 2
    return squares + 2 * (offsets * np.mean(aside_m / way)).imag


def _normal(offsets: np.ndarray, sigma_m: float) -> Floats:
    density = np.exp(-((np.abs(offsets) / sigma_m) ** 2) / 2) + 1e-300
    return density / density.sum()


def _heading(route: Geometry, along_m: Floats) -> np.ndarray:
    step = on_ground(_positions(route, along_m + 0.5) - _positions(route, along_m - 0.5))
    return np.exp(1j * np.angle(step))


def _positions(route: Geometry, along_m: Floats) -> Floats:
    """[N, 3] m. The route runs straight on beyond its ends."""
    points, along = route.points, route.along
    inside = np.stack([np.interp(along_m, along, axis) for axis in points.T], axis=-1)
    if len(points) < 2:
        return inside
    before = np.minimum(along_m, 0)[:, None] * (points[1] - points[0]) / max(along[1], 1e-9)
    beyond = np.maximum(along_m - along[-1], 0)[:, None] * (points[-1] - points[-2])
    return inside + before + beyond / max(along[-1] - along[-2], 1e-9)

"""Where methods without a model put their sweeps, and the beams that need none."""

import numpy as np

from beamtrail.evaluation.task import Task
from beamtrail.radio.angles import unit
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.paths import Paths
from beamtrail.radio.route import Route
from beamtrail.radio.shapes import Floats, Ints

BIN_M = 2.0


def step_m(geometry: Geometry) -> float:
    """The mean distance between neighbouring points."""
    return float(geometry.along[-1]) / max(len(geometry) - 1, 1)


def length_m(route: Route) -> float:
    """Each point stands for one step, so 30 points a metre apart are 30 m."""
    return float(route.geometry.along[-1]) + step_m(route.geometry)


def equal_runs(geometry: Geometry, count: int) -> Ints:
    """First points [min(count, M)] of runs of equal length: in metres, or in points if one were empty."""
    count = min(count, len(geometry))
    step = step_m(geometry)
    edges = np.arange(count) / count * (geometry.along[-1] + step)
    first = np.searchsorted(geometry.along + 0.49 * step, edges)
    if (np.diff(first, append=len(geometry)) > 0).all():
        return first
    return np.arange(count) * len(geometry) // count


def bins(geometry: Geometry) -> Ints:
    """The first point of each 2 m bin that holds any."""
    # The margin keeps a point at 1.999 m, as on a bend, out of the first bin.
    number = (geometry.along + min(step_m(geometry), 1) / 2) // BIN_M
    return np.flatnonzero(np.diff(number, prepend=-1))


def middles(first: Ints, geometry: Geometry) -> Ints:
    """The middle point [Q] of runs that begin at `first` [Q]."""
    return (first + np.r_[first[1:], len(geometry)]) // 2


def evenly_spaced(task: Task) -> Ints:
    """As many points as the task has sweeps, each in the middle of an equal share of the route."""
    return middles(equal_runs(task.geometry, task.sweeps), task.geometry)


def direct_beams(offsets: Floats) -> Paths:
    """Beams [...] along the straight lines to positions [..., 3], given in metres from the BS."""
    away = unit(offsets)
    away[~away.any(axis=-1)] = 1, 0, 0  # a terminal at the BS itself
    gain = np.ones(away.shape[:-1])
    return Paths(gain, away, -away, gain * np.nan)

"""Plans with one region for each point, so that a region's number tells which point was found."""

from dataclasses import replace

import numpy as np

from beamtrail.plan.plan import Backup, BaseStation, Beam, Region, RoutePlan
from beamtrail.radio.geometry import Geometry


def pointwise(ground, name="road"):
    points = np.c_[ground, np.ones(len(ground))]
    regions = [Region(i, i, 0, (Beam(i % 360, 90, 0, 90), Beam(-1, 95, 5, 85))) for i in range(len(points))]
    return RoutePlan.of(Geometry.of(name, points, [0, 20, 6]), [0], regions)


def straight(count):
    return np.c_[np.arange(count), np.zeros(count)]


def hairpin(leg=60, gap=3):
    """Out along y = 0 and back along y = gap, with points 1 m apart."""
    turn = np.c_[np.full(gap - 1, leg - 1), np.arange(1, gap)]
    return np.r_[straight(leg), turn, straight(leg)[::-1] + np.array([0, gap])]


def wander(count, rng):
    step = rng.uniform(0.2, 2, count) * np.exp(1j * np.cumsum(rng.normal(0, 0.3, count)))
    return np.c_[np.cumsum(step).real, np.cumsum(step).imag]


def two_cells():
    """40 m, of which the second half is the eastern BS's, with the western as its backup."""
    route = pointwise(straight(40))
    backup = Backup(0, (Beam(77.5, 90, 0, 90),))
    regions = [replace(own, bs=1, backup=backup) if own.first >= 20 else own for own in route.regions]
    stations = BaseStation((0, 9, 6), -90, "west"), BaseStation((39, 9, 6), -90, "east")
    return replace(route, regions=tuple(regions), base_stations=stations, measured_bs=(1,))

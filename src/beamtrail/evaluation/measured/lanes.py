"""A route for each direction of travel, laid along the survey's own drives. Only positions are read."""

import numpy as np

from beamtrail import Geometry
from beamtrail.evaluation.measured.scenarios import Scenario
from beamtrail.radio.ground import Ground
from beamtrail.radio.shapes import Bools, Ints

BS = 0.0, 0.0, 1.5  # its height is not given, and a horizontal linear array does not feel it
CAR_HEIGHT_M = 1.5
OUT = "out"
BACK = "back"
SPACING = 0.015  # of the distance from the BS: at most 0.9° of bearing, which is under one beam's step
OVERRUN = 0.4  # of its length at each end: a car may be well ahead of its fix


def road_axis(position: Ground) -> complex:
    """The unit direction in which positions [N] spread most."""
    return complex(np.exp(0.5j * np.angle(((position - position.mean()) ** 2).sum())))


def same_way(site: Scenario, drive: Ints) -> Bools:
    """[N] the samples whose drive goes in the direction of this one."""
    return (site.travel * site.travel[drive[0]].conjugate()).real >= 0


def way_back(site: Scenario, drive: Ints) -> Ints | None:
    """The drive the other way that was recorded nearest in time, if one is left to score besides."""
    along = same_way(site, drive)
    opposite = [other for other in site.drives if not along[other[0]]]
    if not opposite or len(site.drives) < 3:
        return None
    return min(opposite, key=lambda other: abs(other.mean() - drive.mean()))


def as_route(name: str, ground: Ground) -> Geometry:
    """A route through positions [M]. Its BS faces their centroid, as nobody has said better."""
    return Geometry.of(name, np.c_[ground.real, ground.imag, np.full(len(ground), CAR_HEIGHT_M)], BS)


def lay_lanes(site: Scenario, out: Ints, back: Ints | None) -> list[Geometry]:
    """Straight lanes along two drives. With no drive back, both lie along the first."""
    axis = road_axis(site.position[out])
    axis *= 1 if (site.travel[out[0]] / axis).real >= 0 else -1
    there, again = (site.position[drive] / axis for drive in (out, out if back is None else back))
    along = np.r_[there.real, again.real]
    ends = np.array([along.min(), along.max()]) + max(OVERRUN * np.ptp(along), 1.0) * np.array([-1, 1])
    lanes = []
    for name, local, step in ((OUT, there, 1), (BACK, again, -1)):
        aside = float(np.median(local.imag))
        nearest = max(abs(aside), 1.0)
        low, high = np.arcsinh(ends / nearest)
        spaced = nearest * np.sinh(np.linspace(low, high, int((high - low) / SPACING) + 2))
        lanes.append(as_route(name, (spaced[::step] + 1j * aside) * axis))
    return lanes

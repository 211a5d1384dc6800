"""Small worlds whose paths follow from mirror images, independently of beamtrail's own geometry."""

from functools import cache

import numpy as np
import pytest

from beamtrail.errors import BeamtrailError
from beamtrail.files import shipped
from beamtrail.io.traces.formats import load_routes
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.paths import Paths
from beamtrail.radio.route import Route
from beamtrail.tracing.backend import sionna

C = 0.299792458  # m/ns
BS = np.array([0.0, 0.0, 6.0])
GROUND = ((0, 0, 0), (0, 0, 1))


def mirrored(point, plane):
    origin, normal = np.array(plane[0], float), np.array(plane[1], float) / np.linalg.norm(plane[1])
    return point - 2 * ((point - origin) @ normal)[..., None] * normal


def one_path(departure, arrival, length, loss_db):
    """Paths [M, 1] at 28 GHz from vectors [M, 3] and lengths [M]."""
    gain = (C / 28 / (4 * np.pi * length)) ** 2 * 10 ** (-loss_db / 10)
    aod, aoa = (v / np.linalg.norm(v, axis=-1, keepdims=True) for v in (departure, arrival))
    return Paths(gain[:, None], aod[:, None], aoa[:, None], length[:, None] / C)


def reflected(points, planes, loss_db, bs=BS):
    """The path that meets the planes (origin, normal) in turn."""
    source, target = bs, points
    for plane in planes:
        source = mirrored(source, plane)
    for plane in reversed(planes):
        target = mirrored(target, plane)
    return one_path(target - bs, source - points, np.linalg.norm(source - points, axis=-1), loss_db)


def diffracted(points, edge, loss_db, bs=BS):
    """The shortest path by way of a vertical edge at (x, y)."""
    before, after = np.linalg.norm(edge - bs[:2]), np.linalg.norm(points[:, :2] - edge, axis=-1)
    height = bs[2] + (points[:, 2] - bs[2]) * before / (before + after)
    corner = np.c_[np.tile(edge, (len(points), 1)), height]
    length = np.linalg.norm(corner - bs, axis=-1) + np.linalg.norm(corner - points, axis=-1)
    return one_path(corner - bs, corner - points, length, loss_db)


def line(start, end, count):
    return np.c_[np.linspace(start, end, count), np.ones(count)]


def open_street(count=30, name="open", bs=BS):
    """A direct path, a ground bounce and one wall, with points 1 m apart."""
    points = line((-(count - 1) / 2, 12), ((count - 1) / 2, 12), count)
    kinds = [([], 0), ([GROUND], 14), ([((0, 20, 0), (0, 1, 0))], 7)]
    paths = Paths.join([reflected(points, planes, loss, bs) for planes, loss in kinds], axis=-1)
    return Route(Geometry.of(name, points, bs), paths.strongest(3), 28.0)


@cache
def traced(name=None):
    """A shipped file's routes; by default six that are partly out of sight."""
    return load_routes(shipped(f"data/{name}")) if name else traced("demo.csv")[:6]


def tracer_or_skip():
    """Sionna RT, where its extra and a usable LLVM are installed."""
    try:
        return sionna()
    except BeamtrailError as error:
        pytest.skip(str(error), allow_module_level=True)

"""A straight street with several masts beside it, each hidden from some of its points."""

import numpy as np
from builders import line, reflected

from beamtrail import Geometry, Paths, Route

WALL = ((0, -8, 0), (0, 1, 0))


def mast(x, hidden=(), count=60, name="line", y=10.0, points=None):
    """The route as the mast at `x` sees it. Where it is hidden, only a reflection 25 dB down is left."""
    points, bs = line((0, 0), (count - 1, 0), count) if points is None else points, np.array([x, y, 6.0])
    paths = Paths.join([reflected(points, [], 0, bs), reflected(points, [WALL], 25, bs)], axis=-1)
    paths.gain[list(hidden), 0] = 0
    return Route(Geometry.of(name, points, bs, bs_name=f"at {x}"), paths.strongest(3), 28.0)

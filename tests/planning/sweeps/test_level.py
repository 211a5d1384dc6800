from dataclasses import replace

import numpy as np
import pytest
from builders import open_street, traced

from beamtrail.models.model import Model
from beamtrail.plan.planfile import route_to_json
from beamtrail.plan.settings import Settings
from beamtrail.planning.sweeps.bundle import Bundle
from beamtrail.planning.sweeps.level import level_offsets_db
from beamtrail.planning.traced import plan_routes
from beamtrail.radio.paths import Paths
from beamtrail.radio.sweeps import EXACT, Sweep


def raised(paths, decibels):
    return replace(paths, gain=paths.gain * 10 ** (decibels / 10))


def estimate(offsets_db, direct=True):
    """From sweeps of an open street, each with its own offset."""
    route = open_street()
    paths = route.paths if direct else Paths.take(route.paths, np.tile([1, 2], (len(route), 1)))
    sweeps = {5 * i: Sweep(raised(paths[5 * i], offset)) for i, offset in enumerate(offsets_db)}
    bundle = Bundle.measured([route.geometry], [sweeps], 3)
    return level_offsets_db(bundle, bundle.numbers([sweeps]), 28, EXACT)[0]


@pytest.mark.parametrize(
    ("offsets_db", "expected"),
    [
        ([7], 7),
        ([-7], 0),  # may be a shadow's edge
        ([-7, -7], -7),
        ([-7, -12], 0),
        ([-7, -7, 0], 0),  # one clear sweep refutes two shadowed ones
        ([-25, -25], 0),  # through a wall
        ([1, 1], 0),
    ],
)
def test_the_direct_path_tells_the_level(offsets_db, expected):
    assert estimate(offsets_db) == pytest.approx(expected, abs=1e-6)


def test_a_reflection_above_free_space_bounds_the_level():
    """The wall costs 7 dB, and its image of the BS at (0, 40, 6) is further away than the BS."""
    point = open_street().geometry.points[0]
    detour_db = 20 * np.log10(np.linalg.norm(point - [0, 40, 6]) / np.linalg.norm(point - [0, 0, 6]))
    assert estimate([15], direct=False) == pytest.approx(15 - 7 - detour_db)


@pytest.mark.parametrize("decibels", [7, -7])
def test_a_level_learned_late_reopens_blocks_as_the_plain_loop_does(decibels):
    planner = Model.load().planner(Settings.preset(streets="hard"))
    routes = [replace(r, paths=raised(r.paths, decibels)) for r in traced("test/etoile-hard.npz")[:12]]
    for route, batched in zip(routes, plan_routes(routes, planner), strict=True):
        sweeps = {}
        while wanted := planner.next_points(route.geometry, sweeps):
            sweeps |= {point: Sweep(route.paths[point].first(3)) for point in wanted}
        assert route_to_json(planner.conclude([route.geometry], [sweeps])[0]) == route_to_json(batched)

import numpy as np
import pytest
from builders import BS, GROUND, diffracted, line, reflected, traced

from beamtrail.plan.settings import Settings
from beamtrail.planning.sweeps.blocks import Blocks
from beamtrail.planning.sweeps.bundle import Bundle
from beamtrail.planning.sweeps.query import Query
from beamtrail.radio.angles import angle_between_deg
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import Link
from beamtrail.radio.sweeps import Sweep

POINTS = line((14, 8), (30, 12), 17)
NORTH, SOUTH, EAST = ((0, 20, 0), (0.1, 1, 0)), ((0, -9, 0), (0, 1, 0)), ((45, 0, 0), (1, 0.2, 0))
KINDS = {
    "direct": reflected(POINTS, [], 0),
    "ground": reflected(POINTS, [GROUND], 18),
    "wall": reflected(POINTS, [NORTH], 6),
    "wall behind": reflected(POINTS, [EAST], 8),
    "wall and ground": reflected(POINTS, [NORTH, GROUND], 13),
    "street canyon": reflected(POINTS, [SOUTH, NORTH], 13),
    "corner": reflected(POINTS, [NORTH, EAST], 14),
    "edge": diffracted(POINTS, np.array([6.0, 11.0]), 26),
}


def carried(geometry, truth, measured, **settings):
    """The nearer end's paths at each unmeasured point, and those points."""
    sweeps = [{point: Sweep(truth[point]) for point in measured}]
    bundle = Bundle.measured([geometry], sweeps, 3)
    query = Query.whole(bundle, Blocks.between(bundle.starts, sweeps), Link(), Settings(**settings))
    return bundle.to_world(query.candidates.first(3), query.points), query.points


def worst_error_deg(truth, measured, **settings):
    found, points = carried(Geometry.of("r", POINTS, BS), truth, measured, **settings)
    errors = [
        angle_between_deg(getattr(found, side)[:, 0], getattr(truth, side)[points, 0])
        for side in ("aod", "aoa")
    ]
    return np.max(errors)


@pytest.mark.parametrize("measured", [[3], [0, 16]])
@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_moves_as_its_images_do(kind, measured):
    assert worst_error_deg(KINDS[kind], measured) < 1e-4
    found, points = carried(Geometry.of("r", POINTS, BS), KINDS[kind], measured)
    assert found.gain_db[:, 0] == pytest.approx(KINDS[kind].gain_db[points, 0])


@pytest.mark.parametrize("kind", KINDS)
def test_without_delays_the_range_comes_from_the_angles(kind):
    assert worst_error_deg(KINDS[kind], [3], delays=False) < 1e-4


@pytest.mark.parametrize(
    ("truth", "settings"),
    [
        (reflected(POINTS, [NORTH], 25), {}),  # as weak as an edge
        (diffracted(POINTS, np.array([6.0, 11.0]), 5), {}),  # as strong as a wall
        (reflected(POINTS, [NORTH, SOUTH, NORTH], 15), {}),  # taken for two walls
        (reflected(POINTS, [SOUTH, NORTH, GROUND], 18), {"delays": False}),  # of unknown range
    ],
)
def test_a_second_reference_corrects_a_wrong_guess(truth, settings):
    assert worst_error_deg(truth, [0], **settings) > 2
    assert worst_error_deg(truth, [0, 16], **settings) < 1e-4


def test_carried_paths_agree_with_the_tracer():
    """Five metres on, the strongest path is where it was carried to, with and without line of sight."""
    errors = {True: [], False: []}
    for route in [route for route in traced("train/munich-street.npz") if len(route) > 10][:450]:
        if not route.paths.outage[[2, 7]].any():
            found, points = carried(route.geometry, route.paths, [2])
            beam, truth = found[points == 7][0][0], route.paths[7]
            error = np.maximum(
                angle_between_deg(truth.aod, beam.aod), angle_between_deg(truth.aoa, beam.aoa) / 4
            )
            errors[bool(route.line_of_sight[2])].append(error[truth.valid].min())
    assert np.mean(np.array(errors[True]) < 0.05) > 0.95
    assert len(errors[False]) > 20
    assert np.median(errors[False]) < 0.5

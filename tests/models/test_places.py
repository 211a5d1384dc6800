from dataclasses import replace

import numpy as np
import pytest
from builders import open_street

from beamtrail import BeamtrailError, BeamtrailWarning, Model
from beamtrail.models.places import (
    CALIBRATION,
    TRAINING,
    overlap,
    places_of,
)
from beamtrail.models.seen_streets import apart_from_training, warn_before_fine_tuning, warn_of_overlap


def street(scene="town", aside=0.0, bs_aside=0.0, crs=None):
    route = open_street()
    points, bs = (
        route.geometry.points + np.array([0, aside, 0]),
        route.geometry.bs + np.array([0, bs_aside, 0]),
    )
    geometry = replace(route.geometry, points=points, bs=bs)
    return replace(route, geometry=geometry, scene=scene, map_frame=crs and {"crs": crs})


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    places = (*places_of([street()], TRAINING), *places_of([street(aside=100)], CALIBRATION))
    return Model.load(
        replace(Model.load(), places=places).save(tmp_path_factory.mktemp("places") / "model")
    )


@pytest.mark.parametrize("origin", [0, 1.3, -2.1, 5_400_000.7])
def test_routes_within_4_m_overlap_and_routes_10_m_apart_do_not(origin):
    routes = [street(aside=origin + aside) for aside in (0, 4, -4, 10, -10)]
    assert overlap(places_of(routes[:1], TRAINING), routes)[0].tolist() == [True] * 3 + [False] * 2


@pytest.mark.parametrize(
    ("trained", "tried", "sure", "suspect"),
    [
        (street(), street("", bs_aside=9), False, True),
        (street(""), street(bs_aside=9), False, True),
        (street(""), street(""), False, True),
        (street(""), street("", aside=50), False, False),
        (street(), street("city", bs_aside=9), False, False),
        (street(), street("town.xml"), False, True),
        (street("map", crs="here"), street("map", crs="there"), False, False),
        (street("map", crs="here"), street("export", crs="here"), True, False),
    ],
)
def test_only_the_same_scene_makes_an_overlap_sure(trained, tried, sure, suspect):
    assert np.ravel(overlap(places_of([trained], TRAINING), [tried])).tolist() == [sure, suspect]


def test_calibration_leaves_out_training_places_alone(model):
    routes = [street(), street(aside=50), street(aside=100)]
    with pytest.warns(BeamtrailWarning, match="left out 1 of 3"):
        assert apart_from_training(model, routes) == routes[1:]
    with pytest.warns(BeamtrailWarning, match="If the scene is the same"):
        assert len(apart_from_training(model, [street("")])) == 1
    with pytest.raises(BeamtrailError, match="all 1 route"):
        apart_from_training(model, routes[:1])


def test_an_evaluation_is_warned_of_calibration_places_too(model):
    with pytest.warns(BeamtrailWarning, match="2 of 3 routes"):
        assert warn_of_overlap(model, [street(), street(aside=50), street(aside=100)]) == 2
    assert warn_of_overlap(model, [street(aside=50)]) == 0


def test_a_released_checkpoint_knows_its_scenes_alone():
    with pytest.warns(BeamtrailWarning, match="trained in munich too"):
        assert len(apart_from_training(Model.find_shipped("5d056f7a966b6c452ea2"), [street("munich")])) == 1


def test_fine_tuning_is_warned_of_training_places_alone(model):
    with pytest.warns(BeamtrailWarning, match="1 of 2 held-out"):
        warn_before_fine_tuning(model, [street(), street(aside=100)])

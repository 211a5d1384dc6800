import numpy as np
import pytest
from builders import tracer_or_skip
from traces import yard

from beamtrail.errors import BeamtrailError
from beamtrail.io.traces.binary import path_columns
from beamtrail.io.traces.sionna import paths_from_sionna, routes_from_sionna

POINTS = [[-3.0, 1.0, 1.5], [-1.0, 2.0, 1.5], [0.5, 0.0, -0.5]]  # the last lies under the plate
STATIONS = [[1.0, 0.0, 4.0], [0.0, 0.0, 6.0]]


@pytest.fixture(scope="module")
def rt():
    return tracer_or_skip()


def traced(rt, turn, array, **settings):
    scene = rt.load_scene(rt.scene.simple_reflector)
    scene.frequency = 28e9
    scene.tx_array = scene.rx_array = rt.PlanarArray(**array)
    for index, position in enumerate(STATIONS):
        scene.add(
            rt.Transmitter(f"mast-{index}", position, orientation=[2.5 * turn, 0.4 * turn, 0.2 * turn])
        )
    for index, position in enumerate(POINTS):
        scene.add(rt.Receiver(f"ue-{index}", position, orientation=[index * turn, -0.3 * turn, 0.5 * turn]))
    return rt.PathSolver()(scene, **{"max_depth": 0} | settings), scene


ISOTROPIC = {"num_rows": 1, "num_cols": 1, "pattern": "iso", "polarization": "V"}
SECTOR = {"num_rows": 1, "num_cols": 2, "pattern": "tr38901", "polarization": "cross"}


@pytest.mark.parametrize(
    ("turn", "array", "synthetic"), [(0, ISOTROPIC, True), (1, SECTOR, True), (1, SECTOR, False)]
)
def test_orientations_patterns_and_padding_leave_no_trace(rt, turn, array, synthetic):
    routes = routes_from_sionna(*traced(rt, turn, array, synthetic_array=synthetic), "walk")
    assert [(r.name, r.geometry.bs_name, r.frequency_ghz) for r in routes] == [
        ("walk", "mast-0", 28),
        ("walk", "mast-1", 28),
    ]
    assert routes[1].paths.outage.tolist() == [False, False, True]
    for route, bs in zip(routes, STATIONS, strict=True):
        found = np.stack(list(path_columns(route.paths[:2]).values()), axis=1)
        truth = [yard.paths(np.array(point), np.array(bs))[0] for point in POINTS[:2]]
        np.testing.assert_allclose(found, truth, atol=1e-3 if synthetic else 0.2)


@pytest.mark.parametrize("material", ["brick", "concrete", "glass"])
def test_sionnas_default_of_paths_through_walls_draws_no_advice(rt, material):
    scene = rt.load_scene(rt.scene.simple_reflector)
    scene.frequency = 28e9
    (plate,) = scene.objects.values()
    plate.radio_material = rt.ITURadioMaterial(
        "slab", material, thickness=0.05 if material == "concrete" else 0.1
    )
    scene.tx_array = scene.rx_array = rt.PlanarArray(**ISOTROPIC)
    scene.add(rt.Transmitter("mast", [0.1, 0.0, 2.0]))
    for index, y in enumerate(np.linspace(-1, 1, 8).tolist()):
        scene.add(rt.Receiver(f"ue-{index}", [0.5, y, -6.0]))
    (route,) = routes_from_sionna(rt.PathSolver()(scene, max_depth=1, samples_per_src=2000), scene)
    assert route.line_of_sight.all()
    assert (route.paths.gain_db[:, 0] < -61.39 - 20 * np.log10(8) - 3).all()


def test_a_moved_receiver_keeps_the_place_at_which_it_was_traced(rt):
    scene = rt.load_scene()
    scene.frequency = 28e9
    scene.tx_array = scene.rx_array = rt.PlanarArray(**ISOTROPIC)
    scene.add(mast := rt.Transmitter("tx", position=[0, -8, 6]))
    scene.add(walker := rt.Receiver("rx", position=[0, 0, 0]))
    steps = []
    for x in (12, 16, 20):
        walker.position = [x, 3, 1.5]
        steps.append(rt.PathSolver()(scene, max_depth=0))
    assert [routes_from_sionna(step, scene)[0].geometry.points[0, 0] for step in steps] == [12, 16, 20]
    (route,) = routes_from_sionna(steps, scene)
    assert route.geometry.points[:, 0].tolist() == [12, 16, 20]
    assert route.line_of_sight.all()
    mast.position = [1, -8, 6]
    with pytest.raises(BeamtrailError, match="a transmitter has moved"):
        routes_from_sionna([*steps, rt.PathSolver()(scene, max_depth=0)], scene)


def test_no_paths_at_all_and_a_scene_that_changed(rt):
    found, scene = traced(rt, 0, ISOTROPIC, los=False)
    assert paths_from_sionna(found).outage.all()
    assert routes_from_sionna(found, scene)[0].paths.outage.tolist() == [True] * 3
    scene.remove("ue-0")
    with pytest.raises(BeamtrailError, match="before changing the scene"):
        routes_from_sionna(found, scene)

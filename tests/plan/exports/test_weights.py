"""Sionna RT applies the exported weights to its own arrays. Its SNR must be the one that we predict."""

import csv

import numpy as np
import pytest
from builders import tracer_or_skip

from beamtrail import BeamtrailError, Geometry, Link, Plan, Region, Route, RoutePlan, Settings, score
from beamtrail.io.traces.sionna import routes_from_sionna
from beamtrail.plan.exports.formats import export_plan
from beamtrail.plan.plan import to_beams
from beamtrail.radio.codebook import Codebook
from beamtrail.radio.patterns import MeasuredPatterns, Weights

BS = [1.0, -2.0, 9.0]
GEOMETRY = Geometry.of("road", [[12, 6, 1], [14, -9, 1.5]], BS, bs_az_deg=15, ue_az_deg=[160, 40])
PANELS = {"bs_element": "tr38901", "ue_element": "tr38901", "ue_panels": 4, "downtilt_deg": 10}
SCRAMBLED = Weights(np.exp(2j * np.pi * np.random.default_rng(0).random((3, 8, 4))) * np.arange(1, 5))
CASES = {
    "steered": ({}, None),
    "panels": (PANELS, None),
    "dft": (PANELS, 2),
    "own weights": (
        {},
        Codebook(np.zeros((2, 3)), np.full((2, 1), 0.3), np.array([5, 7, 11]), None, SCRAMBLED),
    ),
}


@pytest.fixture(scope="module")
def rt():
    return tracer_or_skip()


def in_free_space(rt, arrays, ue_az_deg, tilt_deg=0):
    scene = rt.load_scene()
    scene.frequency = 28e9
    scene.tx_array, scene.rx_array = (
        rt.PlanarArray(num_cols=across, num_rows=up, pattern=pattern, polarization="V")
        for across, up, pattern in arrays
    )
    scene.add(rt.Transmitter("bs", BS, orientation=np.radians([15, tilt_deg, 0]).tolist()))
    for index, (point, facing) in enumerate(zip(GEOMETRY.points.tolist(), ue_az_deg, strict=True)):
        scene.add(rt.Receiver(f"ue{index}", point, orientation=np.radians([facing, 0, 0]).tolist()))
    return rt.PathSolver()(scene, max_depth=0), scene


def aimed(paths, link, codebook):
    plan = Plan([], Settings.preset(codebook=codebook), link)
    book = plan.settings.codebook_for(plan.link)
    beams = to_beams(paths, book and book.indices(paths, GEOMETRY.facing(plan.link)))
    regions = [Region(point, point, point, own) for point, own in enumerate(beams)]
    return Plan([RoutePlan.of(GEOMETRY, [0], regions)], plan.settings, link)


@pytest.fixture(scope="module")
def direct(rt):
    (route,) = routes_from_sionna(*in_free_space(rt, [(1, 1, "iso")] * 2, [0, 0]))
    return route.paths.first(1)


@pytest.mark.parametrize("case", CASES)
def test_sionna_gets_the_predicted_snr(rt, direct, case, tmp_path):
    hardware, codebook = CASES[case]
    plan = aimed(direct, Link("8x4", "2x3", **hardware), codebook)
    export_plan(plan, tmp_path / "weights.csv")
    with (tmp_path / "weights.csv").open() as file:
        rows = list(csv.DictReader(file))

    def weights(array):
        values = [complex(float(row["real"]), float(row["imag"])) for row in rows if row["array"] == array]
        return np.reshape(values, (2, -1))

    pattern = "tr38901" if hardware else "iso"
    facings = [float(row["facing_deg"]) for row in rows if (row["array"], row["element"]) == ("ue", "0")]
    paths, _ = in_free_space(rt, [(8, 4, pattern), (2, 3, pattern)], facings, plan.link.downtilt_deg)
    channel = (paths.a[0].numpy() + 1j * paths.a[1].numpy())[
        :, :, 0, :, 0
    ]  # [point, UE element, BS element]
    field = np.einsum("pu,pub,pb->p", weights("ue"), channel, weights("bs"))
    predicted_db = score(plan, Route(GEOMETRY, direct)).routes[0].snr_db[0]
    # A tilted panel also turns the polarisation a little, which beamtrail leaves out.
    assert 104 + 20 * np.log10(np.abs(field)) == pytest.approx(predicted_db, abs=0.1 if hardware else 0.01)


def test_measured_gains_have_no_weights(direct, tmp_path):
    gains = MeasuredPatterns(np.array([-10.0, 10]), np.zeros(1), np.zeros((1, 1, 2)))
    plan = aimed(direct, Link(), Codebook(np.zeros((2, 1)), np.zeros((2, 1)), bs_patterns=gains))
    with pytest.raises(BeamtrailError, match="measured gains"):
        export_plan(plan, tmp_path / "weights.csv")

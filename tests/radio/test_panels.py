"""Elements, tilt, panels, patterns and weights, against element-by-element sums."""

import json
from dataclasses import replace

import numpy as np
import pytest

from beamtrail.errors import BeamtrailError
from beamtrail.radio.arrays import Array
from beamtrail.radio.codebook import Codebook, with_codebook
from beamtrail.radio.link import Facing, Link, aligned_snr_db, best_snr_db, mean_snr_db, overlap, skeleton
from beamtrail.radio.panels import local_direction, tr38901
from beamtrail.radio.paths import Paths
from beamtrail.radio.patterns import MeasuredPatterns, Weights
from beamtrail.radio.sweeps import SweepQuality

PANELS = Link("4x3", "2x2", bs_element="tr38901", ue_element="tr38901", downtilt_deg=12, ue_panels=3)


def random_paths(count, seed=0):
    rng = np.random.default_rng(seed)
    angles = [rng.uniform(*span, count) for span in ((-180, 180), (50, 130)) * 2]
    return Paths.from_degrees(rng.uniform(-100, -80, count), *angles)


def response(array, vector, azimuth_deg, tilt_deg=0):
    """The elements' signals [N], from their places in the world and Table 7.3-1."""
    a, t = np.radians([azimuth_deg, tilt_deg])
    ahead = np.array([np.cos(a) * np.cos(t), np.sin(a) * np.cos(t), -np.sin(t)])
    left = np.array([-np.sin(a), np.cos(a), 0])
    up = np.cross(ahead, left)
    theta, phi = np.degrees([np.arccos(vector @ up), np.arctan2(vector @ left, vector @ ahead)])
    dbi = 8 - min(min(12 * ((theta - 90) / 65) ** 2, 30) + min(12 * (phi / 65) ** 2, 30), 30)
    places = [m * left + n * up for m in range(array.horizontal) for n in range(array.vertical)]
    return np.exp(1j * np.pi * (places @ vector)) * 10 ** (dbi / 20)


def gain(weights, signals):
    return abs(np.vdot(weights, signals)) ** 2 / np.vdot(weights, weights).real


def test_the_element_has_8_dbi_a_width_of_65_degrees_and_a_back_30_db_down():
    local = local_direction(np.array([0, 32.5, 0, 180]), np.array([0, 0, -32.5, 0]))
    assert 10 * np.log10(tr38901(local)) == pytest.approx([8, 5, 5, -22])


def test_snr_on_tilted_and_turned_panels_is_the_sum_over_their_elements():
    beams, channel, wanted = random_paths(12), random_paths(5, seed=1), []
    for aod, aoa in zip(beams.aod, beams.aoa, strict=True):
        panel = max((70, 190, 310), key=lambda az: abs(response(PANELS.ue_array, aoa, az)[0]))
        f, w = response(PANELS.bs_array, aod, 25, 12), response(PANELS.ue_array, aoa, panel)
        at_bs = [gain(f, response(PANELS.bs_array, vector, 25, 12)) for vector in channel.aod]
        at_ue = [gain(w, response(PANELS.ue_array, vector, panel)) for vector in channel.aoa]
        wanted.append(104 + 10 * np.log10(channel.gain @ np.multiply(at_bs, at_ue)))
    facing = Facing(PANELS, 25.0, 70.0)
    assert mean_snr_db(beams, channel, facing) == pytest.approx(wanted, abs=1e-6)
    heard = overlap(beams, channel, facing) ** 2 @ facing.heard(channel).gain
    assert PANELS.budget_db + 10 * np.log10(heard) == pytest.approx(wanted, abs=1e-6)
    assert np.diag(overlap(beams, beams, facing)) == pytest.approx(1)


def test_a_strong_path_from_behind_ranks_below_a_weak_one_from_the_front():
    channel = Paths.from_degrees([-80, -95], [180, 0], 90, 0, 90)
    facing = Facing(Link(paths=1, bs_element="tr38901"), 0.0, 0.0)
    assert aligned_snr_db(channel, facing) - facing.link.budget_db == pytest.approx([-102, -87])
    assert best_snr_db(channel, facing) > facing.link.budget_db - 87
    sweeps = [SweepQuality(delays=known).simulate(channel, facing, 0, "r", 0) for known in (True, False)]
    for found in (skeleton(channel, facing), *sweeps):
        assert found.gain_db == pytest.approx([-95])


def test_the_best_pair_of_weights_is_found_by_brute_force():
    rng, link = np.random.default_rng(2), replace(PANELS, ue_panels=1)
    bs, ue = (rng.normal(size=(*shape, 2)) @ [1, 1j] for shape in ((7, 4, 3), (3, 2, 2)))
    codebook = Codebook(
        np.zeros((2, 7)), np.zeros((2, 3)), np.arange(7) * 5, None, Weights(bs), Weights(ue)
    )
    channel, facing = random_paths(4), Facing(with_codebook(link, codebook), 25.0, 70.0)
    at_bs = np.array([[gain(f, response(link.bs_array, v, 25, 12)) for v in channel.aod] for f in bs])
    at_ue = np.array([[gain(w, response(link.ue_array, v, 70)) for v in channel.aoa] for w in ue])
    wanted = 104 + 10 * np.log10((at_bs * channel.gain) @ at_ue.T)
    assert codebook.pair_snr_db(channel, facing) == pytest.approx(wanted)
    best = *np.unravel_index(wanted.argmax(), wanted.shape), wanted.max()
    assert codebook.best_pair(channel, facing) == pytest.approx(best)
    assert best_snr_db(channel, facing) == pytest.approx(wanted.max())
    entries = at_bs.argmax(axis=0), at_ue.argmax(axis=0)
    assert mean_snr_db(channel, channel, facing) == pytest.approx(wanted[entries])
    assert codebook.indices(channel, facing)[0].tolist() == (5 * entries[0]).tolist()


def test_a_dft_codebook_repeats_on_every_panel():
    codebook = Codebook.dft(PANELS, 2)
    paths = Paths.from_degrees([-80, -81, -82], 0, 90, [70, 190, 310], 90)
    _, ue = codebook.entries(paths, Facing(PANELS, 0.0, 70.0))
    assert codebook.ue_panel[ue].tolist() == [0, 1, 2]
    assert codebook.ue[:, ue] == pytest.approx(0)
    with pytest.raises(BeamtrailError, match="ue_panels=1"):
        with_codebook(replace(PANELS, ue_panels=1), codebook)


def test_all_of_a_codebook_and_a_link_survive_json():
    rng = np.random.default_rng(3)
    patterns = MeasuredPatterns(np.array([-9.0, 9]), np.zeros(1), rng.normal(size=(2, 1, 2)))
    weights = Weights(rng.normal(size=(3, 2, 2)) + 1j)
    codebook = Codebook(
        np.zeros((2, 2)), np.zeros((2, 3)), np.array([3, 59]), None, patterns, weights, np.arange(3)
    )
    link = with_codebook(PANELS, codebook)
    stored = json.loads(json.dumps([link.to_json(), codebook.to_json()]))
    again = Codebook.from_json(stored[1])
    assert with_codebook(Link(**stored[0]), again) == link
    assert again.bs_patterns.gain_dbi == pytest.approx(patterns.gain_dbi, abs=1e-12)
    assert repr(again) != repr(replace(codebook, bs_numbers=np.array([3, 60])))


def test_ideal_arrays_print_and_store_as_released():
    arrays = Array(8, 8), Array(2, 2)
    budget = "paths=3, frequency_ghz=28.0, power_dbm=10.0, noise_dbm=-94.0"
    assert repr(Link()) == f"Link(bs_array={arrays[0]!r}, ue_array={arrays[1]!r}, {budget})"
    assert len(Link().to_json()) == 6
    assert set(Codebook.dft(Link()).to_json()) == {"bs", "ue"}


@pytest.mark.parametrize("fields", [{"ue_panels": 2}, {"bs_element": "dipole"}, {"downtilt_deg": 100}])
def test_bad_hardware_is_refused(fields):
    with pytest.raises(BeamtrailError, match=next(iter(fields))):
        Link(**fields)

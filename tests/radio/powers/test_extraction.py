import numpy as np
import pytest

from beamtrail.errors import BeamtrailError
from beamtrail.radio.angles import angle_between_deg, unit
from beamtrail.radio.codebook import Codebook
from beamtrail.radio.link import Facing, Link, mean_snr_db
from beamtrail.radio.paths import Paths
from beamtrail.radio.powers.directions import Spot, facing_deg
from beamtrail.radio.powers.extraction import extract_skeleton
from beamtrail.radio.simulated import sweep_powers_dbm

SPOT = Spot(np.array([20.0, 9, -5]), bs_az_deg=10, ue_az_deg=90, heading_deg=0)


def ray(gain_db, wall_y=None):
    """The direct path, or that off a wall along x, by the method of images."""
    image = SPOT.from_bs if wall_y is None else np.array([20, 2 * wall_y - 9, -5.0])
    aod, flip = unit(image), [1, 1 if wall_y is None else -1, 1]
    return Paths(np.array([10 ** (gain_db / 10)]), aod[None], -(aod * flip)[None], np.array([np.nan]))


def swept(channel, link, oversampling, seed=0):
    codebook, facing = Codebook.dft(link, oversampling), Facing(link, SPOT.bs_az_deg, SPOT.ue_az_deg)
    return sweep_powers_dbm(channel, codebook, facing, np.random.default_rng(seed)), codebook


def extracted(channel, link, oversampling, seed=0):
    return extract_skeleton(*swept(channel, link, oversampling, seed), link, SPOT)


def test_simulated_powers_of_one_strong_path_are_its_mean_snr():
    link, channel = Link(), ray(-40)
    facing = Facing(link, SPOT.bs_az_deg, SPOT.ue_az_deg)
    powers, codebook = swept(channel, link, 2)
    (bs,), (ue,) = codebook.indices(channel, facing)
    expected = mean_snr_db(codebook.snap(channel, facing), channel, facing)[0] + link.noise_dbm
    assert powers[bs, ue] == powers.max() == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("oversampling", [1, 2, 4])
@pytest.mark.parametrize("arrays", [("8x8", "2x2"), ("16x1", "1x1"), ("12x1", "4x1"), ("1x1", "4x4")])
def test_the_sidelobes_of_a_very_strong_path_are_not_paths(arrays, oversampling):
    found, true = extracted(ray(-60), Link(*arrays), oversampling), ray(-60)
    assert found.valid.tolist() == [True, False, False]
    assert found.gain_db[0] == pytest.approx(-60, abs=0.3)
    assert angle_between_deg(found.aod[0], true.aod[0]) < 0.5
    assert angle_between_deg(found.aoa[0], true.aoa[0]) < 0.5


@pytest.mark.parametrize("arrays", [("8x8", "2x2"), ("16x1", "1x1")])
def test_reflections_get_all_four_angles_whatever_the_arrays_resolve(arrays):
    channel = Paths.join([ray(-80), ray(-84, wall_y=-3), ray(-87, wall_y=22)], axis=-1)
    found = extracted(channel, Link(*arrays), 4)
    assert found.gain_db == pytest.approx([-80, -84, -87], abs=2.5)
    assert (angle_between_deg(found.aod, channel.aod) < 8).all()
    assert (angle_between_deg(found.aoa, channel.aoa) < 15).all()


def test_noise_alone_is_an_outage():
    assert sum(extracted(Paths.none(1), Link(), 2, seed).valid.any() for seed in range(30)) <= 1
    link = Link()
    assert extract_skeleton(np.full((47, 3), -np.inf), Codebook.dft(link), link, SPOT).outage


def test_a_partial_sweep_and_a_sweep_of_the_bs_alone():
    link = Link()
    powers, codebook = swept(ray(-80), link, 4)
    powers[np.random.default_rng(0).random(powers.shape) < 0.6] = np.nan
    one_sided = swept(ray(-80), Link("8x8", "1x1"), 4)[0][:, 0]
    for result in (powers, one_sided):
        found = extract_skeleton(result, codebook, link, SPOT)
        assert found.valid.sum() == 1
        assert found.gain_db[0] == pytest.approx(-80, abs=0.5)


@pytest.mark.parametrize("guess", [-20, 10, 60, 170])
def test_the_facing_is_recovered_from_any_guess(guess):
    link, spot = Link("16x1", "1x1"), Spot(SPOT.from_bs, guess, 90, 0)
    skeleton = extract_skeleton(*swept(ray(-80), link, 4), link, spot)
    assert facing_deg(skeleton, spot) == pytest.approx(SPOT.bs_az_deg, abs=0.5)


@pytest.mark.parametrize("powers", [np.zeros((3, 47)), np.full(47, np.inf), "loud"])
def test_bad_powers_are_refused(powers):
    with pytest.raises(BeamtrailError, match="powers"):
        extract_skeleton(powers, Codebook.dft(Link()), Link(), SPOT)

import numpy as np
import pytest
from builders import open_street

from beamtrail.radio.angles import angle_between_deg
from beamtrail.radio.codebook import Codebook
from beamtrail.radio.link import Link
from beamtrail.radio.paths import Paths
from beamtrail.radio.powers.best_beams import nr_report
from beamtrail.radio.powers.directions import Spot
from beamtrail.radio.powers.extraction import extract_skeleton

STREET, LINK = open_street(), Link()


def reported(channel, point, oversampling, pairs=4):
    codebook = Codebook.dft(LINK, oversampling)
    true = codebook.pair_snr_db(channel, STREET.geometry.facing(LINK)[point])
    report = np.where(true >= np.sort(true.ravel())[-pairs], nr_report(true), np.nan)
    return extract_skeleton(report + LINK.noise_dbm, codebook, LINK, Spot.on(STREET.geometry, point))


@pytest.mark.parametrize(("pairs", "error_deg"), [(4, 2), (1, 4)])
def test_the_beams_left_out_pin_down_a_reflection(pairs, error_deg):
    wall = STREET.paths.take(np.ones((len(STREET), 1), dtype=int))
    found = Paths.stack([reported(wall[point], point, 2, pairs) for point in range(len(STREET))])
    assert not found.valid[:, 1:].any()
    assert angle_between_deg(found.aod[:, 0], wall.aod[:, 0]).mean() < error_deg
    assert np.abs(found.gain_db[:, 0] - wall.gain_db[:, 0]).mean() < 1


def test_a_report_that_holds_two_paths_gives_both():
    channel = Paths.from_degrees([-90, -91], [60, 120], 98, [80, 100], 82)
    found = reported(channel, 15, 1)
    assert (angle_between_deg(found.aod[:, None], channel.aod).min(axis=0) < 7).all()

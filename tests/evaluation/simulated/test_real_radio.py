from functools import partial

import numpy as np
import pytest
from builders import open_street

from beamtrail.evaluation.runner.tallies import tally
from beamtrail.evaluation.simulated.real_radio import score_real_radio
from beamtrail.models.model import Model
from beamtrail.plan.settings import Settings
from beamtrail.radio.codebook import Codebook
from beamtrail.radio.link import Link


def test_bins_without_noise_lose_what_the_next_points_best_beam_loses():
    street, link = open_street(8), Link("16x1", "1x1")
    codebook = Codebook(Codebook.dft(link, 2).bs, np.zeros((2, 1)), bs_numbers=3 * np.arange(32))
    settings = Settings.preset("drive", codebook=codebook, probes=1, pilot_error_db=0)
    scores = tally(
        partial(score_real_radio, model=Model.load(), settings=settings, link=link, seed=0), [[street]]
    )
    snr = codebook.pair_snr_db(street.paths, street.geometry.facing(link))[..., 0]
    lost = [snr[point].max() - snr[point, snr[point | 1].argmax()] for point in range(8)]
    drive, loudest, extracted = (scores.value(row, "loss dB") for row in scores.shares)
    assert [scores.value(row, "K") for row in scores.shares][1:] == [4, 4]
    assert loudest == pytest.approx(np.mean(lost))
    assert extracted == pytest.approx(loudest, abs=0.3)
    assert drive < 0.3 < loudest

import numpy as np
import pytest

from beamtrail.models.histograms import to_bins, violating_share
from beamtrail.plan.settings import Settings


@pytest.mark.parametrize(
    "settings", [Settings(gamma=0.2), Settings(gamma=1.4), Settings("snr_loss", loss_db=3)]
)
def test_bins_keep_the_criterion(settings):
    rng = np.random.default_rng(0)
    alike, loss = rng.uniform(0, 3, (500, 1)), rng.choice([np.nan, 0, 2.9, 3, 3.1, 30], (500, 1))
    bins = to_bins(alike, loss, 3)[:, int(settings.criterion == "snr_loss")]
    assert np.array_equal(violating_share(settings, 3)[bins], settings.violated(alike, loss))

import numpy as np
import pytest

from beamtrail.radio.angles import azimuth_deg, zenith_deg
from beamtrail.radio.link import Link
from beamtrail.radio.paths import Paths
from beamtrail.radio.sweeps import SweepQuality


def test_errors_have_the_stated_spread():
    channel = Paths.from_degrees(np.full((5000, 1), -90.0), 20, 95, -100, 85, 100)
    seen = SweepQuality(2, 3, delays=False).observe(channel, Link(), np.random.default_rng(0))[:, 0]
    spreads = [azimuth_deg(seen.aod).std(), zenith_deg(seen.aoa).std(), seen.gain_db.std()]
    assert spreads == pytest.approx([2, 2, 3], rel=0.05)
    assert np.isnan(seen.delay_ns).all()


def test_the_floor_hides_weak_paths():
    # The default link adds 104 dB and 24.08 dB of array gain.
    channel = Paths.from_degrees([-100, -117, -119], [0, 10, 20], 90, 0, 90)
    seen = SweepQuality(floor_snr_db=10).observe(channel, Link(), np.random.default_rng(0))
    assert seen.valid.tolist() == [True, True, False]

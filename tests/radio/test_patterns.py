import numpy as np
import pytest

from beamtrail.radio.panels import local_direction
from beamtrail.radio.patterns import MeasuredPatterns


def test_measured_gains_are_interpolated_in_power_and_wrap_round():
    gains = np.array([[[1, 2, 4], [10, 20, 40]]])
    patterns = MeasuredPatterns(np.array([-120.0, 0, 120]), np.array([-10.0, 10]), 10 * np.log10(gains))
    local = local_direction(np.array([0, 60, 180, -150, 0, 0]), np.array([-10, -10, -10, -10, 0, 50]))
    found = patterns.gain(None, np.zeros(6, dtype=int), local)
    assert found == pytest.approx([2, 3, 2.5, 1.75, 11, 20], rel=2e-3)

import pytest

from beamtrail.evaluation.simulated.gps_error import FORMS, score_tracking
from beamtrail.evaluation.simulated.rides import CITY, Rides


def test_tracking_wins_back_independent_error_and_does_little_with_drift(planned, tallied, monkeypatch):
    monkeypatch.setattr("beamtrail.evaluation.simulated.gps_error.PACES", (CITY,))
    monkeypatch.setattr("beamtrail.evaluation.simulated.gps_error.RATES_HZ", (10,))
    found = tallied(score_tracking, planned, Rides(trips=10))
    exact, nearest, tracked, cut = (found.value("independent, city, 10 Hz", name) for name in FORMS)
    assert exact < tracked < nearest
    assert cut == pytest.approx((nearest - tracked) / (nearest - exact)) and cut > 0.5
    assert abs(found.value("drifting, city, 10 Hz", "GPS loss cut")) < 0.15

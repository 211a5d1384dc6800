import numpy as np
import pytest

from beamtrail import Model, Settings
from beamtrail.files import shipped
from beamtrail.training.drive import promises
from beamtrail.training.drive.days import load_days
from beamtrail.training.drive.promises import LaterOutcome, calibrate_lines, odds_factor


def test_the_factor_brings_the_odds_to_the_truth_given_enough_lines():
    outcomes = [LaterOutcome(line, 1, np.full(10, 0.2), np.arange(10) < 1) for line in range(30)]
    assert odds_factor(outcomes) == pytest.approx((0.1 / 0.9) / (0.2 / 0.8), abs=0.005)
    assert odds_factor(outcomes[:5]) == 1


def test_lines_of_few_days_give_a_promise_for_few_trips_alone(monkeypatch):
    monkeypatch.setattr(promises, "RISK_LIMITS", (0.075,))
    lines = [line[:3] for line in load_days(shipped("data/test/days"))[:3]]
    model = calibrate_lines(Model.load(), lines, Settings.preset("drive"))
    (promise,) = [promise for promise in model.promises if promise.case.startswith("line")]
    assert (promise.case, promise.places) == ("line after 1 trips", 3)
    assert promise.risk_limit(0.075) is None

import pytest

from beamtrail.evaluation.simulated.extraction import score_extraction
from beamtrail.evaluation.simulated.rides import Rides
from beamtrail.plan.plan import Plan
from beamtrail.plan.settings import Settings
from beamtrail.radio.link import Link


@pytest.mark.parametrize("arrays", [("8x8", "2x2"), ("16x1", "1x1")])
def test_noisy_sweeps_of_traced_channels(streets, tallied, arrays):
    plan = Plan((), Settings(codebook=2), Link(*arrays))
    found = tallied(score_extraction, [(plan, route) for route in streets[::4]], Rides())
    (row,) = found.shares
    assert len(found.cases) > 40
    assert found.value(row, "loss dB") < 0.4
    assert found.value(row, "clear paths found") > 0.8
    assert found.value(row, "spurious paths") < 0.06

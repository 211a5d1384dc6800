import numpy as np
import pytest

from beamtrail import Link, Settings
from beamtrail.models.conformal import Promise
from beamtrail.models.drive.line_promise import line_case, line_promise

LIMITS = (0.01, 0.075, 0.2)


def calibrated(trips, shares):
    return Promise.of(Settings.preset("drive"), LIMITS, np.tile(shares, (999, 1)), case=line_case(trips))


PROMISES = [calibrated(1, [0.06, 0.09, 0.3]), calibrated(4, [0.02, 0.05, 0.12])]


@pytest.mark.parametrize(
    ("trips", "epsilon", "kept"),
    [
        (1, 0.075, False),
        (3, 0.075, False),
        (4, 0.075, True),
        (50, 0.075, True),
        (4, 0.1, False),
        (4, 0.15, True),
        (4, 0.4, False),
    ],
)
def test_a_promise_takes_enough_trips_and_a_calibration_at_a_limit_as_loose(trips, epsilon, kept):
    found = line_promise(
        PROMISES, Link(), Settings.preset("drive", epsilon=epsilon), Link(), trips, epsilon
    )
    assert bool(found["promise"]) == kept
    assert ("withdrawn" in found) != kept


def test_other_radios_get_no_promise_and_are_told_why():
    found = line_promise(PROMISES, Link(), Settings.preset("drive"), Link("4x4"), 8, 0.075)
    assert found["promise"] is None
    assert "bs_array=4x4" in found["withdrawn"]

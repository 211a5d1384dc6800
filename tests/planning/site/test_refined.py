from dataclasses import replace

import numpy as np
import pytest
from roadside import LINK, ROAD, SETTINGS, SPEED, Truth, lane

from beamtrail import Survey

pytestmark = pytest.mark.filterwarnings("ignore::beamtrail.BeamtrailWarning")


@pytest.mark.parametrize("lag_s", [0.5, -0.3])
def test_each_sweep_is_put_where_the_terminal_really_was(lag_s, shipped_model):
    truth, points = Truth(lag_s=lag_s), [20, 6, 32, 12, 27]
    settings = replace(SETTINGS, budget=5)
    options = {"refine": True, "speed": SPEED, "power_unit": "db"}
    survey = Survey(None, ROAD, settings, link=LINK, checkpoint=shipped_model, **options)
    for point in points:
        survey.tell(truth.surveyed(point), point=point)
    fine = lane("fine", 20, count=121)
    placed_y = fine.points[list(survey.plan([fine]).routes[0].measured), 1]
    moved_m = placed_y - ROAD.points[points, 1]
    assert np.abs(moved_m - lag_s * SPEED[points]).max() < 1

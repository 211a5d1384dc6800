from dataclasses import replace
from functools import reduce

import numpy as np
import pytest
from roadside import LINK, ROAD, SETTINGS, SPEED, Truth, lane

from beamtrail import Paths, Survey, Tolerances
from beamtrail.planning.site.refined import Observation, RefinedSite
from beamtrail.radio.angles import azimuth_deg
from beamtrail.radio.paths import free_space_gain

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


def sighted(point, truth, loss_db=0.0, reflection_deg=None):
    """A sweep in which the array sees the direct path, and a reflection from that true azimuth."""
    position = ROAD.points[point]
    true_deg = np.array([azimuth_deg(position), *([reflection_deg] if reflection_deg else [])])
    free_db = 10 * np.log10(free_space_gain(position[0] / np.cos(np.radians(true_deg[0])), 60))
    gain_db = free_db - loss_db - 6 * np.arange(len(true_deg))
    paths = Paths.from_degrees(
        gain_db, (true_deg - truth.facing_deg) / truth.spacing, 90, true_deg + 180, 90
    )
    return Observation(point, paths, 0.0, position, level_known=True)


def site_after(observations):
    exact_gps = Tolerances(spacing=0.2, gps_lag_s=0, gps_offset_m=0)
    return reduce(
        RefinedSite.given, observations, RefinedSite.stated(ROAD, exact_gps, SETTINGS, LINK, None)
    )


def test_a_reflection_is_carried_from_its_true_azimuth():
    truth = Truth(spacing=0.85)
    site = site_after([sighted(point, truth, reflection_deg=-25) for point in (20, 4, 36, 12)])
    sweep = site._corrected(site.observations[0], direct=True)
    assert azimuth_deg(sweep.paths.aod[1]) == pytest.approx(-25, abs=1)


def test_of_two_sweeps_that_disagree_the_faint_one_is_outvoted():
    for faint in (0, 1):
        both = [
            sighted(20, Truth(), 15 * (faint == 0)),
            sighted(21, Truth(facing_deg=-20), 15 * (faint == 1)),
        ]
        assert site_after(both).direct.tolist() == [faint != 0, faint != 1]

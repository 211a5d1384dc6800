from dataclasses import replace

import numpy as np
import pytest
from roadside import BACK, CODEBOOK, LINK, OUT, ROAD, SETTINGS, SPEED, Truth

from beamtrail import BeamtrailError, BeamtrailWarning, Geometry, Paths, Settings, Survey, Tolerances
from beamtrail.plan.scoring import score_route
from beamtrail.radio.powers.peaks import main_lobe_deg

pytestmark = pytest.mark.filterwarnings("ignore::beamtrail.BeamtrailWarning")
LATE = Truth(lag_s=0.5, spacing=0.96, offset=0.5)


def begun(model, state=None, budget=5, settings=SETTINGS, **options):
    options = {"refine": True, "speed": SPEED, "power_unit": "db"} | options
    return Survey(state, ROAD, replace(settings, budget=budget), link=LINK, checkpoint=model, **options)


def answered(survey, sweep):
    while request := survey.ask():
        survey.tell(sweep(request.point))
    return survey


@pytest.mark.parametrize("truth", [LATE, Truth(-10, -1.0, 0.2)])
def test_the_other_lane_is_served_from_five_sweeps(truth, shipped_model):
    plan = answered(begun(shipped_model), truth.surveyed).plan([OUT, BACK])
    assert plan.routes[0].gps.lag_s == pytest.approx(truth.lag_s, abs=0.15)
    assert plan.routes[0].base_stations[0].az_deg == pytest.approx(truth.facing_deg, abs=3)
    assert plan.model["refined"]["spacing"] == pytest.approx(truth.spacing, abs=0.05)
    assert plan.model["promise"] is None
    # Driving one way, a lag looks much like an offset along the road. The errors of the two cancel in that
    # direction and add up, to about a metre, in the other. The next test removes that cause.
    assert truth.loss_db(plan) < 2 and truth.loss_db(plan, "out", 22, 9) < 1


@pytest.mark.parametrize("truth", [LATE, Truth(-10, -1.0, 0.2)])
def test_one_of_the_five_sweeps_on_the_way_back_serves_both_lanes_alike(truth, shipped_model):
    survey = answered(begun(shipped_model, budget=4), truth.surveyed)
    survey.tell(truth.powers_db(complex(*ROAD.points[24, :2]), -8j), point=24, velocity=[0, -8])
    plan = survey.plan([OUT, BACK])
    assert truth.loss_db(plan) < 1 and truth.loss_db(plan, "out", 22, 9) < 1


def test_without_the_lag_the_other_lane_is_lost(shipped_model):
    survey = answered(begun(shipped_model, refine=Tolerances(gps_lag_s=0)), LATE.surveyed)
    assert LATE.loss_db(survey.plan([BACK])) > 5


def test_with_no_budget_it_ends_by_itself_and_its_risk_falls(shipped_model):
    survey = begun(shipped_model, budget=None)
    survey.tell(LATE.surveyed(survey.ask().point))
    before = survey.plan([BACK]).routes[0].risk.mean()
    assert 3 <= len(answered(survey, LATE.surveyed).plan().routes[0].measured) <= 14
    assert before > 0.3 and survey.plan([BACK]).routes[0].risk.mean() < before / 2


def test_a_lone_outlier_is_left_out_aloud_and_two_in_a_row_are_a_shadow(shipped_model):
    survey, truth = begun(shipped_model, budget=None), Truth()
    for point in (20, 4, 36, 12, 28):
        survey.tell(np.roll(truth.surveyed(point), 15 * (point == 12)), point=point)
    with pytest.warns(BeamtrailWarning, match="point 12 missed the direct path"):
        plan = survey.plan()
    assert (plan.routes[0].measured, plan.model["refined"]["outvoted"]) == ((20, 4, 36, 12, 28), [12])
    assert truth.loss_db(plan, "road", 20, 8) < 0.7
    survey.tell(np.roll(truth.surveyed(13), 14), point=13)
    route = survey.plan().routes[0]
    held = [beam.bs_index for beam in route.regions[route.region_of_points()[12]].beams]
    assert np.abs(np.array(held) - truth.surveyed(12).argmax() - 15).min() <= 1


def test_paths_from_a_turned_bs_give_the_plan_of_the_true_facing(shadowed, shipped_model):
    route = max(shadowed, key=lambda route: route.line_of_sight.mean())
    true, error = route.geometry, 12.0
    exact = Tolerances(20, 0, 0, 0, 0, 0, strays=0.3)
    stated = replace(true, bs_az_deg=true.bs_az_deg + error)
    survey = Survey(None, stated, Settings.preset(), checkpoint=shipped_model, refine=exact)

    def sweep(point):
        seen, turn = route.paths[point], np.radians(error)
        rotation = [[np.cos(turn), np.sin(turn), 0], [-np.sin(turn), np.cos(turn), 0], [0, 0, 1]]
        return replace(seen, aod=seen.aod @ np.array(rotation))

    plan = answered(survey, sweep).plan()
    assert (plan.routes[0].base_stations[0].az_deg - true.bs_az_deg + 180) % 360 == pytest.approx(
        180, abs=1
    )
    assert np.nanmedian(score_route(plan.routes[0], [route], plan.link, plan.settings).loss_db) < 0.5


def test_it_resumes_repeats_and_undoes_as_any_survey(tmp_path, shipped_model):
    path, whole = tmp_path / "s.json", answered(begun(shipped_model), LATE.surveyed).plan().routes[0]
    survey = begun(shipped_model, path)
    first = survey.ask().point
    survey.tell(LATE.surveyed(first))
    survey.tell(LATE.surveyed(0), point=3, velocity=[0, -5])
    survey.tell(LATE.surveyed(first), point=first)
    survey.undo(3)
    resumed = answered(Survey.resume(path), LATE.surveyed).plan().routes[0]
    assert (resumed.measured, resumed.regions, resumed.gps) == (whole.measured, whole.regions, whole.gps)
    with pytest.raises(BeamtrailError, match=r"tolerances\.strays=0\.05"):
        begun(shipped_model, path, refine=Tolerances(strays=0))


def test_outages_send_the_next_sweep_well_away(shipped_model):
    survey = begun(shipped_model)
    first = survey.ask().point
    survey.tell(Paths.none(1))
    assert abs(ROAD.along[survey.ask().point] - ROAD.along[first]) > 5
    assert survey.plan().routes[0].gps is None


def test_a_faint_lobe_is_placed_and_noise_is_not():
    rng, bs = np.random.default_rng(0), CODEBOOK.on(LINK)[0]
    lobe = 10 ** (Truth(facing_deg=-17).powers_db(20, 0) / 10) * 400
    floor = rng.normal(1, 0.01, (20, 48))
    found = np.array([main_lobe_deg(10 * np.log10(noise + 0.08 * lobe), bs, 90) for noise in floor])
    assert found[:, 0].mean() == pytest.approx(17, abs=0.2)
    assert found[:, 1].mean() == pytest.approx(found[:, 0].std(), rel=0.5)
    assert sum(main_lobe_deg(10 * np.log10(noise), bs, 90) is not None for noise in floor) <= 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"refine": "yes"}, "must be true, false or a Tolerances"),
        ({"refine": False}, "only of use with refine"),
        ({"speed": [1, 2]}, "one for each of the 41 points"),
        ({"speed": np.nan}, "from 0 to 150 m/s"),
        ({"learn_facing": True}, "leave learn_facing out"),
    ],
)
def test_bad_options(options, message, shipped_model):
    with pytest.raises(BeamtrailError, match=message):
        begun(shipped_model, **options)


def test_bad_velocities_and_lanes(shipped_model):
    survey = begun(shipped_model)
    with pytest.raises(BeamtrailError, match="a velocity is"):
        survey.tell(LATE.surveyed(0), point=0, velocity=[1, "fast"])
    with pytest.raises(BeamtrailError, match="needs at least one sweep"):
        survey.plan([OUT])
    with pytest.raises(BeamtrailError, match="has its BS at"):
        survey.plan([Geometry.of("far", OUT.points, [5, 0, 1.5])])

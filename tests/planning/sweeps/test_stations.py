from dataclasses import replace

import numpy as np
import pytest
from masts import mast

from beamtrail import BeamtrailError, BeamtrailWarning, Paths, Settings, load_routes, partition
from beamtrail.plan.scoring import score
from beamtrail.planning.sweeps import coverage
from beamtrail.planning.sweeps.routes import plan_views
from beamtrail.planning.sweeps.stations import conclude_route, next_sweeps
from beamtrail.radio.sweeps import Sweep

pytestmark = pytest.mark.filterwarnings("ignore::beamtrail.BeamtrailWarning")
CORNER = [mast(5), mast(55, hidden=range(45))]  # the second is nearer from point 31 on


def planned(routes, **settings):
    return partition(routes, preset="recommended", **settings).routes[0]


def requests(plan):
    return list(zip(plan.measured_bs, plan.measured, strict=True))


@pytest.mark.parametrize(
    "settings", [{}, {"codebook": 2}, {"budget": 8}, {"angle_error_deg": 1, "gain_error_db": 1}]
)
def test_the_bs_that_is_heard_serves_and_not_the_nearest(settings):
    plan = partition(CORNER, preset="recommended", **settings)
    (handover,) = plan.routes[0].handovers
    assert abs(handover - 45) <= 3 and plan.routes[0].bs_of_points()[[0, -1]].tolist() == [0, 1]
    assert score(plan, CORNER).loss_db < 0.7 and len(plan.routes[0].measured) <= 12
    assert plan.routes[0].regions[plan.routes[0].region_of_points()[handover]].backup.bs == 0


def test_the_case_of_the_nearest_bs(samples):
    routes = load_routes(samples / "cases/nearest-bs/t.csv")
    plan = partition(routes, preset="recommended")
    assert not plan.routes[0].bs_of_points()[20:].any() and score(plan, routes).violated == 0


def test_the_papers_criterion_keeps_the_nearest_bs_and_warns_of_a_better_one(recwarn):
    with pytest.warns(BeamtrailWarning, match="another BS is likely to be heard better"):
        plan = partition([mast(5), mast(55, hidden=range(60))], budget=6).routes[0]
    assert plan.handovers == (31,) and len(plan.regions) == len(plan.measured) == 6
    assert not partition([mast(5), mast(55)]).routes[0].warnings
    with pytest.raises(BeamtrailError, match="budget=1 is less than its 2 stretches"):
        partition(CORNER, budget=1)


def test_a_bs_that_free_space_leaves_below_what_is_heard_is_not_swept():
    far = mast(30, y=250.0)
    assert set(planned([mast(25), far]).measured_bs) == {0}
    hidden = planned([replace(mast(25), paths=Paths.none(60, 3)), far])
    assert 1 in hidden.measured_bs and hidden.bs_of_points().all()
    assert not planned([mast(25), far]).warnings and "distance to the BS" in hidden.warnings[0]


def test_paths_that_were_not_swept_cannot_change_the_plan():
    plan, scrambled = planned(CORNER), []
    for bs, route in enumerate(CORNER):
        order = np.arange(60)[::-1].copy()
        swept = [point for other, point in requests(plan) if other == bs]
        order[swept] = swept
        scrambled.append(replace(route, paths=route.paths[order]))
    assert planned(scrambled).regions == plan.regions


def test_rounds_asked_for_one_by_one_give_the_same_plan_and_avoid_barred_points(shipped_model):
    planner, views = shipped_model.planner(Settings.preset()), [route.geometry for route in CORNER]

    def surveyed(barred):
        sweeps = {}
        while wanted := next_sweeps(planner, views, sweeps, barred):
            sweeps |= {(bs, point): Sweep(CORNER[bs].paths[point]) for bs, point in wanted}
        return conclude_route(planner, views, sweeps)

    free = surveyed(())
    assert (requests(free), free.regions) == (requests(planned(CORNER)), planned(CORNER).regions)
    assert not set(surveyed(free.measured).measured) & set(free.measured)


def test_a_budget_and_epsilon_both_buy_less_risk():
    budgets = [planned(CORNER, budget=budget) for budget in (1, 4, 12)]
    assert [len(plan.measured) for plan in budgets] == [1, 4, 12]
    assert budgets[0].risk.mean() > budgets[1].risk.mean() > budgets[2].risk.mean()
    strict, loose = planned(CORNER, epsilon=0.01), planned(CORNER, epsilon=0.3)
    assert len(strict.measured) > len(loose.measured) and strict.risk.mean() < loose.risk.mean()


def test_the_risk_counts_a_bs_that_may_be_better_and_location_error(shipped_model):
    planner, own = shipped_model.planner(Settings.preset()), mast(5)
    sweeps = {(0, point): Sweep(own.paths[point]) for point in range(0, 60, 10)}
    near, far = (
        conclude_route(planner, [own.geometry, mast(55, y=y).geometry], sweeps) for y in (25.0, 900.0)
    )
    assert near.risk[55] > 3 * far.risk[55]
    assert (
        planned(CORNER, budget=8, location_sigma=3).risk.mean()
        > 1.3 * planned(CORNER, budget=8).risk.mean()
    )


def test_a_radio_at_another_level_makes_the_same_choice():
    louder = [replace(r, paths=replace(r.paths, gain=r.paths.gain * 100)) for r in CORNER]
    assert requests(planned(louder)) == requests(planned(CORNER))


def test_nothing_heard_is_said_only_if_no_bs_is_heard():
    silent = [replace(route, paths=Paths.none(60, 3)) for route in CORNER]
    assert "no sweep heard anything" in planned(silent).warnings
    assert "no sweep heard anything" not in planned([CORNER[0], silent[1]]).warnings


def test_the_work_follows_the_masts_in_reach(shipped_model, monkeypatch):
    def work_a_metre(masts):
        routes = [mast(50 + 100 * number, count=100 * masts) for number in range(masts)]
        known, weighed = {route.geometry: route.paths for route in routes}, []

        def counted(own, candidates, rival_db):
            weighed.append(len(candidates))
            return worth(own, candidates, rival_db)

        def channels(views, wanted):
            return [known[view][points] for view, points in zip(views, wanted, strict=True)]

        monkeypatch.setattr(coverage.BsCoverage, "worth", counted)
        plan_views([list(known)], channels, shipped_model.planner(Settings.preset(epsilon=0.2)))
        return sum(weighed) / masts

    worth = coverage.BsCoverage.worth
    assert work_a_metre(12) < 1.3 * work_a_metre(5)

import pytest

from beamtrail.evaluation.runner.tallies import tally
from beamtrail.plan.plan import Plan
from beamtrail.plan.settings import Settings
from beamtrail.planning.traced import plan_routes


@pytest.fixture(scope="module")
def planned(streets, shipped_model):
    routes, planner = streets[::20], shipped_model.planner(Settings.preset())
    plans = [Plan((plan,), planner.settings, planner.link) for plan in plan_routes(routes, planner)]
    return list(zip(plans, routes, strict=True))


@pytest.fixture(scope="session")
def tallied():
    """Runs a simulation on pairs of a plan and its route."""
    return lambda score, planned, rides: tally(lambda pair: score(*pair, rides), planned)

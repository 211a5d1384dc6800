from dataclasses import replace

import numpy as np
import pytest
from builders import open_street, traced

from beamtrail import BeamtrailWarning, Model, Paths, Settings, load_plan, partition
from beamtrail.files import shipped
from beamtrail.plan.scoring import score_route

HARD = "test/etoile-hard.npz"


def silent(name):
    return replace(open_street(name=name), paths=Paths.none(30, 3))


@pytest.mark.parametrize("checkpoint", [None, shipped("checkpoints/first-release.safetensors")])
def test_hard_streets_planned_as_ordinary_lose_the_promise(checkpoint):
    with pytest.warns(BeamtrailWarning) as caught:
        plan = partition(traced(HARD)[:120], preset="recommended", checkpoint=checkpoint)
    assert any("streets=hard, or recalibrate" in str(warning.message) for warning in caught)
    assert (plan.model["promise"], plan.model["withdrawn"]) == (
        None,
        "the sweeps contradict streets=ordinary",
    )


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("test/etoile-street.npz", {}),
        ("test/etoile-street.npz", {"angle_error_deg": 2, "gain_error_db": 2, "delays": False}),
        ("demo.csv", {}),
        (HARD, {"streets": "hard"}),
    ],
)
@pytest.mark.filterwarnings("ignore:nothing was heard")
def test_streets_as_assumed_raise_no_alarm(name, options):
    plan = partition(traced(name)[:120], preset="recommended", **options)
    assert "surprise" not in plan.model
    assert sum(route.forecast[0] for route in plan.routes) > 1


def test_the_command_withholds_the_promise_in_print_and_in_the_file(cli):
    status, printed, warned = cli("partition", f"routes={shipped(f'data/{HARD}')}", "draw=0", "out=p.json")
    assert status == 0 and "Promise" not in printed and "streets=hard" in warned
    assert load_plan("p.json").model["promise"] is None


def test_a_route_on_which_nothing_is_heard_is_checked_and_gets_no_promise():
    behind_a_house = next(route for route in traced("test/etoile-street.npz") if route.paths.outage.all())
    with pytest.warns(BeamtrailWarning, match="nothing was heard on 1 route"):
        alone = partition([behind_a_house], preset="recommended")
    with pytest.warns(BeamtrailWarning, match="'quiet'"):
        mixed = partition([open_street(), silent("quiet")], preset="recommended")
    assert (alone.model["promise"], alone.model["withdrawn"]) == (None, "nothing was heard")
    # One silent sweep may be a fault, so no point rests on one alone. The model may add more.
    measured = alone.routes[0].measured
    assert {0, len(behind_a_house) - 1} <= set(measured) and len(measured) < len(behind_a_house) / 2
    assert mixed.model["promise"]["except"] == ["quiet"]


def test_a_false_first_outage_spoils_few_points():
    planner, shares = Model.load().planner(Settings("snr_loss")), []
    for route in traced("test/etoile-beside.npz")[:20]:
        answers = iter([Paths.none(3)])
        plan = planner.plan(route.geometry, lambda point: next(answers, route.paths[point]))  # noqa: B023
        shares.append(score_route(plan, [route], planner.link, planner.settings).violated_share)
    assert np.mean(shares) < 0.1

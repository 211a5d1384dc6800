from dataclasses import replace

import numpy as np
import pytest
from builders import open_street, traced

from beamtrail import BeamtrailWarning, Link, Model, Settings, partition
from beamtrail.models.conformal import LEVELS, Promise, check_by_splits, violated_shares
from beamtrail.planning.sweeps.blocks import Risks
from beamtrail.training.calibration import calibrate_planner


def hopeful_shares(rng, routes):
    """A planner whose true share is, on average, twice its level."""
    return rng.exponential(2, (routes, 1)).clip(0, 5) * np.array(LEVELS)


@pytest.mark.parametrize("epsilon", [0.05, 0.1, 0.2])
def test_the_promise_holds_over_random_splits_where_the_plain_rule_fails(epsilon):
    shares = hopeful_shares(np.random.default_rng(0), 200)
    assert shares[:, LEVELS.index(epsilon)].mean() > 1.5 * epsilon
    assert 0.4 * epsilon < check_by_splits(Settings(), LEVELS, shares, [epsilon], 300, 0).mean() <= epsilon


def test_calibration_never_loosens_and_needs_enough_routes():
    assert Promise.of(Settings(), LEVELS, np.zeros((100, len(LEVELS)))).level(0.05) == 0.05
    assert Promise.of(Settings(), LEVELS, np.zeros((8, len(LEVELS)))).level(0.1) is None


def test_an_overconfident_model_is_tightened_until_it_keeps_the_promise():
    model, settings = Model.load(), Settings("snr_loss", epsilon=0.1)

    class Overconfident:
        def risks(self, query):
            true = model.risk.risks(query)
            return Risks(true.left / 12, true.right / 12, true.floor)

    planner, routes = (
        replace(model.planner(settings), risk=Overconfident()),
        traced("test/etoile-beside.npz")[:80],
    )
    shares = violated_shares(planner, routes, LEVELS, 0)
    level = Promise.of(settings, LEVELS, shares[:40]).level(0.1)
    assert shares[40:, LEVELS.index(0.1)].mean() > 0.1 >= shares[40:, LEVELS.index(level)].mean()


def test_a_promise_is_made_only_for_what_was_calibrated():
    wanted = Settings("snr_loss", loss_db=5, epsilon=0.3)
    assert Model.load().planner(wanted).identity["promise"] is None
    model, _ = calibrate_planner(Model.load(), [route[:12] for route in traced()], wanted)
    assert model.planner(wanted).identity["promise"] == {"level": 0.3, "routes": 6}


def test_other_arrays_are_reported_with_the_command_that_retrains():
    with pytest.warns(BeamtrailWarning, match="beamtrail train bs_array=32x16 paths=5"):
        plan = partition([open_street()], link=Link("32x16", paths=5))
    assert plan.model["promise"] is None


def test_an_unfamiliar_route_is_reported():
    with pytest.warns(BeamtrailWarning, match="distance to the BS"):
        plan = partition([open_street(bs=np.array([0.0, -900, 6]))])
    assert plan.routes[0].warnings


@pytest.mark.parametrize("spread", ["even", "a few bad routes"])
def test_no_promise_where_even_the_safest_level_breaks_it(spread):
    """Every level's true share is 0.105, so any promise of 0.1 is wrong."""
    rng, goal, wrong, unchecked = np.random.default_rng(0), Settings(location_sigma=2), [], []
    for _ in range(400):
        shares = (
            rng.beta(0.42, 3.58, (100, 1)) if spread == "even" else 1.0 * (rng.random((100, 1)) < 0.105)
        )
        promise = Promise.of(goal, LEVELS, np.tile(shares, len(LEVELS)))
        wrong.append(promise.level(0.1) is not None)
        unchecked.append(replace(promise, least_epsilon=None).level(0.1) is not None)
    assert np.mean(wrong) <= 0.01
    assert np.mean(unchecked) > 0.1


def test_a_safest_level_that_is_clearly_safe_keeps_its_promise():
    shares = np.tile(np.random.default_rng(0).beta(0.2, 3.8, (300, 1)), len(LEVELS))
    promise = Promise.of(Settings(location_sigma=2), LEVELS, shares)
    assert shares.mean() < promise.least_epsilon < shares.mean() + 0.025
    assert Promise.from_json(promise.to_json()).level(0.1) == 0.1


@pytest.mark.filterwarnings("ignore:.*not trained for streets=hard")
def test_each_kind_of_street_and_each_link_has_its_own_promise():
    ordinary, hard = [route[:6] for route in traced()], [replace(traced()[0][:6], layout="hard")] * 2
    model, goal, small = Model.load(), Settings.preset(epsilon=0.4), Link("4x4")
    both, _ = calibrate_planner(
        replace(model, link=small, promises=()), ordinary + hard, goal, goals=[(goal, small)]
    )
    assert [both.promise_for(replace(goal, streets=s), small).routes for s in ("ordinary", "hard")] == [
        6,
        2,
    ]
    assert both.promise_for(goal, replace(small, power_dbm=20)) is both.promises[0]
    assert both.promise_for(goal, model.link) is None
    renewed, _ = calibrate_planner(both, ordinary[:3], replace(goal, streets="hard"), goals=[(goal, small)])
    assert [(p.goal.streets, p.routes) for p in renewed.promises] == [("hard", 3), ("ordinary", 6)]

from dataclasses import replace

import numpy as np
import pytest
from builders import open_street, traced

from beamtrail import BeamtrailWarning, Link, Model, Settings, partition
from beamtrail.files import shipped
from beamtrail.models.conformal import SEVERAL_BSS, Promise
from beamtrail.models.model import kind_of_plan


def test_other_arrays_are_reported_with_the_command_that_retrains():
    with pytest.warns(BeamtrailWarning, match="beamtrail train bs_array=32x16 paths=5"):
        plan = partition([open_street()], link=Link("32x16", paths=5))
    assert plan.model["promise"] is None


def test_an_unfamiliar_route_is_reported():
    with pytest.warns(BeamtrailWarning, match="distance to the BS"):
        plan = partition([open_street(bs=np.array([0.0, -900, 6]))])
    assert plan.routes[0].warnings


def test_a_stored_factor_corrects_the_stated_odds_of_its_own_kind_of_plan_and_no_sweep(tmp_path):
    plain = replace(Model.load(), odds_factors={})
    factors = {kind_of_plan(Settings(location_sigma=2)): 0.5}
    corrected = Model.load(replace(plain, odds_factors=factors).save(tmp_path / "corrected"))

    def planned(model, sigma):
        return partition(traced()[1:2], checkpoint=model, location_sigma=sigma).routes[0]

    before, after = planned(plain, 1.5), planned(corrected, 1.5)
    assert (after.measured, before.risk.max() > 0.02) == (before.measured, True)
    assert after.risk / (1 - after.risk) == pytest.approx(before.risk / (1 - before.risk) / 2, abs=2e-4)
    assert np.array_equal(planned(corrected, 0).risk, planned(plain, 0).risk)


def test_the_planner_keeps_to_the_calibrated_limits():
    goal = Settings.preset()
    shares = np.tile([0.0, 0.0, 0.2], (200, 1))
    promises = (
        Promise.of(goal, (0.02, 0.05, 0.075), shares),
        Promise.of(goal, (0.01, 0.02, 0.075), shares, case=SEVERAL_BSS),
    )
    planner = replace(Model.load(), promises=promises).planner(goal)
    assert (planner.risk_limit, planner.tightened_on_lines) == (0.05, 0.02)
    assert planner.identity["promise"]["lines"] == {"level": 0.02, "routes": 200}


def test_the_first_release_says_that_it_knows_no_hard_streets():
    model = Model.load(shipped("checkpoints/first-release.safetensors"))
    with pytest.warns(BeamtrailWarning, match="not trained for streets=hard"):
        assert model.planner(Settings.preset(streets="hard")).identity["promise"] is None

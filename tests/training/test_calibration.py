from dataclasses import replace

import numpy as np
import pytest
from builders import traced

from beamtrail import Link, Model, Paths, Settings
from beamtrail.models.conformal import SEVERAL_BSS
from beamtrail.models.predictors import UNCALIBRATED
from beamtrail.training.calibration import Goal, calibrate_planner, fit_platt


def test_a_promise_is_made_only_for_what_was_calibrated():
    wanted = Settings("snr_loss", loss_db=5, epsilon=0.3)
    assert Model.load().planner(wanted).identity["promise"] is None
    model, _ = calibrate_planner(
        Model.load(), [route[:12] for route in traced()], wanted, goals=[Goal(wanted, Link())]
    )
    assert model.planner(wanted).identity["promise"] == {"level": 0.3, "routes": 6}


@pytest.mark.filterwarnings("ignore:.*not trained for streets=hard")
def test_each_kind_of_street_and_each_link_has_its_own_promise():
    ordinary, hard = (
        [route[:6] for route in traced() if not route.paths.outage[:6].all()],
        [replace(r[:6], layout="hard") for r in traced()[:2]],
    )
    model, goal, small = Model.load(), Settings.preset(epsilon=0.4), Link("4x4")
    both, _ = calibrate_planner(
        replace(model, link=small, promises=()), ordinary + hard, goal, goals=[(goal, small)]
    )
    assert [both.promise_for(replace(goal, streets=s), small).places for s in ("ordinary", "hard")] == [
        5,
        2,
    ]
    assert both.promise_for(goal, replace(small, power_dbm=20)) is both.promises[0]
    assert both.promise_for(goal, model.link) is None
    renewed, _ = calibrate_planner(both, ordinary[:3], replace(goal, streets="hard"), goals=[(goal, small)])
    assert [(p.goal.streets, p.places) for p in renewed.promises] == [("hard", 3), ("ordinary", 5)]


@pytest.mark.parametrize("padding", ["silent", "renamed", "several BSs"])
def test_only_places_with_evidence_count(padding):
    heard = [route[:3] for route in traced()[:2]]
    goal = Settings("snr_loss")

    def copy(number):
        route = heard[0]
        geometry = replace(route.geometry, name=f"copy {number}")
        if padding == "silent":
            return [replace(route, geometry=geometry, paths=Paths.none(3, 3), scene=str(number))]
        masts = "ab" if padding == "several BSs" else "a"
        return [replace(route, geometry=replace(geometry, bs_name=name)) for name in masts]

    routes = heard + [
        view for number in range(3 if padding == "several BSs" else 18) for view in copy(number)
    ]
    model, _ = calibrate_planner(Model.load(), routes, goal, goals=[Goal(goal, Link())])
    identity = model.planner(goal).identity
    assert identity["promise"] is None
    assert identity["withdrawn"].endswith("calibration had 2")
    if padding == "several BSs":
        assert model.promise_for(goal, Link(), SEVERAL_BSS).places == 1


def test_platt_scaling_undoes_a_known_distortion():
    """The network claims logits 2z + 1 for a loss of 30 dB against none, where the truth is z."""
    rng, shipped = np.random.default_rng(0), Model.load().risk
    z = rng.normal(-1, 1.5, (3000, 1, 1))
    logits = np.full((len(z), *UNCALIBRATED.shape[:2], 15), -50.0)
    logits[..., 0], logits[..., 13] = 0, 2 * z + 1
    bins = np.where(rng.random(logits.shape[:-1]) < 1 / (1 + np.exp(-z)), 13, 0)
    risk = fit_platt(replace(shipped, network=lambda inputs: inputs), logits, bins)
    found = risk.probabilities(logits, Settings("snr_loss"), [0])[:, 0]
    assert found == pytest.approx(1 / (1 + np.exp(-z.ravel())), abs=0.04)

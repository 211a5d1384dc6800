from dataclasses import replace

import numpy as np
import pytest
from builders import BS, line, reflected, traced

from beamtrail import Geometry, Model, Route, Settings
from beamtrail.models.conformal import RISK_LIMITS, Promise
from beamtrail.planning.sweeps.blocks import Risks
from beamtrail.training import trials
from beamtrail.training.trials import odds_factor, violated_shares


def test_an_overconfident_model_is_tightened_until_it_keeps_the_promise():
    model, settings = Model.load(), Settings("snr_loss", epsilon=0.1)

    class Overconfident:
        def risks(self, query):
            true = model.risk.risks(query)
            return Risks(true.left / 12, true.right / 12, true.floor)

    planner, routes = (
        replace(replace(model, promises=()).planner(settings), risk=Overconfident()),
        traced("test/etoile-beside.npz")[:80],
    )
    shares = violated_shares(planner, [[route] for route in routes], RISK_LIMITS, 0)
    level = Promise.of(settings, RISK_LIMITS, shares[:40]).risk_limit(0.1)
    assert shares[40:, RISK_LIMITS.index(0.1)].mean() > 0.1 >= shares[40:, RISK_LIMITS.index(level)].mean()


def test_the_factor_undoes_risks_that_are_stated_too_high():
    model = Model.load()
    routes = [[route] for route in traced("test/etoile-hard.npz")[:60]]

    class Timid:
        def risks(self, query):
            true = model.risk.risks(query)
            return replace(true, left=true.left * 3, right=true.right * 3)

    planner = replace(model, odds_factors={}).planner(Settings.preset(streets="hard", budget=3))
    true = odds_factor(planner, routes, 0)
    assert 0.8 < true < 1.4
    assert odds_factor(replace(planner, risk=Timid()), routes, 0) == pytest.approx(true / 3, rel=0.35)


def test_a_drive_by_gps_reads_half_a_metre_off(monkeypatch):
    monkeypatch.setattr(trials, "plan_routes", lambda routes, *_: routes)
    points = line((0, 12), (600, 12), 6001)
    route = Route(Geometry.of("long", points, BS), reflected(points, [], 0))
    (misplaced,) = trials.plan_misplaced([route], None, 0)
    true_x = 12 * misplaced.paths.aod[:, 0, 0] / misplaced.paths.aod[:, 0, 1]
    error = true_x - misplaced.geometry.points[:, 0]
    assert error.std() == pytest.approx(0.5, rel=0.2)
    assert np.abs(np.diff(error)).max() < 0.11  # it drifts

from dataclasses import replace

import numpy as np
import pytest
from builders import traced

from beamtrail.models.model import Model
from beamtrail.plan.settings import Settings
from beamtrail.training.sampling import ExampleSource

MODEL = Model.load()


def examples(routes):
    return ExampleSource(routes, MODEL.link, MODEL.risk.best_path, MODEL.features)


@pytest.mark.parametrize("beams", ["static", "carried"])
def test_risk_is_monotone_in_the_threshold(beams):
    query, _ = examples(traced()).ask(300, Settings(), np.random.default_rng(0))
    for field, criterion, values, sign in (
        ("gamma", "similarity", np.linspace(0, 2.99, 40), 1),
        ("loss_db", "snr_loss", np.linspace(0.01, 29.9, 40), -1),
    ):
        goals = [Settings(criterion, beams=beams, **{field: value}) for value in values]
        risks = np.array([MODEL.risk.risks(query.under(goal)).left for goal in goals])
        assert (sign * np.diff(risks, axis=0) >= -1e-6).all()
        assert sign * (risks[-1] - risks[0]).mean() > 0.2


def test_the_shipped_model_is_calibrated_in_a_city_it_has_not_seen():
    settings = Settings("snr_loss")
    drawn = examples(traced("test/etoile-street.npz")).draw(9000, settings, np.random.default_rng(0))
    risks = MODEL.risk.risks(drawn.query)
    predicted, happened = (
        np.where(drawn.query.near_is_left, risks.left, risks.right),
        drawn.loss_db[:, 0] > 3,
    )
    assert predicted.mean() == pytest.approx(happened.mean(), abs=0.02)
    assert np.mean((predicted - happened) ** 2) < 0.5 * happened.var()
    worse = replace(settings, location_sigma=3)
    query, _ = examples(traced("test/etoile-beside.npz")).ask(300, worse, np.random.default_rng(0))
    assert MODEL.risk.risks(query).floor.mean() > 0.1

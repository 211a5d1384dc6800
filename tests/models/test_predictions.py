from dataclasses import replace

import numpy as np
import pytest
import torch
from builders import traced

from beamtrail.models.histograms import to_bins, violating_share
from beamtrail.models.mlp import new_mlp
from beamtrail.models.model import Model
from beamtrail.plan.scoring import score_beams
from beamtrail.plan.settings import Settings
from beamtrail.radio.link import similarity
from beamtrail.training.export import to_numpy, to_torch
from beamtrail.training.sampling import ExampleSource

MODEL = Model.load()


def examples(routes):
    return ExampleSource(routes, MODEL.link, MODEL.risk.best_path, MODEL.features)


def test_numpy_and_torch_networks_agree():
    network, inputs = new_mlp([5, 16, 16, 3], 0), np.random.default_rng(0).normal(size=(9, 5)).astype("f4")
    assert network(inputs) == pytest.approx(
        to_torch(network)(torch.tensor(inputs)).detach().numpy(), abs=1e-6
    )
    assert np.array_equal(to_numpy(to_torch(network))(inputs), network(inputs))


@pytest.mark.parametrize(
    "settings", [Settings(gamma=0.2), Settings(gamma=1.4), Settings("snr_loss", loss_db=3)]
)
def test_bins_keep_the_criterion(settings):
    rng = np.random.default_rng(0)
    alike, loss = rng.uniform(0, 3, (500, 1)), rng.choice([np.nan, 0, 2.9, 3, 3.1, 30], (500, 1))
    bins = to_bins(alike, loss, 3)[:, int(settings.criterion == "snr_loss")]
    assert np.array_equal(violating_share(settings, 3)[bins], settings.violated(alike, loss))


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


def test_labels_are_the_radio_quantities_in_the_world_frame():
    route = traced()[0]
    source = examples([route])
    source.variety = replace(source.variety, faults=False)
    drawn = source.draw(200, Settings(), np.random.default_rng(0))
    here, stored = route.paths[drawn.query.points], route.paths[drawn.query.ends[:, 0]].first(3)
    facing = route.geometry.facing(MODEL.link)[drawn.query.points]
    assert drawn.similarity[:, 0] == pytest.approx(similarity(here, stored, facing), abs=1e-3)
    assert drawn.loss_db[:, 0] == pytest.approx(
        score_beams(stored, here, facing, Settings()).loss_db, abs=0.02, nan_ok=True
    )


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

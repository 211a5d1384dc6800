"""Each trained part against the truth, on a street where the truth is known."""

import markov_street as street
import numpy as np
import pytest

from beamtrail import Settings
from beamtrail.training.api import train

GOAL = Settings("snr_loss", epsilon=0.05)
SWEEPS = [{0: 0}, {0: 1}, {9: 0}, {9: 1}, {0: 0, 9: 0}, {0: 1, 9: 1}, {0: 0, 9: 1}, {0: 1, 9: 0}]


@pytest.fixture(scope="module")
def model():
    sizes = {"width": 32, "epoch_examples": 25_000, "batch_size": 128, "odds_examples": 8192}
    return train(street.drawn_routes(1500), recipe="quick", episodes=1, calibration_routes=1, **sizes)


@pytest.mark.parametrize("criterion", ["snr_loss", "similarity"])
def test_learned_risks_are_the_chains(model, criterion):
    planner, pairs = model.planner(Settings(criterion)), []
    for sweeps in SWEEPS:
        query = street.query_after(sweeps, planner.settings)
        learned, true = planner.risks(query), street.TrueRisks().risks(query)
        pairs += [(learned.left, true.left)] * (0 in sweeps) + [(learned.right, true.right)] * (9 in sweeps)
    learned, true = map(np.concatenate, zip(*pairs, strict=True))
    assert np.abs(learned - true).mean() < 0.1
    assert np.mean((learned - true) ** 2) < 0.25 * true.var()


def test_the_learned_best_path_is_direct_as_often_as_the_chain_is(model):
    errors = []
    for sweeps in SWEEPS:
        query = street.query_after(sweeps, GOAL)
        direct = np.abs(query.candidates.aod[..., 1]) < 0.3
        learned = (model.risk.best_path.probabilities(query) * direct).sum(axis=1)
        errors.append(np.abs(learned - street.TrueRisks().law(query)[0][:, 0]).mean())
    assert np.mean(errors) < 0.15

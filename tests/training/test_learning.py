"""Each trained part against the truth, on a street where the truth is known."""

from dataclasses import replace

import markov_street as street
import numpy as np
import pytest

from beamtrail import Link, Model, Settings
from beamtrail.models.predictors import UNCALIBRATED
from beamtrail.planning.sweeps.planner import Bisection, Planner
from beamtrail.training.api import train
from beamtrail.training.calibration import fit_platt
from beamtrail.training.episodes import play
from beamtrail.training.value_iteration import fit_budget, fit_policy

GOAL = Settings("snr_loss", epsilon=0.05)
KNOWING = Planner(GOAL, Link(), street.TrueRisks(), Bisection())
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


def test_the_learned_dynamic_program_sweeps_as_little_as_the_exact_one():
    courses, chance = street.likely_routes()
    routes, solver = [street.route(states) for states in courses], street.solver(GOAL.epsilon)

    def expected_sweeps(planner):
        plans = planner.plan_many([r.geometry for r in routes], [r.paths.__getitem__ for r in routes])
        return chance @ [len(plan.measured) for plan in plans]

    exact = chance @ [len(solver.run(states.__getitem__)) for states in courses]
    learned = replace(KNOWING, policy=fit_policy(KNOWING, street.drawn_routes(200), [GOAL], 200, 0))
    assert expected_sweeps(KNOWING) > 1.5 * exact
    assert expected_sweeps(learned) == pytest.approx(exact, rel=0.05)


def test_the_learned_budget_knows_the_risk_that_one_sweep_leaves():
    rng = np.random.default_rng(0)
    played = play(
        KNOWING,
        {"ordinary": street.drawn_routes(150)},
        lambda _: ([GOAL], Link()),
        150,
        rng,
        every_block=True,
    )
    query = street.query_after({}, GOAL)
    learned = fit_budget(played, rng).remaining_risk(query, KNOWING.risks(query), GOAL.epsilon)

    # Two points d metres apart differ with probability 2 π0 π1 (1 - λ^d).
    apart = np.abs(np.arange(street.POINTS)[:, None] - np.arange(street.POINTS))
    true = (2 * street.STATIONARY.prod() * (1 - (street.STEP.trace() - 1) ** apart)).sum(axis=1)
    assert learned[:, 0] == pytest.approx(true, rel=0.25)
    assert true[learned[:, 0].argmin()] < 1.1 * true.min()
    assert (np.diff(learned.min(axis=0)) < 0).all()

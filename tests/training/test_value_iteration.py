"""The learned values against the exact ones, on a street where those are known."""

from dataclasses import replace

import markov_street as street
import numpy as np
import pytest

from beamtrail import Link, Settings
from beamtrail.planning.sweeps.planner import Bisection, Planner
from beamtrail.training.episodes import play
from beamtrail.training.value_iteration import fit_budget, fit_policy

GOAL = Settings("snr_loss", epsilon=0.05)
KNOWING = Planner(GOAL, Link(), street.TrueRisks(), Bisection())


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

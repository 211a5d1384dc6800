from functools import cache
from itertools import pairwise, product

import numpy as np
import pytest

from beamtrail.errors import BeamtrailError
from beamtrail.planning.sweeps.markov import MarkovSolver


def random_chain(seed):
    rng = np.random.default_rng(seed)
    states, points = rng.integers(2, 4), rng.integers(1, 6)
    steps = rng.dirichlet(np.full(states, 0.5), (points - 1, states)) + rng.uniform(0, 8) * np.eye(states)
    violated = (rng.random((states, states)) < 0.8) & ~np.eye(states, dtype=bool)
    return (
        rng.dirichlet(np.ones(states)),
        steps / steps.sum(-1, keepdims=True),
        violated,
        rng.uniform(0.03, 0.3),
    )


def worlds(initial, steps):
    every = np.array(list(product(range(len(initial)), repeat=len(steps) + 1)))
    chance = [
        initial[w[0]] * np.prod([step[a, b] for step, (a, b) in zip(steps, pairwise(w), strict=True)])
        for w in every
    ]
    return every, np.array(chance)


def brute_force(initial, steps, violated, epsilon):
    """The best of all adaptive policies, over whole histories: it knows of neither blocks nor Markov."""
    every, chance = worlds(initial, steps)
    points = every.shape[1]

    def may_stop(seen, belief):
        measured = sorted(seen)
        # Every way to give each measured point one run of points around itself.
        for cuts in product(*(range(a, b) for a, b in pairwise(measured))):
            references = [measured[np.searchsorted(cuts, x)] for x in range(points)]
            if all(belief @ violated[every[:, x], seen[k]] <= epsilon for x, k in enumerate(references)):
                return True
        return False

    @cache
    def value(history):
        seen = dict(history)
        belief = chance * np.all([every[:, x] == s for x, s in seen.items()] or [True], axis=0)
        belief = belief / belief.sum()
        if seen and may_stop(seen, belief):
            return 0
        return min(
            1
            + sum(
                p * value(history | {(x, s)}) for s, p in enumerate(np.bincount(every[:, x], belief)) if p
            )
            for x in range(points)
            if x not in seen
        )

    return value(frozenset())


@pytest.mark.parametrize("seed", range(30))
def test_no_adaptive_policy_does_better(seed):
    chain = random_chain(seed)
    solver = MarkovSolver(*chain)
    assert solver.expected_sweeps == pytest.approx(brute_force(*chain))
    every, chance = worlds(*chain[:2])
    taken = [len(solver.run(world.tolist().__getitem__)) for world in every]
    assert chance @ taken == pytest.approx(solver.expected_sweeps)


def test_a_block_is_judged_by_both_ends():
    # Two steps from one end the risk is 0.18, but between agreeing ends 4 apart it is 0.046.
    solver = MarkovSolver([0.5, 0.5], [[[0.9, 0.1], [0.1, 0.9]]] * 6, [[0, 1], [1, 0]], 0.1)
    assert sorted(solver.run(lambda point: 0)) == [1, 5]


def test_rows_must_be_probabilities():
    with pytest.raises(BeamtrailError, match="sum to 1"):
        MarkovSolver([0.5, 0.5], [[[0.9, 0.2], [0.1, 0.9]]], [[0, 1], [1, 0]], 0.1)

"""A street whose skeleton is a Markov chain of two states, so that every risk has a closed form.

In state 0 only the direct path arrives, and in state 1 only a reflection from a far wall. A beam for one
state is useless in the other, and wears by next to nothing along the route, which leads away from the BS.
"""

from itertools import product

import numpy as np
from builders import BS, line, reflected

from beamtrail import Geometry, Link, MarkovSolver, Paths, Route
from beamtrail.planning.sweeps.blocks import NO_END, Blocks, Risks
from beamtrail.planning.sweeps.bundle import Bundle
from beamtrail.planning.sweeps.query import Query
from beamtrail.radio.sweeps import Sweep

POINTS = 10
STEP = np.array([[0.965, 0.035], [0.14, 0.86]])  # from one metre to the next
STATIONARY = np.array([0.8, 0.2])
_TRACK = line((50, 0), (50 + POINTS - 1, 0), POINTS)
_PATHS = Paths.join([reflected(_TRACK, [], 0), reflected(_TRACK, [((0, 30, 0), (0, 1, 0))], 3)], axis=-1)
_LEAPS = np.array([np.linalg.matrix_power(STEP, metres) for metres in range(POINTS + 1)])


def route(states, number=0):
    """Each number has a place of its own."""
    place = np.array([0.0, 100.0 * number, 0.0])
    geometry = Geometry.of(str(number), _TRACK + place, BS + place)
    return Route(geometry, _PATHS.take(np.array(states)[:, None]), 28.0, "chain")


def drawn_routes(count, seed=0):
    rng = np.random.default_rng(seed)
    states = [rng.random(count) < STATIONARY[1]]
    for _ in range(POINTS - 1):
        states.append(rng.random(count) < STEP[states[-1].astype(int), 1])
    return [route(row, number) for number, row in enumerate(np.array(states, dtype=int).T)]


def likely_routes():
    """Every course of the states that changes twice at most, and its probability among those."""
    states = np.array([row for row in product((0, 1), repeat=POINTS) if np.abs(np.diff(row)).sum() <= 2])
    chance = STATIONARY[states[:, 0]] * STEP[states[:, :-1], states[:, 1:]].prod(axis=1)
    return states, chance / chance.sum()


def solver(epsilon):
    return MarkovSolver(STATIONARY, [STEP] * (POINTS - 1), 1 - np.eye(2), epsilon)


def query_after(sweeps, settings):
    """About all other points, after sweeps {point: state}."""
    taken = {point: Sweep(_PATHS[point].take(np.array([state]))) for point, state in sweeps.items()}
    bundle = Bundle.measured([route([0] * POINTS).geometry], [taken], Link().paths)
    return Query.whole(bundle, Blocks.between(bundle.starts, [taken]), Link(), settings)


class TrueRisks:
    """Bayes' rule on the chain, in the role of a risk model."""

    def law(self, query):
        """[T, 2] of each point's state, given the ends; and the ends' states [2, T]."""
        bundle, ends = query.bundle, np.array([query.blocks.left, query.blocks.right])[:, query.block]
        left, right = (np.abs(bundle.skeleton.aod[ends, 0, 1]) > 0.3).astype(int)
        before, after = np.minimum(np.abs(ends - query.points), POINTS)
        law = np.where(ends[0, :, None] == NO_END, STATIONARY, _LEAPS[before, left])
        law = law * np.where(ends[1, :, None] == NO_END, 1, _LEAPS[after, :, right])
        return law / law.sum(axis=1, keepdims=True), (left, right)

    def risks(self, query):
        law, states = self.law(query)
        left, right = (1 - law[np.arange(len(law)), state] for state in states)
        return Risks(left, right, np.zeros(len(law)))

"""Learn the expectation in the dynamic program, by fitted policy and value iteration.

On a training route every skeleton is known, so the recursion can be run over all of its blocks.
A network that sees only what a planner would see, regressed on those outcomes, is their expectation.
"""

from collections.abc import Callable, Sequence

import numpy as np
import torch
from torch import Tensor, nn

from beamtrail.models.feature_sets import V1, FeatureSet
from beamtrail.models.mlp import Mlp
from beamtrail.models.predictors import LearnedBudget, LearnedSweeps
from beamtrail.plan.settings import STREETS, Settings
from beamtrail.planning.sweeps.planner import Planner
from beamtrail.radio.link import Link
from beamtrail.radio.route import Route
from beamtrail.radio.shapes import Floats, Ints
from beamtrail.training.episodes import Episodes, play
from beamtrail.training.fitting import Batch, fit, new_mlp

HIDDEN = (96, 96)
ROUNDS = 4
BUDGET_HORIZON = 4
BATCH_BLOCKS = 128

# Gives each row the mean [T, ...] of its block's values [T, ...].
BlockMean = Callable[[Tensor], Tensor]


def fit_policy(
    planner: Planner,
    routes: Sequence[Route],
    goals: Sequence[Settings],
    episodes: int,
    seed: int,
    features: FeatureSet = V1,
) -> LearnedSweeps:
    """The DP's policy for the planner's risk model, whatever that is, under the given settings."""
    rng = np.random.default_rng([seed, 2])

    def one_goal(rng: np.random.Generator) -> tuple[list[Settings], Link]:
        return [goals[int(rng.integers(len(goals)))]], planner.link

    played = play(planner, dict.fromkeys(STREETS, routes), one_goal, episodes, rng, features=features)
    return fit_sweeps(played, rng, features)


def fit_sweeps(episodes: Episodes, rng: np.random.Generator, features: FeatureSet = V1) -> LearnedSweeps:
    """Policy iteration from bisection: count the sweeps that the policy takes, then fit them."""
    tree = episodes.tree
    blocks = episodes.tree.blocks
    network = new_mlp([len(features.policy_names), *HIDDEN, 1], int(rng.integers(2**31)))
    cost: Floats = np.abs(blocks.points - ((blocks.first + blocks.last) / 2)[blocks.block]) / 10
    steps = int(np.clip(blocks.unmeasured_route.sum() // 2, 100, 1500))

    def error(predicted: Tensor, wanted: Tensor, mean: BlockMean) -> Tensor:
        # Only differences within a block decide, and what the block shares is mostly chance.
        miss = predicted[:, 0] - wanted
        return (miss - mean(miss)) ** 2 + 0.02 * mean(miss) ** 2

    for remaining in reversed(range(ROUNDS)):
        weight = episodes.visits(cost, 0.1) * (blocks.sizes > 1) + 1e-9
        taken = tree.sweeps(cost, episodes.leftover)
        network = _regress(
            network, episodes, taken, weight, error, steps * (1 if remaining else 2), rng, "sweeps"
        )
        if remaining:
            cost = _predict(network, episodes)[:, 0]
    return LearnedSweeps(network, features)


def fit_budget(episodes: Episodes, rng: np.random.Generator, features: FeatureSet = V1) -> LearnedBudget:
    """Iterate the risk left by n sweeps, `w_n = min_x E[min_k w_k(left, x) + w_(n-1-k)(x, right)]`."""
    tree = episodes.tree
    blocks = episodes.tree.blocks
    network = new_mlp([len(features.policy_names), *HIDDEN, BUDGET_HORIZON], int(rng.integers(2**31)))
    # For 0 to n - 1 sweeps: what the policy expects to be left, and what is left on this very route.
    expected = np.tile(np.r_[episodes.risk, 0].astype(np.float32)[:, None], BUDGET_HORIZON)
    actual = expected.copy()
    weight = episodes.visits(np.zeros(len(tree.children)), 1)
    steps = int(np.clip(blocks.unmeasured_route.sum(), 50, 1000))

    def error(logarithm: Tensor, wanted: Tensor, mean: BlockMean) -> Tensor:
        predicted = logarithm.clamp(-12, 6).exp()
        miss = predicted - wanted
        scale = mean(predicted).detach() + 0.3
        return (((miss - mean(miss)) ** 2 + 0.1 * mean(miss) ** 2) / scale**1.5).mean(dim=1)

    for remaining in reversed(range(BUDGET_HORIZON)):
        wanted = _shared_out(expected[tree.children], actual[tree.children])
        network = _regress(
            network, episodes, wanted, weight, error, steps * (1 if remaining else 2), rng, "budget"
        )
        if remaining:
            predicted = np.exp(_predict(network, episodes).clip(-12, 6))
            for spent in range(1, BUDGET_HORIZON):
                best = blocks.least(predicted[:, spent - 1])
                open_ = spent < blocks.sizes
                expected[:-1, spent] = predicted[best, spent - 1] * open_
                children = tree.children[best]
                actual[:-1, spent] = _shared_out(expected[children], actual[children])[:, spent - 1] * open_
    return LearnedBudget(network, features)


def _shared_out(expected: Floats, actual: Floats) -> Floats:
    """[T, n] actual risk in two children [T, 2, n] after 0 to n - 1 sweeps, shared as seems best."""
    rows = np.arange(len(actual))
    left = []
    for n in range(BUDGET_HORIZON):
        first = (expected[:, 0, : n + 1] + expected[:, 1, n::-1]).argmin(axis=1)
        left.append(actual[rows, 0, first] + actual[rows, 1, n - first])
    return np.stack(left, axis=1)


def _predict(network: Mlp, episodes: Episodes) -> Floats:
    """[T, outputs]"""
    parts = np.array_split(episodes.features, 1 + len(episodes.features) // 4096)
    return np.concatenate([network(part.astype(np.float32)) for part in parts])


def _regress(
    network: Mlp,
    episodes: Episodes,
    wanted: Floats,
    weight: Floats,
    error: Callable[[Tensor, Tensor, BlockMean], Tensor],
    steps: int,
    rng: np.random.Generator,
    name: str,
) -> Mlp:
    """Fit targets [T, ...] on whole blocks, drawn in proportion to `weight` [B]."""
    blocks = episodes.tree.blocks

    def batch_of(chosen: Ints) -> Batch:
        batch = blocks[chosen]
        rows = batch.points + (blocks.row_starts[chosen] - batch.first)[batch.block]
        share = (1 / batch.sizes[batch.block]).astype(np.float32)
        return tuple(map(torch.from_numpy, (episodes.features[rows], wanted[rows], batch.block, share)))

    def loss(module: nn.Module, batch: Batch) -> Tensor:
        inputs, target, block, share = batch

        def mean(values: Tensor) -> Tensor:
            parts = values * share.view(-1, *[1] * (values.dim() - 1))
            return torch.zeros(BATCH_BLOCKS, *values.shape[1:]).index_add(0, block, parts)[block]

        return error(module(inputs.float()), target, mean) @ share / BATCH_BLOCKS

    drawn = rng.choice(len(blocks), (steps, BATCH_BLOCKS), p=weight / weight.sum())
    return fit(network, map(batch_of, drawn), loss, steps, 4e-3, name)

"""Learn the expectation in the dynamic program, by fitted policy and value iteration.

On a training route every skeleton is known, so the recursion can be run over all of its blocks.
A network that sees only what a planner would see, regressed on those outcomes, is their expectation.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn

from beamtrail.learning.fitting import descend, new_mlp, to_torch
from beamtrail.learning.mlp import Mlp, softmax
from beamtrail.learning.policy_features import POLICY_FEATURES, policy_features
from beamtrail.learning.predictors import LearnedBudget, LearnedSweeps
from beamtrail.planning.blocks import best_cut
from beamtrail.planning.bundle import Bundle
from beamtrail.planning.planner import MAX_BLOCK_M, Planner, removable_risk
from beamtrail.planning.query import Query
from beamtrail.planning.settings import Settings
from beamtrail.planning.tree import EMPTY, Tree
from beamtrail.radio.shapes import Floats, Ints
from beamtrail.traces.route import Route

MAX_POINTS = 30  # of an episode, whose cost grows with their cube
HIDDEN = (96, 96)
ROUNDS = 4
BUDGET_HORIZON = 4
BATCH_BLOCKS = 128

# Gives the goals for one episode. They share their conditions, so that the risk model runs once.
Goals = Callable[[np.random.Generator], Sequence[Settings]]


@dataclass(frozen=True, eq=False)
class Episodes:
    """Routes under goals, as one tree of B blocks and T rows."""

    tree: Tree
    features: Tensor  # [T, POLICY_FEATURES]
    risk: Floats  # [B] removable risk without a further sweep

    @classmethod
    def join(cls, parts: list[tuple[Tree, Floats, Floats]]) -> "Episodes":
        trees, features, risk = zip(*parts, strict=True)
        return cls(Tree.join(trees), torch.from_numpy(np.concatenate(features)), np.concatenate(risk))

    def predict(self, network: Mlp) -> Floats:
        """[T, outputs]"""
        model = to_torch(network)
        with torch.no_grad():
            return torch.cat([model(part.float()) for part in self.features.split(8192)]).numpy()

    def visits(self, cost: Floats, softness: float) -> Floats:
        """[B] how often a policy that mostly follows `cost` [T] meets each block."""
        weight = np.r_[self.tree.blocks.unmeasured_route.astype(float), 0]
        for blocks, rows in reversed(list(self.tree.levels())):
            chance = 0.8 * softmax(-cost[rows] / softness) + 0.2 / rows.shape[1]
            np.add.at(weight, self.tree.children[rows], (chance * weight[blocks, None])[..., None])
        return weight[:-1]


def fit_policy(
    planner: Planner, routes: Sequence[Route], goals: Sequence[Settings], episodes: int, seed: int
) -> LearnedSweeps:
    """The DP's policy for the planner's risk model, whatever that is, under the given settings."""
    rng = np.random.default_rng([seed, 2])
    played, _ = play(planner, routes, lambda r: [goals[r.integers(len(goals))]], episodes, 0, rng)
    return fit_sweeps(played, rng)


def play(
    planner: Planner, routes: Sequence[Route], goals: Goals, count: int, for_budget: int,
    rng: np.random.Generator,
) -> tuple[Episodes, Episodes | None]:  # fmt: skip
    """`count` routes with their unsafe blocks, and the first `for_budget` also with all their blocks."""
    unsafe, whole = [], []
    for episode in range(count):
        route, settings = _shortened(routes[rng.integers(len(routes))], rng), goals(rng)
        bundle, tree = Bundle.of([route.geometry], planner.link.paths), Tree.of(len(route))
        points = np.arange(len(route))
        bundle.record(
            points, bundle.to_local(settings[0].quality.observe(route.paths, planner.link, rng), points)
        )
        first = Query.whole(bundle.astype(np.float32), tree.blocks, planner.link, settings[0])
        for goal in settings:
            query = first if goal is settings[0] else first.under(goal)
            risks = planner.risks(query)
            features = policy_features(query, risks, goal.epsilon).astype(np.float16)
            risk = tree.blocks.total(removable_risk(query, risks, goal.epsilon))
            keep = _reachable(tree, ~best_cut(tree.blocks, risks, goal.epsilon)[1])
            unsafe.append((tree.pruned(keep), features[keep[tree.blocks.block]], risk[keep]))
            if episode < for_budget and goal is settings[0]:
                whole.append((tree, features, risk))
    return Episodes.join(unsafe), Episodes.join(whole) if whole else None


def fit_sweeps(episodes: Episodes, rng: np.random.Generator) -> LearnedSweeps:
    """Policy iteration from bisection: count the sweeps that the policy takes, then fit them."""
    tree, blocks = episodes.tree, episodes.tree.blocks
    network = new_mlp([POLICY_FEATURES, *HIDDEN, 1], int(rng.integers(2**31)))
    cost = np.abs(blocks.points - ((blocks.first + blocks.last) / 2)[blocks.block]) / 10
    steps = int(np.clip(blocks.unmeasured_route.sum() // 2, 100, 2500))

    def error(predicted: Tensor, wanted: Tensor, block: Tensor, sizes: Tensor) -> Tensor:
        # Only differences within a block decide, and what the block shares is mostly chance.
        miss = predicted[:, 0] - wanted
        shared = (torch.zeros(len(sizes)).index_add(0, block, miss) / sizes)[block]
        return (miss - shared) ** 2 + 0.02 * shared**2

    for round_ in range(ROUNDS):
        taken = tree.sweeps(lambda rows, _, cost=cost: cost[rows].argmin(axis=1))
        weight = episodes.visits(cost, 0.1) * (blocks.sizes > 1) + 1e-9
        network = _regress(
            network, episodes, taken, weight, error, steps * (1 + (round_ == ROUNDS - 1)), rng
        )
        if round_ < ROUNDS - 1:
            cost = episodes.predict(network)[:, 0]
    return LearnedSweeps(network)


def fit_budget(episodes: Episodes, rng: np.random.Generator) -> LearnedBudget:
    """Value iteration on `w_n(block) = min_x E[min_k w_k(left, x) + w_(n-1-k)(x, right)]`."""
    tree, blocks = episodes.tree, episodes.tree.blocks
    network = new_mlp([POLICY_FEATURES, *HIDDEN, BUDGET_HORIZON], int(rng.integers(2**31)))
    left = np.tile(np.r_[episodes.risk, 0].astype(np.float32)[:, None], BUDGET_HORIZON)
    weight = episodes.visits(np.zeros(len(tree.children)), 1)
    steps = int(np.clip(2 * blocks.unmeasured_route.sum(), 50, 1000))

    def error(predicted: Tensor, wanted: Tensor, block: Tensor, sizes: Tensor) -> Tensor:
        # Tweedie deviance: its minimum is the mean, over targets that span orders of magnitude.
        predicted = predicted.clamp(-12, 12)
        return (torch.exp(predicted / 2) + (wanted + 1e-4) * torch.exp(-predicted / 2)).mean(dim=1)

    for _ in range(BUDGET_HORIZON + 1):
        before, after = left[tree.children[:, 0]], left[tree.children[:, 1]]
        shared = [(before[:, : n + 1] + after[:, n::-1]).min(axis=1) for n in range(BUDGET_HORIZON)]
        network = _regress(network, episodes, np.stack(shared, axis=1), weight, error, steps, rng)
        best = np.minimum.reduceat(
            np.exp(episodes.predict(network)[:, :-1].clip(-12, 12)), blocks.row_starts
        )
        left[:-1, 1:] = np.where(np.arange(1, BUDGET_HORIZON) < blocks.sizes[:, None], best, 0)
    return LearnedBudget(network)


def _regress(
    network: Mlp, episodes: Episodes, wanted: Floats, weight: Floats,
    error: Callable[[Tensor, Tensor, Tensor, Tensor], Tensor], steps: int, rng: np.random.Generator,
) -> Mlp:  # fmt: skip
    """Fit targets [T, ...] on whole blocks, drawn in proportion to `weight` [B]."""
    blocks, target = episodes.tree.blocks, torch.from_numpy(wanted)
    batches = iter(rng.choice(len(blocks), (steps, BATCH_BLOCKS), p=weight / weight.sum()))

    def batch_loss(model: nn.Sequential) -> Tensor:
        chosen = next(batches)
        batch = blocks[chosen]
        rows = torch.from_numpy(batch.points + (blocks.row_starts[chosen] - batch.first)[batch.block])
        block, sizes = torch.from_numpy(batch.block), torch.from_numpy(batch.sizes)
        errors = error(model(episodes.features[rows].float()), target[rows], block, sizes)
        return (errors / sizes[block]).sum() / BATCH_BLOCKS

    return descend(network, batch_loss, steps, 4e-3)


def _reachable(tree: Tree, unsafe: np.ndarray) -> np.ndarray:
    """[B] the unsafe blocks that have an unsafe parent, and the whole route."""
    children: Ints = tree.children[unsafe[tree.blocks.block]]
    met = np.zeros_like(unsafe)
    met[children[children != EMPTY]] = True
    return unsafe & (met | tree.blocks.unmeasured_route)


def _shortened(route: Route, rng: np.random.Generator) -> Route:
    """A stretch of at most `MAX_POINTS` points: thinned out, or cut short."""
    start = rng.integers(len(route)) if route.geometry.along[-1] > MAX_BLOCK_M else 0
    along = route.geometry.along
    route = route[np.flatnonzero(along >= min(along[start], along[-1] - MAX_BLOCK_M))]
    route = route[np.flatnonzero(route.geometry.along <= MAX_BLOCK_M)]
    if len(route) <= MAX_POINTS:
        return route
    if rng.random() < 0.7:
        return route[:: -(-len(route) // MAX_POINTS)]
    size = rng.integers(MAX_POINTS // 2, MAX_POINTS + 1)
    start = rng.integers(len(route) - size + 1)
    return route[start : start + size]

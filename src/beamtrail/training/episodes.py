"""Training routes with every block that a planner could meet on them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from joblib import Parallel, delayed

from beamtrail.jobs.chunked import chunked
from beamtrail.models.feature_sets import V1, FeatureSet
from beamtrail.models.mlp import softmax
from beamtrail.plan.settings import Settings
from beamtrail.planning.sweeps.bundle import Bundle
from beamtrail.planning.sweeps.planner import MAX_BLOCK_M, Planner
from beamtrail.planning.sweeps.query import Query
from beamtrail.planning.sweeps.stopping import POOLED_M, removable_risk, settled
from beamtrail.planning.sweeps.tree import EMPTY, Tree
from beamtrail.radio.angles import norm
from beamtrail.radio.link import Facing, Link
from beamtrail.radio.route import Route
from beamtrail.radio.shapes import Bools, Floats
from beamtrail.training.conditions import Variety
from beamtrail.training.links import at_frequency

SIZES = (10, 15, 15, 20, 30)  # points in an episode, whose cost grows with their cube
CHUNK = 50
TIE_BREAK = 0.1  # sweeps for a metre of certain violation: of two equal counts, the safer wins
REMOVED_SHARE = 0.5  # of a block's pooled risk that one sweep removes, roughly

# Gives one episode's goals and link. The goals share their conditions, so the risk model runs once.
Goals = Callable[[np.random.Generator], tuple[Sequence[Settings], Link]]


@dataclass(frozen=True, eq=False)
class Episodes:
    """Routes under goals, as one tree of B blocks and T rows."""

    tree: Tree
    features: Floats  # [T, policy inputs] in half precision
    risk: Floats  # [B] removable risk without a further sweep
    leftover: Floats  # [T] what that risk in the children that were pruned is worth, in sweeps

    @classmethod
    def join(cls, parts: Sequence["Episodes"]) -> "Episodes":
        arrays = zip(*((part.features, part.risk, part.leftover) for part in parts), strict=True)
        return cls(Tree.join([part.tree for part in parts]), *map(np.concatenate, arrays))

    def pruned(self, keep: Bools, pool: float | None) -> "Episodes":
        """`pool` is the risk that a settled block may hold, where blocks pool theirs."""
        rows = keep[self.tree.blocks.block]
        leftover = np.r_[self.risk * ~keep, 0][self.tree.children[rows]].sum(axis=1).astype(np.float32)
        worth = TIE_BREAK * np.minimum(leftover, 2) if pool is None else leftover / (REMOVED_SHARE * pool)
        return Episodes(self.tree.pruned(keep), self.features[rows], self.risk[keep], worth)

    def visits(self, cost: Floats, softness: float) -> Floats:
        """[B] how often a policy that mostly follows `cost` [T] meets each block."""
        weight = np.r_[self.tree.blocks.unmeasured_route.astype(float), 0]
        for blocks, rows in reversed(list(self.tree.levels())):
            chance = 0.8 * softmax(-cost[rows] / softness) + 0.2 / rows.shape[1]
            met = np.repeat((chance * weight[blocks, None]).ravel(), 2)
            weight[:-1] += np.bincount(self.tree.children[rows].ravel() + 1, met, len(weight))[1:]
        return weight[:-1]


def play(
    planner: Planner,
    routes: Mapping[str, Sequence[Route]],
    goals: Goals,
    count: int,
    rng: np.random.Generator,
    every_block: bool = False,
    workers: int = 1,
    features: FeatureSet = V1,
    variety: Variety | None = None,
) -> Episodes:
    """`count` random routes, with the blocks that need a sweep or, for a budget, with `every_block`.

    `routes` are by kind of street.
    """
    drawn = []
    variety = variety or Variety(planner.link)
    for _ in range(count):
        settings, link = goals(rng)
        own = routes[settings[0].streets]
        route = _shortened(own[int(rng.integers(len(own)))], rng)
        drawn.append((route, settings, link, int(rng.integers(2**31))))
    work = (
        delayed(_play)(planner, chunk, every_block, features, variety) for chunk in chunked(drawn, CHUNK)
    )
    return Episodes.join(Parallel(workers if count > CHUNK else 1)(work))


def _play(
    planner: Planner,
    drawn: list[tuple[Route, Sequence[Settings], Link, int]],
    every_block: bool,
    features: FeatureSet,
    variety: Variety,
) -> Episodes:
    found = []
    for route, goals, link, seed in drawn:
        bundle = Bundle.of([route.geometry], planner.link.paths)
        tree = Tree.of(len(route))
        points = np.arange(len(route))
        rng = np.random.default_rng(seed)
        channel = bundle.to_local(route.paths, points)
        carriers = (planner.link, link)
        channel = at_frequency(channel, norm(bundle.position), *(x.frequency_ghz for x in carriers))
        seen = goals[0].quality.observe(channel, Facing(link, 0.0, bundle.ue_az_deg), rng)
        bundle.record(points, variety.with_false_outages(seen, rng))
        query = Query.whole(bundle.astype(np.float32), tree.blocks, link, goals[0])
        for goal in goals:
            query = query.under(goal)
            risks = planner.risks(query)
            inputs = features.policy(query, risks, goal.epsilon).astype(np.float16)
            risk = tree.blocks.total(removable_risk(query, risks, goal.epsilon))
            whole = Episodes(tree, inputs, risk, np.zeros(len(inputs), dtype=np.float32))
            unsafe = ~settled(query, risks, goal.epsilon)
            pool = POOLED_M * goal.epsilon if features.general and goal.pooled else None
            found.append(whole if every_block else whole.pruned(_reachable(tree, unsafe), pool))
    return Episodes.join(found)


def _reachable(tree: Tree, unsafe: Bools) -> Bools:
    """[B] the unsafe blocks that have an unsafe parent, and the whole route."""
    children = tree.children[unsafe[tree.blocks.block]]
    met = np.zeros_like(unsafe)
    met[children[children != EMPTY]] = True
    return unsafe & (met | tree.blocks.unmeasured_route)


def _shortened(route: Route, rng: np.random.Generator) -> Route:
    """A stretch of one block at most, in either direction, thinned out or cut to one of `SIZES`."""
    route = route[:: rng.choice([-1, 1])]
    size = rng.choice(SIZES)
    along = route.geometry.along
    start = min(rng.choice(along), along[-1] - MAX_BLOCK_M)
    route = route[np.flatnonzero((along >= start) & (along - start < MAX_BLOCK_M + 1e-6))]
    widest = -(-len(route) // size)
    step = widest if rng.random() < 0.5 else rng.integers(1, widest + 1)
    route = route[rng.integers(step) :: step]
    first = rng.integers(max(len(route) - size, 0) + 1)
    return route[first : first + size]

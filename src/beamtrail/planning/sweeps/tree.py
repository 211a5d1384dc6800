"""Every block that routes can fall into, for the recursion to run over."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from beamtrail.planning.sweeps.blocks import NO_END, Blocks
from beamtrail.planning.sweeps.bundle import Bundle
from beamtrail.planning.sweeps.planner import Planner
from beamtrail.planning.sweeps.query import Query
from beamtrail.planning.sweeps.stopping import settled
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Bools, Floats, Ints
from beamtrail.radio.sweeps import Sweep

EMPTY = -1  # indexes the spare last entry of a table of values, which stays 0


@dataclass(frozen=True, eq=False)
class Tree:
    """Blocks, and for each of their rows the two blocks that measuring there leaves."""

    blocks: Blocks
    children: Ints  # [T, 2] block numbers, or EMPTY

    @staticmethod
    @cache
    def of(points: int) -> "Tree":
        """For one route; the last block is the whole route."""
        spans = [(a, a + size - 1) for size in range(1, points + 1) for a in range(points - size + 1)]
        first, last = np.array(spans).T
        blocks = Blocks(first, last, first - 1, np.where(last + 1 < points, last + 1, NO_END))
        number = np.full((points + 1, points + 1), EMPTY)
        number[first, last] = np.arange(len(first))
        row, at = blocks.block, blocks.points
        return Tree(blocks, np.stack([number[first[row], at - 1], number[at + 1, last[row]]], axis=1))

    @classmethod
    def join(cls, trees: Sequence["Tree"]) -> "Tree":
        offsets = np.cumsum([0] + [len(tree.blocks) for tree in trees])
        children = [
            np.where(tree.children == EMPTY, EMPTY, tree.children + offset).astype(np.int32)
            for tree, offset in zip(trees, offsets, strict=False)
        ]
        columns = ("first", "last", "left", "right")
        blocks = Blocks(*(np.concatenate([getattr(t.blocks, c) for t in trees]) for c in columns))
        return cls(blocks, np.concatenate(children))

    def pruned(self, keep: Bools) -> "Tree":
        """With only the blocks [B] to keep; the others count as empty."""
        number = np.r_[np.where(keep, np.cumsum(keep) - 1, EMPTY), EMPTY]
        return Tree(self.blocks[keep], number[self.children[keep[self.blocks.block]]])

    def levels(self) -> Iterator[tuple[Ints, Ints]]:
        """Blocks [n] of equal size and their rows [n, size], the smallest first."""
        sizes = self.blocks.sizes
        for size in np.unique(sizes):
            blocks = np.flatnonzero(sizes == size)
            yield blocks, self.blocks.row_starts[blocks, None] + np.arange(size)

    def sweeps(self, policy: Floats | None = None, surcharge: Floats | float = 0.0) -> Floats:
        """`1 + v(left, x) + v(x, right)` [T] when every block here needs a sweep.

        Each block is measured where `policy` [T] is least or, without one, at the best point.
        `surcharge` [T] adds to the price of a sweep.
        """
        value = np.zeros(len(self.blocks) + 1, dtype=np.float32)
        cost = (np.ones(len(self.children)) + surcharge).astype(np.float32)
        for blocks, rows in self.levels():
            cost[rows] += value[self.children[rows]].sum(axis=-1)
            chosen = (cost if policy is None else policy)[rows].argmin(axis=1)
            value[blocks] = cost[rows[np.arange(len(rows)), chosen]]
        return cost


def clairvoyant_sweeps(planner: Planner, geometry: Geometry, skeletons: Paths) -> dict[int, Sweep]:
    """The fewest sweeps that satisfy the planner, chosen with every skeleton [M, L] in view.

    A bound, never a product. Its cost grows with the cube of M.
    """
    sweeps = {point: Sweep(skeletons[point]) for point in range(len(geometry))}
    bundle, tree = Bundle.measured([geometry], [sweeps], planner.link.paths), Tree.of(len(geometry))
    safe = []
    for part in np.array_split(np.arange(len(tree.blocks)), 1 + len(tree.children) // 4096):
        query = Query.whole(bundle, tree.blocks[part], planner.link, planner.settings)
        safe.append(settled(query, planner.risks(query), planner.risk_limit))
    tree = tree.pruned(~np.concatenate(safe))
    best = tree.blocks.least(tree.sweeps())
    pending, chosen = [len(tree.blocks) - 1], []
    while pending:
        row = best[pending.pop(0)]
        chosen.append(int(tree.blocks.points[row]))
        pending += [child for child in tree.children[row] if child != EMPTY]
    return {point: sweeps[point] for point in chosen}

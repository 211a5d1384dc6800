"""Blocks of unmeasured points, and the rule that says when one needs no further sweep."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from beamtrail.radio.shapes import Bools, Floats, Ints

NO_END = -1
# Where even a sweep on the spot leaves some risk, it must gain this share of the risk limit to be made.
WORTHWHILE = 0.5


@dataclass(frozen=True, eq=False)
class Blocks:
    """B runs of points of a bundle, each with the measured point on either side, or `NO_END`.

    Type 1 has both ends, Type 2 the left, Type 3 the right, and a whole route has none.
    The T points of all blocks, in order, are the rows of every per-point array.
    """

    first: Ints  # [B]
    last: Ints  # [B] included
    left: Ints  # [B]
    right: Ints  # [B]

    @classmethod
    def between(cls, starts: Ints, measured: Sequence[Iterable[int]]) -> "Blocks":
        """The blocks that the measured points of each route leave."""
        found = []
        for start, stop, points in zip(starts.tolist(), starts[1:].tolist(), measured, strict=False):
            ends = [start + point for point in sorted(points)]
            for left, right in zip([NO_END, *ends], [*ends, NO_END], strict=True):
                first = start if left == NO_END else left + 1
                last = stop - 1 if right == NO_END else right - 1
                if first <= last:
                    found.append((first, last, left, right))
        return cls(*np.array(found, dtype=int).reshape(-1, 4).T)

    def __len__(self) -> int:
        return len(self.first)

    def __getitem__(self, which: Any) -> "Blocks":
        return Blocks(self.first[which], self.last[which], self.left[which], self.right[which])

    @property
    def sizes(self) -> Ints:
        return self.last - self.first + 1

    @property
    def unmeasured_route(self) -> Bools:
        return (self.left == NO_END) & (self.right == NO_END)

    @cached_property
    def row_starts(self) -> Ints:
        """[B] each block's first row."""
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def block(self) -> Ints:
        """[T] the block of each row."""
        return np.repeat(np.arange(len(self)), self.sizes)

    @cached_property
    def points(self) -> Ints:
        """[T] the point of each row."""
        return np.arange(len(self.block)) + (self.first - self.row_starts)[self.block]

    def total(self, values: Floats | Bools) -> Floats:
        """Sum [B] of values [T]."""
        return np.add.reduceat(values.astype(float), self.row_starts)

    def sides(self, values: Floats | Bools) -> tuple[Floats, Floats]:
        """Sums [T] of values [T] over the rows before, and after, each row of its block."""
        before = np.cumsum(values, dtype=float) - values
        before = before - before[self.row_starts][self.block]
        return before, self.total(values)[self.block] - before - values

    def least(self, cost: Floats) -> Ints:
        """The row [B] of least cost [T]; the first, among those equal to rounding."""
        rounded = cost.round(6)
        lowest = rounded == np.minimum.reduceat(rounded, self.row_starts)[self.block]
        return np.minimum.reduceat(np.where(lowest, np.arange(len(cost)), len(cost)), self.row_starts)


@dataclass(frozen=True, eq=False)
class Risks:
    """Probabilities [T] of a violation, given the skeletons at the block's ends."""

    left: Floats  # with the beams that the left end supplies; 1 without that end
    right: Floats  # carried beams draw on both ends, so there the two are equal
    floor: Floats  # what would remain if the point itself were measured
    # Where blocks pool their risk: how much a violation would lose, about 1 for a usual one.
    severity: Floats | None = None

    def __getitem__(self, rows: Any) -> "Risks":
        severity = None if self.severity is None else self.severity[rows]
        return Risks(self.left[rows], self.right[rows], self.floor[rows], severity)

    def allowed(self, risk_limit: float) -> Floats:
        """[T] the risk that counts as safe: `risk_limit`, unless a sweep could hardly do better."""
        return np.maximum(risk_limit, self.floor + WORTHWHILE * risk_limit)


def best_cut(blocks: Blocks, risks: Risks, risk_limit: float) -> tuple[Bools, Bools]:
    """Cut each block in a left and a right part, with the fewest unsafe points, then the least risk.

    Returns which rows [T] go with the left end, and which blocks [B] are then wholly safe.
    """
    allowed = risks.allowed(risk_limit)
    no_left, no_right = (blocks.left == NO_END)[blocks.block], (blocks.right == NO_END)[blocks.block]
    unsafe_left, unsafe_right = (risks.left > allowed) | no_left, (risks.right > allowed) | no_right
    heavy = blocks.sizes[blocks.block] + 1.0
    # The cost of moving the cut past each row.
    change = heavy * (unsafe_left * 1.0 - unsafe_right) + risks.left - risks.right
    cost = blocks.sides(change)[0] + change
    cut = blocks.least(cost)
    goes_left = (np.arange(len(cost)) <= cut[blocks.block]) & (cost[cut].round(6) < 0)[blocks.block]
    goes_left = (goes_left | no_right) & ~no_left
    return goes_left, blocks.total(np.where(goes_left, unsafe_left, unsafe_right)) == 0

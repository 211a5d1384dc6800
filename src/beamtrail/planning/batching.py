"""Routes laid end to end, so that one call of a model serves them all."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from beamtrail.radio.geometry import Geometry
from beamtrail.radio.shapes import Floats, Ints

Item = TypeVar("Item")


@dataclass(frozen=True, eq=False)
class EndToEnd:
    """The N points of R routes, numbered in one sequence. Each planner adds what it knows of them."""

    starts: Ints  # [R + 1] each route's first point, and N
    route: Ints  # [N]
    along: Floats  # [N] m from the route's first point

    @staticmethod
    def numbered(geometries: Sequence[Geometry]) -> tuple[Ints, Ints, Floats]:
        """The three fields for these routes."""
        sizes = [len(geometry) for geometry in geometries]
        along = np.concatenate([geometry.along for geometry in geometries])
        return np.cumsum([0, *sizes]), np.repeat(np.arange(len(sizes)), sizes), along

    def numbers(self, points: Sequence[Iterable[int]]) -> Ints:
        """The numbers in the sequence for each route's own points."""
        found = [
            start + point for start, own in zip(self.starts.tolist(), points, strict=False) for point in own
        ]
        return np.array(found, dtype=int)

    def room(self, points: Ints) -> tuple[Floats, Floats]:
        """Metres [T] of route before and after each point."""
        return self.along[points], self.along[self.starts[self.route[points] + 1] - 1] - self.along[points]

    def shifted(self, points: Ints, metres: Floats) -> Floats:
        """Fractional point numbers [T, S] that lie `metres` [T or 1, S] further along, within the route."""
        found = np.interp(self._travelled[0][points, None] + metres, *self._travelled)
        route = self.route[points, None]
        return np.clip(found, self.starts[route], self.starts[route + 1] - 1)

    @cached_property
    def _travelled(self) -> tuple[Floats, Floats]:
        """Metres [N] through all routes, with every step positive, and the point numbers [N]."""
        steps = np.diff(self.along.astype(float), prepend=0.0)
        return np.cumsum(np.where(steps > 0, steps, 2.0**-10)), np.arange(len(steps), dtype=float)


def batches(items: Iterable[Item], points: Callable[[Item], int], enough: int) -> Iterator[list[Item]]:
    """The items in order, in groups that end as soon as they hold `enough` points. It bounds the memory."""
    group: list[Item] = []
    size = 0
    for item in items:
        group.append(item)
        size += points(item)
        if size >= enough:
            yield group
            group = []
            size = 0
    if group:
        yield group

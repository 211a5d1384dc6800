"""The exact recursion for the paper's own setting: a Markov chain with known transitions."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from beamtrail.errors import BeamtrailError, check_number
from beamtrail.radio.shapes import Floats

End = tuple[int, int] | None  # a measured (point, state), or the route's own end


class MarkovSolver:
    """The exact policy of fewest expected sweeps, for M points whose skeletons take one of S states.

    Args:
        initial: [S] the probability of each state at point 0.
        transitions: [M - 1, S, S] from the state at each point to that at the next.
        violated: [S, S] whether a point in the first state is violated by a reference in the second.
        epsilon: the allowed probability of a violation at each point.

    Examples:
        >>> drift = [[0.9, 0.1], [0.1, 0.9]]
        >>> solver = MarkovSolver([0.5, 0.5], [drift] * 2, [[0, 1], [1, 0]], epsilon=0.1)
        >>> solver.expected_sweeps, solver.run(lambda point: 0)
        (1.0, [1])
    """

    def __init__(
        self, initial: ArrayLike, transitions: ArrayLike, violated: ArrayLike, epsilon: float
    ) -> None:
        check_number("epsilon", epsilon, 0, 1)
        self._initial, self._epsilon = np.asarray(initial, dtype=float), epsilon
        self._violated, steps = np.asarray(violated, dtype=float), np.asarray(transitions, dtype=float)
        square = (self._initial.size,) * 2
        if self._violated.shape != square or (steps.size and steps.shape[1:] != square):
            raise BeamtrailError("initial, transitions and violated need shapes [S], [M-1, S, S], [S, S]")
        self._steps = steps.reshape(-1, *square)
        for law in (self._initial, self._steps):
            if (law < 0).any() or not np.allclose(law.sum(axis=-1), 1):
                raise BeamtrailError(
                    "initial and each row of transitions must be probabilities that sum to 1"
                )
        self._points = len(self._steps) + 1
        self._solved = cache(self._solve)
        self._leap = cache(self._product)

    @property
    def expected_sweeps(self) -> float:
        """The value of the whole route: the mean K of this policy."""
        return self._solved(None, None)[0]

    def run(self, measure: Callable[[int], int]) -> list[int]:
        """Follow the policy.

        Args:
            measure: gives the state at a point.

        Returns:
            The measured points, in order.
        """
        measured: list[int] = []
        blocks: list[tuple[End, End]] = [(None, None)]
        while blocks:
            left, right = blocks.pop(0)
            point = self._solved(left, right)[1]
            if point is not None:
                found = point, measure(point)
                if not self._law(left, point, right)[found[1]]:
                    raise BeamtrailError(f"state {found[1]} at point {point} is impossible in this chain")
                measured.append(point)
                blocks += [(left, found), (found, right)]
        return measured

    def _solve(self, left: End, right: End) -> tuple[float, int | None]:
        """A block's value, and where to measure in it."""
        points = range(left[0] + 1 if left else 0, right[0] if right else self._points)
        laws = [self._law(left, point, right) for point in points]
        if not points or self._safe(left, right, np.array(laws)):
            return 0.0, None

        def expected(point: int, law: Floats) -> float:
            states = np.flatnonzero(law).tolist()
            after = [self._solved(left, (point, s))[0] + self._solved((point, s), right)[0] for s in states]
            return 1 + float(law[states] @ after)

        return min((expected(point, law), point) for point, law in zip(points, laws, strict=True))

    def _safe(self, left: End, right: End, laws: Floats) -> bool:
        def safe_run(end: End, outwards: Floats) -> int:
            if end is None:
                return 0
            return int(np.cumprod(outwards @ self._violated[:, end[1]] <= self._epsilon + 1e-12).sum())

        return safe_run(left, laws) + safe_run(right, laws[::-1]) >= len(laws)

    def _law(self, left: End, point: int, right: End) -> Floats:
        """[S] the state at a point, given both ends."""
        law = self._leap(left[0], point)[left[1]] if left else self._initial @ self._leap(0, point)
        if right:
            law = law * self._leap(point, right[0])[:, right[1]]
        return law / law.sum()

    def _product(self, start: int, stop: int) -> Floats:
        if start == stop:
            return np.eye(len(self._initial))
        return self._leap(start, stop - 1) @ self._steps[stop - 1]

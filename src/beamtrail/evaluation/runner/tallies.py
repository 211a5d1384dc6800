"""Figures that an experiment notes for each case, pooled over the cases with intervals.

A *case* is what is resampled as a whole: a route, a line, or a survey of a measured site.
"""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from beamtrail.evaluation.report.cells import Cell, Cells, ReportTable
from beamtrail.evaluation.runner.chunks import Arrays, ShowProgress, run_chunks, unshown
from beamtrail.jobs.chunked import Jobs, fingerprint
from beamtrail.plan.intervals import pooled, ratio
from beamtrail.radio.shapes import Floats

T = TypeVar("T")


class Share(NamedTuple):
    """A figure whose two parts are each summed over the cases before they are divided."""

    above: float
    below: float


@dataclass(frozen=True)
class Tally:
    """What one case adds to one row of a table. An array is pooled by its mean, without its NaNs."""

    case: str
    row: str
    figures: Mapping[str, ArrayLike | Share]


@dataclass(frozen=True, eq=False)
class Tallies:
    cases: Sequence[str]
    shares: Mapping[str, Mapping[str, Floats]]  # by row and figure: [cases, 2] the parts of a `Share`
    seed: int = 0

    def draws(self, row: str, figure: str) -> Floats:
        """The pooled figure and its resamples, as in `plan.intervals`; NaN if the row lacks it."""
        above, below = self._parts(row, figure)
        return pooled(above, below, self.seed)

    def value(self, row: str, figure: str) -> float:
        return float(self.draws(row, figure)[0])

    def by_case(self, row: str, figure: str) -> Floats:
        """[cases] NaN where a case has nothing to show."""
        return ratio(*self._parts(row, figure))

    def table(
        self, name: str, title: str, forms: Mapping[str, str], notes: Sequence[str] = ()
    ) -> ReportTable:
        """Every row, with a column for each figure in `forms`, which gives its number format."""
        rows: list[Cells] = [
            [row, *(Cell.of(self.draws(row, figure), form) for figure, form in forms.items())]
            for row in self.shares
        ]
        return ReportTable(name, title, ["", *forms], rows, notes)

    def _parts(self, row: str, figure: str) -> Floats:
        return self.shares.get(row, {}).get(figure, np.zeros((len(self.cases), 2))).T


def tally(
    score: Callable[[T], Iterable[Tally]],
    chunks: Sequence[T],
    jobs: Jobs | None = None,
    progress: ShowProgress = unshown,
    seed: int = 0,
    identity: Callable[[T], object] = id,
) -> Tallies:
    """Run an experiment, and gather its tallies.

    Args:
        score: scores one chunk of cases.
        chunks: the cases, in the portions that one process takes at a time.
        jobs: where they run.
        progress: wraps the iteration.
        seed: of the resamples.
        identity: all that decides a chunk's result. It is needed only if `jobs` keeps finished chunks.
    """
    keyed = [(fingerprint(identity(chunk)), chunk) for chunk in chunks]
    arrays = run_chunks(partial(_summed, score), keyed, jobs, progress)
    keys = [json.loads(key) for key in arrays["keys"].tolist()]
    cases = {case: index for index, case in enumerate(dict.fromkeys(case for case, _, _ in keys))}
    shares: dict[str, dict[str, Floats]] = defaultdict(dict)
    for (case, row, figure), share in zip(keys, arrays["shares"], strict=True):
        shares[row].setdefault(figure, np.zeros((len(cases), 2)))[cases[case]] += share
    return Tallies(list(cases), dict(shares), seed)


def _summed(score: Callable[[T], Iterable[Tally]], chunk: T) -> Arrays:
    keys = []
    shares = []
    for found in score(chunk):
        for figure, values in found.figures.items():
            keys.append(json.dumps([found.case, found.row, figure]))
            shares.append(values if isinstance(values, Share) else _mean(np.asarray(values, dtype=float)))
    return {"keys": np.array(keys, dtype=str), "shares": np.array(shares, dtype=float).reshape(-1, 2)}


def _mean(values: Floats) -> Share:
    return Share(float(np.nansum(values)), float(np.count_nonzero(~np.isnan(values))))

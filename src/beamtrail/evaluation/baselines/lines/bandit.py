"""A bandit for each bin of positions, after Va, Shimizu, Bansal and Heath (arXiv 1809.03014)."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from beamtrail.evaluation.baselines.lines.pooled_rule import PooledRule
from beamtrail.evaluation.lines.method import Choices
from beamtrail.evaluation.task import Task
from beamtrail.radio.shapes import Bools, Floats, Ints


@dataclass(frozen=True)
class Bandit(PooledRule):
    """It tries the beams of the highest upper confidence bound on their chance of being heard best.

    Its arms and its sweeps are the pooled rule's, so it needs no survey first. A plan stores the arms that
    won most often. Arms that are equal so far go by their level.
    """

    bin_m: float = 2.0
    exploration: float = 0.3

    title: ClassVar[str] = "Bandit for each bin"
    choices: ClassVar[Choices] = {
        "bin_m": (1.0, 2.0, 3.0, 5.0),
        "exploration": (0.0, 0.03, 0.1, 0.3, 1.0),
        "shortfall_db": PooledRule.choices["shortfall_db"],
    }

    def pilots_for(self, task: Task, point: int, days: Floats, alike: Bools) -> list[int]:
        wins, tries = self._counts(task, point)
        bound = wins / tries + self.exploration * np.sqrt(2 * np.log(tries.max()) / tries)
        return _highest(bound, days, alike, task.settings.pilots)

    def hear(self, task: Task, point: int, heard: Ints, snr_db: Floats) -> None:
        wins, tries = self._counts(task, point)
        alike = task.notes["tracks"].alike(point)
        wins += alike[heard[snr_db.argmax()]]
        tries += alike[heard].any(axis=0)

    def stored_at(
        self, task: Task, point: int, days: Floats, alike: Bools, bs: int
    ) -> tuple[list[int], float]:
        wins, tries = self._counts(task, point)
        chance = np.where(task.notes["tracks"].bs == bs, wins / tries, -np.inf)
        chosen = _highest(chance, days, alike, task.settings.probes)
        return chosen, wins[chosen].sum() + 1e-3 * days[chosen].mean(axis=1).max()

    def _counts(self, task: Task, point: int) -> Floats:
        """[2, T] each arm's wins in the point's bin, and one more than its tries there."""
        key = "counts", task.geometry.along[point] // self.bin_m
        known = task.notes.get(key, np.zeros((2, 0)))
        if new := len(task.notes["tracks"].bs) - known.shape[1]:
            task.notes[key] = np.c_[known, np.tile([[0], [1]], new)]
        return task.notes[key]


def _highest(index: Floats, days: Floats, alike: Bools, count: int) -> list[int]:
    chosen: list[int] = []
    for arm in np.argsort(-index - 1e-3 * days.mean(axis=1)).tolist():
        if len(chosen) < count and np.isfinite(index[arm]) and not alike[arm, chosen].any():
            chosen.append(arm)
    return chosen

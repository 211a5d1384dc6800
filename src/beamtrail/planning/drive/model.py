"""What a drive asks of a model."""

from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from beamtrail.planning.drive.batch import Batch
from beamtrail.planning.drive.candidates import Candidates
from beamtrail.planning.drive.memory import Memory
from beamtrail.radio.shapes import Floats

LEVEL_EDGES_DB = np.array(
    [-36, -30, -25, -21, -17, -14, -11, -8, -5.5, -3, -1.2, 0, 6], dtype=np.float32
)  # over free space


@dataclass(frozen=True, eq=False)
class View:
    """All that is known at R rows."""

    batch: Batch
    candidates: Candidates
    behind: Memory  # of the points up to these; before their pilots are sent, without them
    ahead: Memory | None = None  # of the points from these on, once the drive has ended
    new_day: bool = False  # whether it is about a day to come, of which only the history tells
    prepared: tuple[Floats, ...] = ()  # what `DriveModel.prepare` gave for these rows, if it was asked
    notes: dict[str, Any] = field(default_factory=dict)  # for a model to cache its work in


@dataclass(frozen=True, eq=False)
class Belief:
    """About C candidates at R rows."""

    best: Floats  # [R, C] the probability of being the best beam of any BS
    gap_db: Floats  # [R, C] the expected loss of each, if it is not the best
    ranks: Floats  # [R, C, 3] the expected overlap with the strongest, the second and the third path
    elsewhere: Floats  # [R] the probability that another BS has the best beam
    # On a line: [R, C, bands] the logit that the path in each beam reaches each band of `LEVEL_EDGES_DB`.
    level_logits: Floats | None = None

    @property
    def unknown(self) -> Floats:
        """[R] the probability that the best path is this BS's, and no candidate is near it."""
        return (1 - self.best.sum(axis=1) - self.elsewhere).clip(0, 1)


class DriveModel(Protocol):
    def prepare(self, view: View) -> tuple[Floats, ...]:
        """Arrays [R, ...] with the part of its work that no pilot can change."""

    def belief(self, view: View) -> Belief:
        """From what the view holds: the points behind, a whole trip, or the history alone."""

    def advantage(self, view: View, belief: Belief, unseen: Floats, price: Floats) -> Floats:
        """[R] `v(wait) - v(sweep)` in sweeps, for the recursion in which a sweep costs `price` [R].

        `unseen` [R, 3] is `DriveState.unseen`.
        """

    def risk(self, view: View, belief: Belief, shortfall: Floats) -> Floats:
        """[R] the probability of a violation, for stored beams of which `storing.shortfall` tells."""

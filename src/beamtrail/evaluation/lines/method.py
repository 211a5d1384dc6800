"""What a method must offer to be evaluated on a line."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from beamtrail.evaluation.task import Offer, Task, UsersMethod

Choices = Mapping[str, Sequence[float]]  # by a rival's field: the values that tuning tries


class LineMethod(Protocol):
    """It keeps its memory of a line in `task.notes`."""

    def drive(self, tasks: Sequence[Task]) -> None:
        """Make one trip along each line."""

    def offers(self, tasks: Sequence[Task]) -> list[Offer]:
        """The plans after these trips. A method that has not planned anew gives the same objects again."""


@dataclass(frozen=True, eq=False)
class UsersLineMethod:
    """A user's `plan(task)` is called for each trip, and returns the plan for the trips to come."""

    method: UsersMethod

    def drive(self, tasks: Sequence[Task]) -> None:
        for task in tasks:
            task.notes[__name__] = self.method.plan(task)

    def offers(self, tasks: Sequence[Task]) -> list[Offer]:
        return [task.notes[__name__] for task in tasks]

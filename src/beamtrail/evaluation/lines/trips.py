"""Drive lines day after day with each method, and note what its plans and its link lose."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from beamtrail.errors import BeamtrailError
from beamtrail.evaluation.lines.method import LineMethod, UsersLineMethod
from beamtrail.evaluation.lines.truth import Days, LineTruth, tasks_on
from beamtrail.evaluation.runner.tallies import Share, Tally
from beamtrail.evaluation.task import Offer, Task
from beamtrail.plan.settings import Settings
from beamtrail.radio.link import Link

UNFIT = "left out "  # opens the row that says why a user's method cannot take part
AFTERWARDS = 0  # in place of a number of trips: those on the days that are held back


def learning_days(days: int) -> int:
    """The rest, which is the last third of the days, is held back. Of one day, none is."""
    return max(days - max(days // 3, 1), 1)


def stages(days: int) -> list[int]:
    """The numbers of trips after which the plans are scored: 1, 2, 4, … and that of all learning days."""
    last = learning_days(days)
    return sorted({last, *(2**power for power in range(last.bit_length()))})


def figure(measure: str, trips: int) -> str:
    """The name under which a measure is tallied."""
    return f"{measure} {trips}"


@dataclass(frozen=True, eq=False)
class Trips:
    """One trip a day. The plans after `scored` trips meet the days held back, which are then driven too."""

    methods: Mapping[str, LineMethod]
    link: Link
    settings: Settings
    scored: Sequence[int]
    seed: int = 0

    def __call__(self, lines: Sequence[Days]) -> Iterator[Tally]:
        for name in self.methods:
            yield from self.of_one((name, lines))

    def of_one(self, chunk: tuple[str, Sequence[Days]]) -> list[Tally]:
        """One method on some lines."""
        name, lines = chunk
        truths = [LineTruth(days, self.link, self.settings) for days in lines]
        try:
            return list(self._of(name, self.methods[name], truths))
        except BeamtrailError as error:
            if not isinstance(self.methods[name], UsersLineMethod):
                raise
            cause, _, traceback = str(error).partition("\n")
            print(traceback, end="", file=sys.stderr)
            return [Tally(lines[0][0][0].name, f"{UNFIT}{name}: {cause}", {"": 0})]

    def _of(self, name: str, method: LineMethod, truths: Sequence[LineTruth]) -> Iterator[Tally]:
        days = len(truths[0].days)
        held_back = range(learning_days(days), days)
        today: list[Task] = []
        sweeps = np.zeros(len(truths))
        made_on: dict[Offer, int] = {}
        for day in range(days):
            today = tasks_on(day, truths, self.seed, today)
            method.drive(today)
            sweeps += [len(task.measured) for task in today]
            trips = AFTERWARDS if day in held_back else day + 1
            if trips not in (AFTERWARDS, *self.scored):
                continue
            offers = method.offers(today) if trips else []
            for row, (truth, task) in enumerate(zip(truths, today, strict=True)):
                found: dict[str, Any] = {
                    "in_service_loss_db": truth.in_service(task, day),
                    "sweeps_a_trip": len(task.measured),
                    "pilots_a_point": Share(task.pilots_sent, len(task.geometry)),
                }
                if offers:
                    found["sweeps"] = sweeps[row]
                    found |= _of_a_plan(truth, offers[row], made_on.setdefault(offers[row], day), held_back)
                yield Tally(task.geometry.name, name, {figure(m, trips): own for m, own in found.items()})


def _of_a_plan(truth: LineTruth, offer: Offer, same_day: int, held_back: range) -> dict[str, np.ndarray]:
    found = {"handovers": np.array(0 if offer.bs is None else np.count_nonzero(np.diff(offer.bs)))}
    for kind, days in (("same_day", [same_day]), ("later", held_back)):
        if outcomes := [truth.stored(offer, day) for day in days]:
            served = np.array([outcome.served for outcome in outcomes])
            found[f"{kind}_loss_db"] = np.array([outcome.loss_db for outcome in outcomes])
            found[f"{kind}_violated"] = np.array([outcome.violated for outcome in outcomes])[served]
    if offer.risk is not None:
        found["stated_risk"] = np.broadcast_to(offer.risk, served.shape)[served]
    return found

"""Make a rival on lines as strong as its knobs allow, on training days."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from beamtrail.evaluation.lines.trips import AFTERWARDS, Trips, figure, learning_days
from beamtrail.evaluation.lines.truth import Days
from beamtrail.evaluation.runner.tallies import tally

SWEEP_DB = 1.5  # a sweep must save this much, summed over the points of one later trip


def tuned(rival: Any, lines: Sequence[Days], trips: Trips) -> Any:
    """The rival with each knob in turn moved along its `choices` for as long as that lowers its cost.

    The cost is the later loss plus the loss in service, plus the price of the sweeps that it learned from.
    """
    last = learning_days(len(lines[0]))
    points = np.mean([len(days[0][0]) for days in lines])

    def cost(method: Any) -> float:
        found = tally(replace(trips, methods={"": method}, scored=[last]), [lines])
        lost_db = found.value("", figure("later_loss_db", last)) + found.value(
            "", figure("in_service_loss_db", AFTERWARDS)
        )
        return lost_db + SWEEP_DB * found.value("", figure("sweeps", last)) / points

    least = cost(rival)
    for knob, values in rival.choices.items():
        start = values.index(getattr(rival, knob))
        for further in (values[start + 1 :], values[:start][::-1]):
            for value in further:
                if (found := cost(other := replace(rival, **{knob: value}))) >= least:
                    break
                least = found
                rival = other
            if getattr(rival, knob) != values[start]:
                break
    return rival

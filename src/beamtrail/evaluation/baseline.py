"""How a baseline describes itself: what it is made from, what is tuned, and where it takes part."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from beamtrail.evaluation.task import Method
from beamtrail.planning.sweeps.planner import Planner

# A preset either sweeps points in any order, or drives the route once with pilots.
ANY_ORDER, DRIVE = BOTH = "any order", "drive"

Knobs = Mapping[str, Any]
MakeClassifier = Callable[[Sequence[str], int], Any]  # from the inputs' names and the number of examples


@dataclass(frozen=True, eq=False)
class Ingredients:
    """What a method may be made from, in one setting."""

    planner: Planner  # beamtrail's
    carrying: Planner  # the same with carried beams
    gps_sigma: float  # m: the location error that the method will be scored with
    with_risk: Callable[[MakeClassifier], Planner]  # the planner with one that is fitted on training routes


@dataclass(frozen=True)
class Dial:
    """The knob that sets K: the higher, the fewer sweeps. It is turned until K equals beamtrail's."""

    name: str
    start: float
    step: float  # the factor of one notch

    def at(self, notches: float) -> float:
        return self.start * self.step**notches


@dataclass(frozen=True, eq=False)
class Baseline:
    title: str
    make: Callable[..., Method]  # called with a `Ingredients`, and the knobs by name
    knobs: Sequence[Knobs] = ({},)  # to choose from, by the loss on training routes
    dial: Dial | None = None
    tuned_for: str = "exact"  # location; or "gps"
    modes: Sequence[str] = (ANY_ORDER,)  # the presets that it is set beside
    bound: bool = False  # no rival: it is left out of the verdict
    cubic: bool = False  # in cost, so it runs on a few short routes only, and never with a budget

"""A trial is one method in one setting."""

from dataclasses import dataclass
from enum import IntEnum

from beamtrail.evaluation.runner.conditions import Conditions
from beamtrail.evaluation.shared.spacing import length_m
from beamtrail.evaluation.task import Method
from beamtrail.plan.settings import Settings
from beamtrail.radio.link import Link
from beamtrail.radio.route import Route

OURS = "beamtrail"

Key = tuple[str, str]  # setting, method


class Scope(IntEnum):
    """The routes that a trial runs on. Each scope lies within the one before."""

    ALL = 0
    COMPARED = 1  # those of the tables and curves
    SAMPLED = 2  # a third of those, for the lesser variations
    FEW = 3  # some short ones, for a method of cubic cost


@dataclass(frozen=True, eq=False)
class Trial:
    setting: str  # a preset and what differs from it, as "recommended epsilon=0.05"
    name: str
    method: Method
    settings: Settings
    link: Link
    scope: Scope = Scope.COMPARED
    sweeps: int | None = None  # the K of a route of `usual_m`; None for beamtrail's on each route
    gps_sigma: float | None = None  # m; None scores with exact location only
    conditions: Conditions = Conditions()  # noqa: RUF009 (frozen)
    curve: str | None = None  # the preset on whose curve of loss against K the trial is a point
    bound: bool = False
    usual_m: float = 1.0  # the median length of the routes

    @property
    def key(self) -> Key:
        return self.setting, self.name

    def sweeps_on(self, route: Route) -> int | None:
        """In proportion to its length, as even spacing would have it."""
        return self.sweeps and max(round(self.sweeps * length_m(route) / self.usual_m), 1)

"""What the sweeps of a plan say against its model, and what that leaves of the promise."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from beamtrail.errors import warn
from beamtrail.plan.plan import RoutePlan
from beamtrail.plan.settings import Settings
from beamtrail.planning.sweeps.surprise import Forecast

NOTHING_HEARD = "no sweep heard anything"
HEARD_BETTER = "another BS is likely to be heard better"
SHARED_PRIOR = "the plan of an earlier route on the same street was its prior"
_OWN_WARNINGS = NOTHING_HEARD, HEARD_BETTER, SHARED_PRIOR


def withdrawn(identity: dict[str, Any], reason: str) -> dict[str, Any]:
    """`Plan.model` without its promise, and with the reason under "withdrawn".

    Args:
        identity: a planner's, or a plan's. Reasons that it has already are kept.
        reason: the condition of the promise that failed, as a clause that can follow "because".

    >>> withdrawn(withdrawn({"promise": {}}, "the radio is late"), "it has a prior")
    {'promise': None, 'withdrawn': 'the radio is late; it has a prior'}
    """
    earlier = identity.get("withdrawn")
    if earlier:
        reason = earlier if reason in earlier else f"{earlier}; {reason}"
    return identity | {"promise": None, "withdrawn": reason}


class Caveats:
    """Running totals over routes. `identity` is the planner's, with the promise that it would make."""

    def __init__(self, settings: Settings, identity: dict[str, Any]) -> None:
        self._settings = settings
        self._identity = identity
        self._routes = 0
        self._unusual = 0  # routes that lie outside what the model has seen
        self._first_warning = ""
        self._outshone: list[str] = []  # a sentence for each route on which the serving BS is not the best
        self._has_lines = False
        self._has_priors = False
        self._forecast = np.zeros(len(Forecast._fields))
        self.silent: list[str] = []  # routes on which nothing was heard

    def add(
        self, route: str, warnings: Sequence[str], forecast: Sequence[float] | None, stations: int = 1
    ) -> None:
        """Count a route, given its plan's `warnings` and `forecast` and the number of its BSs."""
        self._has_lines |= stations > 1
        self._has_priors |= SHARED_PRIOR in warnings
        self._routes += 1
        self._forecast += forecast or 0
        if NOTHING_HEARD in warnings:
            self.silent.append(route)
        self._outshone += [
            f"on route {route!r} {text}" for text in warnings if text.startswith(HEARD_BETTER)
        ]
        if others := [text for text in warnings if not text.startswith(_OWN_WARNINGS)]:
            self._unusual += 1
            self._first_warning = self._first_warning or f"{route!r}: {others[0]}"

    @property
    def forecast(self) -> Forecast:
        return Forecast(*self._forecast.tolist())

    def identity(self) -> dict[str, Any]:
        """For `Plan.model`: without the promise where the sweeps speak against it."""
        promise = self._identity.get("promise")
        if self.forecast.contradicts(self._settings.streets):
            reason = f"the sweeps contradict streets={self._settings.streets}"
            return withdrawn(self._identity, reason) | {"surprise": self._surprise()}
        if promise and self._has_lines and not (promise.get("lines") or promise.get("trips")):
            return withdrawn(self._identity, "it was not calibrated on routes with several BSs")
        if promise and self._has_priors:
            return withdrawn(self._identity, "routes that share a street took each other's plans as priors")
        if promise and self._has_lines and "lines" in promise:  # that bound rests on other places
            promise = promise | promise["lines"]
        if not (promise and self.silent):
            return self._identity | {"promise": promise} if promise else self._identity
        if len(self.silent) == self._routes:
            return withdrawn(self._identity, "nothing was heard")
        return self._identity | {"promise": promise | {"except": self.silent}}

    def warn(self) -> None:
        if self.forecast.contradicts(self._settings.streets):
            warn(self._surprise())
        if self.silent:
            warn(
                f"nothing was heard on {len(self.silent)} route(s), first {self.silent[0]!r}, so no "
                "promise covers them; check where the BS stands, and the level of the gains"
            )
        if self._outshone:
            warn(
                f"{len(self._outshone)} route(s) are not served by their best BS throughout "
                f"({self._outshone[0]}); these settings keep the nearest BS, and preset=recommended "
                "chooses by what is heard"
            )
        if self._unusual:
            warn(
                f"{self._unusual} route(s) lie outside what the model has seen, so their risks may be "
                f"wrong ({self._first_warning}); 'beamtrail train recipe=finetune routes=FILE' adapts it"
            )

    def _surprise(self) -> str:
        streets, forecast = self._settings.streets, self.forecast
        remedy = "plan with streets=hard, or recalibrate" if streets == "ordinary" else "recalibrate"
        return (
            f"the sweeps contradict streets={streets}: {forecast.found:.0f} of them found a better beam "
            f"where the model expected {forecast.expected:.0f} to, so the risks are too low and there is "
            f"no promise; {remedy} on such routes with 'beamtrail calibrate routes=FILE'"
        )


def reviewed(settings: Settings, identity: dict[str, Any], plans: Iterable[RoutePlan]) -> dict[str, Any]:
    """Warn of what the plans' sweeps say against the model, and give `Plan.model`."""
    caveats = Caveats(settings, identity)
    for plan in plans:
        caveats.add(plan.route, plan.warnings, plan.forecast, len(plan.base_stations))
    caveats.warn()
    return caveats.identity()

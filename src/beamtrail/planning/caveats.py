"""What the sweeps of a plan say against its model, and what that leaves of the promise."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from beamtrail.errors import warn
from beamtrail.plan.plan import RoutePlan
from beamtrail.plan.settings import Settings
from beamtrail.planning.sweeps.planner import NOTHING_HEARD
from beamtrail.planning.sweeps.surprise import Forecast


class Caveats:
    """Running totals over routes. `identity` is the planner's, with the promise that it would make."""

    def __init__(self, settings: Settings, identity: dict[str, Any]) -> None:
        self._settings, self._identity = settings, identity
        self._routes, self._doubtful = 0, 0
        self._first_doubt = ""
        self._forecast = np.zeros(len(Forecast._fields))
        self.silent: list[str] = []  # routes on which nothing was heard

    def add(self, route: str, warnings: Sequence[str], forecast: Sequence[float] | None) -> None:
        self._routes += 1
        self._forecast += forecast or 0
        if NOTHING_HEARD in warnings:
            self.silent.append(route)
        if doubts := [text for text in warnings if text != NOTHING_HEARD]:
            self._doubtful += 1
            self._first_doubt = self._first_doubt or f"{route!r}: {doubts[0]}"

    @property
    def forecast(self) -> Forecast:
        return Forecast(*self._forecast.tolist())

    def identity(self) -> dict[str, Any]:
        """For `Plan.model`: without the promise where the sweeps speak against it."""
        promise = self._identity.get("promise")
        if self.forecast.contradicts(self._settings.streets):
            return self._identity | {"promise": None, "surprise": self._surprise()}
        if not (promise and self.silent):
            return self._identity
        kept = promise | {"except": self.silent} if len(self.silent) < self._routes else None
        return self._identity | {"promise": kept}

    def warn(self) -> None:
        if self.forecast.contradicts(self._settings.streets):
            warn(self._surprise())
        if self.silent:
            warn(
                f"nothing was heard on {len(self.silent)} route(s), first {self.silent[0]!r}, so no "
                "promise covers them; check where the BS stands, and the level of the gains"
            )
        if self._doubtful:
            warn(
                f"{self._doubtful} route(s) lie outside what the model has seen, so their risks may be "
                f"wrong ({self._first_doubt}); 'beamtrail train recipe=finetune routes=FILE' adapts it"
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
        caveats.add(plan.route, plan.warnings, plan.forecast)
    caveats.warn()
    return caveats.identity()

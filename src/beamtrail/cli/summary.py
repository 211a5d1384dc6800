"""What `partition` prints about a plan."""

from typing import Any

import numpy as np

from beamtrail.cli.printing import table
from beamtrail.plan.settings import Settings
from beamtrail.planning.caveats import Caveats
from beamtrail.planning.drive.radios import sweep_pilots
from beamtrail.planning.traced import AnyPlanner

SHOWN = 10


class Summary:
    """Running totals over routes, so that no plan need stay in memory."""

    def __init__(self, planner: AnyPlanner) -> None:
        self._planner = planner
        self._rows: list[list[object]] = []
        self._totals = np.zeros(8)
        self._at_risk: list[str] = []
        self._caveats = Caveats(planner.settings, planner.identity)
        self.routes = self._risky_points = self._risky_routes = self._pilots = 0

    def add(self, route: dict[str, Any], truth: list[float] | None) -> None:
        """A route of a plan file and, if known, its served points, summed loss and violated points."""
        served, loss, violated = truth or (0, 0, 0)
        points = len(route["points"])
        outages = points - served if truth else 0
        values = [
            points,
            len(route["measured"]),
            len(route["regions"]),
            sum(route["risk"]),
            served,
            loss,
            violated,
            outages,
        ]
        self._totals += values
        self.routes += 1
        self._pilots += route.get("pilots", 0)
        if len(self._rows) < SHOWN:
            self._rows.append(_row(route["route"], values, 1))
        if route["at_risk"]:
            self._risky_points += len(route["at_risk"])
            self._risky_routes += 1
            if len(self._at_risk) < 3:
                self._at_risk.append(f"{route['route']!r} {_runs(route['at_risk'])}")
        self._caveats.add(route["route"], route["warnings"], route.get("forecast"))

    def identity(self) -> dict[str, Any]:
        """For `Plan.model`, once every route is added."""
        return self._caveats.identity()

    def show(self) -> None:
        settings = self._planner.settings
        rule = (
            f"similarity at most {settings.gamma:g}"
            if settings.criterion == "similarity"
            else f"SNR loss over {settings.loss_db:g} dB"
        )
        goal = f"budget {settings.budget}" if settings.budget else f"epsilon {settings.epsilon:g}"
        print(f"{settings.beams.capitalize()} beams; a point is violated at {rule}; {goal}\n")
        rows = self._rows + [["..."] + [""] * 7] * (self.routes > SHOWN)
        if self.routes > 1:
            rows.append(_row(f"mean of {self.routes}", self._totals.tolist(), self.routes))
        print(
            table(
                ["route", "points", "sweeps", "regions", "mean risk", "loss dB", "violated", "outages"],
                rows,
            )
        )
        print()
        if settings.drives:
            pilots, pairs = self._pilots / self.routes, sweep_pilots(self._planner.link, settings)
            print(
                f"One drive sent {pilots:.0f} pilots a route. With {pairs:,} beam pairs a sweep, a route "
                f"cost {pilots + pairs * self._totals[1] / self.routes:,.0f} pilots in all."
            )
        if settings.location_sigma and self._totals[4]:
            print(
                f"Loss and violations include a simulated location error of {settings.location_sigma:g} m."
            )
        if self._risky_points and settings.pooled and not (settings.budget or settings.drives):
            print(
                f"On hard streets epsilon bounds the share of violated points; {self._risky_points} "
                "point(s) have a higher risk themselves (at_risk in the plan)."
            )
        elif self._risky_points:
            why = "the budget is spent" if settings.budget else "a further sweep would hardly help"
            more = ", ..." * (self._risky_routes > len(self._at_risk))
            print(
                f"{self._risky_points} point(s) on {self._risky_routes} route(s) stay above epsilon, "
                f"as {why} (at_risk in the plan): {'; '.join(self._at_risk)}{more}"
            )
        print(promise_text(self.identity(), settings))
        self._caveats.warn()


def promise_text(identity: dict[str, Any], settings: Settings) -> str:
    promise = identity.get("promise")
    if "surprise" in identity:
        return "The sweeps contradict the model, so its risks are too low."
    if not promise:
        hint = "" if settings.budget else "; 'beamtrail calibrate' can add a promise for this goal"
        return f"Risks are the model's estimates{hint}."
    return (
        f"Promise: on routes like the {promise['routes']} used for calibration, the expected share of "
        f"violated points is at most {settings.epsilon:g}"
        + f", but for the {len(promise.get('except', ()))} where nothing was heard" * ("except" in promise)
        + "."
    )


def _row(name: str, values: list[float], routes: int) -> list[object]:
    points, sweeps, regions, risk, served, loss, violated, outages = values
    counts = [
        f"{value / routes:.{2 if routes > 1 else 0}f}" for value in (points, sweeps, regions, outages)
    ]
    truth = [f"{loss / served:.2f}", f"{violated / served:.1%}"] if served else ["-", "-"]
    return [name, *counts[:3], f"{risk / points:.1%}", *truth, counts[3] if served or outages else "-"]


def _runs(points: list[int]) -> str:
    """
    >>> _runs([1, 2, 3, 7])
    '1-3, 7'
    """
    runs = np.split(points, np.flatnonzero(np.diff(points) > 1) + 1)
    return ", ".join(
        f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs[:6]
    ) + ", ..." * (len(runs) > 6)

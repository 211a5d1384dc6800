"""What `partition` prints about a plan."""

from collections import Counter
from typing import Any

import numpy as np

from beamtrail.cli.printing import figure, table
from beamtrail.plan.coverage import CoverageWarnings
from beamtrail.plan.describing import AS_SURVEYED, criterion_text, promise_text, risks_text
from beamtrail.planning.caveats import Caveats
from beamtrail.planning.drive.radios import sweep_pilots
from beamtrail.planning.traced import AnyPlanner

SHOWN = 10
_COUNTS = ("points", "sweeps", "regions", "switches", "handovers")
# Means over the points that are no outage: the heading and the format of each.
_MEANS = {"snr_db": ("SNR dB", ".1f"), "loss_db": ("loss dB", ".2f"), "violated": ("violated", ".1%")}


class Summary:
    """Running totals over routes, so that no plan need stay in memory."""

    def __init__(self, planner: AnyPlanner) -> None:
        self._planner = planner
        self._first: list[tuple[str, Counter[str]]] = []
        self._totals: Counter[str] = Counter()
        self._at_risk: list[str] = []
        self._caveats = Caveats(planner.settings, planner.identity)
        self._coverage = CoverageWarnings()

    def add(self, route: dict[str, Any], figures: dict[str, Any]) -> None:
        """A route of a plan file, and its `chunks.figures`."""
        sums = _sums(route, figures)
        self._totals.update(sums)
        if len(self._first) < SHOWN:
            self._first.append((route["route"], sums))
        if route["at_risk"] and len(self._at_risk) < 3:
            self._at_risk.append(f"{route['route']!r} {_runs(route['at_risk'])}")
        self._coverage.add(figures.get("poor", {}))
        stations = len(route["base_stations"])
        self._caveats.add(route["route"], route["warnings"], route.get("forecast"), stations)

    def identity(self) -> dict[str, Any]:
        """For `Plan.model`, once every route is added."""
        return self._caveats.identity()

    def show(self) -> None:
        settings = self._planner.settings
        totals = self._totals
        routes = totals["routes"]
        goal = f"budget {settings.budget}" if settings.budget else f"epsilon {settings.epsilon:g}"
        print(f"{settings.beams.capitalize()} beams; {criterion_text(settings)}; {goal}\n")
        print(self._table(), end="\n\n")
        if totals["lines"] and totals["served"]:
            print("The loss is against the best beam of any BS.")
        if settings.drives:
            pairs = sweep_pilots(self._planner.link, settings)
            pilots = totals["pilots"] / routes
            print(
                f"One drive sent {pilots:.0f} pilots a route. With {pairs:,} beam pairs a sweep, a route "
                f"cost {pilots + pairs * totals['sweeps'] / routes:,.0f} pilots in all."
            )
        if settings.location_sigma and totals["served"]:
            print(
                f"Loss and violations include a simulated location error of {settings.location_sigma:g} m."
            )
        if totals["risky points"]:
            print(self._at_risk_text())
        print(risks_text(AS_SURVEYED))
        print(promise_text(self.identity(), settings))
        self._caveats.warn()
        self._coverage.warn()

    def _table(self) -> str:
        routes = self._totals["routes"]
        counts = [name for name in _COUNTS if name != "handovers" or self._totals["lines"]]
        header = ["route", *counts, "mean risk", *(heading for heading, _ in _MEANS.values()), "outages"]
        rows = [_row(name, sums, counts) for name, sums in self._first]
        rows += [["..."] + [""] * (len(header) - 1)] * (routes > SHOWN)
        rows += [_row(f"mean of {routes}", self._totals, counts)] * (routes > 1)
        return table(header, rows)

    def _at_risk_text(self) -> str:
        settings = self._planner.settings
        points = self._totals["risky points"]
        if settings.pooled and not (settings.budget or settings.drives):
            return (
                f"On hard streets epsilon bounds the share of violated points; {points} point(s) have a "
                "higher risk themselves (at_risk in the plan)."
            )
        routes = self._totals["risky routes"]
        why = "the budget is spent" if settings.budget else "a further sweep would hardly help"
        return (
            f"{points} point(s) on {routes} route(s) stay above epsilon, as {why} (at_risk in the plan): "
            f"{'; '.join(self._at_risk)}{', ...' * (routes > len(self._at_risk))}"
        )


def _sums(route: dict[str, Any], figures: dict[str, Any]) -> Counter[str]:
    """All that adds up over routes. Without traces, the risk is averaged over every point."""
    sums = {
        "routes": 1,
        "lines": len(route["base_stations"]) > 1,
        "points": len(route["points"]),
        "sweeps": len(route["measured"]),
        "regions": len(route["regions"]),
        "switches": figures["switches"],
        "handovers": figures["handovers"],
        "pilots": route.get("pilots", 0),
        "risky points": len(route["at_risk"]),
        "risky routes": int(bool(route["at_risk"])),
    }
    if score := figures.get("score"):
        served = score["points"]
        sums |= {name: (score[name] or 0) * served for name in (*_MEANS, "stated_risk")}
        return Counter(sums | {"served": served, "with risk": served, "outages": score["outages"]})
    return Counter(sums | {"stated_risk": sum(route["risk"]), "with risk": len(route["risk"])})


def _row(name: str, sums: Counter[str], counts: list[str]) -> list[str]:
    def mean(key: str, over: str, style: str) -> str:
        return figure(sums[key] / sums[over] if key in sums and sums[over] else None, style)

    whole = ".2f" if sums["routes"] > 1 else ".0f"
    return [
        name,
        *(mean(key, "routes", whole) for key in counts),
        mean("stated_risk", "with risk", ".1%"),
        *(mean(key, "served", style) for key, (_, style) in _MEANS.items()),
        mean("outages", "routes", whole),
    ]


def _runs(points: list[int]) -> str:
    """
    >>> _runs([1, 2, 3, 7])
    '1-3, 7'
    """
    runs = np.split(points, np.flatnonzero(np.diff(points) > 1) + 1)
    spelled = [f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs[:6]]
    return ", ".join(spelled + ["..."] * (len(runs) > 6))

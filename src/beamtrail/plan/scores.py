"""What scoring a plan gives: figures by point, by region, by route and in all."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from beamtrail.plan.plan import Plan, RoutePlan
from beamtrail.radio.shapes import Bools, Floats

# The SNR at which `Aligner` gives a link up. No plan helps where even the best beam is weaker.
WEAK_SNR_DB = 5.0
JOIN_M = 3.0  # stretches that lie this close are reported as one
MEANS = ("loss_db", "violated", "stated_risk", "snr_db")


@dataclass(frozen=True, eq=False)
class RouteScore:
    """One route of M points on D days. All numbers are NaN in an outage."""

    plan: RoutePlan
    loss_db: Floats  # [D, M]
    violated: Floats  # [D, M] the share of the visits
    snr_db: Floats  # [D, M] of the best stored beam, and no lower than an outage's
    best_snr_db: Floats  # [D, M] of the best beam of any BS
    best_bs: np.ndarray  # [D, M] that BS's name

    @classmethod
    def join(cls, days: Sequence["RouteScore"]) -> "RouteScore":
        arrays = [np.concatenate([getattr(day, field.name) for day in days]) for field in fields(cls)[1:]]
        return cls(days[0].plan, *arrays)

    def on_day(self, day: int) -> "RouteScore":
        return RouteScore(self.plan, *(getattr(self, own.name)[day : day + 1] for own in fields(self)[1:]))

    @property
    def served(self) -> Bools:
        """[D, M] not in outage."""
        return ~np.isnan(self.loss_db)

    @property
    def stated_risk(self) -> Floats:
        """[D, M]; NaN also where the plan states none."""
        plan = self.plan
        of_regions = np.array([region.risk for region in plan.regions], dtype=float)
        risk = of_regions[plan.region_of_points()] if plan.risk is None else plan.risk
        return np.where(self.served, risk, np.nan)

    def by_point(self, name: str) -> Floats:
        """[M] the mean of a figure over the days on which a point is no outage."""
        days = self.served.sum(axis=0)
        return np.where(self.served, getattr(self, name), 0).sum(axis=0) / np.where(days, days, np.nan)

    def rows(self, firsts: Sequence[int], lasts: Sequence[int]) -> list[dict[str, Any]]:
        """Where some runs of points lie, and their figures. A mean over outages alone is None."""
        plan = self.plan
        served = self.served
        edges = plan.edges_m().round(3).tolist()
        serving = plan.bs_of_points()
        figures = {name: getattr(self, name) for name in (*MEANS, "best_snr_db")}
        rows = []
        for first, last in zip(firsts, lasts, strict=True):
            points = slice(first, last + 1)
            kept = served[:, points]
            row: dict[str, Any] = {"route": plan.route, "first": first, "last": last}
            row |= {"from_m": edges[first], "to_m": edges[last + 1]}
            row["bs"] = plan.bs_label(_commonest(serving[points]))
            row["best_bs"] = _commonest(self.best_bs[:, points][kept])
            row |= {name: known(mean(values[:, points][kept])) for name, values in figures.items()}
            rows.append(row | {"points": int(kept.sum()), "outages": int((~kept).sum())})
        return rows

    def whole(self) -> dict[str, Any]:
        """The row of the whole route."""
        return self.rows([0], [len(self.plan.points) - 1])[0]

    def stretches(self, marked: Bools) -> list[dict[str, Any]]:
        """The `rows` of the runs of marked points [M]."""
        points = np.flatnonzero(marked)
        if not len(points):
            return []
        edges = self.plan.edges_m()
        gaps = np.flatnonzero(edges[points[1:]] - edges[points[:-1] + 1] > JOIN_M)
        return self.rows(points[np.r_[0, gaps + 1]].tolist(), points[np.r_[gaps, -1]].tolist())

    def weak_stretches(self) -> list[dict[str, Any]]:
        """Where no BS reaches `WEAK_SNR_DB` on most days. No loss shows them."""
        return self.stretches((self.best_snr_db >= WEAK_SNR_DB).mean(axis=0) < 0.5)


@dataclass(frozen=True, eq=False)
class Score:
    """How a plan fares on some traces. Means are over all points that are no outage, on all days.

    Attributes:
        plan: what was scored.
        routes: the figures of each route, by day and point.
        gps_sigma: the simulated error of a position, in m on each axis.
    """

    plan: Plan
    routes: tuple[RouteScore, ...]
    gps_sigma: float = 0.0

    def __repr__(self) -> str:
        return (
            f"<Score: loss {self.loss_db:.2f} dB, {self.violated:.1%} violated, "
            f"{self.stated_risk:.1%} stated, SNR {self.snr_db:.1f} dB>"
        )

    @property
    def loss_db(self) -> float:
        """The mean SNR loss in dB, against the best beam of any BS."""
        return self._mean("loss_db")

    @property
    def violated(self) -> float:
        """The share of points that are violated, by the plan's own criterion."""
        return self._mean("violated")

    @property
    def stated_risk(self) -> float:
        """The share that the plan expects to be violated; NaN if it states no risks."""
        return self._mean("stated_risk")

    @property
    def snr_db(self) -> float:
        """The mean SNR in dB of the best stored beam, counted as no lower than -10 dB."""
        return self._mean("snr_db")

    def table(self) -> list[dict[str, Any]]:
        """One row for each region, as `pandas.DataFrame` takes them.

        Returns:
            `route`, `region`, its points `first` and `last`, `from_m`, `to_m`, the serving `bs`, and the
            `best_bs` at most of its points. Then the means `loss_db`, `violated`, `stated_risk`, `snr_db`
            and `best_snr_db` over its `points` that are no outage, and the count of its `outages`.
        """
        table = []
        for route in self.routes:
            regions = route.plan.regions
            rows = route.rows([region.first for region in regions], [region.last for region in regions])
            table += [{"route": row["route"], "region": index} | row for index, row in enumerate(rows)]
        return table

    def worst_stretches(self) -> list[dict[str, Any]]:
        """The runs of points that lose over half of `loss_db` on average, by falling sum of their loss."""
        limit_db = self.plan.settings.loss_db / 2
        rows = [row for own in self.routes for row in own.stretches(own.by_point("loss_db") > limit_db)]
        return sorted(rows, key=lambda row: -row["loss_db"] * row["points"])

    def _mean(self, name: str) -> float:
        return mean(np.concatenate([getattr(route, name)[route.served] for route in self.routes]))


def mean(values: Floats) -> float:
    """NaN if there are none."""
    return float(values.mean()) if values.size else np.nan


def known(value: float) -> float | None:
    """None for NaN, as tables and JSON have it."""
    return None if np.isnan(value) else value


def _commonest(values: np.ndarray) -> Any:
    return next((value for value, _ in Counter(values.tolist()).most_common(1)), None)

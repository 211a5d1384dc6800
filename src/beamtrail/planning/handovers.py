"""From the plans of single BSs to that of a route: who serves where, and who stands by."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from beamtrail.plan.plan import Backup, BaseStation, Region, RoutePlan
from beamtrail.plan.settings import Settings
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.shapes import Floats, Ints

SHORTEST_M = 5.0  # a BS serves no shorter stretch than this, unless that avoids an outage
OUTAGE_LOSS_DB = 20.0  # a BS that is expected to lose this much at a point leaves it all but unserved
BACKUP_DB = 15.0  # a BS is a backup where it is expected to lose less than this


@dataclass(frozen=True, eq=False)
class StationPlan:
    """The plan of one BS on n points of a route."""

    bs: int  # index into the route's BSs
    start: int  # the route's point at which it starts
    plan: RoutePlan
    loss_db: Floats  # [n] expected of its stored beams, against the best BS

    @property
    def stop(self) -> int:
        return self.start + len(self.loss_db)


def choose_serving(parts: Sequence[StationPlan], along: Floats, handover_db: float) -> Ints:
    """The part [M] that serves each point, at the least loss summed over the metres plus handover prices.

    A run of one part may be shorter than `SHORTEST_M` only where that avoids an outage.

    Args:
        parts: together they cover every point.
        along: [M] metres from the route's first point.
        handover_db: the price of one handover.
    """
    count = len(along)
    metres = np.gradient(along) if count > 1 else np.ones(1)
    edges = np.r_[0, np.cumsum(metres)]
    # A run that ends before point x is long enough if it starts at latest_start[x] or earlier.
    latest_start = (np.searchsorted(edges, edges - SHORTEST_M + 1e-3, side="right") - 1).tolist()
    summed = [np.r_[0, np.cumsum(p.loss_db * metres[p.start : p.stop])].tolist() for p in parts]
    present: list[list[int]] = [[] for _ in range(count)]
    for index, part in enumerate(parts):
        for point in range(part.start, part.stop):
            present[point].append(index)
    short_price = _short_run_price(parts, present)

    # least[x] is the cost of serving the points before x, and last_run[x] the (start, part) that ends it.
    least, last_run = [0.0], [(0, 0)]
    best_start = [(np.inf, 0)] * len(
        parts
    )  # among the starts of long runs: (cost before it - summed, start)
    examined = [part.start for part in parts]
    for stop in range(1, count + 1):
        options = []
        for index in present[stop - 1]:
            first, sums = parts[index].start, summed[index]
            while examined[index] <= min(latest_start[stop], stop - 1):
                start = examined[index]
                best_start[index] = min(best_start[index], (least[start] - sums[start - first], start))
                examined[index] += 1
            starts = [best_start[index]]
            starts += [
                (least[start] - sums[start - first] + short_price[start], start)
                for start in range(examined[index], stop)
            ]
            cost, start = min(starts)
            options.append((cost + sums[stop - first] + handover_db, start, index))
        cost, start, index = min(options)
        least.append(cost)
        last_run.append((start, index))

    serving, stop = np.zeros(count, dtype=int), count
    while stop:
        start, index = last_run[stop]
        serving[start:stop] = index
        stop = start
    return serving


def _short_run_price(parts: Sequence[StationPlan], present: Sequence[Sequence[int]]) -> list[float]:
    """[M] what a short run that starts at a point costs on top: little only where one BS alone serves."""
    prices = []
    for point, indices in enumerate(present):
        serving = sum(parts[i].loss_db[point - parts[i].start] < OUTAGE_LOSS_DB for i in indices)
        prices.append(OUTAGE_LOSS_DB if serving <= 1 else 1e6)
    return prices


def join_stations(views: Sequence[Geometry], parts: Sequence[StationPlan], settings: Settings) -> RoutePlan:
    """The plan of a route, given as one view for each BS. Its sweeps come in the order of the parts."""
    if len(views) == 1:
        return parts[0].plan
    serving = choose_serving(parts, views[0].along, settings.handover_db)
    bounds = [0, *(np.flatnonzero(np.diff(serving)) + 1).tolist(), len(serving)]
    region_numbers = [part.plan.region_of_points() for part in parts]
    regions: list[Region] = []
    for start, stop in pairwise(bounds):
        part = parts[serving[start]]
        others = [(p, n) for p, n in zip(parts, region_numbers, strict=True) if p.bs != part.bs]
        others = [(p, n) for p, n in others if p.start < stop and p.stop > start]
        for number in np.unique(region_numbers[serving[start]][start - part.start : stop - part.start]):
            region = _moved(part.plan.regions[number], part, start, stop)
            regions.append(replace(region, backup=_backup(region, others)))

    def served(name: str) -> Floats | None:
        """[M] each point's value in the plan of the BS that serves it."""
        if any(getattr(part.plan, name) is None for part in parts):
            return None
        runs = [(parts[serving[start]], start, stop) for start, stop in pairwise(bounds)]
        return np.concatenate(
            [getattr(p.plan, name)[start - p.start : stop - p.start] for p, start, stop in runs]
        )

    risk = served("risk")
    if risk is not None:
        regions = [replace(r, risk=float(risk[r.first : r.last + 1].max())) for r in regions]
    forecasts = [part.plan.forecast for part in parts if part.plan.forecast]
    return RoutePlan(
        views[0].name,
        tuple(part.start + point for part in parts for point in part.plan.measured),
        tuple(regions),
        views[0].points,
        views[0].ue_az_deg,
        tuple(BaseStation(tuple(view.bs.tolist()), view.bs_az_deg, view.bs_name) for view in views),
        risk,
        () if risk is None else tuple(np.flatnonzero(risk > settings.epsilon).tolist()),
        # A BS that serves nowhere may be silent or far away without any harm.
        tuple(dict.fromkeys(text for index in np.unique(serving) for text in parts[index].plan.warnings)),
        pilots=sum(part.plan.pilots for part in parts),
        heard_db=served("heard_db"),
        forecast=tuple(np.sum(forecasts, axis=0).tolist()) if forecasts else None,
        measured_bs=tuple(part.bs for part in parts for _ in part.plan.measured),
    )


def _moved(region: Region, part: StationPlan, start: int, stop: int) -> Region:
    """A part's region in the route's point numbers, cut to the points from `start` to before `stop`."""
    return replace(
        region,
        first=max(part.start + region.first, start),
        last=min(part.start + region.last, stop - 1),
        reference=None if region.reference is None else part.start + region.reference,
        bs=part.bs,
    )


def _backup(region: Region, others: Sequence[tuple[StationPlan, Ints]]) -> Backup | None:
    """The other BS that is expected to lose least in the region's middle, if it is likely to serve."""
    middle = (region.first + region.last) // 2
    options = [
        (part.loss_db[middle - part.start], part.bs, part.plan.regions[numbers[middle - part.start]].beams)
        for part, numbers in others
        if part.start <= middle < part.stop
    ]
    likely = [option for option in options if option[0] < BACKUP_DB and option[2]]
    return Backup(*min(likely, key=lambda option: option[0])[1:]) if likely else None

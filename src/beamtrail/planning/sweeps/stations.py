"""Sweep a route that passes several BSs: which BS to sweep where, and the plan from those sweeps."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from beamtrail.errors import BeamtrailError
from beamtrail.plan.plan import RoutePlan
from beamtrail.planning.caveats import HEARD_BETTER, NOTHING_HEARD
from beamtrail.planning.handovers import StationPlan, join_stations
from beamtrail.planning.stations import Stretch, check_views, stretches_in_reach
from beamtrail.planning.sweeps.bundle import Bundle
from beamtrail.planning.sweeps.coverage import BsCoverage, against_the_best, rivals_db
from beamtrail.planning.sweeps.level import level_offsets_db
from beamtrail.planning.sweeps.planner import Planner, with_odds
from beamtrail.planning.sweeps.shadows import SHADOWED, Shadows
from beamtrail.radio.angles import norm
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import Facing, best_snr_db
from beamtrail.radio.shapes import Floats
from beamtrail.radio.sweeps import Sweep

# A sweep must be worth `PRICE * risk_limit ** PRICE_POWER` in dB times metres. On the training lines that
# leaves about the share `risk_limit` of the points violated.
PRICE = 1040.0
PRICE_POWER = 1.7
APART_M = 30.0  # a sweep waits for the next round if a better one is this near, as that may spare it
LIKELY = 0.5  # from this probability on, a warning says that another BS is heard better
# The two risks of a point overlap, as a shadow brings both. These factors on their odds allow for that.
MISSED_ODDS = 0.25
OUTDONE_ODDS = 0.67
USUAL_RISK = 0.07  # that the network states for the serving BS on the training lines
AROUND_M = 100.0  # over which a street is taken to keep its character
SHADOWS = Shadows()

Request = tuple[int, int]  # a BS's index, and a point
RouteSweeps = Mapping[Request, Sweep]  # in the order of measuring


def next_sweeps(
    planner: Planner, views: Sequence[Geometry], sweeps: RouteSweeps, barred: Collection[int] = ()
) -> list[Request]:
    """The next round of sweeps, as (BS, point); empty when the route is done.

    Args:
        planner: with the goal, and the models for each single BS.
        views: the route as each BS sees it.
        sweeps: those so far.
        barred: points at which no sweep can be made.
    """
    if _chooses_bs(planner, views):
        return _most_worthwhile(planner, views, sweeps, barred)
    stretches, wanted = _nearest(views), []
    for stretch, budget in zip(stretches, _shared_budget(planner.settings.budget, stretches), strict=True):
        held = replace(planner, settings=replace(planner.settings, budget=budget))
        closed = [point - stretch.first for point in barred if _covers(stretch, point)]
        points = held.next_points(stretch.geometry, _own(stretch, sweeps), closed)
        wanted += [(stretch.bs, stretch.first + point) for point in points]
    return wanted


def conclude_route(planner: Planner, views: Sequence[Geometry], sweeps: RouteSweeps) -> RoutePlan:
    """The best plan for any sweeps, whoever chose them. The arguments are those of `next_sweeps`."""
    if len(views) == 1 or not sweeps:
        return planner.conclude(views[:1], [{point: sweep for (_, point), sweep in sweeps.items()}])[0]
    settings, coverages = planner.settings, _coverages(planner, views, sweeps)
    beaten = against_the_best(coverages, len(views[0]), settings.loss_db)
    if _chooses_bs(planner, views):
        plans = _plans(_among_clutter(planner), [own.stretch for own in coverages], sweeps)
        parts = _rated(coverages, beaten, plans, views[0].along)
        plan = join_stations(views, parts, settings)
        warnings = _warnings_where_serving(planner, views, sweeps, plan)
    else:
        stretches = _nearest(views)
        plans = _plans(planner, stretches, sweeps)
        parts = [
            StationPlan(stretch.bs, stretch.first, plan, np.zeros(len(plan.points)))
            for stretch, plan in zip(stretches, plans, strict=True)
        ]
        plan = join_stations(views, parts, settings)
        warnings = _heard_better(plan, coverages, [chance for _, chance in beaten])
    warnings += [text for text in plan.warnings if text != NOTHING_HEARD]
    if all(sweep.paths.outage for sweep in sweeps.values()):
        warnings.append(NOTHING_HEARD)
    measured_bs, measured = zip(*sweeps, strict=True)
    return replace(plan, measured=measured, measured_bs=measured_bs, warnings=tuple(warnings))


def _chooses_bs(planner: Planner, views: Sequence[Geometry]) -> bool:
    """The paper's similarity cannot compare two BSs, and its static beams do not reach past a stretch."""
    return len(views) > 1 and planner.settings.carried and planner.settings.criterion == "snr_loss"


def _among_clutter(planner: Planner) -> Planner:
    """The planner for each single BS. It is hidden on much of its stretch, as on a hard street."""
    streets = "hard" if planner.evidence else planner.settings.streets  # if the model knows those
    settings = replace(planner.settings, streets=streets)
    return replace(
        planner, settings=settings, rated=True, odds_factor=1.0, forecasting=False, warnings_on=None
    )


def _most_worthwhile(
    planner: Planner, views: Sequence[Geometry], sweeps: RouteSweeps, barred: Collection[int]
) -> list[Request]:
    along, budget = views[0].along, planner.settings.budget
    is_open = np.diff(np.floor(along + 0.1), prepend=-1) > 0  # about one point a metre
    is_open[list(barred)] = False
    worth, best_bs = np.zeros(len(along)), np.zeros(len(along), dtype=int)
    coverages = _coverages(planner, views, sweeps)
    for own, rival_db in zip(coverages, rivals_db(coverages, len(along)), strict=True):
        candidates = np.flatnonzero(is_open[own.stretch.points] & (own.block >= 0))
        found = own.worth(candidates, rival_db).round(3)
        points = own.stretch.first + candidates
        best_bs[points[found > worth[points]]] = own.stretch.bs
        worth[points] = np.maximum(worth[points], found)
    # A budget is spent on the best sweeps first, and any plan needs one.
    risk_limit = min(planner.settings.epsilon, planner.tightened_on_lines or 1)
    price = PRICE * risk_limit**PRICE_POWER if budget is None and sweeps else worth.max() / 2
    waiting, chosen = np.zeros(len(along), dtype=bool), []
    low, high = np.searchsorted(along, [along - APART_M, along + APART_M], side="right")
    for point in np.argsort(-worth, kind="stable")[: (worth > price).sum()].tolist():
        if not waiting[point]:
            chosen.append((int(best_bs[point]), point))
        waiting[low[point] : high[point]] = True
    chosen = chosen if budget is None else chosen[: max(budget - len(sweeps), 0)]
    return sorted(chosen, key=lambda request: request[1])


def _coverages(planner: Planner, views: Sequence[Geometry], sweeps: RouteSweeps) -> list[BsCoverage]:
    link, settings = planner.link, planner.settings
    heard_db: list[dict[int, float]] = [{} for _ in views]
    if sweeps:
        # Each sweep as a route of one point, but all with one radio, whose level may be off.
        spots = [views[bs][point : point + 1] for bs, point in sweeps]
        bundle = Bundle.measured(spots, [{0: sweep} for sweep in sweeps.values()], link.paths)
        levels_db = best_snr_db(bundle.skeleton, Facing(link, 0.0, bundle.ue_az_deg))
        together = replace(bundle, route=0 * bundle.route, bs_az_deg=np.zeros(1))
        levels_db -= level_offsets_db(together, bundle.route, link.frequency_ghz, settings.quality)
        for (bs, point), level_db in zip(sweeps, levels_db.tolist(), strict=True):
            heard_db[bs][point] = level_db
    return [
        BsCoverage.of(
            stretch,
            {p - stretch.first: level for p, level in heard_db[stretch.bs].items() if _covers(stretch, p)},
            link,
            settings.location_sigma,
            SHADOWS,
        )
        for stretch in stretches_in_reach([views])
    ]


def _rated(
    coverages: Sequence[BsCoverage],
    beaten: Sequence[tuple[Floats, Floats]],
    plans: Sequence[RoutePlan],
    along: Floats,
) -> list[StationPlan]:
    """The BSs' plans, with their risk and their loss against the best BS, given `against_the_best`.

    A point is violated if its beams miss their own BS's best path, or if another BS outdoes that one.
    """
    # Far from every sweep the network gives up, but the direct beam still serves unless there is a shadow.
    missed: list[Floats] = []
    for own, plan in zip(coverages, plans, strict=True):
        assert plan.risk is not None
        missed.append(np.where(plan.risk < 1, plan.risk, own.chance @ SHADOWED))
    clutter, parts = _clutter(coverages, missed, along), []
    for own, (behind_db, chance), plan, miss in zip(coverages, beaten, plans, missed, strict=True):
        loss_db = (own.chance * (behind_db + own.missed[:, None] * own.miss_db / 2)).sum(axis=1)
        outdone, factor = (own.chance * chance).sum(axis=1).clip(0, 1), clutter[own.stretch.points]
        safe = (1 - with_odds(miss, MISSED_ODDS * factor)) * (1 - with_odds(outdone, OUTDONE_ODDS * factor))
        rated = replace(plan, risk=(1 - safe).round(4))
        parts.append(StationPlan(own.stretch.bs, own.stretch.first, rated, loss_db))
    return parts


def _clutter(coverages: Sequence[BsCoverage], missed: Sequence[Floats], along: Floats) -> Floats:
    """[M] how eventful the street is around each point, 1 being usual.

    The chain sees only levels. The network sees the paths too, so its risk for the best BS tells that.
    """
    risk = np.zeros(len(along))
    for own, miss, rival_db in zip(coverages, missed, rivals_db(coverages, len(along)), strict=True):
        np.copyto(risk[own.stretch.points], miss, where=own.expected_db >= rival_db)
    low, high = np.searchsorted(along, [along - AROUND_M, along + AROUND_M], side="right")
    summed = np.r_[0, risk.cumsum()]
    return ((summed[high] - summed[low]) / (high - low) / USUAL_RISK).clip(0.3, 1.5)


def _warnings_where_serving(
    planner: Planner, views: Sequence[Geometry], sweeps: RouteSweeps, plan: RoutePlan
) -> list[str]:
    """A BS may be further off than the model has seen, without any harm where it does not serve."""
    if planner.warnings_on:
        serving = plan.bs_of_points().tolist()
        for first, stop in pairwise([0, *plan.handovers, len(serving)]):
            stretch = Stretch(0, serving[first], first, views[serving[first]][first:stop])
            if warnings := planner.warnings_on(stretch.geometry, _own(stretch, sweeps)):
                return list(warnings)
    return []


def _heard_better(plan: RoutePlan, coverages: Sequence[BsCoverage], beaten: Sequence[Floats]) -> list[str]:
    """A warning if the sweeps make it likely that, somewhere, the serving BS is not the best."""
    serving, points = plan.bs_of_points(), []
    for own, chance in zip(coverages, beaten, strict=True):
        likely = (own.chance * chance).sum(axis=1) > LIKELY
        points += (
            own.stretch.first + np.flatnonzero(likely & (serving[own.stretch.points] == own.stretch.bs))
        ).tolist()
    return [f"{HEARD_BETTER} at {len(points)} point(s), first {min(points)}"] if points else []


def _plans(planner: Planner, stretches: Sequence[Stretch], sweeps: RouteSweeps) -> list[RoutePlan]:
    return planner.conclude_any([own.geometry for own in stretches], [_own(s, sweeps) for s in stretches])


def _nearest(views: Sequence[Geometry]) -> list[Stretch]:
    """The route cut where the nearest BS changes. Of a mast's sectors, the one facing a point serves."""
    check_views(views)
    nearest, least = np.zeros(len(views[0]), dtype=int), np.full(len(views[0]), np.inf)
    for bs, view in enumerate(views):
        offset = view.points - view.bs
        ahead = np.cos(np.arctan2(offset[:, 1], offset[:, 0]) - np.radians(view.bs_az_deg))
        is_sector = sum(np.array_equal(view.bs, other.bs) for other in views) > 1
        distance = norm(offset).round(6) - 1e-7 * ahead * is_sector
        nearest[distance < least] = bs
        least = np.minimum(least, distance)
    bounds = [0, *(np.flatnonzero(np.diff(nearest)) + 1).tolist(), len(nearest)]
    return [Stretch(0, int(nearest[a]), a, views[nearest[a]][a:b]) for a, b in pairwise(bounds)]


def _shared_budget(budget: int | None, stretches: Sequence[Stretch]) -> Sequence[int | None]:
    """One sweep for each stretch, and the rest in proportion to their points."""
    sizes = [len(stretch.geometry) for stretch in stretches]
    if budget is None:
        return [None] * len(sizes)
    if budget < len(sizes):
        name = stretches[0].geometry.name
        raise BeamtrailError(f"route {name!r}: budget={budget} is less than its {len(sizes)} stretches")
    bounds = np.round(np.cumsum([0, *sizes]) / sum(sizes) * (budget - len(sizes))).astype(int)
    return (1 + np.diff(bounds)).tolist()


def _own(stretch: Stretch, sweeps: RouteSweeps) -> dict[int, Sweep]:
    """The sweeps of a stretch's BS on it, by its own point numbers."""
    return {
        point - stretch.first: sweep
        for (bs, point), sweep in sweeps.items()
        if bs == stretch.bs and _covers(stretch, point)
    }


def _covers(stretch: Stretch, point: int) -> bool:
    return 0 <= point - stretch.first < len(stretch.geometry)

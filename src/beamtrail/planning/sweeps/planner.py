"""The planner: measure where the policy says until every block is safe, then cut regions."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from beamtrail.errors import BeamtrailError
from beamtrail.plan.plan import Region, RoutePlan
from beamtrail.plan.settings import Settings
from beamtrail.planning.batching import batches
from beamtrail.planning.caveats import NOTHING_HEARD
from beamtrail.planning.regions import joined_if_alike
from beamtrail.planning.sweeps.beam_choice import ByStrength, Scatter
from beamtrail.planning.sweeps.blocks import NO_END, Blocks, Risks, best_cut
from beamtrail.planning.sweeps.budget import next_sweep
from beamtrail.planning.sweeps.bundle import Bundle
from beamtrail.planning.sweeps.level import level_offsets_db, levelled
from beamtrail.planning.sweeps.query import BestPathModel, BudgetPolicy, Policy, Query, RiskModel
from beamtrail.planning.sweeps.regions import (
    MERGE_DB,
    carried_runs,
    covering,
    expected_snr_db,
    static_runs,
    to_regions,
)
from beamtrail.planning.sweeps.stopping import removable_risk, settled
from beamtrail.planning.sweeps.surprise import StreetEvidence, forecasts
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import Link
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Bools, Floats, Ints
from beamtrail.radio.sweeps import Sweep

MAX_BLOCK_M = 80.0  # the longest route that the shipped model was trained on
BATCH_POINTS = 2048

Measure = Callable[[int], Paths | Sweep]
# Given route numbers and the points wanted on each, gives a result for every point.
MeasureRound = Callable[[list[int], list[list[int]]], Sequence[Sequence[Paths | Sweep]]]
Sweeps = Mapping[int, Sweep]  # by point, in the order of measuring


class Bisection:
    """The baseline policy: halve every block that is not safe."""

    def cost(self, query: Query, risks: Risks, risk_limit: float) -> Floats:
        return np.abs(query.points - ((query.blocks.first + query.blocks.last) / 2)[query.block])


@dataclass(frozen=True, eq=False)
class Planner:
    """Sees a route's geometry and the sweeps that it asked for, and nothing else."""

    settings: Settings
    link: Link
    risk: RiskModel
    policy: Policy
    best_path: BestPathModel = field(default_factory=ByStrength)
    budget_policy: BudgetPolicy | None = None
    tightened: float | None = None  # a risk for each point below ε, from calibration
    tightened_on_lines: float | None = None  # the same for routes with several BSs
    merge_db: float = MERGE_DB
    max_block_m: float = MAX_BLOCK_M
    odds_factor: float = 1.0  # from calibration: corrects the odds of the risks that a plan states
    rated: bool = True  # whether plans of carried beams state their risks, which takes a call of the model
    warnings_on: Callable[[Geometry, Sweeps], Sequence[str]] | None = None  # a route, given its sweeps
    identity: dict[str, Any] = field(default_factory=dict)  # becomes `Plan.model`
    # Whether to allow for gains at a wrong level, a false outage, and the poor aim of coarse sweeps.
    # The first release's networks were trained without.
    robust: bool = False
    forecasting: bool = False  # whether plans say how well the model foresaw their own sweeps
    evidence: StreetEvidence | None = (
        None  # for that, where the model knows harder streets than those assumed
    )
    pointing: Scatter | None = None  # a refined site's uncertainty, which carried beams are spread to cover

    @property
    def risk_limit(self) -> float:
        """The risk that each point is held to."""
        return (
            self.settings.epsilon if self.tightened is None else min(self.settings.epsilon, self.tightened)
        )

    def plan(self, geometry: Geometry, measure: Measure) -> RoutePlan:
        """Plan one route.

        Args:
            geometry: the route and its BS.
            measure: `measure(point)` sweeps one point, and returns its `Paths` [P], strongest first.
        """
        return self.plan_many([geometry], [measure])[0]

    def plan_many(self, geometries: Sequence[Geometry], measures: Sequence[Measure]) -> list[RoutePlan]:
        """The same plans as one route at a time gives, with the model's calls shared."""

        def one_by_one(routes: list[int], wanted: list[list[int]]) -> list[list[Paths | Sweep]]:
            return [
                [measures[i](point) for point in points] for i, points in zip(routes, wanted, strict=True)
            ]

        return self.plan_rounds(geometries, one_by_one)

    def plan_rounds(self, geometries: Sequence[Geometry], measure: MeasureRound) -> list[RoutePlan]:
        """For a source of sweeps, such as a ray tracer, that gains from taking a whole round at once."""
        return self.conclude(geometries, self.sweep_rounds(geometries, measure))

    def sweep_rounds(self, geometries: Sequence[Geometry], measure: MeasureRound) -> Sequence[Sweeps]:
        """The sweeps of `plan_rounds` alone."""
        sweeps: list[dict[int, Sweep]] = [{} for _ in geometries]
        for batch in _batches(geometries):
            latest = None
            while batch:
                wanted = self._next_points(
                    [geometries[i] for i in batch], [sweeps[i] for i in batch], latest=latest
                )
                batch = [i for i, points in zip(batch, wanted, strict=True) if points]
                latest = [points for points in wanted if points]
                for i, points, results in zip(
                    batch, latest, measure(batch, latest) if batch else (), strict=True
                ):
                    for point, found in zip(points, results, strict=True):
                        sweeps[i][point] = found if isinstance(found, Sweep) else Sweep(found)
        return sweeps

    def next_points(self, geometry: Geometry, sweeps: Sweeps, barred: Collection[int] = ()) -> list[int]:
        """The next round of points, none of them `barred`; empty when the route is done.

        They lie in different blocks, so no result in a round could change the rest of it.
        """
        return self._next_points([geometry], [sweeps], [barred])[0]

    def conclude(self, geometries: Sequence[Geometry], sweeps: Sequence[Sweeps]) -> list[RoutePlan]:
        """The best regions for any sweeps, whoever chose them."""
        for geometry, taken in zip(geometries, sweeps, strict=True):
            if not taken:
                raise BeamtrailError(f"route {geometry.name!r}: a plan needs at least one sweep")
        return self.conclude_any(geometries, sweeps)

    def conclude_any(self, geometries: Sequence[Geometry], sweeps: Sequence[Sweeps]) -> list[RoutePlan]:
        """Like `conclude`, but a BS that was never swept gets the direct beam, or no static beam."""
        return [
            plan
            for batch in _batches(geometries)
            for plan in self._conclude([geometries[i] for i in batch], [sweeps[i] for i in batch])
        ]

    def risks(self, query: Query) -> Risks:
        """The model's risks, corrected where the answer is known."""
        blocks = query.blocks
        if blocks.unmeasured_route.all():
            return Risks(
                np.ones(len(query.points)), np.ones(len(query.points)), np.zeros(len(query.points))
            )
        risks = self.risk.risks(query)
        hopeless = (query.ends == NO_END) | (query.distance > MAX_BLOCK_M)
        if self.robust:  # an outage with no sweep beyond it may be a passing blocker, or a fault
            lone = (query.ends[:, 1] == NO_END) & (query.distance[:, 0] > 0)
            hopeless[:, 0] |= lone & query.static[:, 0].outage
        if query.settings.carried:
            hopeless = hopeless[:, [0, 0]]
        sides = zip(query.left_right(*hopeless.T), (risks.left, risks.right), strict=True)
        left, right = (np.where(lost, 1.0, risk) for lost, risk in sides)
        if not query.settings.measuring_suffices:
            return Risks(
                left, right, np.where(query.ends[:, 0] == NO_END, 0.0, risks.floor), risks.severity
            )
        on_the_spot = (blocks.left[query.block] == query.points) & (query.distance[:, 0] == 0)
        return Risks(np.where(on_the_spot, 0.0, left), right, np.zeros_like(left), risks.severity)

    def _next_points(
        self,
        geometries: Sequence[Geometry],
        sweeps: Sequence[Sweeps],
        barred: Sequence[Collection[int]] = (),
        latest: Sequence[Collection[int]] | None = None,
    ) -> list[list[int]]:
        """`latest` is the last round. It saves time: blocks that it did not touch were already safe."""
        bundle = Bundle.measured(geometries, sweeps, self.link.paths)
        blocks, budget = Blocks.between(bundle.starts, sweeps), self.settings.budget
        swept = bundle.numbers(sweeps)
        offsets = self._level_offsets_db(bundle, swept)
        if latest is not None and budget is None:
            new = bundle.numbers(latest)
            moved = offsets != self._level_offsets_db(bundle, swept[~np.isin(swept, new)])
            touched = np.isin(blocks.left, new) | np.isin(blocks.right, new)
            blocks = blocks[touched | moved[bundle.route[blocks.first]]]
        bundle = levelled(bundle, offsets)
        wanted: list[list[int]] = [[] for _ in geometries]
        if not len(blocks):
            return wanted
        open_points = np.ones(len(bundle.route), dtype=bool)
        open_points[bundle.numbers(barred)] = False
        query = Query.whole(bundle, blocks, self.link, self.settings)
        left = [(budget or len(g)) - len(s) for g, s in zip(geometries, sweeps, strict=True)]
        anchors = self._anchors(query, open_points, left)
        anchored = np.isin(query.points, anchors)
        if budget is None:
            open_rows = open_points[query.points] & (blocks.total(anchored) == 0)[blocks.block]
            chosen = self._by_risk(query, open_rows)
        else:
            waiting = np.isin(bundle.route[query.points], bundle.route[anchors])
            chosen = self._by_budget(query, open_points[query.points] & ~waiting, left)
        for point in sorted(anchors + chosen):
            wanted[bundle.route[point]].append(int(point - bundle.starts[bundle.route[point]]))
        return wanted

    def _level_offsets_db(self, bundle: Bundle, swept: Ints) -> Floats:
        if not self.robust:
            return np.zeros(len(bundle.bs_az_deg))
        return level_offsets_db(bundle, swept, self.link.frequency_ghz, self.settings.quality)

    def _anchors(self, query: Query, open_points: Bools, left: list[int]) -> list[int]:
        """Evenly spaced points that cut over-long blocks down to what the model knows."""
        along, blocks, anchors, left = query.bundle.along, query.blocks, [], list(left)
        lengths = along[blocks.last] - along[blocks.first]
        for block in np.flatnonzero(lengths.round(1) > self.max_block_m):
            points = np.arange(blocks.first[block], blocks.last[block] + 1)
            route, free = query.bundle.route[points[0]], points[open_points[points]]
            count = min(int(np.ceil(lengths[block] / self.max_block_m)), left[route], len(free))
            if count > 0:
                aims = along[points[0]] + (np.arange(count) + 0.5) * lengths[block] / count
                nearest = np.abs(along[free] - aims[:, None]).round(6).argmin(axis=1)
                anchors += np.unique(free[nearest]).tolist()
                left[route] -= count
        return anchors

    def _by_risk(self, query: Query, open_rows: Bools) -> list[int]:
        risks = self.risks(query)
        safe = settled(query, risks, self.risk_limit)
        if safe.all():
            return []
        cost = np.where(open_rows, self.policy.cost(query, risks, self.risk_limit), np.inf)
        rows = query.blocks.least(cost)
        return query.points[rows[~safe & open_rows[rows]]].tolist()

    def _by_budget(self, query: Query, open_rows: Bools, left: list[int]) -> list[int]:
        if self.budget_policy is None:
            raise BeamtrailError("this planner has no policy for a budget")
        blocks, bundle, risks = query.blocks, query.bundle, self.risks(query)
        after = self.budget_policy.remaining_risk(query, risks, self.risk_limit)
        after = np.where(open_rows[:, None], after, np.inf)
        now = blocks.total(removable_risk(query, risks, self.risk_limit))
        chosen, evenly = [], self.robust and self.settings.carried
        for route in np.unique(bundle.route[blocks.first]):
            own, rows = bundle.route[blocks.first] == route, bundle.route[query.points] == route
            sweeps = min(left[route], int(rows.sum()))
            row = next_sweep(blocks[own], now[own], after[rows], sweeps, evenly) if sweeps > 0 else None
            if row is not None:
                chosen.append(int(query.points[rows][row]))
        return chosen

    def _conclude(self, geometries: Sequence[Geometry], sweeps: Sequence[Sweeps]) -> list[RoutePlan]:
        bundle = Bundle.measured(geometries, sweeps, self.link.paths)
        swept, settings = bundle.numbers(sweeps), self.settings
        bundle = levelled(bundle, self._level_offsets_db(bundle, swept))
        blocks = covering(Blocks.between(bundle.starts, sweeps), swept)
        query = Query.whole(bundle, blocks, self.link, self.settings)
        risk = None
        if self.rated or not self.settings.carried:
            risks = self.risks(query)
            goes_left, _ = best_cut(blocks, risks, self.risk_limit)
            risk = with_odds(np.where(goes_left, risks.left, risks.right), self.odds_factor)
        coarse = settings.codebook is not None or settings.angle_error_deg > 0
        neighbours = self.robust and coarse and settings.criterion == "snr_loss"
        if settings.carried:
            by_true_place = self.robust and settings.location_sigma > 0 and not self.pointing
            exact = Query.whole(bundle, blocks, self.link, replace(settings, location_sigma=0.0))
            best = self.best_path.probabilities(exact if by_true_place else query)
            runs = carried_runs(query, best, self.merge_db, neighbours, self.pointing, by_true_place)
        else:
            runs = static_runs(query, goes_left, neighbours)
        if risk is not None:
            risk = (risk + (1 - risk) * runs.added_risk).round(4)
        regions = to_regions(runs, bundle, query.facing, self.settings.codebook_for(self.link), risk)
        by_route = [None] * len(geometries) if risk is None else np.split(risk, bundle.starts[1:-1])
        plans = list(map(self._route_plan, geometries, sweeps, regions, by_route))
        if self.rated and settings.carried and settings.level_known:
            levels_db = np.split(expected_snr_db(runs, query).round(1), bundle.starts[1:-1])
            plans = [replace(plan, heard_db=own) for plan, own in zip(plans, levels_db, strict=True)]
        if not (self.forecasting and self.rated):
            return plans
        tested = forecasts(
            bundle, sweeps, self.link, settings, self.risk, self.best_path, MAX_BLOCK_M, self.evidence
        )
        return [replace(plan, forecast=own) for plan, own in zip(plans, tested, strict=True)]

    def _route_plan(
        self, geometry: Geometry, sweeps: Sweeps, regions: list[Region], risk: Floats | None
    ) -> RoutePlan:
        at_risk = () if risk is None else tuple(np.flatnonzero(risk > self.settings.epsilon).tolist())
        warnings = tuple(self.warnings_on(geometry, sweeps) if self.warnings_on else ())
        warnings += (NOTHING_HEARD,) * all(sweep.paths.outage for sweep in sweeps.values())
        if self.settings.codebook and self.settings.carried and not self.pointing:
            regions = joined_if_alike(regions, geometry.ue_az_deg)
        return RoutePlan.of(geometry, list(sweeps), regions, risk=risk, at_risk=at_risk, warnings=warnings)


def with_odds(risk: Floats, factor: Floats | float) -> Floats:
    """Probabilities [...] whose odds are `factor` times those of `risk` [...]."""
    return factor * risk / (1 + (factor - 1) * risk)


def _batches(geometries: Sequence[Geometry]) -> Iterator[list[int]]:
    """Route numbers, in groups small enough for the processor's cache."""
    return batches(range(len(geometries)), lambda index: len(geometries[index]), BATCH_POINTS)

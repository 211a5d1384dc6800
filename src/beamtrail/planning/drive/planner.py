"""The one-drive planner: drive the routes, then make their plans from all that was heard."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from beamtrail.plan.plan import Region, RoutePlan, one_for_each_pair, to_beams
from beamtrail.plan.settings import Settings
from beamtrail.planning.drive.batch import Batch, Log
from beamtrail.planning.drive.candidates import NO_SWEEP
from beamtrail.planning.drive.hindsight import hindsight
from beamtrail.planning.drive.model import DriveModel
from beamtrail.planning.drive.priors import Prior
from beamtrail.planning.drive.radios import Radios
from beamtrail.planning.drive.rows import concatenate, take
from beamtrail.planning.drive.stepping import Drive
from beamtrail.planning.drive.storing import store_beams
from beamtrail.planning.sweeps.planner import NOTHING_HEARD
from beamtrail.radio.codebook import cut_at_switches
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import OUTAGE_SNR_DB, Link
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Bools, Floats, Ints

PRICE_PER_RISK = 13.0  # a sweep must save the cost of this many points, times the level


@dataclass(frozen=True, eq=False)
class Stored:
    """What the plan holds for each of N rows."""

    beams: Paths  # [N, probes]
    centre: Ints  # [N] the row that the beams were chosen for: the same within a region
    reference: Ints  # [N] the row of the sweep that found the first beam, or NO_SWEEP
    risk: Floats  # [N]
    heard_db: Floats  # [N] NaN where nothing was measured


@dataclass(frozen=True, eq=False)
class DrivePlanner:
    """Sees a route's geometry, its prior, and the pilots and sweeps that it asked for."""

    settings: Settings
    link: Link
    model: DriveModel
    tightened: float | None = None  # a level below ε, from calibration
    prior_of: Callable[[Geometry], Prior | None] | None = None
    doubts: Callable[[Geometry], Sequence[str]] | None = None  # warnings on a route
    identity: dict[str, Any] = field(default_factory=dict)  # becomes `Plan.model`

    @property
    def price(self) -> float:
        """What a sweep must save, in the unit of `costs.point_cost`."""
        return PRICE_PER_RISK * min(self.settings.epsilon, self.tightened or 1)

    def with_prior(
        self, prior_of: Callable[[Geometry], Prior | None] | None = None, digest: str = ""
    ) -> "DrivePlanner":
        """The planner for drives that have a prior. No promise is calibrated for those."""
        identity = self.identity | {"promise": None, "prior": digest or True}
        return replace(self, tightened=None, prior_of=prior_of, identity=identity)

    def start(self, geometries: Sequence[Geometry], priors: Sequence[Prior | None] | None = None) -> Drive:
        """A drive that the caller steps through, and then gives to `conclude`."""
        if priors is None and self.prior_of:
            priors = [self.prior_of(geometry) for geometry in geometries]
        return Drive.start(Batch.of(geometries, self.link, self.settings, priors), self.model, self.price)

    def plan_many(
        self, geometries: Sequence[Geometry], radios: Radios, priors: Sequence[Prior | None] | None = None
    ) -> list[RoutePlan]:
        """Drive the routes side by side. `priors` replace the planner's own."""
        drive = self.start(geometries, priors)
        return self.conclude(geometries, drive.batch, drive.run(radios))

    def conclude(self, geometries: Sequence[Geometry], batch: Batch, log: Log) -> list[RoutePlan]:
        """The best regions for any pilots and sweeps, whoever chose them."""
        plans = route_plans(geometries, batch, log, store(self.model, batch, log))
        doubts = map(self.doubts or (lambda _: ()), geometries)
        return [
            replace(plan, warnings=(*plan.warnings, *own)) for plan, own in zip(plans, doubts, strict=True)
        ]


def store(model: DriveModel, batch: Batch, log: Log) -> Stored:
    """Every row's beams and risk, from all pilots and sweeps."""
    parts = []
    for view, piece, own in hindsight(batch, log):
        belief, rows, street = model.belief(view), view.candidates.rows, view.behind.street
        kept = store_beams(view, belief, piece, own)
        risk = model.risk(view, belief, kept.shortfall)
        measured = np.isfinite(log.snr_db[rows]).any(axis=1) | log.swept[rows]
        heard = np.where(
            measured & (street.at == batch.along[rows]), street.best + batch.free_db[rows], np.nan
        )
        parts.append(take(Stored(kept.beams, rows[kept.centre], kept.reference, risk, heard), own))
    return concatenate(parts)


def route_plans(geometries: Sequence[Geometry], batch: Batch, log: Log, stored: Stored) -> list[RoutePlan]:
    """The rows of a batch as one plan for each route."""
    merged = np.flatnonzero(np.diff(stored.centre, prepend=-1))
    first, _ = cut_at_switches(merged, stored.beams[merged], batch.facing)
    last, beams = np.r_[first[1:], len(batch)] - 1, stored.beams[first]
    centre = first if batch.link.fixed_beams else stored.centre[first]
    indices = batch.codebook.indices(beams, batch.facing[centre]) if batch.codebook else None
    risk = stored.risk.astype(float).round(4)
    start = batch.starts[batch.route[first]]
    bounds = (np.stack([first, last, stored.reference[first]], axis=1) - start[:, None]).tolist()
    columns = (
        bounds,
        stored.reference[first] != NO_SWEEP,
        to_beams(beams, indices),
        np.maximum.reduceat(risk, first),
    )
    regions: list[list[Region]] = [[] for _ in geometries]
    for route, (low, high, reference), swept, held, worst in zip(batch.route[first], *columns, strict=True):
        held = one_for_each_pair(held) if indices else held
        regions[route].append(Region(low, high, reference if swept else None, held, float(worst)))
    plans = []
    for route, geometry in enumerate(geometries):
        rows = slice(*batch.starts[route : route + 2])
        plans.append(
            RoutePlan.of(
                geometry,
                np.flatnonzero(log.swept[rows]).tolist(),
                regions[route],
                risk=risk[rows],
                at_risk=tuple(np.flatnonzero(risk[rows] > batch.settings.epsilon).tolist()),
                warnings=() if _audible(batch, log, rows).any() else (NOTHING_HEARD,),
                pilots=int(log.pilots.valid[rows].sum()),
                heard_db=stored.heard_db[rows].astype(float).round(1),
            )
        )
    return plans


def _audible(batch: Batch, log: Log, rows: slice) -> Bools:
    """[R] where a sweep found a path, or a pilot stood clear of the floor."""
    floor = OUTAGE_SNR_DB + 0.5 + 4.5 * batch.settings.pilot_error_db
    return (log.snr_db[rows] > floor).any(axis=1) | (log.swept[rows] & (log.motion.gain[rows, 0] > 0))

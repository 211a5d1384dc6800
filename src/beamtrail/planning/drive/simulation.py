"""Drive traced routes, with the radio simulated on their paths."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from beamtrail.plan.plan import RoutePlan
from beamtrail.planning.batching import batches
from beamtrail.planning.caveats import SHARED_PRIOR
from beamtrail.planning.drive.batch import Batch
from beamtrail.planning.drive.log import TripLog
from beamtrail.planning.drive.planner import DrivePlanner, Views
from beamtrail.planning.drive.priors import Prior
from beamtrail.planning.drive.record import TripRecord
from beamtrail.planning.drive.rows import filled
from beamtrail.planning.sweeps import sharing
from beamtrail.radio.link import Link, best_snr_db, clipped_loss_db, mean_snr_db
from beamtrail.radio.paths import Paths
from beamtrail.radio.route import Route, by_name
from beamtrail.radio.shapes import Floats
from beamtrail.radio.simulated import Faults, SimulatedRadios

BATCH_POINTS = 12_000
SHARED_POINTS = 5  # with fewer in common, two routes merely cross


@dataclass(frozen=True, eq=False)
class SimulatedTrip:
    record: TripRecord
    loss_db: Floats  # [M] in service, against the best BS; NaN in an outage


def simulate_drives(routes: Sequence[Route], planner: DrivePlanner, seed: int = 0) -> list[RoutePlan]:
    """One plan for each route name, for the street as one drive found it.

    Without a prior, a route that shares points and a BS with earlier ones takes their plans as its prior.
    """
    lines = by_name(routes)
    sources: list[list[sharing.Source]] = (
        [[] for _ in lines] if planner.prior_of else sharing.sources(_views(lines))
    )
    plans: dict[int, RoutePlan] = {}
    for turn in sharing.turns(sources):
        priors = {number: _shared(lines[number], sources[number], plans, planner.link) for number in turn}
        for has_prior in (False, True):
            alike = [number for number in turn if any(priors[number]) == has_prior]
            for numbers in batches(alike, lambda number: len(lines[number][0]), BATCH_POINTS):
                group = [lines[number] for number in numbers]
                batch = planner.batch(
                    _views(group), priors=[priors[n] for n in numbers] if has_prior else ()
                )
                made = planner.trip_plans(_views(group), batch, _driven(group, batch, planner, seed))
                for number, plan in zip(numbers, made, strict=True):
                    plans[number] = replace(plan, warnings=plan.warnings + (SHARED_PRIOR,) * has_prior)
    return [plans[number] for number in range(len(lines))]


def _shared(
    line: Sequence[Route], sources: Sequence[sharing.Source], plans: Mapping[int, RoutePlan], link: Link
) -> list[Prior | None]:
    """For each BS of a route, what the plans of its sources propose where they pass the same spots."""
    priors: list[Prior | None] = []
    for bs, view in enumerate(route.geometry for route in line):
        found = [
            Prior.from_plan(view, plans[route], sharing.SAME_SPOT_M)
            for own, route, _ in sources
            if own == bs
        ]
        found = [prior for prior in found if prior.covered >= SHARED_POINTS]
        priors.append(Prior.merged(found, view.facing(link)) if found else None)
    return priors


def simulate_trip(
    routes: Sequence[Route],
    planner: DrivePlanner,
    seed: int = 0,
    earlier: Mapping[str, Sequence[TripRecord]] | None = None,
) -> dict[str, SimulatedTrip]:
    """One more trip of each line, by route name.

    Args:
        routes: the paths of the day. A line's BSs must come in the same order on every day.
        planner: it chooses the pilots and the sweeps.
        seed: for the radio's errors; give each trip its own.
        earlier: each line's trips so far, the oldest first.
    """
    by_trips: dict[int, list[list[Route]]] = {}
    for line in by_name(routes):
        by_trips.setdefault(len((earlier or {}).get(line[0].name, ())), []).append(line)
    trips = {}
    for group in (group for lines in by_trips.values() for group in _groups(lines)):
        records = [(earlier or {}).get(line[0].name, ()) for line in group]
        batch = planner.batch(_views(group), list(zip(*records, strict=True)))
        for views, record in zip(group, _driven(group, batch, planner, seed).records(batch), strict=True):
            trips[views[0].name] = SimulatedTrip(record, in_service_loss_db(views, record, planner.link))
    return {route.name: trips[route.name] for route in routes}


def in_service_loss_db(line: Sequence[Route], record: TripRecord, link: Link) -> Floats:
    """[M] the loss of the link during a trip, against the best BS; NaN in an outage.

    At each point the link is on the pilot that was heard best, or on the best beam of a sweep made there
    if the sweep heard more.
    """
    pilots, sweeps = record.pilots, record.sweeps
    point = np.r_[pilots.point, sweeps.point]
    bs = np.r_[pilots.bs, sweeps.bs]
    heard_db = np.r_[filled(pilots.snr_db, -np.inf), np.zeros(len(sweeps.point))]
    true_db = np.zeros(len(point))
    best_db = np.full(len(line[0]), -np.inf)
    for number, route in enumerate(line):
        facing = route.geometry.facing(link)
        best_db = np.maximum(best_db, best_snr_db(route.paths, facing))
        own = np.flatnonzero(pilots.bs == number)
        at = pilots.point[own]
        true_db[own] = mean_snr_db(pilots.beams[own][:, None], route.paths[at], facing[at])[:, 0]
        own = np.flatnonzero(sweeps.bs == number)
        at, found = sweeps.point[own], sweeps.skeletons[own]
        true_db[len(pilots.point) + own] = mean_snr_db(found, route.paths[at], facing[at]).max(axis=1)
    heard_db[len(pilots.point) :] = true_db[len(pilots.point) :]
    # A sweep settles its own BS, whatever a pilot's error made that read.
    settled = np.isin(point * len(line) + bs, sweeps.point * len(line) + sweeps.bs)
    heard_db[: len(pilots.point)][settled[: len(pilots.point)]] = -np.inf
    achieved_db = np.full(len(best_db), -np.inf)
    rising = np.argsort(heard_db, kind="stable")
    achieved_db[point[rising]] = true_db[rising]
    return clipped_loss_db(best_db, achieved_db)


def _driven(group: Sequence[Sequence[Route]], batch: Batch, planner: DrivePlanner, seed: int) -> TripLog:
    settings = planner.settings
    channels: list[Paths] = [group[s.route][s.bs].paths[s.points] for s in batch.stretches]
    geometries = [stretch.geometry for stretch in batch.stretches]
    faults = Faults(settings.pilot_error_db)
    radios = SimulatedRadios(
        geometries, channels, planner.link, settings.pilots, faults, settings.quality, seed
    )
    return planner.drive(batch).run(radios)


def _groups(lines: Sequence[Sequence[Route]]) -> Iterator[Sequence[Sequence[Route]]]:
    return batches(lines, lambda line: len(line[0]), BATCH_POINTS)


def _views(group: Sequence[Sequence[Route]]) -> list[Views]:
    return [[route.geometry for route in line] for line in group]

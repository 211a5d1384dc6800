"""Drive traced routes, with the radio simulated on their paths."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from beamtrail.plan.plan import RoutePlan
from beamtrail.planning.batching import batches
from beamtrail.planning.drive.batch import Batch
from beamtrail.planning.drive.log import Log
from beamtrail.planning.drive.planner import DrivePlanner, Views
from beamtrail.planning.drive.record import TripRecord
from beamtrail.planning.drive.rows import filled
from beamtrail.radio.link import Link, best_snr_db, clipped_loss_db, mean_snr_db
from beamtrail.radio.paths import Paths
from beamtrail.radio.route import Route, by_name
from beamtrail.radio.shapes import Floats
from beamtrail.radio.simulated import Faults, SimulatedRadios

BATCH_POINTS = 12_000


@dataclass(frozen=True, eq=False)
class SimulatedTrip:
    record: TripRecord
    loss_db: Floats  # [M] in service, against the best BS; NaN in an outage


def simulate_drives(routes: Sequence[Route], planner: DrivePlanner, seed: int = 0) -> list[RoutePlan]:
    """One plan for each route name, for the street as one drive found it."""
    plans = []
    for group in _groups(by_name(routes)):
        batch = planner.batch(_views(group))
        plans += planner.trip_plans(_views(group), batch, _driven(group, batch, planner, seed))
    return plans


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
        for line, record in zip(group, _driven(group, batch, planner, seed).records(batch), strict=True):
            trips[line[0].name] = SimulatedTrip(record, in_service_loss_db(line, record, planner.link))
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


def _driven(group: Sequence[Sequence[Route]], batch: Batch, planner: DrivePlanner, seed: int) -> Log:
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

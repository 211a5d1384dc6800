"""A line's trips as entries of its store."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from beamtrail.io.logs.reader import oldest_first
from beamtrail.io.logs.trips import BeamName, LoggedTrip
from beamtrail.jobs.chunked import fingerprint
from beamtrail.jobs.progress import progress
from beamtrail.planning.drive.record import Pilots, Sweeps, TripRecord
from beamtrail.radio.paths import Paths
from beamtrail.survey.store import Store, StoredEntry

LOGGED = "logged"  # the topic of logged trips; a route's driven ones have `driven(route)`
_SAID_OF_A_LOG = ("label", "geographic", "unit")
_OF_A_LOG = ("time_s", "position", "first", "beam", "level_db")


@dataclass(frozen=True)
class TripSummary:
    """One trip that a line holds.

    Attributes:
        number: counts a line's trips from 1.
        name: as it was given; else "trip NUMBER" or, for a logged one, its terminal and time.
        route: None for a logged trip, which may pass several.
        sweeps: that it made.
        readings: its pilots, or a logged trip's readings.
        removed: whether it has been taken out.
    """

    number: int
    name: str
    route: str | None
    sweeps: int
    readings: int
    removed: bool


@dataclass(frozen=True, eq=False)
class DrivenTrip:
    """A trip of the planner, or a survey, as it was read back."""

    number: int
    name: str
    record: TripRecord
    cautions: Sequence[str]  # the conditions of the promise that it did not meet


def driven(route: str) -> str:
    """The topic of a route's driven trips."""
    return f"route {route}"


def name_of(entry: StoredEntry) -> str:
    return str(entry.values.get("name") or f"trip {entry.number}")


def summaries(store: Store, routes: Iterable[str]) -> list[TripSummary]:
    """Of all trips, by number."""
    found = [
        TripSummary(
            e.number, name_of(e), route, e.values.get("sweeps", 0), e.values.get("readings", 0), removed
        )
        for route in (None, *routes)
        for removed in (False, True)
        for e in store.entries(withdrawn=removed, topic=LOGGED if route is None else driven(route))
    ]
    return sorted(found, key=lambda trip: trip.number)


def append_driven(
    store: Store, route: str, record: TripRecord, name: str | None, key: str | None, cautions: Sequence[str]
) -> int | None:
    """As `Store.append`."""
    arrays: dict[str, Any] = {}
    for kind, part in vars(record).items():
        for column, values in vars(part).items():
            each = vars(values) if isinstance(values, Paths) else {column: values}
            arrays |= {f"{kind}.{own}": array for own, array in each.items()}
    counts = {"sweeps": len(record.sweeps.point), "readings": len(record.pilots.point)}
    return store.append({"name": name, **counts, "cautions": list(cautions)}, key, arrays, driven(route))


def read_driven(store: Store, entry: StoredEntry) -> DrivenTrip:
    arrays = store.arrays(entry.number)

    def paths(kind: str) -> Paths:
        return Paths(*(arrays[f"{kind}.{column.name}"] for column in fields(Paths)))

    try:
        pilots = Pilots(
            arrays["pilots.point"], arrays["pilots.bs"], paths("pilots"), arrays["pilots.snr_db"]
        )
        sweeps = Sweeps(arrays["sweeps.point"], arrays["sweeps.bs"], paths("sweeps"))
        return DrivenTrip(
            entry.number, name_of(entry), TripRecord(pilots, sweeps), entry.values["cautions"]
        )
    except KeyError as error:
        raise store.damaged(f"trip {entry.number}", error) from error


def append_logged(store: Store, trips: Sequence[LoggedTrip]) -> int:
    """Store those that are new, and count them. Call it within `store.writing()`.

    A log may be given again when it has grown, or its latest part alone. So a trip that is a piece of a
    stored one is no new trip, and a longer one takes the place of its pieces.
    """
    stored = {entry.number: entry.values for entry in store.entries(topic=LOGGED)}
    by_ends: dict[str, int] = {end: number for number, values in stored.items() for end in values["ends"]}
    added = 0
    for trip in progress(trips, len(trips), "trip"):
        ends = [_report_key(trip, 0), _report_key(trip, len(trip) - 1)]
        sharing = {by_ends[end] for end in ends if end in by_ends}
        pieces = [
            number for number in sharing if _overlap(trip, _read_logged(store, number, stored[number]))
        ]
        if any(stored[number]["readings"] >= len(trip.beam) for number in pieces):
            continue
        cells = sorted({beam.cell for beam in trip.beams})
        values: dict[str, Any] = {
            "name": trip.title,
            "readings": len(trip.beam),
            "ends": ends,
            "cells": cells,
        }
        values |= {name: getattr(trip, name) for name in _SAID_OF_A_LOG}
        arrays = {name: getattr(trip, name) for name in _OF_A_LOG}
        arrays["beams"] = np.array([(cells.index(beam.cell), *beam.order[1:]) for beam in trip.beams])
        key = fingerprint(*ends, len(trip.beam), trip.level_db.round(1).tobytes())
        if number := store.append(values, key, arrays, LOGGED):
            for piece in pieces:
                store.withdraw(piece)
            stored[number] = values
            by_ends |= dict.fromkeys(ends, number)
            added += not pieces
    return added


def read_logged(store: Store) -> list[tuple[int, LoggedTrip]]:
    """Oldest first, each with the number of the entry whose place in the order it takes."""
    entries = store.entries(topic=LOGGED)
    names: dict[BeamName, BeamName] = {}
    trips = [
        _read_logged(store, e.number, e.values, names) for e in progress(entries, len(entries), "trip")
    ]
    return list(zip([entry.number for entry in entries], oldest_first(trips), strict=True))


def _read_logged(
    store: Store, number: int, values: dict[str, Any], names: dict[BeamName, BeamName] | None = None
) -> LoggedTrip:
    """Trips share the `names` of their beams, to spare memory."""
    names = {} if names is None else names
    try:
        arrays: dict[str, Any] = store.arrays(number)
        each = (
            BeamName(values["cells"][cell], bs, None if ue < 0 else ue)
            for cell, bs, ue in arrays["beams"].tolist()
        )
        arrays["beams"] = tuple(names.setdefault(beam, beam) for beam in each)
        return LoggedTrip(**arrays, **{name: values[name] for name in _SAID_OF_A_LOG})
    except (LookupError, TypeError) as error:
        raise store.damaged(f"trip {number}", error) from error


def _report_key(trip: LoggedTrip, report: int) -> str:
    return fingerprint(
        trip.label, round(float(trip.time_s[report]), 3), trip.position[report].round(6).tolist()
    )


def _overlap(first: LoggedTrip, second: LoggedTrip) -> bool:
    """Whether the shorter of two trips is a piece of the other, but for the reports at which it was cut."""
    _, here, there = np.intersect1d(first.time_s, second.time_s, return_indices=True)
    bests = [
        [(trip.beams[trip.beam[at]], trip.level_db[at]) for at in trip.first[reports[1:-1]]]
        for trip, reports in ((first, here), (second, there))
    ]
    return len(here) == min(len(first), len(second)) and bests[0] == bests[1]

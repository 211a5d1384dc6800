"""The latest driven trips of one route, as the planner should meet them. Older ones are never read, so
the time that a trip or a plan takes does not grow with the line's age."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from beamtrail.planning.drive.history import TRIPS_REMEMBERED
from beamtrail.planning.drive.record import TripRecord
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import Link
from beamtrail.survey.changes import Change
from beamtrail.survey.line.checks import Levels, fault, lasting_changes, nearest_others, without
from beamtrail.survey.line.trips import DrivenTrip, driven, read_driven
from beamtrail.survey.store import Store

TRIPS_READ = 2 * TRIPS_REMEMBERED  # a change is named for as long as some trips before it are among these


@dataclass(frozen=True, eq=False)
class Recent:
    """Oldest first."""

    trips: list[
        DrivenTrip
    ]  # the sound ones that the planner remembers, without their pilots from before a change
    set_aside: dict[str, str]  # the others, by name: why
    changes: list[Change]

    @property
    def records(self) -> list[TripRecord]:
        return [trip.record for trip in self.trips]


class RouteHistory:
    """It reads and checks each trip once, and sees those that other processes add."""

    def __init__(self, store: Store, views: Sequence[Geometry]) -> None:
        self._store = store
        self._views = views
        self._read: dict[int, tuple[DrivenTrip, Levels]] = {}
        self._faults: dict[tuple[int, ...], str | None] = {}  # by the numbers of a trip and of its others
        self._recent = Recent([], {}, [])

    def recent(self, link: Link, pilot_error_db: float) -> Recent:
        """As the store holds them now. The arguments are those of the line's radio."""
        entries = self._store.entries(latest=TRIPS_READ, topic=driven(self._views[0].name))
        numbers = [entry.number for entry in entries]
        if numbers == list(self._read):
            return self._recent
        for entry in entries:
            if entry.number not in self._read:
                trip = read_driven(self._store, entry)
                self._read[entry.number] = trip, Levels.of(trip.record, self._views, link)
        self._read = {number: self._read[number] for number in numbers}
        groups = [
            (own, *(numbers[i] for i in nearest_others(at, len(numbers)))) for at, own in enumerate(numbers)
        ]
        self._faults = {group: self._fault(group, pilot_error_db) for group in groups}
        sound = [self._read[group[0]] for group, cause in self._faults.items() if not cause]
        trips = [trip for trip, _ in sound]
        changes = lasting_changes(trips, [levels for _, levels in sound], self._views[0])
        for step, _ in changes:
            stretch = step.holds(self._views[0].along)
            trips[: step.since] = [
                replace(own, record=without(own.record, stretch)) for own in trips[: step.since]
            ]
        set_aside = {self._read[group[0]][0].name: cause for group, cause in self._faults.items() if cause}
        self._recent = Recent(trips[-TRIPS_REMEMBERED:], set_aside, [change for _, change in changes])
        return self._recent

    def _fault(self, group: tuple[int, ...], pilot_error_db: float) -> str | None:
        if group in self._faults:
            return self._faults[group]
        own, *others = (self._read[number][1] for number in group)
        return fault(own, others, pilot_error_db)

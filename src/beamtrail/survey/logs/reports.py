"""The reports of many trips, placed along one route."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from beamtrail.io.logs.trips import NO_BEAM, BeamName, LoggedTrip
from beamtrail.io.maps.frame import MapFrame
from beamtrail.jobs.progress import progress
from beamtrail.radio.levels import DB, DBM, RSRP, SNR, PowerUnit
from beamtrail.radio.link import Link
from beamtrail.radio.shapes import Bools, Floats, Ints
from beamtrail.survey.logs.drawing import Course
from beamtrail.survey.logs.tracks import SmoothTrack

MOST_READINGS = 16  # of one report; the weaker ones tell little
MOST_CELLS = 40_000_000  # reports times readings that are held at once
LAP_M = 30.0  # a trip that falls back by more than this passes the route again
_UNITS = {"rsrp_dbm": RSRP, "power_dbm": DBM, "snr_db": SNR, "power_db": DB}


@dataclass(frozen=True, eq=False)
class Fleet:
    """Logged trips, oldest first, each with its track on one ground."""

    trips: Sequence[LoggedTrip]
    tracks: Sequence[SmoothTrack]
    link: Link  # its noise turns levels into SNR

    @classmethod
    def of(cls, trips: Sequence[LoggedTrip], frame: MapFrame | None, link: Link) -> "Fleet":
        """`frame` places the trips whose positions are degrees."""
        each = progress(trips, len(trips), "trip")
        return cls(trips, [SmoothTrack.of(trip.time_s, fixes_of(trip, frame)) for trip in each], link)

    def __len__(self) -> int:
        return len(self.trips)

    def __getitem__(self, trips: slice) -> "Fleet":
        return Fleet(self.trips[trips], self.tracks[trips], self.link)

    @cached_property
    def beams(self) -> list[BeamName]:
        """All that the trips name, by cell and number."""
        return sorted({beam for trip in self.trips for beam in trip.beams}, key=lambda beam: beam.order)

    def late_by(self, lag_s: float) -> "Fleet":
        """With the tracks where the terminals were, if fixes are late by this."""
        return replace(self, tracks=[track.late_by(lag_s) for track in self.tracks]) if lag_s else self

    def on(self, course: Course, beams: Sequence[BeamName], heading: int = 1) -> "Reports | None":
        """The reports made along a course, or None if there are none.

        Args:
            course: where they are placed.
            beams: their beams become places in this list.
            heading: -1 for the trips that go the other way.
        """
        numbers = {beam: number for number, beam in enumerate(beams)}
        widest = max(int(np.diff(trip.first).max()) for trip in self.trips)
        width = min(widest, MOST_READINGS, max(MOST_CELLS // sum(map(len, self.trips)), 4))
        cells = np.append(cells_of(beams), -1)
        parts = []
        for index, (trip, track) in enumerate(zip(self.trips, self.tracks, strict=True)):
            on, place = course.place(track.ground, heading * track.way)
            if len(place) < min(2, len(trip)):
                continue
            beam, level_db = trip.strongest(width)
            renumbered = np.array([*map(numbers.__getitem__, trip.beams), NO_BEAM], dtype=np.int32)
            lap = np.cumsum(heading * np.diff(place.real, prepend=place[0].real) < -LAP_M)
            beam = renumbered[beam[on]]
            level_db = (level_db[on] - zero_db(trip.unit, self.link)).astype(np.float32)
            of_its_cell = cells[beam] == cells[beam[:, :1]]
            found = Reports(
                trip=np.full(lap[-1] + 1, index),
                passing=lap.astype(np.int32),
                beam=beam,
                along_m=place.real.astype(np.float32),
                aside_m=place.imag.astype(np.float32),
                speed=track.speed[on].astype(np.float32),
                level_db=level_db,
                last_db=level_db[:, 0] - level_db.min(axis=1, where=of_its_cell, initial=np.inf),
                alone=of_its_cell.sum(axis=1) == 1,
            )
            parts.append(found)
        return Reports.join(parts) if parts else None


@dataclass(frozen=True, eq=False)
class Reports:
    """R reports from T passes of one route, oldest first."""

    trip: Ints  # [T] the trip of each pass; one that drives laps has several
    passing: Ints  # [R] the pass, rising
    beam: Ints  # [R, W] strongest first, filled up with NO_BEAM
    along_m: Floats  # [R]
    aside_m: Floats  # [R] to the left
    speed: Floats  # [R] m/s
    level_db: Floats  # [R, W] filled up with NaN
    last_db: Floats  # [R] how far the weakest beam of the best one's cell lies below it
    alone: Bools  # [R] whether it names no other beam of that cell

    @classmethod
    def join(cls, parts: Sequence["Reports"]) -> "Reports":
        """The passes of several, one after the other."""
        width = max(part.beam.shape[1] for part in parts)
        before = np.cumsum([0, *(part.passes for part in parts)]).tolist()
        alike = [
            replace(
                part,
                passing=part.passing + count,
                beam=_widened(part.beam, width, NO_BEAM),
                level_db=_widened(part.level_db, width, np.nan),
            )
            for part, count in zip(parts, before, strict=False)
        ]
        return cls(*(np.concatenate([getattr(part, f.name) for part in alike]) for f in fields(cls)))

    def __len__(self) -> int:
        return len(self.passing)

    @property
    def passes(self) -> int:
        """T"""
        return len(self.trip)

    @cached_property
    def rows(self) -> list[slice]:
        """The reports of each pass."""
        starts = np.searchsorted(self.passing, np.arange(self.passes + 1)).tolist()
        return list(map(slice, starts[:-1], starts[1:]))

    @property
    def gap_m(self) -> float:
        """The usual distance from one report to the next."""
        return float(np.median(np.abs(np.diff(self.along_m[:100_000], prepend=self.along_m[0]))))

    def mean_by_pass(self, values: Floats) -> Floats:
        """[T] of values [R]."""
        counts = np.bincount(self.passing, minlength=self.passes)
        return np.bincount(self.passing, values, self.passes) / counts

    def moved(self, metres: Floats | float) -> "Reports":
        """The same, further along by [R] m."""
        return replace(self, along_m=(self.along_m + metres).astype(np.float32))

    def of_passes(self, kept: Bools) -> "Reports":
        """Those of the passes that are marked [T]."""
        if kept.all():
            return self
        rows = kept[self.passing]
        columns = {own.name: getattr(self, own.name)[rows] for own in fields(self)[1:]}
        columns["passing"] = (np.cumsum(kept) - 1).astype(np.int32)[columns["passing"]]
        return Reports(self.trip[kept], **columns)


def cells_of(beams: Sequence[BeamName]) -> Ints:
    """[B] each beam's cell, counted from 0 in the order of the names."""
    return np.unique([beam.cell for beam in beams], return_inverse=True)[1]


def zero_db(unit: str, link: Link) -> float:
    """The level in a log's column that stands for an SNR of 0 dB; 0 where that is unknown."""
    return PowerUnit(_UNITS[unit]).zero_db(link) or 0.0


def _widened(table: np.ndarray, width: int, filler: float) -> np.ndarray:
    extra = width - table.shape[1]
    return np.pad(table, [(0, 0), (0, extra)], constant_values=filler) if extra else table


def fixes_of(trip: LoggedTrip, frame: MapFrame | None) -> np.ndarray:
    """[R] a trip's positions on the ground, as the log states them."""
    local = frame.to_local(trip.position) if trip.geographic and frame else trip.position
    return local[:, 0] + 1j * local[:, 1]

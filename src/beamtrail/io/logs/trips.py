"""One trip of a log, as plain data."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from beamtrail.radio.shapes import Floats, Ints

NO_BEAM = -1
FIRST_DATE_S = 1e8  # a smaller time counts from some start, and not from 1970


class BeamName(NamedTuple):
    """A beam as the radio numbers it."""

    cell: str  # empty if the log names none
    bs_index: int
    ue_index: int | None = None

    @property
    def order(self) -> tuple[str, int, int]:
        """What beams are sorted by."""
        return self.cell, self.bs_index, -1 if self.ue_index is None else self.ue_index


@dataclass(frozen=True, eq=False)
class LoggedTrip:
    """R reports with N readings in all. A report holds the beams that were read at one moment."""

    label: str  # the log's own terminal and trip, if it names them
    time_s: Floats  # [R] rising
    position: Floats  # [R, 2] latitude and longitude in degrees, or x and y in m
    geographic: bool
    first: Ints  # [R + 1] where each report's readings begin
    beam: Ints  # [N] index into `beams`
    level_db: Floats  # [N] strongest first within a report
    beams: tuple[BeamName, ...]
    unit: str  # the column that the levels came from, such as "rsrp_dbm"

    def __len__(self) -> int:
        return len(self.time_s)

    @property
    def dated(self) -> bool:
        """Whether the times are dates."""
        return bool(self.time_s[0] > FIRST_DATE_S)

    @property
    def title(self) -> str:
        """The trip for people: its label, and when it began."""
        start = float(self.time_s[0])
        when = f"{datetime.fromtimestamp(start, UTC):%Y-%m-%d %H:%M:%S}" if self.dated else f"{start:g} s"
        return f"{self.label} at {when}" if self.label else when

    def strongest(self, count: int) -> tuple[Ints, Floats]:
        """The beams [R, count] and levels [R, count] of each report, filled up with `NO_BEAM` and NaN."""
        readings = self.first[:-1, None] + np.arange(count)
        held = readings < self.first[1:, None]
        readings = np.where(held, readings, 0)
        return np.where(held, self.beam[readings], NO_BEAM), np.where(held, self.level_db[readings], np.nan)

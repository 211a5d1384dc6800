"""What a guided survey is told of one point, and its entries as the store gives them back."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from beamtrail.errors import BeamtrailError, check_choice, check_count, check_number
from beamtrail.planning.site.tolerances import MAX_SPEED
from beamtrail.radio.levels import check_paths
from beamtrail.radio.paths import Paths
from beamtrail.radio.sweeps import Sweep
from beamtrail.survey.state import State, alike
from beamtrail.survey.store import Store, StoredEntry

PATHS, POWERS, UNREACHABLE = KINDS = "paths", "powers", "unreachable"
UNDO = "undo"  # the key of a stored entry that takes back an earlier one


@dataclass(frozen=True)
class Entry:
    """One sweep, or the word that a point cannot be reached."""

    point: int
    kind: str
    paths: list[dict[str, Any]]  # linear gain, aod and aoa as unit vectors, delay_ns
    position: list[float] | None = None  # [3] m, if it was taken off the spot
    bs_az_deg: float | None = None  # the learned facing that its powers were read with
    ends_round: bool = False  # the planner is asked afresh after this entry
    zero_db: float | None = None  # for powers of unknown level: the reading taken for an SNR of 0 dB
    velocity: list[float] | None = None  # [2] m/s, if the terminal was moving
    lobe_deg: list[float] | None = None  # with refine: the powers' main lobe on the array, and its error
    bs: int = 0  # an index into the route's BSs

    @classmethod
    def of(cls, point: int, kind: str, sweep: Sweep) -> "Entry":
        """The entry of a sweep at a point; `kind` says what the radio gave."""
        found = sweep.paths
        columns = (values[found.valid].tolist() for values in vars(found).values())
        paths = [
            {"gain": gain, "aod": aod, "aoa": aoa, "delay_ns": None if np.isnan(delay) else delay}
            for gain, aod, aoa, delay in zip(*columns, strict=True)
        ]
        return cls(point, kind, paths, None if sweep.position is None else sweep.position.tolist())

    @cached_property
    def sweep(self) -> Sweep:
        def column(key: str, *shape: int) -> np.ndarray:
            return np.array([path[key] for path in self.paths], dtype=float).reshape(
                len(self.paths), *shape
            )

        paths = Paths(column("gain"), column("aod", 3), column("aoa", 3), column("delay_ns"))
        check_paths(paths)
        return Sweep(
            paths, None if self.position is None else np.array(self.position, dtype=float).reshape(3)
        )

    def to_json(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def repeats(self, other: "Entry") -> bool:
        """Whether both tell the same, but for rounding."""
        return alike(replace(self, ends_round=other.ends_round).to_json(), other.to_json())

    def clashes(self, other: "Entry") -> bool:
        """Whether a survey has room for only one of them."""
        return self.point == other.point and (self.bs == other.bs or UNREACHABLE in (self.kind, other.kind))


def replayed(
    entries: Sequence[Entry], stored: StoredEntry, state: State, store: Store
) -> tuple[Entry, ...]:
    """A survey's entries after one more of its store's, which is checked."""
    try:
        if UNDO in stored.values:
            check_count(UNDO, index := stored.values[UNDO], 0, len(entries) - 1)
            later = (replace(entry, ends_round=True) for entry in entries[index + 1 :])
            return (*entries[:index], *later)
        entry = _checked(Entry(**stored.values), state)
        if any(map(entry.clashes, entries)):
            raise BeamtrailError(f"point {entry.point} is there twice")
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise store.damaged(f"entry {stored.number}", error) from error
    return (*entries, entry)


def _checked(entry: Entry, state: State) -> Entry:
    check_count("point", entry.point, 0, len(state.geometry) - 1)
    check_count("bs", entry.bs, 0, len(state.views) - 1)
    check_choice("kind", entry.kind, KINDS)
    check_number("bs_az_deg", entry.bs_az_deg or 0)
    check_number("zero_db", entry.zero_db or 0, -1000, 1000)
    for value in np.reshape(entry.lobe_deg or (0, 0), 2).tolist():
        check_number("lobe_deg", value, -360, 360)
    east, north = entry.velocity or (0, 0)
    check_number("the speed", abs(complex(east, north)), 0, MAX_SPEED)
    position = entry.sweep.position
    if position is not None and not np.isfinite(position).all():
        raise BeamtrailError("its position is not finite")
    return entry

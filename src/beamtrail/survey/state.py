"""A survey's state file: what was asked for, and every entry so far. Numbers are stored exactly."""

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from beamtrail.errors import BeamtrailError, check_choice, check_count, check_number
from beamtrail.files import parse_stored
from beamtrail.plan.settings import Settings
from beamtrail.planning.site.tolerances import MAX_SPEED, Tolerances, checked_speed
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import Link
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Floats
from beamtrail.radio.sweeps import Sweep
from beamtrail.survey.readings import DBM, UNITS

FORMAT, VERSION = "beamtrail-survey", 1
MAX_BYTES = 256 << 20
PATHS, POWERS, UNREACHABLE = KINDS = "paths", "powers", "unreachable"


@dataclass(frozen=True)
class Entry:
    point: int
    kind: str
    paths: list[dict[str, Any]]  # linear gain, aod and aoa as unit vectors, delay_ns
    position: list[float] | None = None  # [3] m, if it was taken off the spot
    bs_az_deg: float | None = None  # the learned facing that its powers were read with
    ends_round: bool = False  # the planner is asked afresh after this entry
    zero_db: float | None = None  # for powers of unknown level: the reading taken for an SNR of 0 dB
    velocity: list[float] | None = None  # [2] m/s, if the terminal was moving
    lobe_deg: list[float] | None = None  # with refine: the powers' main lobe on the array, and its error

    @classmethod
    def of(cls, point: int, kind: str, sweep: Sweep) -> "Entry":
        found = sweep.paths
        columns = (values[found.valid].tolist() for values in vars(found).values())
        paths = [
            {"gain": gain, "aod": aod, "aoa": aoa, "delay_ns": None if np.isnan(delay) else delay}
            for gain, aod, aoa, delay in zip(*columns, strict=True)
        ]
        return cls(point, kind, paths, None if sweep.position is None else sweep.position.tolist())

    @cached_property
    def sweep(self) -> Sweep:
        gain, aod, aoa, delay = (
            np.array([path[key] for path in self.paths], dtype=float)
            for key in ("gain", "aod", "aoa", "delay_ns")
        )
        count = len(self.paths)
        paths = Paths(
            gain.reshape(count), aod.reshape(count, 3), aoa.reshape(count, 3), delay.reshape(count)
        )
        position = None if self.position is None else np.array(self.position, dtype=float).reshape(3)
        return Sweep(checked_paths(paths), position)


@dataclass(frozen=True, eq=False)
class State:
    geometry: Geometry
    settings: Settings
    link: Link
    model: str  # the digest of the model that chooses the points
    checkpoint: str | None  # where that was read from; None for the shipped one
    map_frame: dict[str, Any] | None
    learn_facing: bool = False
    entries: tuple[Entry, ...] = ()
    power_unit: str = DBM
    refine: Tolerances | None = None
    speed: Floats | None = None  # [M] m/s

    def terms(self) -> dict[str, Any]:
        """All that must stay the same while a survey runs, as JSON."""
        route = {name: getattr(self.geometry, name) for name in Geometry.__dataclass_fields__}
        refine = (
            {f"tolerances.{name}": value for name, value in vars(self.refine).items()}
            if self.refine
            else {}
        )
        more = {} if self.speed is None else {"speed": self.speed.tolist()}
        return {
            "route": {name: getattr(value, "tolist", lambda v=value: v)() for name, value in route.items()},
            "settings": self.settings.to_json(),
            "link": self.link.to_json(),
            "survey": {"learn_facing": self.learn_facing, "refine": bool(refine), **refine, **more},
        }

    def refuse_changes(self, wanted: "State", source: object) -> None:
        asked = wanted.terms()
        for part, values in self.terms().items():
            for key in values | asked[part]:  # some keys are stored only when set
                if (was := values.get(key, "its default")) != asked[part].get(key, "its default"):
                    shown = (
                        f"{key}={json.dumps(was)}" if len(str(was)) < 60 else f"other {part} values ({key})"
                    )
                    raise BeamtrailError(
                        f"{source}: this survey was started with {shown}; keep that, or use a new file"
                    )

    def to_bytes(self) -> bytes:
        top = {"format": FORMAT, "version": VERSION, "model": self.model, "checkpoint": self.checkpoint}
        top |= self.terms() | {"map_frame": self.map_frame, "power_unit": self.power_unit}
        entries = ({name: getattr(e, name) for name in Entry.__dataclass_fields__} for e in self.entries)
        lines = ",".join(f"\n  {json.dumps(entry)}" for entry in entries)
        return f'{json.dumps(top)[:-1]},\n "entries": [{lines}\n ]}}\n'.encode()

    @classmethod
    def from_bytes(cls, content: bytes, source: object) -> "State":
        stored = parse_stored(content, source, "survey", VERSION)
        place = "its heading"
        try:
            check_count("version", stored["version"], 1)
            geometry, entries = Geometry.of(**stored["route"]), dict[int, Entry]()
            terms = Settings.from_json(stored["settings"]), Link(**stored["link"])
            made_by = str(stored["model"]), stored["checkpoint"] and str(stored["checkpoint"])
            frame, learns = stored["map_frame"], bool(stored["survey"]["learn_facing"])
            check_choice("power_unit", unit := stored.get("power_unit", DBM), UNITS)
            refine = _tolerances(stored["survey"])
            speed = checked_speed(stored["survey"].get("speed"), len(geometry), refine)
            for index, values in enumerate(stored["entries"]):
                place = f"entries[{index}]"
                entry = _checked(Entry(**values), len(geometry))
                if entries.setdefault(entry.point, entry) is not entry:
                    raise BeamtrailError(f"point {entry.point} is there twice")
        except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
            cause = f"the key {error} is missing" if isinstance(error, KeyError) else error
            raise BeamtrailError(f"{source}: the survey is damaged in {place}: {cause}") from error
        return cls(geometry, *terms, *made_by, frame, learns, tuple(entries.values()), unit, refine, speed)


def read_state_bytes(path: Path) -> bytes:
    if not path.is_file():
        raise BeamtrailError(f"{path}: there is no survey here; start one with a route and a BS")
    try:
        if path.stat().st_size > MAX_BYTES:
            raise BeamtrailError(f"{path}: larger than the limit of {MAX_BYTES >> 20} MiB for a survey")
        return path.read_bytes()
    except OSError as error:
        raise BeamtrailError(f"{path}: cannot read the survey: {error.strerror}") from error


def checked_paths(paths: Paths) -> Paths:
    if paths.gain.ndim != 1:
        raise BeamtrailError(f"a sweep's paths need the shape [P], not {list(paths.gain.shape)}")
    lengths = np.linalg.norm([paths.aod[paths.valid], paths.aoa[paths.valid]], axis=-1)
    if not (np.abs(lengths - 1) < 1e-3).all() or not ((paths.gain >= 0) & (paths.gain <= 1)).all():
        raise BeamtrailError("each path needs four finite angles and a gain of at most 0 dB")
    if (paths.delay_ns[paths.valid] < 0).any() or np.isinf(paths.delay_ns).any():
        raise BeamtrailError("a path's delay must be finite and not negative")
    return paths


def _tolerances(stored: dict[str, Any]) -> Tolerances | None:
    if not stored.get("refine"):
        return None
    return Tolerances(**{name: stored[f"tolerances.{name}"] for name in vars(Tolerances())})


def _checked(entry: Entry, points: int) -> Entry:
    check_count("point", entry.point, 0, points - 1)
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

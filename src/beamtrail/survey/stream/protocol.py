"""The messages of a streamed drive, as `docs/stream.md` gives them. Each line gets one line in answer."""

import json
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from beamtrail.errors import BeamtrailError, check_count, check_number
from beamtrail.io.maps import MapFrame
from beamtrail.plan.plan import Plan, to_beams
from beamtrail.planning.drive.radios import checked_readings, checked_skeleton
from beamtrail.planning.receiver.heard import FullSweep, PilotRound
from beamtrail.planning.receiver.placing import Fix
from beamtrail.planning.receiver.receiver import Receiver
from beamtrail.radio.angles import norm
from beamtrail.radio.levels import DB, Screen
from beamtrail.radio.paths import Paths
from beamtrail.radio.powers.directions import Spot
from beamtrail.survey.readings import Readings
from beamtrail.survey.store import WriteError
from beamtrail.survey.stream.drive import StoredDrive

Message = dict[str, Any]
PILOTS, SWEEP, MOVE = "pilots", "sweep", "move"
SILENT = "silent"  # a reading: the pilot was sent, and nothing was heard
PATH_KEYS = {
    "gain_db": (-400, 0),
    "aod_az_deg": (-360, 360),
    "aod_zen_deg": (0, 180),
    "aoa_az_deg": (-360, 360),
    "aoa_zen_deg": (0, 180),
}
EXPECTED = '"point", "x" and "y", "lat" and "lon", "readings", "paths", "powers" or "finish"'


class Protocol:
    """`conclude` makes and stores the plan of the finished drive, and gives it with its file."""

    def __init__(self, drive: StoredDrive, conclude: Callable[[Receiver], tuple[Plan, str]]) -> None:
        state, planner = drive.state, drive.receiver.planner
        self._drive = drive
        self._receiver = drive.receiver
        self._conclude = conclude
        self._views = state.views
        self._unit = state.unit
        self._link = planner.link
        self._frame = None if state.map_frame is None else MapFrame.from_json(state.map_frame)
        self._screen = Screen(state.unit, planner.link, unit_shown=bool(drive.receiver.rounds))
        codebook = planner.settings.codebook_for(planner.link)
        self._readings = Readings(codebook, planner.link, state.unit) if codebook else None

    def greeting(self) -> Message:
        """The first line, which the radio has not asked for."""
        receiver, route = self._receiver, self._views[0]
        greeting = {"ready": True, "route": route.name, "points": len(route)}
        greeting |= {"next_point": receiver.point + (receiver.due is None), "power_unit": self._unit.name}
        if len(self._views) > 1:
            greeting["stations"] = [view.bs_name for view in self._views]
        return greeting

    def answer(self, line: str | bytes) -> Message:
        """A message that is refused changes nothing. A `WriteError` ends the drive."""
        try:
            message = json.loads(line)
        except (ValueError, RecursionError) as error:
            return {"error": f"not a line of JSON: {error}"}
        try:
            return self.obey(message if isinstance(message, dict) else {})
        except WriteError:
            raise
        except (BeamtrailError, OverflowError) as error:
            return {"error": str(error)}

    def obey(self, message: Message) -> Message:
        """The answer to a message, or a `BeamtrailError`."""
        if message.get("finish") is True:
            return self.finish()
        if (time_s := message.get("time_s")) is not None:
            check_number("time_s", time_s)
        if "point" in message:
            check_count("point", message["point"], 0, len(self._views[0]) - 1)
        told = next((key for key in ("readings", "paths", "powers") if key in message), None)
        if told is None:
            named = "point" in message
            reason = (
                self._drive.at(message["point"], time_s) if named else self._drive.near(self._fix(message))
            )
            return {"do": MOVE, "why": reason} if reason else self._due()
        asked = self._receiver.request(
            PilotRound if told == "readings" else FullSweep, message.get("point"), time_s
        )
        if asked is None:
            due = self._due()
            waiting = "a position" if due["do"] == MOVE else f"the {due['do']} of point {due['point']}"
            raise BeamtrailError(f'"{told}" were not asked for: the drive waits for {waiting}')
        if told == "readings":
            self._hear(replace(asked, time_s=time_s), message[told])
        else:
            self._sweep(replace(asked, time_s=time_s), told, message)
        return self._due()

    def finish(self) -> Message:
        """Make the plan, and give the last line."""
        plan, out = self._conclude(self._receiver)
        # A line may set a faulty trip aside, and then have no plan of its route.
        route = next((own for own in plan.routes if own.route == self._views[0].name), plan.routes[0])
        done = {"done": True, "plan": out, "sweeps": len(self._receiver.sweeps)}
        done |= {
            "pilots": sum(len(each.bs) for each in self._receiver.rounds),
            "skipped": self._receiver.skipped,
        }
        done |= {"regions": len(route.regions), "at_risk": len(route.at_risk)}
        return done | ({"warnings": list(route.warnings)} if route.warnings else {})

    def _fix(self, message: Message) -> Fix:
        if message.keys() >= {"x", "y"}:
            return Fix.of(message)
        if not message.keys() >= {"lat", "lon"}:
            raise BeamtrailError(f"a message is a JSON object with {EXPECTED}")
        check_number("lat", message["lat"], -90, 90)
        check_number("lon", message["lon"], -180, 180)
        if self._frame is None:
            raise BeamtrailError('the route is in metres, so positions need "x" and "y"')
        x, y = self._frame.to_local([message["lat"], message["lon"]]).tolist()
        return Fix.of(message | {"x": x, "y": y})

    def _due(self) -> Message:
        due = self._receiver.due
        if due is None:
            return {"do": MOVE, "point": self._receiver.point}
        if isinstance(due, FullSweep):
            return {"do": SWEEP, "point": due.point, **self._named(due.bs)}
        beams = []
        for bs in dict.fromkeys(due.bs.tolist()):
            own = due.beams.take(np.flatnonzero(due.bs == bs))[None]
            facing = self._views[bs].facing(self._link)[[due.point]]
            numbers = self._readings.codebook.indices(own, facing) if self._readings else None
            for beam in to_beams(own, numbers)[0]:
                beams.append(
                    {key: value for key, value in vars(beam).items() if value is not None} | self._named(bs)
                )
        return {"do": PILOTS, "point": due.point, "beams": beams}

    def _named(self, bs: int) -> Message:
        return {"bs": self._views[bs].bs_name} if len(self._views) > 1 else {}

    def _hear(self, asked: PilotRound, readings: Any) -> None:
        place = f"point {asked.point}"
        if not isinstance(readings, list) or not all(
            each in (None, SILENT) or type(each) in (int, float) for each in readings
        ):
            raise BeamtrailError(
                f'{place}: "readings" must be a list of numbers, with null for a lost pilot and "{SILENT}" '
                "where nothing was heard"
            )
        levels = checked_readings([-np.inf if r == SILENT else r for r in readings], len(asked.bs), place)
        stations = np.array([self._views[bs].bs for bs in asked.bs])
        before = self._screen.set_aside
        snr_db = self._screen.snr_db(levels, norm(self._views[0].points[asked.point] - stations), place)
        self._drive.hear(replace(asked, snr_db=snr_db), self._screen.set_aside - before)

    def _sweep(self, asked: FullSweep, told: str, message: Message) -> None:
        view, result, place = self._views[asked.bs], message[told], f"point {asked.point}"
        if len(self._views) > 1 and message.get("bs", view.bs_name) != view.bs_name:
            raise BeamtrailError(
                f"{place}: the sweep was to be of BS {view.bs_name!r}, not {message['bs']!r}"
            )
        reports = self._readings.reports if self._readings else 0
        if result in (None, [], {}):
            found = Paths.none(1)
        elif told == "paths":
            found = _paths(result, self._unit.name)
        elif self._readings is None:
            raise BeamtrailError('"powers" need a drive that was started with codebook=N or codebook=FILE')
        elif isinstance(result, list | dict):
            found = self._readings.swept(result, Spot.on(view, asked.point))
        else:
            raise BeamtrailError(
                '"powers" must be a list by rising BS number, of numbers or of lists by terminal beam, '
                'or an object by number, as {"59": 12.5} or {"59,0": 12.5}'
            )
        skeleton = checked_skeleton(found, view, asked.point, self._link, told == "paths", place)
        best_beams = bool(self._readings and self._readings.reports > reports)
        self._drive.sweep(replace(asked, skeleton=skeleton), told == "powers", best_beams)


def _paths(rows: Any, unit: str) -> Paths:
    if not isinstance(rows, list) or not all(
        isinstance(row, dict) and row.keys() >= PATH_KEYS.keys() for row in rows
    ):
        raise BeamtrailError(
            f'"paths" must be a list of objects with {", ".join(PATH_KEYS)}; [] is an outage'
        )
    if unit == DB:
        raise BeamtrailError('with power_unit=db a sweep must give "powers", in the unit of the pilots')
    for index, row in enumerate(rows):
        for key, (low, high) in PATH_KEYS.items():
            check_number(f"paths[{index}].{key}", row[key], low, high)
        check_number(
            f"paths[{index}].delay_ns", 0 if row.get("delay_ns") is None else row["delay_ns"], 0, 1e9
        )
    columns = [np.array([row.get(key) for row in rows], dtype=float) for key in (*PATH_KEYS, "delay_ns")]
    return Paths.from_degrees(*columns)

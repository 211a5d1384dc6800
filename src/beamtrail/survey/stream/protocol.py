"""The messages of a streamed drive, as `docs/drive.md` gives them. Each line gets one line in answer."""

import json
from collections.abc import Callable
from typing import Any

import numpy as np

from beamtrail.errors import BeamtrailError, check_count, check_number
from beamtrail.io.maps import MapFrame
from beamtrail.plan.plan import Plan, to_beams
from beamtrail.planning.drive.radios import checked_readings, checked_skeleton
from beamtrail.radio.levels import DB, DBM, TOO_WEAK_SNR_DB
from beamtrail.radio.paths import Paths
from beamtrail.radio.powers.directions import Spot
from beamtrail.survey.readings import Readings
from beamtrail.survey.stream.placing import Placer
from beamtrail.survey.stream.session import MOVE, PILOTS, SWEEP, Session

Message = dict[str, Any]
PATH_KEYS = {
    "gain_db": (-400, 0),
    "aod_az_deg": (-360, 360),
    "aod_zen_deg": (0, 180),
    "aoa_az_deg": (-360, 360),
    "aoa_zen_deg": (0, 180),
}
EXPECTED = '"point", "x" and "y", "lat" and "lon", "readings", "paths", "powers" or "finish"'


class Protocol:
    """`save` stores the finished plan, and gives the name of its file."""

    def __init__(self, session: Session, save: Callable[[Plan], str]) -> None:
        terms, planner = session.terms, session.planner
        self._session, self._save, self._geometry, self._unit = (
            session,
            save,
            terms.geometry,
            terms.unit.name,
        )
        self._facing = terms.geometry.facing(planner.link)
        self._codebook = planner.settings.codebook_for(planner.link)
        self._frame = None if terms.map_frame is None else MapFrame.from_json(terms.map_frame)
        self._placer = Placer(terms.geometry, planner.settings.location_sigma)
        self._unit_shown = session.point >= 0  # by a reading that suits it

    def greeting(self) -> Message:
        session = self._session
        return {
            "ready": True,
            "route": self._geometry.name,
            "points": len(self._geometry),
            "next_point": session.point + (session.due == MOVE),
            "power_unit": self._unit,
        }

    def answer(self, line: str | bytes) -> Message:
        """A message that is refused changes nothing."""
        try:
            message = json.loads(line)
        except (ValueError, RecursionError) as error:
            return {"error": f"not a line of JSON: {error}"}
        try:
            return self._obey(message if isinstance(message, dict) else {})
        except (BeamtrailError, OverflowError) as error:
            return {"error": str(error)}

    def finish(self) -> Message:
        plan = self._session.plan()
        (route,) = plan.routes
        counts = {"sweeps": len(route.measured), "pilots": route.pilots, "skipped": self._session.skipped}
        return {
            "done": True,
            "plan": self._save(plan),
            **counts,
            "regions": len(route.regions),
            "at_risk": len(route.at_risk),
        }

    def _obey(self, message: Message) -> Message:
        session = self._session
        if message.get("finish") is True:
            return self.finish()
        told = next((key for key in ("readings", "paths", "powers") if key in message), None)
        if told is None:
            return self._arrive(message)
        if (
            session.due != (PILOTS if told == "readings" else SWEEP)
            or message.get("point", session.point) != session.point
        ):
            waiting = "a position" if session.due == MOVE else f"the {session.due} of point {session.point}"
            raise BeamtrailError(f'"{told}" were not asked for: the drive waits for {waiting}')
        if told == "readings":
            session.hear(self._snr_db(message[told]))
        else:
            found = _paths(message[told], self._unit) if told == "paths" else self._extracted(message[told])
            session.sweep(
                checked_skeleton(found, self._facing[session.point], f"point {session.point}"),
                told == "powers",
            )
        return self._due()

    def _arrive(self, message: Message) -> Message:
        session, point = self._session, self._point(message)
        if isinstance(point, str) or point < session.point:
            return {
                "do": MOVE,
                "why": point if isinstance(point, str) else f"point {point} has been passed",
            }
        if point > session.point:
            session.arrive(point)
        return self._due()

    def _point(self, message: Message) -> int | str:
        if "point" in message:
            check_count("point", message["point"], 0, len(self._geometry) - 1)
            return int(message["point"])
        keys = next((pair for pair in (("x", "y"), ("lat", "lon")) if message.keys() >= set(pair)), None)
        if keys is None:
            raise BeamtrailError(f"a message is a JSON object with {EXPECTED}")
        for key, limit in zip(keys, (90, 180) if "lat" in keys else (1e9, 1e9), strict=True):
            check_number(key, message[key], -limit, limit)
        position = np.array([message[key] for key in keys], dtype=float)
        if "lat" in keys:
            if self._frame is None:
                raise BeamtrailError('the route is in metres, so positions need "x" and "y"')
            position = self._frame.to_local(position)
        return self._placer.place(position, self._session.point)

    def _due(self) -> Message:
        session = self._session
        answer: Message = {"do": session.due, "point": session.point}
        if session.due == PILOTS:
            facing = self._facing[[session.point]]
            numbers = self._codebook.indices(session.pilots, facing) if self._codebook else None
            (beams,) = to_beams(session.pilots, numbers)
            answer["beams"] = [{key: v for key, v in vars(beam).items() if v is not None} for beam in beams]
        return answer

    def _snr_db(self, readings: Any) -> np.ndarray:
        session, place = self._session, f"point {self._session.point}"
        if not isinstance(readings, list) or not all(
            r is None or type(r) in (int, float) for r in readings
        ):
            raise BeamtrailError(
                f'{place}: "readings" must be a list of numbers, with null for a lost pilot'
            )
        levels = np.array(readings, dtype=float) - (
            session.planner.link.noise_dbm if self._unit == DBM else 0
        )
        snr = checked_readings(levels, int(session.pilots.valid.sum()), session.planner.settings, place)
        if not self._unit_shown and self._unit != DB and np.isfinite(levels).any():
            peak = np.nanmax(levels)
            if peak > 90 if self._unit == DBM else peak < TOO_WEAK_SNR_DB:
                raise BeamtrailError(
                    f"{place}: in power_unit={self._unit} the readings make an SNR of {peak:.0f} dB; "
                    "start again with power_unit=snr, dbm or db, or send null for a lost pilot"
                )
            self._unit_shown = True
        return snr

    def _extracted(self, powers: Any) -> Paths:
        if self._codebook is None:
            raise BeamtrailError('"powers" need a drive that was started with codebook=N or codebook=FILE')
        if not isinstance(powers, list | dict):
            raise BeamtrailError(
                '"powers" must be a list by rising BS number, of numbers or of lists by terminal beam, '
                'or an object by number, as {"59": 12.5} or {"59,0": 12.5}'
            )
        readings = Readings(self._codebook, self._session.planner.link, self._unit)
        return readings.swept(powers, Spot.on(self._geometry, self._session.point))


def _paths(rows: Any, unit: str) -> Paths:
    if not isinstance(rows, list) or not all(
        isinstance(row, dict) and row.keys() >= PATH_KEYS.keys() for row in rows
    ):
        raise BeamtrailError(
            f'"paths" must be a list of objects with {", ".join(PATH_KEYS)}; [] is an outage'
        )
    if rows and unit == DB:
        raise BeamtrailError('with power_unit=db a sweep must give "powers", in the unit of the pilots')
    for index, row in enumerate(rows):
        for key, (low, high) in PATH_KEYS.items():
            check_number(f"paths[{index}].{key}", row[key], low, high)
        check_number(
            f"paths[{index}].delay_ns", 0 if row.get("delay_ns") is None else row["delay_ns"], 0, 1e9
        )
    columns = [np.array([row.get(key) for row in rows], dtype=float) for key in (*PATH_KEYS, "delay_ns")]
    return Paths.from_degrees(*columns) if rows else Paths.none(1)

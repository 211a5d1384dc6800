"""A survey's dialogue, at a prompt or one step at a time."""

import json
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from beamtrail.cli.options import Options
from beamtrail.cli.printing import printable
from beamtrail.errors import BeamtrailError, check_count, check_number
from beamtrail.io.maps import MapFrame, read_tracks
from beamtrail.io.tables import shared
from beamtrail.plan.describing import promise_text, risks_text
from beamtrail.plan.exports.table import save_table
from beamtrail.plan.plan import GpsCorrection, Plan
from beamtrail.plan.planfile import save_plan
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Floats
from beamtrail.survey.entries import UNREACHABLE
from beamtrail.survey.guided import Request, Survey
from beamtrail.survey.results import read_result

HELP = """\
  FILE                a table of paths or of beam powers
  FILE at X Y         the same, swept off the spot (LAT LON for a route in degrees)
  outage              nothing was heard
  unreachable         this point cannot be swept
  undo                take back the last entry
  finish              write the plan from the sweeps so far
  quit                leave; everything entered is saved"""
_OFF_SPOT = re.compile(r"(.+?)\s+at\s+(-?[\d.]+(?:[\s,]+-?[\d.]+){1,2})")


def refined_site(plan: Plan) -> str:
    """What a refined survey has learned, in one line."""
    route, learned = plan.routes[0], plan.model["refined"]
    gps = route.gps or GpsCorrection()
    return (
        f"The BS faces azimuth {route.base_stations[0].az_deg:.1f}°, and its beams are "
        f"{learned['spacing']:.3f} times as far apart as stated. The GPS is {gps.lag_s:.2f} s late, and is "
        f"corrected by x={gps.offset_m[0]:.1f} y={gps.offset_m[1]:.1f} m. "
        f"{len(learned['outvoted'])} sweep(s) were outvoted."
    )


class Dialogue:
    """Prints a survey's requests, and enters what the user answers."""

    def __init__(self, survey: Survey, options: Options) -> None:
        self._survey = survey
        self._options = options
        self._terms = survey.state
        stored = self._terms.map_frame
        self._frame = None if stored is None else MapFrame.from_json(stored, options["state"])
        self._lanes = self._read_lanes() if options["lanes"] else None

    def enter(
        self,
        point: int,
        result: str,
        station: str | None,
        at: Sequence[Any] | None,
        velocity: Sequence[Any] | None = None,
    ) -> None:
        """Enter the file `result`, or the word outage, as the sweep of a BS at a point."""
        terms, options = self._terms, self._options
        names = [view.bs_name for view in terms.views]
        if len(names) > 1 and station not in names:
            raise BeamtrailError(f"say which BS was swept: add station=NAME, one of {', '.join(names)}")
        told: Paths | Floats = Paths.none(1)
        if result.lower() != "outage":
            told = read_result(
                result,
                terms.geometry.name,
                point,
                terms.settings.codebook_for(terms.link),
                options["columns"],
                options["encoding"],
                terms.unit.name,
                cell=options["cell"],
                bs=station or names[0],
                frequency_ghz=terms.link.frequency_ghz,
            )
        where = self._position(at) if at else None
        found = self._survey.tell(told, point=point, position=where, velocity=velocity, bs=station)
        gains = ", ".join(f"{gain:.1f}" for gain in found.gain_db[found.valid])
        self._say(f"Saved point {point}: " + (f"paths of {gains} dB." if gains else "no path."))

    def bar(self, point: int) -> None:
        self._survey.unreachable(point)
        self._say(f"Saved point {point} as unreachable.")

    def undo(self, point: int | None) -> None:
        if point is not None:
            check_count("undo", point)
        self._say(f"Took back point {self._survey.undo(point)}.")

    def show_next(self, finish: bool = False) -> Request | None:
        request = None if finish else self._survey.ask()
        if request is None:
            self._conclude()
            return None
        x, y, z = request.position
        facing = (request.ue_az_deg + 180) % 360 - 180
        step: dict[str, Any] = {
            "done": False,
            "point": request.point,
            "x": x,
            "y": y,
            "z": z,
            "ue_az_deg": facing,
        }
        place, way = f"x={x:.2f} y={y:.2f} z={z:.2f}", f"azimuth {facing:.0f}°"
        if self._frame:
            step["lat"], step["lon"] = self._frame.to_lat_lon([x, y]).round(7).tolist()
            place, way = f"lat={step['lat']} lon={step['lon']}", f"{(90 - facing) % 360:.0f}° from north"
        whose = ""
        if len(self._terms.views) > 1:
            step["bs"] = request.bs
            whose = f"BS {request.bs} from "
        self._say(f"Sweep {whose}point {request.point} at {place}, with the terminal facing {way}.", step)
        return request

    def converse(self) -> None:
        print(f"Answer each point with one of:\n{HELP}")
        while request := self.show_next():
            try:
                line = input("> ").strip()
            except EOFError:
                line = "quit"
            if line.lower() in ("quit", "exit", "q"):
                self._say(f"Saved. Go on with: beamtrail survey state={self._options['state']}")
                return
            try:
                if line.lower() == "finish":
                    self._conclude()
                    return
                self._obey(line, request)
            except BeamtrailError as error:
                print(f"error: {printable(str(error))}", file=sys.stderr, flush=True)

    def _obey(self, line: str, request: Request) -> None:
        if line.lower() in ("", "help", "?"):
            print(HELP)
        elif line.lower() == "undo":
            self.undo(None)
        elif line.lower() == "unreachable":
            self.bar(request.point)
        else:
            off_spot = _OFF_SPOT.fullmatch(line)
            try:
                at = [float(word) for word in re.split(r"[\s,]+", off_spot[2])] if off_spot else None
                result = Path((off_spot[1] if off_spot else line).strip("'\"")).expanduser()
            except (ValueError, RuntimeError) as error:
                raise BeamtrailError(f"cannot read '{line}': {error}") from error
            self.enter(request.point, str(result), request.bs, at)

    def _read_lanes(self) -> list[Geometry]:
        options, bs = self._options, self._terms.geometry.bs
        tracks = read_tracks(
            options["lanes"],
            frame=self._frame,
            spacing_m=options["spacing"],
            height_m=options["ue_height"],
            columns=shared(options["columns"]),
            encoding=options["encoding"],
            clean_gps=options["clean_gps"],
        )
        if tracks[0].frame and not self._frame:
            raise BeamtrailError(
                f"{options['lanes']}: the survey's route is in metres, so its lanes must be"
            )
        return [Geometry.of(track.name, track.points, bs) for track in tracks]

    def _position(self, at: Sequence[Any]) -> list[float]:
        if len(at) not in (2, 3):
            raise BeamtrailError(
                f"at={at} must be {'[LAT,LON]' if self._frame else '[X,Y]'}, or with a height"
            )
        for value in at:
            check_number("at", value)
        return [*(self._frame.to_local(at[:2]) if self._frame else at[:2]), *at[2:]]

    def _conclude(self) -> None:
        plan, out = self._survey.plan(self._lanes), self._options["out"]
        save_plan(plan, out)
        if self._options["table"]:
            save_table(plan, self._options["table"])
        if plan.routes[0].gps:
            self._say(refined_site(plan))
        self._say(f"{risks_text(plan.risks_for)} {promise_text(plan.model, plan.settings)}")
        sweeps = sum(entry.kind != UNREACHABLE for entry in self._survey.entries)
        counts = [(len(route.regions), len(route.at_risk), len(route.points)) for route in plan.routes]
        regions, at_risk, points = map(sum, zip(*counts, strict=True))
        self._say(
            f"Done: {sweeps} sweep(s) give {regions} region(s); {at_risk} of {points} points "
            f"stay above epsilon={plan.settings.epsilon:g}. Wrote {out}",
            {"done": True, "plan": out, "sweeps": sweeps, "regions": regions, "at_risk": at_risk},
        )

    def _say(self, text: str, step: dict[str, Any] | None = None) -> None:
        if not self._options["json"]:
            print(printable(text), flush=True)
        elif step:
            print(json.dumps(step), flush=True)

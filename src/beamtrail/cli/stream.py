"""`beamtrail survey preset=drive stream=true`: a drive in JSON Lines, on standard input and output."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import Any

from beamtrail.cli.options import Options
from beamtrail.cli.printing import printable
from beamtrail.cli.stations import stations_from
from beamtrail.errors import BeamtrailError, warn
from beamtrail.models.planners import drive_planner
from beamtrail.plan.describing import promise_text, risks_text
from beamtrail.plan.exports.table import save_table
from beamtrail.plan.plan import Plan
from beamtrail.plan.planfile import save_plan
from beamtrail.planning.drive.prior_sources import Priors
from beamtrail.planning.drive.priors import Prior
from beamtrail.planning.receiver.receiver import Receiver
from beamtrail.radio.codebook import with_codebook
from beamtrail.radio.levels import DB, SNR, PowerUnit
from beamtrail.radio.route import Route
from beamtrail.survey.readings import for_powers
from beamtrail.survey.state import State, stored_model
from beamtrail.survey.store import DRIVE, Store, WriteError
from beamtrail.survey.stream.drive import StoredDrive
from beamtrail.survey.stream.journal import priors_from_json, priors_to_json
from beamtrail.survey.stream.on_line import LineTrip, state_of_line, trip_heading
from beamtrail.survey.stream.protocol import Message, Protocol

MAX_LINE = 16 << 20  # characters
GUIDED_ONLY = ("result", "unreachable", "undo", "at", "prompt", "learn_facing", "velocity", "lanes")
SWEEP_ERRORS = ("angle_error_deg", "gain_error_db", "delays")
StateOf = Callable[[Options, State | None], State]


def run_stream(options: Options, state_of: StateOf) -> None:
    """`state_of` gives the route, the link and the settings of the options and the stored drive."""
    for name in GUIDED_ONLY:
        if options[name] is not None and options[name] is not False:
            raise BeamtrailError(f"{name}= is for a guided survey; with stream=true, the radio sends JSON")
    store = Store(options["state"], DRIVE)

    def conclude(receiver: Receiver) -> tuple[Plan, str]:
        plan = (
            trip.conclude(receiver) if trip else replace(receiver.plan(), map_frame=drive.state.map_frame)
        )
        try:
            save_plan(plan, options["out"])
            if options["table"]:
                save_table(plan, options["table"])
        except BeamtrailError as error:
            raise WriteError(str(error)) from error
        print(
            risks_text(plan.risks_for), printable(promise_text(plan.model, plan.settings)), file=sys.stderr
        )
        return plan, str(options["out"])

    with store.held_alone():
        try:
            with redirect_stdout(sys.stderr):  # standard output is the radio's
                drive, trip = _opened(options, store, state_of)
            if _converse(Protocol(drive, conclude), drive.receiver, options["finish"]):
                return
        except WriteError as error:
            _send({"error": str(error)})
            raise
    again = f"beamtrail survey stream=true state={printable(options['state'])}"
    print(f"Saved. Go on with: {again}; add finish=true for the plan so far", file=sys.stderr)


def _converse(protocol: Protocol, receiver: Receiver, finish: bool) -> bool:
    """Answer each line of the input. True if that led to a plan."""
    if not finish:
        _send(protocol.greeting())
        for line in _lines():
            too_long = {"error": f"a line is longer than {MAX_LINE:,} characters"}
            _send(answer := protocol.answer(line) if line else too_long)
            if "done" in answer:
                return True
        if receiver.point < len(receiver.views[0]) - 1 or receiver.due:
            return False
    _send(protocol.finish())
    return True


def _send(message: Message) -> None:
    print(json.dumps(message), flush=True)


def _lines() -> Iterator[str]:
    """Those that are not blank. One that is too long is passed over, and comes as ''."""
    if hasattr(sys.stdin, "reconfigure"):
        sys.stdin.reconfigure(encoding="utf-8", errors="replace")
    while line := sys.stdin.readline(MAX_LINE):
        if len(line) == MAX_LINE:
            while line and not line.endswith("\n"):
                line = sys.stdin.readline(MAX_LINE)
            yield ""
        elif line.strip():
            yield line.lstrip("\ufeff")


def _opened(options: Options, store: Store, state_of: StateOf) -> tuple[StoredDrive, LineTrip | None]:
    """Options left out keep the stored drive's values, and any that differ are refused."""
    stored = State.read(store)
    heading = _with_line(options, store.heading())
    of_line = None
    if options["line"] and not stored:
        of_line = state_of_line(options["line"], options["name"], options["trust"])
    if not (stored or of_line or options["route"]):
        raise BeamtrailError(
            f"{options['line'] or store.path}: nothing is stored here; start with a route and a BS"
        )
    state = _asked_for(options, stored, of_line, state_of)
    begun_with = stored.model if stored and not options["adopt_model"] else None
    model = stored_model(state.checkpoint, begun_with, options["trust"])
    planner = drive_planner(model, state.settings, state.link)
    checkpoint = state.checkpoint and str(Path(state.checkpoint).absolute())
    state = replace(state, model=model.identity["id"], checkpoint=checkpoint)
    if stored is None:
        state, priors = _with_priors(options, state)
    else:
        # A scene has placed the stored route on its ground.
        stored.refuse_changes(replace(state, views=stored.views) if options["scene"] else state, store.path)
        if stored.model != state.model and not options["adopt_model"]:
            raise BeamtrailError(
                f"{store.path}: was begun with another model; give that checkpoint=, or adopt_model=true"
            )
        state = stored.planned_by(state)
        try:
            priors = priors_from_json(heading, len(state.geometry))
        except (KeyError, TypeError, ValueError) as error:
            raise store.damaged("its heading", error) from error
        if not any(priors) and (options["prior"] or options["scene"]):
            warn(f"{store.path}: was begun without a prior, and goes on without one")
    trip = (
        LineTrip(heading, state, Path(options["state"]).stem, options["trust"])
        if "line" in heading
        else None
    )
    if trip and trip.added and not options["finish"]:
        raise BeamtrailError(
            f"{store.path}: this trip is in its line already; give the next one a new state=FILE"
        )
    if stored is None or stored.model != state.model:
        store.set_heading(heading | state.to_json() | priors_to_json(priors))
    if any(priors):
        planner = planner.with_prior()
    elif trip:
        planner = trip.line.planner
    earlier = trip.line.earlier(state.geometry.name) if trip else ()
    return StoredDrive(planner, state, store, priors, earlier), trip


def _with_line(options: Options, heading: dict[str, Any] | None) -> dict[str, Any]:
    """The drive's heading so far. A stored drive stays with the line that it was begun with."""
    if heading is None:
        return trip_heading(options["line"]) if options["line"] else {}
    if not options["line"]:
        return heading
    if "line" not in heading:
        raise BeamtrailError(
            f"{options['state']}: was begun without a line; give this trip a new state=FILE"
        )
    return heading | {"line": heading["line"] | {"path": str(Path(options["line"]).absolute())}}


def _asked_for(options: Options, stored: State | None, of_line: State | None, state_of: StateOf) -> State:
    if stored or of_line:
        unsaid = {"beams": options["beams"] or "carried"} | ({} if options["route"] else {"name": None})
    else:
        unsaid = {"preset": options["preset"] or "drive"}
    state = state_of(options | unsaid, stored or of_line)
    settings = state.settings
    if not settings.drives:
        raise BeamtrailError("stream=true plans in one drive, so it needs preset=drive")
    if (
        settings.codebook
        and not (stored or of_line)
        and all(options[name] is None for name in SWEEP_ERRORS)
    ):
        settings = for_powers(settings)
    unit = stored.unit if stored else PowerUnit(SNR)
    unit = unit.changed(options["power_unit"], options["subcarrier_khz"], options["bandwidth_mhz"])
    if stored and unit != stored.unit:
        raise BeamtrailError(
            f"{options['state']}: was begun with {stored.unit}; keep that, or use a new file"
        )
    return replace(state, settings=replace(settings, level_known=unit.name != DB), unit=unit)


def _with_priors(options: Options, state: State) -> tuple[State, list[Prior | None]]:
    if options["prior"] and options["scene"]:
        raise BeamtrailError("a drive takes one prior: either prior=FILE, or scene= to trace one")
    source = options["prior"]
    if options["scene"]:
        source = _traced(options, state)
        state = replace(
            state, views=tuple(route.geometry for route in source), map_frame=source[0].map_frame
        )
    if not source:
        return state, [None] * len(state.views)
    prior_of = Priors.read(source, with_codebook(state.link, state.settings.codebook))
    return state, [prior_of(view) for view in state.views]


def _traced(options: Options, state: State) -> list[Route]:
    """The route and each BS as the scene places them, with the paths that the scene predicts."""
    from beamtrail.tracing.sampling import Sampling
    from beamtrail.tracing.scene import Solver
    from beamtrail.tracing.site import Deployment

    stated = options["bs"] or options["stations"]
    deployment = Deployment(
        options["scene"],
        options["route"],
        (lambda frame: stations_from(options, frame))
        if stated
        else [view.bs.tolist() for view in state.views],
        sampling=Sampling(spacing_m=options["spacing"], ue_height_m=options["ue_height"]),
        solver=Solver(state.link.frequency_ghz),
        columns=options["columns"],
        encoding=options["encoding"],
        clean_gps=options["clean_gps"],
    )
    name = state.geometry.name
    placed = [geometry for geometry in deployment.geometries if geometry.name == name]
    if len(placed) != len(state.views):
        raise BeamtrailError(f"route {name!r} cannot be placed in {options['scene']}")
    facing = (state.geometry if len(state.geometry) == len(placed[0]) else placed[0]).ue_az_deg
    views = [
        replace(own, bs_az_deg=given.bs_az_deg, bs_name=given.bs_name, ue_az_deg=facing)
        for own, given in zip(placed, state.views, strict=True)
    ]
    traced = deployment.trace_many(views, [range(len(view)) for view in views])
    return [
        Route(view, paths, map_frame=deployment.map_frame)
        for view, paths in zip(views, traced, strict=True)
    ]

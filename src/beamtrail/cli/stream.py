"""`beamtrail survey preset=drive stream=true`: a drive in JSON Lines, on standard input and output."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path

from beamtrail.cli.options import Options
from beamtrail.cli.printing import printable
from beamtrail.errors import BeamtrailError, warn
from beamtrail.models.planners import drive_planner
from beamtrail.plan.exports.table import save_table
from beamtrail.plan.plan import Plan
from beamtrail.plan.planfile import save_plan
from beamtrail.planning.drive.prior_sources import Priors
from beamtrail.planning.drive.priors import Prior
from beamtrail.radio.codebook import with_codebook
from beamtrail.radio.levels import DB, SNR, PowerUnit
from beamtrail.radio.route import Route
from beamtrail.survey.state import State, stored_model
from beamtrail.survey.store import DRIVE, Store
from beamtrail.survey.stream.journal import prior_from_json, prior_to_json
from beamtrail.survey.stream.protocol import Message, Protocol
from beamtrail.survey.stream.session import MOVE, Session

MAX_LINE = 16 << 20  # characters
GUIDED_ONLY = ("result", "unreachable", "undo", "at", "prompt", "learn_facing", "velocity", "lanes")


def run_stream(options: Options, terms_from: Callable[[Options, State | None], State]) -> None:
    """`terms_from` gives the route, the link and the settings of the options and the stored drive."""
    for name in GUIDED_ONLY:
        if options[name] is not None and options[name] is not False:
            raise BeamtrailError(f"{name}= is for a guided survey; with stream=true, the radio sends JSON")

    def save(plan: Plan) -> str:
        save_plan(plan, options["out"])
        if options["table"]:
            save_table(plan, options["table"])
        return str(options["out"])

    store = Store(options["state"], DRIVE)
    with store.held_alone():
        with redirect_stdout(sys.stderr):  # standard output is the radio's
            session = _session(options, store, terms_from)
        protocol = Protocol(session, save)
        if options["finish"]:
            return _send(protocol.finish())
        _send(protocol.greeting())
        for line in _lines():
            answer = (
                protocol.answer(line)
                if line
                else {"error": f"a line is longer than {MAX_LINE:,} characters"}
            )
            _send(answer)
            if "done" in answer:
                return None
        if session.point == len(session.terms.geometry) - 1 and session.due == MOVE:
            return _send(protocol.finish())
        again = f"beamtrail survey stream=true state={printable(options['state'])}"
        return print(f"Saved. Go on with: {again}; add finish=true for the plan so far", file=sys.stderr)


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


def _session(
    options: Options, store: Store, terms_from: Callable[[Options, State | None], State]
) -> Session:
    """Options left out keep the stored drive's values, and any that differ are refused."""
    stored = State.read(store)
    if not (stored or options["route"]):
        raise BeamtrailError(f"{store.path}: there is no drive here; start one with a route and a BS")
    unsaid = (
        {"beams": options["beams"] or "carried"} if stored else {"preset": options["preset"] or "drive"}
    )
    terms = terms_from(options | unsaid, stored)
    unit = (stored.unit if stored else PowerUnit(SNR)).changed(
        options["power_unit"], options["subcarrier_khz"], options["bandwidth_mhz"]
    )
    if stored and unit != stored.unit:
        raise BeamtrailError(f"{store.path}: was begun with {stored.unit}; keep that, or use a new file")
    if not terms.settings.drives:
        raise BeamtrailError("stream=true plans in one drive, so it needs preset=drive")
    terms = replace(terms, settings=replace(terms.settings, level_known=unit.name != DB), unit=unit)
    begun_with = stored.model if stored and not options["adopt_model"] else None
    model = stored_model(terms.checkpoint, begun_with, options["trust"])
    planner = drive_planner(model, terms.settings, terms.link)
    checkpoint = terms.checkpoint and str(Path(terms.checkpoint).absolute())
    terms = replace(terms, model=model.identity["id"], checkpoint=checkpoint)

    if stored is None:
        terms, prior = _first_heading(options, terms)
    else:
        if options["scene"]:  # which placed the route on its ground
            terms = replace(terms, views=stored.views)
        stored.refuse_changes(terms, store.path)
        if stored.model != terms.model and not options["adopt_model"]:
            raise BeamtrailError(
                f"{store.path}: was begun with another model; give that checkpoint=, or adopt_model=true"
            )
        terms = stored.planned_by(terms)
        try:
            prior = prior_from_json((store.heading() or {})["prior"], len(terms.geometry))
        except (KeyError, TypeError, ValueError) as error:
            raise store.damaged("its heading", error) from error
        if prior is None and (options["prior"] or options["scene"]):
            warn(f"{store.path}: was begun without a prior, and goes on without one")
    if stored is None or stored.model != terms.model:
        store.set_heading(terms.to_json() | {"prior": prior_to_json(prior)})
    return Session(planner.with_prior() if prior else planner, terms, prior, store)


def _first_heading(options: Options, terms: State) -> tuple[State, Prior | None]:
    if options["prior"] and options["scene"]:
        raise BeamtrailError("a drive takes one prior: either prior=FILE, or scene= to trace one")
    source = options["prior"]
    if options["scene"]:
        source = _traced(options, terms)
        terms = replace(terms, views=(source.geometry,), map_frame=source.map_frame)
    link = with_codebook(terms.link, terms.settings.codebook)
    prior: Prior | None = Priors.read(source, link)(terms.geometry) if source else None
    return terms, prior


def _traced(options: Options, terms: State) -> Route:
    """The route as the scene places it, with the paths that the scene predicts."""
    from beamtrail.tracing.sampling import Sampling
    from beamtrail.tracing.scene import Solver
    from beamtrail.tracing.site import Site

    given = terms.geometry
    site = Site(
        options["scene"],
        options["route"],
        options["bs"] or given.bs.tolist(),
        sampling=Sampling(spacing_m=options["spacing"], ue_height_m=options["ue_height"]),
        solver=Solver(terms.link.frequency_ghz),
        columns=options["columns"],
        encoding=options["encoding"],
        clean_gps=options["clean_gps"],
    )
    placed = next((geometry for geometry in site.geometries if geometry.name == given.name), None)
    if placed is None:
        raise BeamtrailError(f"route {given.name!r} cannot be placed in {options['scene']}")
    facing = given.ue_az_deg if len(given) == len(placed) else placed.ue_az_deg
    placed = replace(placed, bs_az_deg=given.bs_az_deg, ue_az_deg=facing)
    (paths,) = site.trace_many([placed], [range(len(placed))])
    return Route(placed, paths, map_frame=site.map_frame)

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
from beamtrail.models.model import Model
from beamtrail.models.planners import drive_planner
from beamtrail.plan.exports.table import save_table
from beamtrail.plan.plan import Plan
from beamtrail.plan.planfile import save_plan
from beamtrail.planning.drive.prior_sources import Priors
from beamtrail.planning.drive.priors import Prior
from beamtrail.radio.codebook import with_codebook
from beamtrail.radio.route import Route
from beamtrail.survey.readings import DB, SNR, UNITS
from beamtrail.survey.state import State
from beamtrail.survey.stream.journal import Heading, Journal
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

    with Journal.open(Path(options["state"])) as journal:
        with redirect_stdout(sys.stderr):  # standard output is the radio's
            session = _session(options, journal, terms_from)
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
    options: Options, journal: Journal, terms_from: Callable[[Options, State | None], State]
) -> Session:
    """Options left out keep the stored drive's values, and any that differ are refused."""
    stored = journal.heading.terms if journal.heading else None
    if not (stored or options["route"]):
        raise BeamtrailError(f"{journal.path}: there is no drive here; start one with a route and a BS")
    unsaid = (
        {"beams": options["beams"] or "carried"} if stored else {"preset": options["preset"] or "drive"}
    )
    terms = terms_from(options | unsaid, stored)
    unit = options["power_unit"] or (stored.power_unit if stored else SNR)
    if unit not in UNITS or (stored and unit != stored.power_unit):
        raise BeamtrailError(
            f"power_unit={unit} must be {stored.power_unit if stored else ' or '.join(UNITS)}"
        )
    if not terms.settings.drives:
        raise BeamtrailError("stream=true plans in one drive, so it needs preset=drive")
    terms = replace(terms, settings=replace(terms.settings, level_known=unit != DB), power_unit=unit)
    model = Model.load(terms.checkpoint, options["trust"])
    if stored and not (terms.checkpoint or options["adopt_model"]) and model.identity["id"] != stored.model:
        model = Model.find_shipped(stored.model) or model
    planner = drive_planner(model, terms.settings, terms.link)
    checkpoint = terms.checkpoint and str(Path(terms.checkpoint).absolute())
    terms = replace(terms, model=model.identity["id"], checkpoint=checkpoint)

    if journal.heading is None or stored is None:
        heading = _first_heading(options, terms)
    else:
        if options["scene"]:  # which placed the route on its ground
            terms = replace(terms, geometry=stored.geometry)
        stored.refuse_changes(terms, journal.path)
        if stored.model != terms.model and not options["adopt_model"]:
            raise BeamtrailError(
                f"{journal.path}: was begun with another model; give that checkpoint=, or adopt_model=true"
            )
        heading = Heading(replace(stored, model=terms.model, checkpoint=checkpoint), journal.heading.prior)
        if heading.prior is None and (options["prior"] or options["scene"]):
            warn(f"{journal.path}: was begun without a prior, and goes on without one")
    if stored is None or stored.model != terms.model:
        journal.begin(heading)
    return Session(planner.with_prior() if heading.prior else planner, heading, journal)


def _first_heading(options: Options, terms: State) -> Heading:
    if options["prior"] and options["scene"]:
        raise BeamtrailError("a drive takes one prior: either prior=FILE, or scene= to trace one")
    source = options["prior"]
    if options["scene"]:
        source = _traced(options, terms)
        terms = replace(terms, geometry=source.geometry, map_frame=source.map_frame)
    link = with_codebook(terms.link, terms.settings.codebook)
    prior: Prior | None = Priors.read(source, link)(terms.geometry) if source else None
    return Heading(terms, prior)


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

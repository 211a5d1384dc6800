"""`beamtrail survey`"""

import sys
from dataclasses import replace
from pathlib import Path

from beamtrail.cli.options import Options
from beamtrail.cli.planning import given, link_from, settings_from
from beamtrail.cli.stations import stations_from, with_radio
from beamtrail.cli.stream import run_stream
from beamtrail.cli.surveying import Dialogue
from beamtrail.errors import BeamtrailError, check_choice
from beamtrail.files import refuse_overwrite
from beamtrail.models.model import Model
from beamtrail.plan.settings import PRESETS, Settings
from beamtrail.planning.receiver.driving import views_of
from beamtrail.planning.site.tolerances import Tolerances, checked_speed
from beamtrail.survey.guided import Survey, stored_survey
from beamtrail.survey.routes import read_views
from beamtrail.survey.state import State
from beamtrail.survey.store import SURVEY, Store

INPUTS = ("route", "result", "codebook", "prior", "lanes", "stations")


def run(options: Options) -> None:
    actions = [name for name in ("result", "unreachable", "undo") if options[name] is not None]
    if len(actions) > 1:
        raise BeamtrailError(f"make one entry at a time, not both {actions[0]} and {actions[1]}")
    if (options["result"] is None) != (options["point"] is None) or (
        (options["at"] or options["velocity"] or options["station"]) and not options["result"]
    ):
        raise BeamtrailError(
            "a sweep is entered as point=N result=FILE, with station=, at= and velocity= as needed"
        )
    written = [options[name] for name in ("out", "table", "line", "state") if options[name]]
    if len({Path(path).resolve() for path in written}) < len(written):
        raise BeamtrailError(
            f"{options['out']}: the plan and the state need a file each, as do a table and a line"
        )
    for path in written[:-1]:
        refuse_overwrite(path, *(options[name] for name in INPUTS))
    options = with_radio(options)
    if options["stream"]:
        run_stream(options, _terms)
        return
    dialogue = Dialogue(_open(options), options)
    if options["result"]:
        dialogue.enter(
            options["point"], options["result"], options["station"], options["at"], options["velocity"]
        )
    elif options["unreachable"] is not None:
        dialogue.bar(options["unreachable"])
    elif options["undo"] is not None and options["undo"] is not False:
        dialogue.undo(None if options["undo"] is True else options["undo"])
    unasked = not (actions or options["json"] or options["finish"]) and sys.stdin.isatty()
    if unasked if options["prompt"] is None else options["prompt"]:
        dialogue.converse()
    else:
        dialogue.show_next(options["finish"])


def _open(options: Options) -> Survey:
    """Options left out keep the stored survey's values; `Survey` refuses any that differ."""
    path = Path(options["state"])
    stored = State.read(Store(path, SURVEY)) if options["route"] else stored_survey(path)
    terms = _terms(options, stored)
    if terms.settings.drives or options["prior"] or options["scene"] or options["line"]:
        raise BeamtrailError(
            "preset=drive, prior=, scene= and line= go with stream=true, where a radio sends pilots"
        )
    return Survey(
        path,
        terms.views,
        terms.settings,
        link=terms.link,
        checkpoint=terms.checkpoint,
        map_frame=terms.map_frame,
        learn_facing=options["learn_facing"] or bool(stored and stored.learn_facing),
        adopt_model=options["adopt_model"],
        power_unit=options["power_unit"],
        trust=options["trust"],
        refine=terms.refine or False,
        speed=terms.speed,
        subcarrier_khz=options["subcarrier_khz"],
        bandwidth_mhz=options["bandwidth_mhz"],
    )


def _terms(options: Options, stored: State | None) -> State:
    """What the options ask for, with no model named yet."""
    path = options["state"]
    checkpoint = options["checkpoint"] or (stored.checkpoint if stored else None)
    link = link_from(options, stored.link if stored else Model.load(checkpoint, options["trust"]).link)
    settings = settings_from(options, link)
    if stored:
        named = [*given(options, Settings), *PRESETS.get(options["preset"], ())]
        settings = replace(stored.settings, **{name: getattr(settings, name) for name in named})
    if stored and not options["route"]:
        if any(options[name] is not None for name in ("bs", "bs_az_deg", "stations", "name")):
            raise BeamtrailError(
                f"{path}: has its route and BS already; bs, bs_az_deg, stations and name need route="
            )
        views = stored.views
        map_frame = stored.map_frame
    else:
        found, frame = read_views(
            options["route"],
            lambda frame: stations_from(options, frame),
            name=options["name"],
            spacing_m=options["spacing"],
            height_m=options["ue_height"],
            columns=options["columns"],
            encoding=options["encoding"],
            clean_gps=options["clean_gps"],
        )
        if (
            options["bs_az_deg"] is not None and options["bs"] is None
        ):  # the BS is that of the route's table
            found = [replace(view, bs_az_deg=options["bs_az_deg"]) for view in found]
        views = views_of(found)
        map_frame = frame.to_json() if frame else None
    refine = _tolerances(options, stored)
    speed = options["speed"] or (stored.speed if stored else None)
    if options["lanes"] and not refine:
        raise BeamtrailError("lanes= needs a survey that was started with refine=true")
    speed = checked_speed(speed, len(views[0]), refine)
    return State(views, settings, link, "", checkpoint, map_frame, refine=refine, speed=speed)


def _tolerances(options: Options, stored: State | None) -> Tolerances | None:
    kept = (stored and stored.refine) or Tolerances.of(options["refine"])
    if options["tolerances"] and not kept:
        raise BeamtrailError("tolerances are only of use with refine=true")
    for name in options["tolerances"]:
        check_choice("tolerances", name, vars(kept))
    return kept and replace(kept, **options["tolerances"])

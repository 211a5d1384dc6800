"""The options of the goal, the link and the model, as typed values."""

from collections.abc import Iterable
from dataclasses import fields, replace

from beamtrail.cli.options import Options
from beamtrail.errors import warn
from beamtrail.models.model import Model
from beamtrail.models.planners import planner_for
from beamtrail.plan.settings import Settings
from beamtrail.planning.traced import AnyPlanner
from beamtrail.radio.link import Link
from beamtrail.radio.route import Route, link_for


def given(options: Options, kind: type) -> Options:
    """The options that are set and name a field of the dataclass."""
    return {f.name: options[f.name] for f in fields(kind) if options.get(f.name) is not None}


def link_from(options: Options, base: Link, routes: Iterable[Route] = ()) -> Link:
    """The options come first, then the routes' own frequency, then `base`."""
    routes = list(routes)
    stated = link_for(base, routes)
    link = replace(stated, **given(options, Link))
    if link.frequency_ghz != stated.frequency_ghz and any(route.frequency_ghz for route in routes):
        warn(f"frequency_ghz={link.frequency_ghz:g} overrides the routes' own {stated.frequency_ghz:g} GHz")
    return link


def settings_from(options: Options, link: Link | None = None) -> Settings:
    chosen = given(options, Settings)
    codebook = chosen.pop("codebook", None)
    if codebook is not None and str(codebook).isdecimal():
        chosen["codebook"] = int(codebook)
    elif codebook is not None:
        from beamtrail.io.codebooks.reader import read_codebook
        from beamtrail.io.tables import shared

        chosen["codebook"] = read_codebook(
            codebook,
            link or link_from(options, Link()),
            columns=shared(options.get("columns")),
            encoding=options.get("encoding"),
            weights=options["weights"],
        )
    return Settings.preset(options["preset"] or "paper", **chosen)


def planner_from(options: Options, routes: Iterable[Route] = ()) -> AnyPlanner:
    model = Model.load(options["checkpoint"], trust=options["trust"])
    link = link_from(options, model.link, routes)
    return planner_for(model, settings_from(options, link), link, options.get("prior"))

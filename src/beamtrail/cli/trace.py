"""`beamtrail trace`"""

import re
import tempfile
from collections.abc import Iterable
from itertools import groupby, islice
from pathlib import Path
from typing import TYPE_CHECKING

from beamtrail.cli.options import Options
from beamtrail.cli.printing import printable, progress
from beamtrail.errors import BeamtrailError, check_count, check_number, warn
from beamtrail.files import refuse_overwrite
from beamtrail.io.maps.osm_tags import is_building, takes_default
from beamtrail.io.traces import binary
from beamtrail.io.traces.formats import check_output, save_routes
from beamtrail.jobs.chunked import Jobs
from beamtrail.plan.pictures import check_picture_name
from beamtrail.radio.route import Route
from beamtrail.tracing.campaign import trace_site, trace_wrong_map
from beamtrail.tracing.coverage import Coverage
from beamtrail.tracing.picture import draw_site
from beamtrail.tracing.sampling import Sampling
from beamtrail.tracing.scene import Solver
from beamtrail.tracing.site import Site
from beamtrail.tracing.sources import Buildings

if TYPE_CHECKING:
    from beamtrail.io.maps.city import City


def run(options: Options) -> None:
    out, wrong_map, picture = _outputs(options)
    jobs = [Jobs.beside(path, options["ray"]) for path in filter(None, (out, wrong_map))]
    site, coverage = open_site(options), Coverage()
    stations = max(len(site.stations), 1)
    total = len(site.geometries) if site.count is None else site.count * stations
    # By way of nameless files, so that a killed run leaves no half-written one beside the output.
    with tempfile.TemporaryFile() as spool, tempfile.TemporaryFile() as wrong_spool:
        binary.write(progress(coverage.watch(trace_site(site, jobs[0])), total, "route"), spool)
        save_routes(binary.read(spool), out)
        if wrong_map:
            predicted = trace_wrong_map(site, binary.read(spool), options["map_error"], jobs[1])
            binary.write(progress(predicted, coverage.routes * stations, "route"), wrong_spool)
            save_routes(binary.read(wrong_spool), wrong_map)
        if picture:
            draw_site(site, _first(binary.read(spool), options["draw"]), picture)
    for finished in jobs:
        finished.clear()
    print(
        f"Wrote {coverage.routes} route{'s' * (coverage.routes != 1)}"
        + f", each from {stations} BSs," * (stations > 1)
        + f" to {printable(out)}"
        + f"; left out {len(site.left_out)}, named in the warnings" * bool(site.left_out)
    )
    for what, path in (("the wrong map's paths", wrong_map), ("a picture of the scene", picture)):
        if path:
            print(f"Wrote {what} to {printable(path)}")
    print(coverage.shares())
    coverage.warn_of_outages(picture)


def _outputs(options: Options) -> tuple[str, str | None, str | None]:
    """The traces, the wrong map's traces and the picture, checked before any slow work."""
    out, wrong_map = options["out"], options["wrong_map"]
    check_count("draw", options["draw"], 0, 10_000)
    check_number("map_error", options["map_error"], 0, 50)
    beside = Path(out).parent / re.sub(r"(?i)\.(npz|csv|csv\.gz)$", ".png", Path(out).name)
    picture = (options["picture"] or str(beside)) if options["draw"] else None
    paths = [path for path in (out, wrong_map, picture) if path]
    for path in paths:
        refuse_overwrite(path, options["scene"], options["routes"])
    for path in filter(None, (out, wrong_map)):
        check_output(path)
    if picture:
        check_picture_name(picture)
    if len({Path(path).resolve() for path in paths}) < len(paths):
        raise BeamtrailError(f"{out}: out= and wrong_map= need different names")
    if options["hard"] and not options["routes"].isdecimal():
        raise BeamtrailError("hard=true chooses among drawn routes, so it does not go with routes=FILE")
    return out, wrong_map, picture


def _first(routes: Iterable[Route], count: int) -> list[list[Route]]:
    return [list(views) for _, views in islice(groupby(routes, lambda route: route.name), count)]


def open_site(options: Options) -> Site:
    """The site that `SiteOptions` describe, with clutter for `trace`. Says what it made of a map."""
    sampling = Sampling(
        options["layout"],
        tuple(options["length"]),
        options["curved"],
        options["spacing"],
        options["bs_height"],
        options["ue_height"],
        options["seed"],
        options["shadowed"],
        options.get("clutter", 0.0),
        options.get("hard", False),
    )
    solver = Solver(options["frequency_ghz"], options["depth"], options["rays"], options["keep_paths"])
    buildings = Buildings(options["building_height"], options["wall_material"], options["trees"])
    routes = options["routes"]
    site = Site(
        options["scene"],
        int(routes) if re.fullmatch(r"-?\d{1,18}", routes) else routes,
        options["bs"],
        sampling=sampling,
        solver=solver,
        buildings=buildings,
        columns=options["columns"],
        encoding=options["encoding"],
        clean_gps=options["clean_gps"],
    )
    if city := site.scene.city:
        _describe(city, buildings, options["scene"])
    return site


def _describe(city: "City", buildings: Buildings, source: str) -> None:
    width, depth = city.area[1] - city.area[0]
    whole = [outline for outline in city.standing if is_building(outline.tags)]
    parts, guessed = len(city.standing) - len(whole), sum(takes_default(outline.tags) for outline in whole)
    print(
        f"Map of {width:,.0f} by {depth:,.0f} m with {len(whole):,} building{'s' * (len(whole) != 1)}"
        + f" and {parts:,} building part{'s' * (parts != 1)}" * bool(parts)
        + f"; {guessed:,} have no height in the map and take building_height={buildings.height_m:g}"
    )
    if city.underground:
        print(
            f"Left out as underground: {len(city.underground):,}, such as {printable(city.underground[0])}"
        )
    if city.trees:
        print(f"Trees: {len(city.trees):,}" + ", left out; trees=true adds them" * (not buildings.trees))
    elif buildings.trees:
        warn(f"{source}: the map has no trees; export natural=tree and natural=tree_row with it")
    if not city.buildings:
        warn(f"{source}: the map has no buildings, so the scene is open ground")
    if city.incomplete:
        warn(
            f"{source}: left out {len(city.incomplete)} of its buildings, whose outlines "
            f"the file does not hold whole; the first is {city.incomplete[0]}"
        )

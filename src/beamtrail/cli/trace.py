"""`beamtrail trace`"""

import re
import tempfile
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from beamtrail.cli.options import Options
from beamtrail.cli.printing import printable
from beamtrail.cli.stations import stations_from
from beamtrail.errors import BeamtrailError, check_count, check_number, warn
from beamtrail.files import refuse_overwrite
from beamtrail.io.maps.osm_tags import is_building, takes_default
from beamtrail.io.tables import shared
from beamtrail.io.traces import binary
from beamtrail.io.traces.formats import check_output, save_routes
from beamtrail.jobs.chunked import Jobs
from beamtrail.jobs.progress import progress
from beamtrail.plan.pictures import check_picture_name
from beamtrail.radio.route import Route
from beamtrail.tracing.campaign import trace_site, trace_wrong_map
from beamtrail.tracing.coverage import Coverage, by_day
from beamtrail.tracing.picture import draw_site
from beamtrail.tracing.sampling import MAX_DAYS, Sampling
from beamtrail.tracing.scene import Solver
from beamtrail.tracing.site import Deployment
from beamtrail.tracing.sources import Buildings

if TYPE_CHECKING:
    from beamtrail.io.maps.city import City

WHAT_TRACES_KEEP = (
    "Traces keep each BS's name, place and facing. For its tilt, array, codebook and cell id, give "
    "stations= to the next command too."
)
_SUFFIX = re.compile(r"\.(npz|csv|csv\.gz)$", re.IGNORECASE)


def run(options: Options) -> None:
    outs, wrong_map, picture = _outputs(options)
    jobs = [Jobs.beside(path, options["ray"]) for path in filter(None, (options["out"], wrong_map))]
    site = open_site(options)
    coverage = Coverage(len(outs))
    stations = len(site.stations) or site.sampling.masts
    total = len(site.geometries) if site.count is None else site.count * stations
    # By way of nameless files, so that a killed run leaves no half-written one beside the output.
    with tempfile.TemporaryFile() as spool, tempfile.TemporaryFile() as wrong_spool:
        traced = coverage.watch(trace_site(site, jobs[0]))
        binary.write(progress(traced, total * len(outs), "route"), spool)

        def routes_of(day: int) -> Iterator[Route]:
            return (view for days in by_day(binary.read(spool), len(outs)) for view in days[day])

        for day, out in enumerate(outs):
            save_routes(routes_of(day), out)
        if wrong_map:
            predicted = trace_wrong_map(site, routes_of(0), options["map_error"], jobs[1])
            binary.write(progress(predicted, coverage.routes * stations, "route"), wrong_spool)
            save_routes(binary.read(wrong_spool), wrong_map)
        if picture:
            first = islice(by_day(binary.read(spool), len(outs)), options["draw"])
            draw_site(site, [days[0] for days in first], picture)
    for finished in jobs:
        finished.clear()
    print(
        f"Wrote {coverage.routes} route{'s' * (coverage.routes != 1)}"
        + f" on {len(outs)} days" * (len(outs) > 1)
        + f", each from {stations} BSs," * (stations > 1)
        + f" to {printable(outs[0])}"
        + f" … {printable(outs[-1])}" * (len(outs) > 1)
        + f"; left out {len(site.left_out)}, named in the warnings" * bool(site.left_out)
    )
    for what, path in (("the wrong map's paths", wrong_map), ("a picture of the scene", picture)):
        if path:
            print(f"Wrote {what} to {printable(path)}")
    print(coverage.shares())
    if options["stations"]:
        print(WHAT_TRACES_KEEP)
    if options["days"] and Path(stale := _day_file(options["out"], len(outs))).exists():
        warn(f"{stale} and any later days are left from an earlier run; do not mix them with these")
    coverage.warn_of_outages(picture)


def _outputs(options: Options) -> tuple[list[str], str | None, str | None]:
    """The traces of each day, the wrong map's traces and the picture, checked before any slow work."""
    out = options["out"]
    wrong_map = options["wrong_map"]
    check_count("draw", options["draw"], 0, 10_000)
    check_count("days", options["days"], 0, MAX_DAYS)
    check_number("map_error", options["map_error"], 0, 50)
    outs = [_day_file(out, day) for day in range(options["days"])] or [out]
    picture = (options["picture"] or _SUFFIX.sub(".png", out)) if options["draw"] else None
    paths = [path for path in (*outs, wrong_map, picture) if path]
    for path in paths:
        refuse_overwrite(path, options["scene"], options["routes"], options["stations"])
    for path in filter(None, (out, wrong_map)):
        check_output(path)
    if picture:
        check_picture_name(picture)
    if len({Path(path).resolve() for path in paths}) < len(paths):
        raise BeamtrailError(f"{out}: out= and wrong_map= need different names")
    if options["hard"] and not options["routes"].isdecimal():
        raise BeamtrailError("hard=true chooses among drawn routes, so it does not go with routes=FILE")
    return outs, wrong_map, picture


def _day_file(out: str, day: int) -> str:
    return _SUFFIX.sub(rf"-{day:02}\g<0>", out)


def open_site(options: Options) -> Deployment:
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
        options.get("days", 0),
        options.get("traffic", 0.0),
        options["masts"],
    )
    solver = Solver(options["frequency_ghz"], options["depth"], options["rays"], options["keep_paths"])
    buildings = Buildings(options["building_height"], options["wall_material"], options["trees"])
    routes = options["routes"]
    has_stations = options["bs"] is not None or options["stations"]
    if options["bs_az_deg"] is not None and not has_stations:
        raise BeamtrailError("bs_az_deg= turns the BSs of bs=; a drawn BS faces its route")
    site = Deployment(
        options["scene"],
        int(routes) if re.fullmatch(r"-?\d{1,18}", routes) else routes,
        partial(stations_from, options) if has_stations else None,
        sampling=sampling,
        solver=solver,
        buildings=buildings,
        columns=shared(options["columns"]) if options["stations"] else options["columns"],
        encoding=options["encoding"],
        clean_gps=options["clean_gps"],
    )
    if city := site.scene.city:
        _describe(city, buildings, options["scene"])
    return site


def _describe(city: "City", buildings: Buildings, source: str) -> None:
    width, depth = city.area[1] - city.area[0]
    whole = [outline for outline in city.standing if is_building(outline.tags)]
    parts = len(city.standing) - len(whole)
    guessed = sum(takes_default(outline.tags) for outline in whole)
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

"""`beamtrail partition`"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, groupby, islice
from pathlib import Path
from typing import Any

import numpy as np

from beamtrail.cli.options import Options
from beamtrail.cli.planning import planner_from
from beamtrail.cli.printing import printable
from beamtrail.cli.reading import reading_from
from beamtrail.cli.stations import traced_with_stations, with_radio
from beamtrail.cli.summary import Summary
from beamtrail.errors import BeamtrailError, check_count
from beamtrail.files import check_outputs, shipped
from beamtrail.io.maps import MapFrame
from beamtrail.io.maps.outlines import Outlines
from beamtrail.io.traces.formats import iter_routes
from beamtrail.jobs.chunked import Jobs
from beamtrail.jobs.progress import progress
from beamtrail.plan.exports.geojson import save_geojson
from beamtrail.plan.exports.names import check_name
from beamtrail.plan.exports.table import save_table
from beamtrail.plan.pictures import check_picture_name, plan_figure, save_picture
from beamtrail.plan.plan import Plan, RoutePlan
from beamtrail.plan.planfile import load_plan, route_from_json, route_to_json, stream_plan
from beamtrail.planning.chunks import Planned, figures, plan_in_chunks
from beamtrail.planning.drive.planner import DrivePlanner
from beamtrail.planning.sweeps.routes import plan_views
from beamtrail.planning.traced import AnyPlanner
from beamtrail.radio.route import Route

FROM_A_MAP = "the paths were traced from a map, so the risks hold for the map, and not for the street"
PAPER_MODE = (
    "This is the paper's mode; preset=drive (one pass, with pilots) or preset=recommended loses less "
    "with fewer sweeps."
)


@dataclass(frozen=True, eq=False)
class Work:
    planner: AnyPlanner
    planned: Iterable[Planned]  # may still be to come
    map_frame: dict[str, Any] | None
    first_routes: list[Route]  # whose true paths the picture shows
    outlines: Outlines | None = None  # of `scene=`


def run(options: Options) -> None:
    options = with_radio(options)
    out = options["out"]
    geojson = options["geojson"]
    picture = options["picture"] or str(Path(out).parent / f"{Path(out).stem}.png")
    check_picture_name(picture)
    check_name(geojson, "GeoJSON")
    check_name(options["table"], "a table")
    check_count("draw", options["draw"], 0, 20)
    outputs = [out, *[picture] * bool(options["draw"]), *filter(None, [geojson, options["table"]])]
    check_outputs(
        outputs, [options[name] for name in ("routes", "scene", "checkpoint", "prior", "stations")]
    )
    jobs = Jobs.beside(out, options["ray"])
    work = _on_demand(options, jobs) if options["scene"] else _from_traces(options, jobs)
    if geojson:
        MapFrame.from_json(work.map_frame, options["routes"] or "the routes")

    planner = work.planner
    summary = Summary(planner)
    heading = Plan((), planner.settings, planner.link, planner.identity, work.map_frame)
    first: list[RoutePlan] = []

    def noted() -> Iterator[dict[str, Any]]:
        for route, found in progress(work.planned, None, "route"):
            summary.add(route, found)
            if len(first) < options["draw"]:
                first.append(route_from_json(route))
            yield route

    stream_plan(heading, noted(), out, summary.identity)
    jobs.clear()
    summary.show()
    if options["scene"]:
        print(f"Note: {FROM_A_MAP}.")
    if not (options["preset"] or planner.settings.carried):
        print(PAPER_MODE)
    if first:
        shown = replace(heading, routes=tuple(first))
        save_picture(plan_figure(shown, work.first_routes, len(first), work.outlines), picture)
    if geojson:
        save_geojson(load_plan(out), geojson)
    if options["table"]:
        save_table(load_plan(out), options["table"])
    print(f"Wrote {printable(' and '.join(outputs))}")


def _from_traces(options: Options, jobs: Jobs) -> Work:
    if options["bs"]:
        raise BeamtrailError("bs= goes with scene=; traced routes already state their BS")
    source = options["routes"] or shipped("data/demo.csv")
    routes = traced_with_stations(options, iter_routes(source, reading_from(options)))
    named = (list(views) for _, views in groupby(routes, lambda route: route.name))
    first = list(chain.from_iterable(islice(named, max(options["draw"], 1))))
    if not first:
        raise BeamtrailError(f"{source}: holds no routes")
    planner = planner_from(options, first)
    frame = first[0].map_frame

    def on_one_map(route: Route) -> Route:
        if frame and not (route.map_frame and route.map_frame["crs"] == frame["crs"]):
            raise BeamtrailError(
                f"{source}: route {route.name!r} is from another map; plan one map at a time"
            )
        return route

    every = map(on_one_map, chain(first, chain.from_iterable(named)))
    return Work(planner, plan_in_chunks(every, planner, jobs, options["seed"]), frame, first)


def _on_demand(options: Options, jobs: Jobs) -> Work:
    """Trace only the points that the planner asks for."""
    from beamtrail.cli.trace import open_site
    from beamtrail.tracing.footprints import footprints

    if options["ray"]:
        raise BeamtrailError(
            "with scene=, planning runs in one process; use ray= with trace, then partition"
        )
    planner = planner_from(options)
    site = open_site(
        options | {"routes": options["routes"] or "3", "frequency_ghz": planner.link.frequency_ghz}
    )
    planner = replace(planner, identity=planner.identity | {"note": FROM_A_MAP})
    outlines = Outlines.of(site.map_frame, site.scene.name)
    if options["draw"] and not (site.map_frame or outlines.buildings):
        near = np.concatenate([np.vstack([g.points, g.bs]) for g in site.geometries[: options["draw"]]])
        outlines = Outlines(footprints(site.scene, near))
    if isinstance(planner, DrivePlanner):  # pilots are sent at every point, so all must be traced
        paths = site.trace_many(site.geometries, [range(len(geometry)) for geometry in site.geometries])
        traced = list(map(Route, site.geometries, paths))
        planned = plan_in_chunks(traced, planner, jobs, options["seed"])
        return Work(planner, planned, site.map_frame, traced, outlines)
    routes = [list(views) for _, views in groupby(site.geometries, lambda geometry: geometry.name)]
    plans = plan_views(routes, site.trace_many, planner, options["seed"])
    counted = [(route_to_json(plan), figures(plan, [], planner)) for plan in plans]
    return Work(planner, counted, site.map_frame, [], outlines)

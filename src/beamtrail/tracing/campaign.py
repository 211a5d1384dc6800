"""Trace all of a site's routes, a chunk at a time."""

import io
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby, islice

import numpy as np

from beamtrail.errors import BeamtrailError, check_number, warn
from beamtrail.io.maps.station_views import with_stations
from beamtrail.io.maps.stations import Station
from beamtrail.io.traces import binary
from beamtrail.jobs.chunked import Jobs, chunked, fingerprint
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import Facing, Link, best_snr_db
from beamtrail.radio.paths import Paths
from beamtrail.radio.route import Route
from beamtrail.radio.shapes import Bools, Floats
from beamtrail.tracing.clutter import Obstacle, scatter
from beamtrail.tracing.sampling import Sampling
from beamtrail.tracing.scene import Scene, batches
from beamtrail.tracing.site import HOPELESS, Deployment, SceneKey, draw

CHUNK_ROUTES = 5
HIDDEN_SHARE = 0.2  # of its points: the least that makes a route hard
SERVED_SHARE = 0.8  # likewise
HARD_ATTEMPTS = 60
SPARE_DAY = -1  # is never written


def trace_site(site: Deployment, jobs: Jobs) -> Iterator[Route]:
    """One `Route` for each route, day and BS, in that order."""
    routes = _given(site, jobs) if site.count is None else _drawn(site, site.count, jobs)
    if site.count and site.stations:
        routes = with_stations(routes)
    return (replace(route, layout=site.layout, map_frame=site.map_frame) for route in routes)


def _drawn(site: Deployment, count: int, jobs: Jobs) -> Iterator[Route]:
    """The workers draw the routes too."""
    stations = [(bs.name, bs.position.tolist(), bs.az_deg) for bs in site.stations]
    key = fingerprint(site.key, site.sampling, stations)
    chunks = ((fingerprint(key, chunk), chunk) for chunk in chunked(range(count), CHUNK_ROUTES))
    traced = reported = 0
    for result in jobs.map(partial(_draw_and_trace, site.key, site.sampling, site.stations), chunks):
        failures, _, stored = result.partition(b"\n")
        routes = list(binary.read(io.BytesIO(stored)))
        site.left_out += json.loads(failures)
        traced += len(routes)
        if traced:
            for cause in site.left_out[reported:]:
                warn(f"left out: {cause}")
            reported = len(site.left_out)
        elif len(site.left_out) >= min(count, HOPELESS):
            raise site.nothing_left()
        yield from routes


def trace_wrong_map(
    site: Deployment, routes: Iterable[Route], error_m: float, jobs: Jobs
) -> Iterator[Route]:
    """The same routes as a map predicts them: without clutter, and with buildings 0 to `error_m` off."""
    check_number("map_error", error_m, 0, 50)
    key = replace(site.key, wrong_by=(error_m, site.sampling.seed))
    originals = [replace(route, paths=route.paths.first(1)) for route in routes]
    traced = _in_pieces(key, [(route.geometry, None) for route in originals], lambda *_: [], jobs)
    return (replace(route, paths=paths) for paths, route in zip(traced, originals, strict=True))


def clutter_of(site: Deployment, geometry: Geometry) -> list[Obstacle]:
    """What stood along one of the site's routes when it was traced, on its first day."""
    scene = site.scene
    sampling = site.sampling
    day = sampling.each_day[0]
    if not sampling.clutter:
        return []
    if site.count is None:
        return _clutter(scene, sampling, np.array([bs.position for bs in site.stations]), geometry, day)
    for attempt in range(HARD_ATTEMPTS):
        drawn = draw(scene, sampling, site.stations, int(geometry.name.rpartition("-")[2]), attempt)
        if np.abs(drawn[0].points - geometry.points).max() < 1e-3:
            return _clutter(scene, sampling, np.array([view.bs for view in drawn]), geometry, day, attempt)
    return []


def _given(site: Deployment, jobs: Jobs) -> Iterator[Route]:
    """The sectors of a mast share one tracing: paths are between isotropic antennas."""
    stations = np.array([station.position for station in site.stations])
    routes = [list(views) for _, views in groupby(site.geometries, lambda geometry: geometry.name)]
    days = [(views, day) for views in routes for day in site.sampling.each_day]
    wanted = [(view, day) for views, day in days for view in _masts(views).values()]
    traced = _in_pieces(site.key, wanted, partial(_clutter, site.scene, site.sampling, stations), jobs)
    for views, _ in days:
        paths = {mast: next(traced) for mast in _masts(views)}
        yield from (_route(site.scene, view, paths[view.bs.tobytes()]) for view in views)
    next(traced, None)  # lets the jobs finish


def _masts(views: Sequence[Geometry]) -> dict[bytes, Geometry]:
    """One of a route's views for each place at which a BS stands."""
    return {view.bs.tobytes(): view for view in views}


def _in_pieces(
    key: SceneKey,
    wanted: Sequence[tuple[Geometry, int | None]],
    clutter: Callable[[Geometry, int | None], list[Obstacle]],
    jobs: Jobs,
) -> Iterator[Paths]:
    """The paths of routes, each on a day.

    A chunk is one call of the tracer, so even a single long drive resumes and spreads out.
    """

    def chunks() -> Iterator[tuple[str, tuple[Geometry, list[Obstacle]]]]:
        for whole, day in wanted:
            obstacles = clutter(whole, day)
            outlines = [obstacle.outline for obstacle in obstacles]
            for piece in (whole[batch] for batch in batches(len(whole))):
                arrays = (array.round(3).tolist() for array in (piece.bs, piece.points, *outlines))
                yield fingerprint(key, *arrays), (piece, obstacles)

    results = jobs.map(partial(_trace_piece, key), chunks())
    traced = (route.paths for result in results for route in binary.read(io.BytesIO(result)))
    for geometry, _ in wanted:
        pieces = islice(traced, len(batches(len(geometry))))
        yield Paths.join([paths.first(key.solver.keep_paths) for paths in pieces])
    next(traced, None)  # lets `map` finish, and so stop a Ray that it started


def _draw_and_trace(
    key: SceneKey, sampling: Sampling, stations: Sequence[Station], indices: Sequence[int]
) -> bytes:
    """A line of JSON that lists the failures, then the routes."""
    scene = key.scene()
    routes = []
    failures = []
    for index in indices:
        try:
            routes += trace_drawn(scene, sampling, stations, index)
        except BeamtrailError as error:
            failures.append(str(error))
    return json.dumps(failures).encode() + b"\n" + _stored(routes)


def trace_drawn(
    scene: Scene,
    sampling: Sampling,
    stations: Sequence[Station],
    index: int,
    wanted: Callable[[Geometry], bool] = lambda _: True,
) -> list[Route]:
    """Route number `index`, once for each day and BS. It is drawn anew until it is `wanted`.

    A hard route is hard for the BS that it was drawn near. That is judged among the vehicles of a spare
    day, so that none of its own days is harder than the others.
    """
    for attempt in range(HARD_ATTEMPTS):
        views = draw(scene, sampling, stations, index, attempt)
        near = views[index % len(views)]
        if not wanted(near):
            continue
        clutter = partial(_clutter, scene, sampling, np.array([view.bs for view in views]), near)
        chosen: Paths | None = None
        if sampling.hard:
            with scene.among(clutter(SPARE_DAY if sampling.days else None, attempt)):
                if (chosen := _paths_if_hard(scene, near)) is None:
                    continue
        if chosen is not None and len(views) == 1 and not sampling.days:
            return [_route(scene, near, chosen)]
        routes: list[Route] = []
        for day in sampling.each_day:
            with scene.among(clutter(day, attempt)):
                paths = {mast: scene.trace(view.bs, view.points) for mast, view in _masts(views).items()}
            routes += [_route(scene, view, paths[view.bs.tobytes()]) for view in views]
        return routes
    raise BeamtrailError(
        f"route {near.name!r}: none of {HARD_ATTEMPTS} tries was hidden at a fifth of its points and "
        "served at four fifths; try another clutter= or length="
    )


def _paths_if_hard(scene: Scene, geometry: Geometry) -> Paths | None:
    seen = scene.clear(np.broadcast_to(geometry.bs, geometry.points.shape), geometry.points)
    if (~seen).mean() < HIDDEN_SHARE:
        return None
    paths = scene.trace(geometry.bs, geometry.points)
    return paths if served(_route(scene, geometry, paths)).mean() >= SERVED_SHARE else None


def served(route: Route) -> Bools:
    """[M] where the default link is not in outage."""
    link = Link(frequency_ghz=route.frequency_ghz or Link().frequency_ghz)
    facing = Facing(link, route.geometry.bs_az_deg, route.geometry.ue_az_deg)
    return np.isfinite(best_snr_db(route.paths, facing))


def _clutter(
    scene: Scene,
    sampling: Sampling,
    stations: Floats,
    geometry: Geometry,
    day: int | None,
    attempt: int = 0,
) -> list[Obstacle]:
    seed = (sampling.seed, geometry.name, attempt)
    return scatter(geometry.points, stations, scene.ground, sampling.clutter, seed, day, sampling.traffic)


def _trace_piece(key: SceneKey, piece: tuple[Geometry, list[Obstacle]]) -> bytes:
    scene = key.scene()
    geometry, obstacles = piece
    with scene.among(obstacles):
        return _stored([_route(scene, geometry, scene.trace(geometry.bs, geometry.points))])


def _route(scene: Scene, geometry: Geometry, paths: Paths) -> Route:
    return Route(geometry, paths, scene.solver.frequency_ghz, scene.name)


def _stored(routes: Iterable[Route]) -> bytes:
    stored = io.BytesIO()
    binary.write(routes, stored)
    return stored.getvalue()

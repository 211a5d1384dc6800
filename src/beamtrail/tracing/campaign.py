"""Trace all of a site's routes, a chunk at a time."""

import io
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from beamtrail.errors import BeamtrailError, check_number, warn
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
from beamtrail.tracing.site import HOPELESS, Recipe, Site, draw

CHUNK_ROUTES = 5
HIDDEN_SHARE, SERVED_SHARE = 0.2, 0.8  # the least that make a route hard
HARD_ATTEMPTS = 60


def trace_site(site: Site, jobs: Jobs) -> Iterator[Route]:
    """One `Route` for each route and BS."""
    routes = _given(site, jobs) if site.count is None else _drawn(site, site.count, jobs)
    layout = "hard" if site.sampling.hard and site.count else "" if site.stations else site.sampling.layout
    return (replace(route, layout=layout, map_frame=site.map_frame) for route in routes)


def _drawn(site: Site, count: int, jobs: Jobs) -> Iterator[Route]:
    """The workers draw the routes too."""
    recipe = fingerprint(site.recipe, site.sampling, [s.position.tolist() for s in site.stations])
    chunks = ((fingerprint(recipe, chunk), chunk) for chunk in chunked(range(count), CHUNK_ROUTES))
    traced, reported = 0, 0
    for result in jobs.map(partial(_draw_and_trace, site.recipe, site.sampling, site.stations), chunks):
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


def trace_wrong_map(site: Site, routes: Iterable[Route], error_m: float, jobs: Jobs) -> Iterator[Route]:
    """The same routes as a map predicts them: without clutter, and with buildings 0 to `error_m` off."""
    check_number("map_error", error_m, 0, 50)
    recipe = replace(site.recipe, wrong_by=(error_m, site.sampling.seed))
    originals = [replace(route, paths=route.paths.first(1)) for route in routes]
    traced = _in_pieces(recipe, [route.geometry for route in originals], lambda _: [], jobs)
    return (replace(route, paths=paths) for paths, route in zip(traced, originals, strict=True))


def clutter_of(site: Site, geometry: Geometry) -> list[Obstacle]:
    """What stood along one of the site's routes when it was traced."""
    if not site.sampling.clutter:
        return []
    stations = np.array([station.position for station in site.stations] or [geometry.bs])
    for attempt in range(HARD_ATTEMPTS if site.sampling.hard and site.count else 0):
        index = int(geometry.name.rpartition("-")[2])
        drawn = draw(site.scene, site.sampling, site.stations, index, attempt)[0]
        if np.abs(drawn.points - geometry.points).max() < 1e-3:
            return _clutter(site.scene, site.sampling, stations, geometry, attempt)
    return _clutter(site.scene, site.sampling, stations, geometry)


def _given(site: Site, jobs: Jobs) -> Iterator[Route]:
    scene, stations = site.scene, np.array([station.position for station in site.stations])
    clutter = partial(_clutter, scene, site.sampling, stations)
    traced = _in_pieces(site.recipe, site.geometries, clutter, jobs)
    for paths, geometry in zip(traced, site.geometries, strict=True):
        yield Route(geometry, paths, site.solver.frequency_ghz, scene.name)


def _in_pieces(
    recipe: Recipe,
    geometries: Sequence[Geometry],
    clutter: Callable[[Geometry], list[Obstacle]],
    jobs: Jobs,
) -> Iterator[Paths]:
    """A chunk is one call of the tracer, so even a single long drive resumes and spreads out."""

    def chunks() -> Iterator[tuple[str, tuple[Geometry, list[Obstacle]]]]:
        for whole in geometries:
            obstacles = clutter(whole)
            outlines = [obstacle.outline.tobytes() for obstacle in obstacles]
            for piece in (whole[batch] for batch in batches(len(whole))):
                key = fingerprint(recipe, piece.bs.tobytes(), piece.points.tobytes(), *outlines)
                yield key, (piece, obstacles)

    results = jobs.map(partial(_trace_piece, recipe), chunks())
    traced = (route.paths for result in results for route in binary.read(io.BytesIO(result)))
    for geometry in geometries:
        pieces = islice(traced, len(batches(len(geometry))))
        yield Paths.join([paths.first(recipe.solver.keep_paths) for paths in pieces])
    next(traced, None)  # lets `map` finish, and so stop a Ray that it started


def _draw_and_trace(
    recipe: Recipe, sampling: Sampling, stations: Sequence[Station], indices: Sequence[int]
) -> bytes:
    """A line of JSON that lists the failures, then the routes."""
    scene, routes, failures = recipe.scene(), [], []
    for index in indices:
        try:
            routes += _drawn_route(scene, sampling, stations, index)
        except BeamtrailError as error:
            failures.append(str(error))
    return json.dumps(failures).encode() + b"\n" + _stored(routes)


def _drawn_route(scene: Scene, sampling: Sampling, stations: Sequence[Station], index: int) -> list[Route]:
    """One `Route` for each BS. A hard route is hard for the BS that it was drawn near."""
    for attempt in range(HARD_ATTEMPTS):
        geometries = draw(scene, sampling, stations, index, attempt)
        own = index % len(geometries)
        near, all_bs = geometries[own], np.array([geometry.bs for geometry in geometries])
        with scene.among(_clutter(scene, sampling, all_bs, near, attempt)):
            seen = scene.clear(np.broadcast_to(near.bs, near.points.shape), near.points)
            if sampling.hard and (~seen).mean() < HIDDEN_SHARE:
                continue
            routes = [_route(scene, geometry) for geometry in geometries]
        if not sampling.hard or served(routes[own]).mean() >= SERVED_SHARE:
            return routes
    raise BeamtrailError(
        f"route {near.name!r}: none of {HARD_ATTEMPTS} tries was hidden at a fifth of its points and "
        "served at four fifths; try another clutter= or length="
    )


def served(route: Route) -> Bools:
    """[M] where the default link is not in outage."""
    link = Link(frequency_ghz=route.frequency_ghz or Link().frequency_ghz)
    facing = Facing(link, route.geometry.bs_az_deg, route.geometry.ue_az_deg)
    return np.isfinite(best_snr_db(route.paths, facing))


def _clutter(
    scene: Scene, sampling: Sampling, stations: Floats, geometry: Geometry, attempt: int = 0
) -> list[Obstacle]:
    seed = (sampling.seed, geometry.name, attempt)
    return scatter(geometry.points, stations, scene.ground, sampling.clutter, seed)


def _trace_piece(recipe: Recipe, piece: tuple[Geometry, list[Obstacle]]) -> bytes:
    scene = recipe.scene()
    with scene.among(piece[1]):
        return _stored([_route(scene, piece[0])])


def _route(scene: Scene, geometry: Geometry) -> Route:
    return Route(
        geometry, scene.trace(geometry.bs, geometry.points), scene.solver.frequency_ghz, scene.name
    )


def _stored(routes: Iterable[Route]) -> bytes:
    stored = io.BytesIO()
    binary.write(routes, stored)
    return stored.getvalue()

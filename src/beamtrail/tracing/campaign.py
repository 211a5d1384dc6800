"""Trace many routes, a chunk at a time."""

import io
from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from pathlib import Path

from beamtrail.jobs import Jobs, chunked, fingerprint
from beamtrail.traces import binary
from beamtrail.traces.route import Route
from beamtrail.tracing.sampling import Sampling, sample_route
from beamtrail.tracing.scene import Scene, Solver

CHUNK_ROUTES = 5

load_scene = lru_cache(maxsize=1)(Scene)


def trace_sampled(
    scene: str, count: int, sampling: Sampling, solver: Solver, jobs: Jobs
) -> Iterator[Route]:
    """Draw and trace `count` routes."""
    content = Path(scene).read_bytes() if Path(scene).is_file() else b""
    recipe = fingerprint(scene, content, sampling, solver)
    chunks = ((fingerprint(recipe, chunk), chunk) for chunk in chunked(range(count), CHUNK_ROUTES))
    for result in jobs.map(partial(_trace_chunk, scene, sampling, solver), chunks):
        yield from binary.read(io.BytesIO(result))


def _trace_chunk(source: str, sampling: Sampling, solver: Solver, indices: Sequence[int]) -> bytes:
    scene = load_scene(source, solver)
    routes = []
    for index in indices:
        geometry = sample_route(scene, sampling, index)
        paths = scene.trace(geometry.bs, geometry.points)
        routes.append(Route(geometry, paths, solver.frequency_ghz, scene.name, sampling.layout))
    stored = io.BytesIO()
    binary.write(routes, stored)
    return stored.getvalue()

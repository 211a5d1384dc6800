"""Plan any number of routes in bounded memory: a chunk at a time, here or on Ray."""

import json
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np

from beamtrail.errors import BeamtrailError, warn
from beamtrail.jobs.chunked import Jobs, fingerprint
from beamtrail.plan.planfile import route_to_json
from beamtrail.plan.scoring import noisy_lookup, score
from beamtrail.planning.stations import served_channel
from beamtrail.planning.traced import AnyPlanner, plan_routes
from beamtrail.radio.route import Route, by_name, one_frequency

CHUNK_POINTS = 8192
GPS_VISITS = 10

# A route as a plan file holds it, and its served points, summed loss in dB and violated points.
Planned = tuple[dict[str, Any], list[float] | None]


def plan_in_chunks(
    routes: Iterable[Route], planner: AnyPlanner, jobs: Jobs, seed: int = 0
) -> Iterator[Planned]:
    """Plan and score every route. One that cannot be planned is named in a warning and left out."""
    goal = fingerprint(planner.identity, planner.settings.to_json(), planner.link, seed)
    keyed = ((fingerprint(goal, *map(_content, chunk)), chunk) for chunk in _chunks(routes))
    planned, failures = 0, []
    for result in jobs.map(partial(_plan_chunk, planner, seed), keyed):
        done, failed = json.loads(result)
        failures += failed
        planned += len(done)
        yield from done
    if not planned:
        raise BeamtrailError(failures[0] if failures else "there are no routes to plan")
    for failure in failures:
        warn(f"{failure}; it is left out of the plan")


def _chunks(routes: Iterable[Route]) -> Iterator[list[Route]]:
    """The BSs of one route stay together."""
    chunk: list[Route] = []
    size, seen, frequencies = 0, set(), set()
    for name, views in groupby(routes, lambda route: route.name):
        if name in seen:
            raise BeamtrailError(f"two different routes are both named {name!r}")
        seen.add(name)
        for view in views:
            frequencies.add(view.frequency_ghz)
            one_frequency(frequencies)
            chunk.append(view)
            size += len(view)
        if size >= CHUNK_POINTS:
            yield chunk
            chunk, size = [], 0
    if chunk:
        yield chunk


def _content(route: Route) -> str:
    geometry = route.geometry
    arrays = [geometry.points, geometry.ue_az_deg, geometry.bs, *vars(route.paths).values()]
    return fingerprint(
        route.name, geometry.bs_name, geometry.bs_az_deg, *(array.tobytes() for array in arrays)
    )


def _plan_chunk(planner: AnyPlanner, seed: int, routes: Sequence[Route]) -> bytes:
    done, failed = [], []
    try:
        done = _plan_and_score(routes, planner, seed)
    except (ValueError, ArithmeticError, LookupError):
        for views in by_name(routes):
            try:
                done += _plan_and_score(views, planner, seed)
            except BeamtrailError as error:
                failed.append(str(error))
            except (ValueError, ArithmeticError, LookupError) as error:
                failed.append(f"route {views[0].name!r} cannot be planned: {error}")
    return json.dumps([done, failed]).encode()


def _plan_and_score(routes: Sequence[Route], planner: AnyPlanner, seed: int) -> list[Planned]:
    done: list[Planned] = []
    sigma = planner.settings.location_sigma
    for plan, views in zip(plan_routes(routes, planner, seed), by_name(routes), strict=True):
        rng = np.random.default_rng([seed, int(fingerprint(plan.route), 16)])
        fixes = noisy_lookup(views[0].geometry, sigma, GPS_VISITS, rng) if sigma else None
        outcome = score(plan, served_channel(views), planner.link, planner.settings, fixes)
        totals = np.array([outcome.served.sum(), np.nansum(outcome.loss_db), outcome.violated.sum()])
        done.append((route_to_json(plan), (totals / (GPS_VISITS if sigma else 1)).tolist()))
    return done

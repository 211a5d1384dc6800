"""Plan any number of routes in bounded memory: a chunk at a time, here or on Ray."""

import json
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import groupby
from typing import Any

from beamtrail.errors import BeamtrailError, warn
from beamtrail.jobs.chunked import Jobs, coarse, fingerprint
from beamtrail.plan.coverage import poor_stretches
from beamtrail.plan.plan import RoutePlan
from beamtrail.plan.planfile import route_to_json
from beamtrail.plan.scoring import score_day
from beamtrail.planning.batching import batches
from beamtrail.planning.traced import AnyPlanner, plan_routes
from beamtrail.radio.route import Route, by_name, one_frequency

CHUNK_POINTS = 8192
VERSION = 2  # of a kept chunk. One of another version is planned again

# A route as a plan file holds it, and its `figures`.
Planned = tuple[dict[str, Any], dict[str, Any]]


def plan_in_chunks(
    routes: Iterable[Route], planner: AnyPlanner, jobs: Jobs, seed: int = 0
) -> Iterator[Planned]:
    """Plan and score every route. One that is refused as bad input is named in a warning and left out."""
    terms = [planner.identity, planner.settings.to_json(), planner.link.to_json()]
    goal = fingerprint(VERSION, coarse(terms), seed)
    keyed = ((fingerprint(goal, *map(_content, chunk)), chunk) for chunk in _chunks(routes))
    planned = 0
    refusals = []
    for result in jobs.map(partial(_plan_chunk, planner, seed), keyed):
        done, refused = json.loads(result)
        refusals += refused
        planned += len(done)
        yield from done
    if not planned:
        raise BeamtrailError(refusals[0] if refusals else "there are no routes to plan")
    for refusal in refusals:
        warn(f"{refusal}; it is left out of the plan")


def figures(plan: RoutePlan, views: Sequence[Route], planner: AnyPlanner) -> dict[str, Any]:
    """As JSON: the plan's counts and, given its traces, its `score` and its `poor` stretches."""
    found: dict[str, Any] = {"switches": plan.beam_switches, "handovers": len(plan.handovers)}
    if views:
        score = score_day(plan, views, planner.link, planner.settings, planner.settings.location_sigma)
        found |= {"score": score.whole(), "poor": poor_stretches(score, planner.link)}
    return found


def _chunks(routes: Iterable[Route]) -> Iterator[list[Route]]:
    """The BSs of one route stay together."""
    for batch in batches(_checked(routes), lambda views: sum(map(len, views)), CHUNK_POINTS):
        yield [view for views in batch for view in views]


def _checked(routes: Iterable[Route]) -> Iterator[list[Route]]:
    seen = set()
    frequencies: set[float | None] = set()
    for name, group in groupby(routes, lambda route: route.name):
        if name in seen:
            raise BeamtrailError(f"two different routes are both named {name!r}")
        seen.add(name)
        views = list(group)
        frequencies.update(view.frequency_ghz for view in views)
        one_frequency(frequencies)
        yield views


def _content(route: Route) -> str:
    geometry = route.geometry
    paths = route.paths
    arrays = [geometry.points, geometry.ue_az_deg, geometry.bs, paths.gain_db, paths.aod, paths.aoa]
    return fingerprint(route.name, geometry.bs_name, coarse(geometry.bs_az_deg), paths.delay_ns, *arrays)


def _plan_chunk(planner: AnyPlanner, seed: int, routes: Sequence[Route]) -> bytes:
    """Only bad input is caught. Any other error is a bug, and must not pass for a missing route."""
    done = []
    refused = []
    try:
        done = _plan_and_score(routes, planner, seed)
    except BeamtrailError:
        for views in by_name(routes):
            try:
                done += _plan_and_score(views, planner, seed)
            except BeamtrailError as error:
                refused.append(str(error))
    return json.dumps([done, refused]).encode()


def _plan_and_score(routes: Sequence[Route], planner: AnyPlanner, seed: int) -> list[Planned]:
    plans = zip(plan_routes(routes, planner, seed), by_name(routes), strict=True)
    return [(route_to_json(plan), figures(plan, views, planner)) for plan, views in plans]

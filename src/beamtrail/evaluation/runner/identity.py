"""Digests of what decides a chunk's result, so that an interrupted run resumes only its own chunks."""

import inspect
from contextlib import suppress

from beamtrail.jobs.chunked import fingerprint
from beamtrail.radio.route import Route


def route_digest(route: Route) -> str:
    geometry = route.geometry
    arrays = geometry.points, geometry.bs, geometry.ue_az_deg, *vars(route.paths).values()
    return fingerprint(route.name, route.layout, geometry.bs_az_deg, *arrays)


def planner_digest(planner: object) -> str:
    """Of a user's planner: its attributes and, where that can be found, its module's source."""
    source = ""
    with suppress(OSError, TypeError):
        source = inspect.getsource(inspect.getmodule(planner) or type(planner))
    return fingerprint(getattr(planner, "__dict__", planner), source)

"""Which routes enter which trials and tables."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import TypeVar

import numpy as np

from beamtrail.errors import BeamtrailError, warn
from beamtrail.evaluation.runner.trials import Scope
from beamtrail.evaluation.shared.spacing import length_m
from beamtrail.planning.stations import check_views
from beamtrail.radio.angles import norm
from beamtrail.radio.route import Route, by_name

T = TypeVar("T")

MAX_COMPARED = 1000
MIN_SAMPLED = 50  # of a layout
FEW_A_LAYOUT = 5
FEW_POINTS = 32
UNLABELLED = "all"
HARD = "hard"
SAME_POINT_M = 0.5
HIDDEN_SHARE = 0.2  # of the points of a hard route, at least


def has_length(route: Route, metres: float) -> bool:
    return abs(length_m(route) - metres) <= 1 + 0.05 * metres


def layout_of(route: Route) -> str:
    return route.layout or UNLABELLED


def looks_hard(route: Route) -> bool:
    """Whether enough points are served, but not along the straight line."""
    return bool((~route.line_of_sight & ~route.paths.outage).mean() >= HIDDEN_SHARE)


def capped(routes: Sequence[Route], limit: int) -> list[int]:
    """The numbers, in order, of the first routes of each layout: at most `limit` in all."""
    seen = Counter[str]()
    places = []
    for route in routes:
        seen[route.layout] += 1
        places.append(seen[route.layout])
    return sorted(np.argsort(places, kind="stable")[:limit].tolist())


def spread(items: Sequence[T], count: int | None) -> list[T]:
    """At most `count`, evenly spaced through a file that may hold one kind after another."""
    places = np.linspace(0, len(items) - 1, min(count or len(items), len(items)))
    return [items[place] for place in np.unique(places.astype(int))]


def of_length(routes: Sequence[Route], metres: float) -> list[Route]:
    """Those of about that length; an error if there are none."""
    fitting = [route for route in routes if has_length(route, metres)]
    if not fitting:
        lengths = [length_m(route) for route in routes]
        raise BeamtrailError(
            f"length={metres:g}: no route is that long; they run from {min(lengths):.0f} to "
            f"{max(lengths):.0f} m"
        )
    return fitting


def scopes(routes: Sequence[Route], compared: Collection[Route]) -> list[Scope]:
    """The narrowest scope of each route, given those that the tables may take."""
    wanted = set(compared)
    fitting = [number for number, route in enumerate(routes) if route in wanted]
    found = [Scope.ALL] * len(routes)
    few = Counter[str]()
    chosen = [fitting[place] for place in capped([routes[i] for i in fitting], MAX_COMPARED)]
    sizes = Counter(routes[number].layout for number in chosen)
    seen = Counter[str]()
    for number in chosen:
        layout = routes[number].layout
        seen[layout] += 1
        if seen[layout] > max(sizes[layout] // 3, MIN_SAMPLED):
            found[number] = Scope.COMPARED
        elif len(routes[number]) <= FEW_POINTS and few[layout] < FEW_A_LAYOUT:
            found[number] = Scope.FEW
            few[layout] += 1
        else:
            found[number] = Scope.SAMPLED
    return found


def stretches(routes: Sequence[Route]) -> dict[Route, list[Route]]:
    """The stretch nearest to each BS as a route of its own, with its points as the other BSs reach them."""
    found: dict[Route, list[Route]] = {}
    for views in by_name(routes):
        if len(views) == 1:
            found[views[0]] = []
            continue
        check_views([view.geometry for view in views])
        nearest = np.argmin([norm(v.geometry.points - v.geometry.bs).round(6) for v in views], axis=0)
        for start, stop in pairwise([0, *np.flatnonzero(np.diff(nearest)) + 1, len(nearest)]):
            parts = [view[start:stop] for view in views]
            own = parts.pop(nearest[start])
            found[replace(own, geometry=replace(own.geometry, name=f"{own.name} {start}-{stop - 1}"))] = (
                parts
            )
    return found


def apart_from(training: Sequence[Route], evaluated: Sequence[Route]) -> list[Route]:
    """The training routes that are not also evaluated."""
    tracks = {route.geometry.points.round(2).tobytes() for route in evaluated}
    kept = [route for route in training if route.geometry.points.round(2).tobytes() not in tracks]
    if not kept:
        raise BeamtrailError("every training route is also evaluated; give other routes as training=FILE")
    if len(kept) < len(training):
        warn(
            f"{len(training) - len(kept)} training route(s) are also evaluated: the baselines are fitted "
            "without them, but if the checkpoint has seen them its figures are too good"
        )
    return kept


def maps_for(routes: Sequence[Route], predicted: Sequence[Route], source: str) -> dict[str, Route]:
    """The predicted paths of those routes that have any, by name."""
    by_name = {route.name: route for route in predicted}
    maps = {route.name: by_name[route.name] for route in routes if route.name in by_name}
    if not maps:
        raise BeamtrailError(
            f"{source}: no route there has the name of an evaluated one, such as {routes[0].name!r}"
        )
    for route in routes:
        own = route.geometry.points
        theirs = maps.get(route.name, route).geometry.points
        if own.shape != theirs.shape or np.abs(own - theirs)[:, :2].max() > SAME_POINT_M:
            raise BeamtrailError(f"{source}: route {route.name!r} has other points than the evaluated one")
    return maps

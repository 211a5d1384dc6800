"""Sweep routes whose paths come from traces or from a ray tracer."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from beamtrail.plan.plan import RoutePlan
from beamtrail.planning.sweeps import sharing
from beamtrail.planning.sweeps.planner import Planner
from beamtrail.planning.sweeps.stations import Request, conclude_route, next_sweeps
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import Facing
from beamtrail.radio.paths import Paths
from beamtrail.radio.sweeps import Sweep

# Given geometries and the points wanted on each, gives their paths [points, P].
Channels = Callable[[Sequence[Geometry], Sequence[Sequence[int]]], Sequence[Paths]]
# The same, but gives what a sweep finds at each point.
Radio = Callable[[Sequence[Geometry], Sequence[Sequence[int]]], list[list[Sweep]]]


def plan_views(
    routes: Sequence[Sequence[Geometry]], channels: Channels, planner: Planner, seed: int = 0
) -> list[RoutePlan]:
    """Plan routes, asking `channels` only for the swept points.

    A route starts from the sweeps that earlier ones made on it. Its plan does not count those again.

    Args:
        routes: each as one geometry for each BS.
        channels: the true paths, which a ray tracer may compute on demand.
        planner: with the goal, and the quality of the sweeps that are simulated.
        seed: for their errors.
    """
    radio, sources = partial(_swept, channels, planner, seed), sharing.sources(routes)
    taken: dict[int, dict[Request, Sweep]] = {}
    plans: dict[int, RoutePlan] = {}
    for turn in sharing.turns(sources):
        known = {i: sharing.inherited(routes[i], sources[i], routes, taken, planner.link) for i in turn}
        plain = [i for i in turn if len(routes[i]) == 1 and not known[i]]
        geometries = [routes[i][0] for i in plain]
        found = planner.sweep_rounds(geometries, partial(_of_routes, radio, geometries))
        plans |= zip(plain, planner.conclude(geometries, found), strict=True)
        for i, sweeps in zip(plain, found, strict=True):
            taken[i] = {(0, point): sweep for point, sweep in sweeps.items()}
        for i in turn:
            if i not in plans:
                taken[i] = _sweep_route(planner, routes[i], known[i], radio)
                plan = conclude_route(planner, routes[i], known[i] | taken[i])
                own = slice(len(known[i]), None)
                plans[i] = replace(plan, measured=plan.measured[own], measured_bs=plan.measured_bs[own])
    return [plans[i] for i in range(len(routes))]


def _sweep_route(
    planner: Planner, views: Sequence[Geometry], known: dict[Request, Sweep], radio: Radio
) -> dict[Request, Sweep]:
    """The sweeps that one route needs beside those that are `known`."""
    budget = planner.settings.budget
    if budget:
        planner = replace(planner, settings=replace(planner.settings, budget=budget + len(known)))
    taken: dict[Request, Sweep] = {}
    while wanted := next_sweeps(planner, views, known | taken)[: budget and budget - len(taken)]:
        by_bs: dict[int, list[int]] = {}
        for bs, point in wanted:
            by_bs.setdefault(bs, []).append(point)
        results = radio([views[bs] for bs in by_bs], list(by_bs.values()))
        waiting = dict(zip(by_bs, map(iter, results), strict=True))
        taken |= {(bs, point): next(waiting[bs]) for bs, point in wanted}
    return taken


def _of_routes(
    radio: Radio, geometries: Sequence[Geometry], chosen: list[int], wanted: list[list[int]]
) -> list[list[Sweep]]:
    return radio([geometries[i] for i in chosen], wanted)


def _swept(
    channels: Channels,
    planner: Planner,
    seed: int,
    views: Sequence[Geometry],
    wanted: Sequence[Sequence[int]],
) -> list[list[Sweep]]:
    def sweep(view: Geometry, point: int, channel: Paths) -> Sweep:
        facing = Facing(planner.link, view.bs_az_deg, view.ue_az_deg[point])
        return Sweep(quality.simulate(channel, facing, seed, view.name, point))

    quality = planner.settings.quality
    return [
        [sweep(view, point, found[row]) for row, point in enumerate(points)]
        for view, points, found in zip(views, wanted, channels(views, wanted), strict=True)
    ]

"""What the planner makes of a guided survey's entries: where to sweep next, and the plan."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from beamtrail.models.model import Model
from beamtrail.plan.plan import Plan
from beamtrail.planning.caveats import reviewed
from beamtrail.planning.site.refined import RefinedSite
from beamtrail.planning.sweeps.planner import Planner
from beamtrail.planning.sweeps.stations import conclude_route, next_sweeps
from beamtrail.radio.angles import direction, unit
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.sweeps import Sweep
from beamtrail.survey.entries import POWERS, UNREACHABLE, Entry
from beamtrail.survey.readings import for_powers, on_one_level
from beamtrail.survey.refining import Refining
from beamtrail.survey.state import State

Wanted = tuple[int, int]  # a BS's index, and a point


class Rounds:
    """The planner asks for several sweeps at a time. Whole rounds give the very plan of `partition`."""

    def __init__(self, state: State, model: Model) -> None:
        self._state = state
        self._model = model
        self._planners: dict[bool, Planner] = {}
        self._round: tuple[Sequence[Entry], list[Wanted]] | None = None
        self._refining = None
        if state.refine:
            site = RefinedSite.stated(state.geometry, state.refine, state.settings, state.link, state.speed)
            self._refining = Refining(site)
        self._planner(())  # refuses bad settings before anything is stored

    def pending(self, entries: Sequence[Entry]) -> list[Wanted]:
        """What is left of the round after these entries."""
        before = entries[: max((i + 1 for i, entry in enumerate(entries) if entry.ends_round), default=0)]
        if self._round is None or self._round[0] != before:
            self._round = before, self._next_round(before)
        done = {(entry.bs, entry.point) for entry in entries}
        left = [wanted for wanted in self._round[1] if wanted not in done]
        if left or len(before) == len(entries):
            return left
        return self.pending((*entries[:-1], replace(entries[-1], ends_round=True)))  # a new model's round

    def plan(self, entries: Sequence[Entry], lanes: Sequence[Geometry] | None) -> Plan:
        """Of the route or, for a refined survey, of other `lanes`."""
        planner = self._planner(entries)
        sweeps = self._sweeps(entries)
        if self._refining:
            site = self._refining.site(entries, sweeps)
            routes = site.conclude(planner, lanes)
            identity = site.identity(planner.identity)
        else:
            routes = [conclude_route(planner, self._views(entries), sweeps)]
            identity = planner.identity
        identity = reviewed(planner.settings, identity, routes)
        return Plan(tuple(routes), planner.settings, planner.link, identity, self._state.map_frame)

    def _next_round(self, entries: Sequence[Entry]) -> list[Wanted]:
        views = self._views(entries)
        sweeps = self._sweeps(entries)
        barred = [entry.point for entry in entries if entry.kind == UNREACHABLE]
        if self._refining:
            points = self._refining.site(entries, sweeps).next_points(self._planner(entries), barred)
        elif self._state.learn_facing and not sweeps:
            # Near endfire an array measures angles badly, so the facing is learned where it is head-on.
            ahead = unit(views[0].points - views[0].bs) @ direction(views[0].bs_az_deg, 90)
            points = [point for point in np.argsort(-ahead).tolist() if point not in barred][:1]
        else:
            return next_sweeps(self._planner(entries), views, sweeps, barred)
        return [(0, point) for point in points]

    def _views(self, entries: Sequence[Entry]) -> Sequence[Geometry]:
        facing = learned_facing(entries)
        if facing is None or self._refining:
            return self._state.views
        return [replace(self._state.geometry, bs_az_deg=facing)]

    def _planner(self, entries: Sequence[Entry]) -> Planner:
        extracted = any(entry.kind == POWERS for entry in entries)
        if extracted not in self._planners:
            settings = for_powers(self._state.settings) if extracted else self._state.settings
            self._planners[extracted] = self._model.planner(settings, self._state.link)
        return self._planners[extracted]

    def _sweeps(self, entries: Sequence[Entry]) -> dict[Wanted, Sweep]:
        """With their gains on one level."""
        sweeps = {(entry.bs, entry.point): entry.sweep for entry in entries if entry.kind != UNREACHABLE}
        relative = [entry for entry in entries if entry.zero_db is not None]
        levelled = on_one_level([e.sweep.paths for e in relative], [e.zero_db or 0.0 for e in relative])
        for entry, paths in zip(relative, levelled, strict=True):
            sweeps[entry.bs, entry.point] = replace(entry.sweep, paths=paths)
        return sweeps


def learned_facing(entries: Sequence[Entry]) -> float | None:
    """The BS's azimuth in degrees, if a sweep has shown it."""
    return next((entry.bs_az_deg for entry in entries if entry.bs_az_deg is not None), None)

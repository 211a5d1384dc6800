"""What an evaluation is asked to compare, and the groups of routes that are planned alike."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from beamtrail.errors import BeamtrailError, check_count, check_number
from beamtrail.evaluation.runner.catalogue import TITLES
from beamtrail.evaluation.runner.selection import HARD, looks_hard
from beamtrail.models.model import Model
from beamtrail.plan.settings import Settings
from beamtrail.radio.link import Link
from beamtrail.radio.route import Route

GPS_SIGMA = 2.04
EXAMPLES = 60_000


@dataclass(frozen=True, eq=False)
class Study:
    presets: Mapping[str, Settings]  # by name, the most capable last
    model: Model
    link: Link
    training: Sequence[Route]  # for the baselines; never an evaluated route
    own: Mapping[str, Any] = field(default_factory=dict)  # users' objects with `plan(task)`
    variations: bool = True
    gps_sigma: float = GPS_SIGMA
    examples: int = EXAMPLES
    episodes: int = 0  # to fit the rivals' own policies; with 0 they borrow beamtrail's
    seed: int = 0
    streets_by_layout: bool = True  # whether routes of the layout `hard` are planned with streets=hard
    maps: Mapping[str, Route] = field(default_factory=dict)  # priors for a drive, by route name
    other_views: Mapping[Route, Sequence[Route]] = field(default_factory=dict)  # see `stretches`

    def __post_init__(self) -> None:
        check_number("gps_sigma", self.gps_sigma, 0.01, 50)
        check_count("examples", self.examples, 100, 2_000_000)
        check_count("seed", self.seed, 0, 2**32 - 1)
        for name in self.own.keys() & TITLES.keys():
            raise BeamtrailError(f"planners.{name}: a built-in method has this name; choose another")

    @property
    def any_order(self) -> list[str]:
        """The presets that sweep points in any order."""
        return [name for name, settings in self.presets.items() if not settings.drives]

    @property
    def drive(self) -> str | None:
        """The last preset that drives the route once, if any does."""
        return next((name for name in reversed(list(self.presets)) if self.presets[name].drives), None)

    @property
    def featured(self) -> list[str]:
        """The presets of the headline: the drive, and the best that sweeps in any order."""
        return [*filter(None, [self.drive]), *self.any_order[-1:]]

    def settings_on(self, route: Route, settings: Settings) -> Settings:
        """A drive is never told of hard streets: its pilots must find that out."""
        hard = self.streets_by_layout and route.layout == HARD and not settings.drives
        return replace(settings, streets=HARD) if hard else settings

    def training_on(self, hard: bool) -> Sequence[Route]:
        """The training routes of that kind, or all if there are none."""
        return [route for route in self.training if (route.layout == HARD) == hard] or self.training

    def groups(self, routes: Sequence[Route]) -> list["Group"]:
        """Those of the layout `hard`, then the rest."""
        kinds = [[route for route in routes if (route.layout == HARD) == hard] for hard in (True, False)]
        found = []
        for members in filter(None, kinds):
            presets = {name: self.settings_on(members[0], goal) for name, goal in self.presets.items()}
            hard = members[0].layout == HARD or np.mean([looks_hard(route) for route in members]) > 0.5
            found.append(Group(members, presets, bool(hard)))
        return found


@dataclass(frozen=True, eq=False)
class Group:
    routes: Sequence[Route]
    presets: Mapping[str, Settings]
    hard: bool  # whether its baselines are tuned on hard streets

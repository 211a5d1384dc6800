"""Drive batches of training routes under random conditions, with the networks as they are."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from beamtrail.models.drive.networks import DriveNetworks
from beamtrail.plan.settings import Settings
from beamtrail.planning.drive.batch import Batch, Log
from beamtrail.planning.drive.model import Belief, View
from beamtrail.planning.drive.planner import route_plans, store
from beamtrail.planning.drive.priors import Prior
from beamtrail.planning.drive.rows import take
from beamtrail.planning.drive.stepping import Drive, Terminals
from beamtrail.radio.angles import turn
from beamtrail.radio.link import Link
from beamtrail.radio.paths import Paths
from beamtrail.radio.route import Route
from beamtrail.radio.shapes import Bools, Floats, Ints
from beamtrail.training.drive.conditions import random_conditions
from beamtrail.training.drive.world import World

LONGEST = 48  # points of a training route
USUAL_PRICE = 1.1


@dataclass(frozen=True, eq=False)
class Step:
    """The R terminals of a batch at one point."""

    start: Terminals  # before they arrive
    before: View  # before their pilots
    view: View  # after them
    belief: Belief
    doubt: Floats
    slots: Ints  # [R, pilots] the candidates that were tried, or -1

    @property
    def rows(self) -> Ints:
        return self.view.candidates.rows


@dataclass(frozen=True, eq=False)
class Episode:
    world: World
    log: Log
    steps: list[Step]


@dataclass(frozen=True, eq=False)
class Episodes:
    """A source of drives. Routes with shadows are drawn more often, as they have more to teach."""

    routes: Sequence[Route]
    link: Link
    rng: np.random.Generator
    maps: Mapping[str, Route] = field(default_factory=dict)  # wrong maps, by the name of their route
    width: int = 64  # routes a batch

    def play(self, networks: DriveNetworks, batches: int, exploring: float = 0.0) -> Iterator[Episode]:
        """Some batches have a map, and some repeat the one before with its plans as their prior.

        `exploring` is the probability of a sweep that was not wanted, at a point in shadow.
        """
        rng, earlier = self.rng, None
        shadowed = np.array([min(np.mean(~r.line_of_sight & ~r.paths.outage), 0.2) for r in self.routes])
        chance = (0.15 + 5 * shadowed) * [2.5 if route.layout == "hard" else 1 for route in self.routes]
        has_map = np.array([route.name in self.maps for route in self.routes])
        for _ in range(batches):
            priors: list[Prior] | None = None
            if earlier and rng.random() < 0.25:
                (routes, link, settings, episode), earlier = earlier, None
                priors = self._plans_as_priors(networks, routes, episode)
            else:
                link, settings = random_conditions(rng, self.link)
                mapped = rng.random() < 0.22
                weights = chance * (1 + 8 * (mapped & has_map))
                drawn = [
                    self.routes[i] for i in rng.choice(len(chance), self.width, p=weights / weights.sum())
                ]
                cuts = [self._cut(len(route)) for route in drawn]
                routes = [self._turned(route[cut]) for route, cut in zip(drawn, cuts, strict=True)]
                if mapped:
                    settings = replace(settings, pilots=8) if rng.random() < 0.4 else settings
                    priors = [
                        self._map_as_prior(route, cut, link) for route, cut in zip(drawn, cuts, strict=True)
                    ]
            episode = self._drive(networks, routes, link, settings, priors, exploring)
            earlier = (routes, link, settings, episode) if priors is None or rng.random() < 0.3 else None
            yield episode

    def _drive(
        self,
        networks: DriveNetworks,
        routes: Sequence[Route],
        link: Link,
        settings: Settings,
        priors: Sequence[Prior] | None,
        exploring: float,
    ) -> Episode:
        rng, batch = self.rng, Batch.of([route.geometry for route in routes], link, settings, priors)
        batch.credit[:] = LONGEST  # so that the networks meet wrong priors all along a route
        world, steps = World(routes, batch, rng), []
        drive = Drive.start(batch, networks, USUAL_PRICE * np.exp(rng.normal(0, 0.7, len(routes))))

        def note(drive: Drive, wanted: Bools) -> Bools:
            steps.append(
                Step(
                    drive.start_state,
                    drive.before,
                    drive.view,
                    drive.belief,
                    drive.terminals.doubt,
                    drive.slots,
                )
            )
            shadow = drive.view.behind.street.clear_at != drive.terminals.along
            explored = rng.random(len(wanted)) < exploring * (0.1 + shadow)
            return (wanted | explored) & ~world.skipped[steps[-1].rows]

        return Episode(world, drive.run(world, note), steps)

    def _cut(self, points: int) -> Ints:
        """A stretch of a route, either way, and now and then with wider spacing."""
        kept = np.arange(points)[:: self.rng.choice([1, -1]) * (2 if self.rng.random() < 0.06 else 1)]
        first = self.rng.integers(max(len(kept) - LONGEST, 0) + 1)
        return kept[first : first + LONGEST]

    def _turned(self, route: Route) -> Route:
        """With the BS facing a little aside, so that guesses meet each street's paths in many ways."""
        facing = route.geometry.bs_az_deg + self.rng.normal(0, 12)
        return replace(route, geometry=replace(route.geometry, bs_az_deg=facing))

    def _map_as_prior(self, route: Route, cut: Ints, link: Link) -> Prior:
        """The route's wrong map. Where it has none, its own paths stand in, mostly spoilt."""
        mapped = self.maps.get(route.name, route)
        mapped = mapped if len(mapped) == len(route) else route
        geometry = route.geometry[cut]
        prior = Prior.from_paths(geometry, link, geometry.points, mapped.paths[cut])
        return self._spoilt(prior) if self.rng.random() < (0.75 if mapped is route else 0.1) else prior

    def _plans_as_priors(
        self, networks: DriveNetworks, routes: Sequence[Route], episode: Episode
    ) -> list[Prior]:
        batch, geometries = episode.world.batch, [route.geometry for route in routes]
        plans = route_plans(geometries, batch, episode.log, store(networks, batch, episode.log))
        plans = [replace(plan, heard_db=None) if self.rng.random() < 0.12 else plan for plan in plans]
        priors = map(Prior.from_plan, geometries, plans)
        return [self._spoilt(prior) if self.rng.random() < 0.25 else prior for prior in priors]

    def _spoilt(self, prior: Prior) -> Prior:
        """Moved along the route, and turned a little or out of all use."""
        rng, count = self.rng, len(prior.risk)
        useless = rng.random() < 0.5
        prior = take(
            prior, (np.arange(count) + rng.integers(-1, 2) * rng.integers(count if useless else 6)) % count
        )
        at_bs, at_ue = rng.uniform(-180, 180, 2) if useless else rng.normal(0, 4, 2)
        paths = prior.paths
        return replace(
            prior, paths=Paths(paths.gain, turn(paths.aod, at_bs), turn(paths.aoa, at_ue), paths.delay_ns)
        )

"""Drive batches of training routes and lines under random conditions, with the networks as they are."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from weakref import WeakKeyDictionary

import numpy as np

from beamtrail.models.drive.networks import DriveNetworks
from beamtrail.plan.settings import Settings
from beamtrail.planning.drive.batch import Batch
from beamtrail.planning.drive.earlier_trips import with_history
from beamtrail.planning.drive.hindsight import hindsight
from beamtrail.planning.drive.log import TripLog
from beamtrail.planning.drive.model import Belief, View
from beamtrail.planning.drive.priors import Prior
from beamtrail.planning.drive.rows import take
from beamtrail.planning.drive.rows_to_plans import station_plans, store
from beamtrail.planning.drive.stepping import Drive, DriveState
from beamtrail.planning.stations import Stretch
from beamtrail.radio.angles import turn
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import Link
from beamtrail.radio.paths import Paths
from beamtrail.radio.route import Route
from beamtrail.radio.shapes import Bools, Floats, Ints
from beamtrail.training.drive.conditions import random_conditions
from beamtrail.training.drive.days import LineDays
from beamtrail.training.drive.world import Day, World

LONGEST = 48  # points of a training route
MADE_UP_POINTS = 40
USUAL_PRICE = 1.1
LATER_DAYS = 3  # on which the plan after a trip is scored
# Of the lines in a series of trips: the share whose street holds still, and whose street changes for good.
STILL_SHARE, CHANGING_SHARE = 0.08, 0.1


@dataclass(frozen=True, eq=False)
class DriveStep:
    """The R rows of a batch at one point."""

    start: DriveState  # before the terminals arrive
    before: View  # before their pilots
    view: View  # after them
    belief: Belief
    unseen: Floats
    slots: Ints  # [R, pilots] the candidates that were tried, or -1

    @property
    def rows(self) -> Ints:
        return self.view.candidates.rows


@dataclass(frozen=True, eq=False)
class Episode:
    """One trip of a batch."""

    world: World
    log: TripLog
    steps: list[DriveStep]
    later_days: Sequence[Day] = ()  # that no trip has seen; their batch has this trip in its history


@dataclass(frozen=True, eq=False)
class DriveEpisodes:
    """A source of drives. Routes with shadows are drawn more often, as they have more to teach."""

    routes: Sequence[Route]
    link: Link
    rng: np.random.Generator
    maps: Mapping[str, Route] = field(default_factory=dict)  # wrong maps, by the name of their route
    width: int = 64  # stretches a batch
    lines: Sequence[LineDays] = ()
    _chance_of: WeakKeyDictionary[Route, float] = field(default_factory=WeakKeyDictionary)

    def play(self, networks: DriveNetworks, batches: int, exploring: float = 0.0) -> Iterator[Episode]:
        """First trips past one BS. Some have a map, and some repeat the one before with its plans as prior.

        `exploring` is the probability of a sweep that was not wanted, at a point in shadow.
        """
        rng, earlier = self.rng, None
        chance = self._chances([[[route]] for route in self.routes])
        has_map = np.array([route.name in self.maps for route in self.routes])
        for _ in range(batches):
            priors: list[Prior] | None = None
            if earlier and rng.random() < 0.25:
                routes, link, settings, episode = earlier
                priors = self._plans_as_priors(networks, episode)
            else:
                link, settings = random_conditions(rng, self.link)
                mapped = rng.random() < 0.22
                weights = chance * (1 + 8 * (mapped & has_map))
                drawn = [
                    self.routes[i] for i in rng.choice(len(chance), self.width, p=weights / weights.sum())
                ]
                cuts = [self._cut(len(route)) for route in drawn]
                routes = [route[cut] for route, cut in zip(drawn, cuts, strict=True)]
                routes = [replace(route, geometry=self._turned(route.geometry)) for route in routes]
                if mapped:
                    settings = replace(settings, pilots=8) if rng.random() < 0.4 else settings
                    priors = [
                        self._map_as_prior(route, cut, link) for route, cut in zip(drawn, cuts, strict=True)
                    ]
            batch = Batch.of([route.geometry for route in routes], link, settings, priors)
            batch.misses_left[:] = LONGEST  # so that the networks meet wrong priors all along a route
            episode = self._drive(networks, batch, [route.paths for route in routes], exploring)
            earlier = (routes, link, settings, episode) if priors is None or rng.random() < 0.3 else None
            yield episode

    def play_lines(
        self, networks: DriveNetworks, series: int, exploring: float = 0.0, first_trips_only: bool = False
    ) -> Iterator[Episode]:
        """Series of trips on days in a random order. Series take turns between the kinds of line."""
        kinds: dict[tuple[int, bool], list[LineDays]] = {}
        for line in self.lines:
            kinds.setdefault((len(line), len(line[0]) > 1), []).append(line)
        turns = list(kinds.values())
        for number in range(series if kinds else 0):
            alike = turns[number % len(turns)]
            if len(alike[0][0]) > 1 and number // len(turns) % 2:
                alike = self._made_up_lines([line for line in self.lines if len(line[0]) == 1]) or alike
            yield from self._series(networks, self._drawn_lines(alike), exploring, first_trips_only)

    def play_made_up(
        self, networks: DriveNetworks, batches: int, exploring: float = 0.0
    ) -> Iterator[Episode]:
        """First trips past several BSs, on lines that are made up of unrelated routes."""
        for _ in range(batches):
            if made_up := self._made_up_lines([[[route]] for route in self.routes]):
                yield from self._series(networks, self._drawn_lines(made_up), exploring, True)

    def _made_up_lines(self, singles: Sequence[LineDays]) -> list[LineDays]:
        """Lines whose three BSs are those of routes drawn at random, point for point.

        Traced lines are few, and seldom hidden from all their BSs at once. These are many, and often are.
        """
        singles = [line for line in singles if len(line[0][0]) >= MADE_UP_POINTS]
        if not singles:
            return []
        chance = self._chances(singles)
        drawn = self.rng.choice(len(singles), (self.width, 3), p=chance / chance.sum())
        days = min(len(line) for line in singles)
        return [
            [[singles[i][day][0][:MADE_UP_POINTS] for i in own] for day in range(days)] for own in drawn
        ]

    def _series(
        self, networks: DriveNetworks, lines: Sequence[LineDays], exploring: float, first_trip_only: bool
    ) -> Iterator[Episode]:
        link, settings = random_conditions(self.rng, self.link)
        if self.rng.random() < 0.4:
            link, settings = self.link, Settings.preset("drive")
        stretches = [
            Stretch(route, bs, 0, self._turned(view.geometry))
            for route, line in enumerate(lines)
            for bs, view in enumerate(line[0])
        ]
        days = [[view.paths for line in lines for view in line[day]] for day in range(len(lines[0]))]
        batch = bare = Batch.of(stretches, link, settings)
        logs = []
        for trip in range(1 if first_trip_only else len(days) - 1):
            episode = self._drive(networks, batch, days[trip], exploring)
            logs.append(episode.log)
            later = days[trip + 1 :][:LATER_DAYS]
            batch = with_history(bare, logs) if later else bare
            yield replace(episode, later_days=[Day(channels, batch) for channels in later])

    def _drawn_lines(self, alike: Sequence[LineDays]) -> list[LineDays]:
        """Parts of lines that have equally many days, until they fill a batch."""
        rng, chance = self.rng, self._chances(alike)
        mapped = [route for route in self.routes if route.name in self.maps]
        lines: list[LineDays] = []
        while sum(len(line[0]) for line in lines) < self.width:
            line = alike[rng.choice(len(alike), p=chance / chance.sum())]
            days: LineDays = [line[day] for day in rng.permutation(len(line))]
            kind = rng.random()
            if kind < STILL_SHARE:
                days = [days[0]] * len(days)
            elif kind < STILL_SHARE + CHANGING_SHARE and mapped and len(days[0]) == 1:
                after = mapped[rng.integers(len(mapped))]
                change = rng.integers(1, len(days) - 1)
                days = [[self.maps[after.name]]] * change + [[after]] * (len(days) - change)
            stations = rng.permutation(len(days[0]))[: 2 if rng.random() < 0.25 else None]
            cut = self._cut(len(days[0][0]))
            lines.append([[day[bs][cut] for bs in stations] for day in days])
        return lines

    def _chances(self, lines: Sequence[LineDays]) -> Floats:
        routes = [line[0][0] for line in lines]
        for route in routes:
            if route not in self._chance_of:
                shadowed = min(float(np.mean(~route.line_of_sight & ~route.paths.outage)), 0.2)
                self._chance_of[route] = (0.15 + 5 * shadowed) * (2.5 if route.layout == "hard" else 1)
        return np.array([self._chance_of[route] for route in routes])

    def _drive(
        self, networks: DriveNetworks, batch: Batch, channels: Sequence[Paths], exploring: float
    ) -> Episode:
        rng, steps = self.rng, []
        world = World(channels, batch, rng)
        price = USUAL_PRICE * np.exp(rng.normal(0, 0.7, batch.terminal[-1] + 1))

        def note(drive: Drive, wanted: Bools) -> Bools:
            state = drive.state
            steps.append(
                DriveStep(
                    drive.state_before, drive.before, drive.view, drive.belief, state.unseen, drive.slots
                )
            )
            shadow = (drive.view.behind.street.clear_at != state.along) * (1 - drive.belief.elsewhere)
            explored = rng.random(len(wanted)) < exploring * (0.1 + shadow)
            return (wanted | explored) & ~world.skipped[steps[-1].rows]

        drive = Drive.start(batch, networks, price[batch.terminal[batch.starts[:-1]]])
        return Episode(world, drive.run(world, note), steps)

    def _cut(self, points: int) -> Ints:
        """A part of a route, either way, and now and then with wider spacing."""
        step = self.rng.choice([1, 2, 3, 5], p=[0.9, 0.05, 0.02, 0.03])
        kept = np.arange(points)[:: self.rng.choice([1, -1]) * step]
        # Cuts may overhang the ends, or the points there would seldom be met.
        spare = max(len(kept) - LONGEST, 0)
        first = np.clip(self.rng.integers(-12, spare + 13), 0, spare)
        return kept[first : first + LONGEST]

    def _turned(self, geometry: Geometry) -> Geometry:
        """With the BS facing a little aside, so that guesses meet each street's paths in many ways."""
        return replace(geometry, bs_az_deg=geometry.bs_az_deg + self.rng.normal(0, 12))

    def _map_as_prior(self, route: Route, cut: Ints, link: Link) -> Prior:
        """The route's wrong map. Where it has none, its own paths stand in, mostly spoilt."""
        mapped = self.maps.get(route.name, route)
        mapped = mapped if len(mapped) == len(route) else route
        geometry = route.geometry[cut]
        prior = Prior.from_paths(geometry, link, geometry.points, mapped.paths[cut])
        return self._spoilt(prior) if self.rng.random() < (0.75 if mapped is route else 0.1) else prior

    def _plans_as_priors(self, networks: DriveNetworks, episode: Episode) -> list[Prior]:
        batch = episode.world.batch
        priors = []
        for stretch, part in zip(
            batch.stretches,
            station_plans(batch, [episode.log], store(networks, hindsight(batch, episode.log))),
            strict=True,
        ):
            plan = replace(part.plan, heard_db=None) if self.rng.random() < 0.12 else part.plan
            prior = Prior.from_plan(stretch.geometry, plan)
            priors.append(self._spoilt(prior) if self.rng.random() < 0.25 else prior)
        return priors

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

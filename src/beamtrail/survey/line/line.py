"""A line: routes with all that their trips have heard, and the plan for the trips to come."""

import os
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path
from typing import Any

from beamtrail.errors import BeamtrailError, check_count, warn
from beamtrail.files import StrPath
from beamtrail.io.logs.reader import LogSource, read_log
from beamtrail.io.logs.trips import LoggedTrip
from beamtrail.io.maps.frame import MapFrame
from beamtrail.io.maps.stations import Station, read_stations
from beamtrail.jobs.chunked import chunked, fingerprint
from beamtrail.models.model import Model, Trust
from beamtrail.models.planners import drive_planner
from beamtrail.plan.describing import NEW_DAY
from beamtrail.plan.plan import Plan, RoutePlan
from beamtrail.plan.settings import PRESETS, Settings
from beamtrail.planning.caveats import reviewed, withdrawn
from beamtrail.planning.drive.planner import DrivePlanner
from beamtrail.planning.drive.prior_sources import PriorSource
from beamtrail.planning.drive.radios import Radio
from beamtrail.planning.drive.record import TripRecord
from beamtrail.planning.receiver.driving import described, drive, radios_of
from beamtrail.planning.receiver.receiver import Receiver, warned
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import Link
from beamtrail.radio.shapes import Floats
from beamtrail.survey.changes import Change
from beamtrail.survey.guided import Survey
from beamtrail.survey.line.converting import survey_record
from beamtrail.survey.line.history import Recent, RouteHistory
from beamtrail.survey.line.logged import LoggedTrips, frame_around
from beamtrail.survey.line.setup import Setup, by_route
from beamtrail.survey.line.trips import LOGGED, TripSummary, append_driven, append_logged, driven, summaries
from beamtrail.survey.logs.gaps import Gap
from beamtrail.survey.logs.learning import Findings
from beamtrail.survey.store import LINE, Store

BATCH_ROUTES = 64


class Line:
    """Learns a route from its trips. Each trip is on disk when its call returns, and several processes may
    add trips at once. If the file holds a line already, this goes on with it.

    Args:
        state: the line's file; None keeps it in memory.
        geometry: the route and its BS, or one `Geometry` for each BS. Those of another name are a further
            route. With None, the routes are drawn from logged trips.
        preset: the settings to start from.
        prior: as in `plan_drive`. It proposes beams to a route's first trip.
        checkpoint: a trained model; by default the shipped one.
        link: the arrays and the link budget; by default the checkpoint's.
        map_frame: where a route in metres lies on the Earth, as `read_route` gives it.
            Logs in degrees need it.
        seed: accepted as by `plan_drive`. It changes nothing.
        trust: as in `Model.load`.
        **settings: fields of `Settings`, which override the preset or, for this object, the stored ones.
    """

    def __init__(
        self,
        state: StrPath | None,
        geometry: Geometry | Sequence[Geometry] | None = None,
        preset: str = "drive",
        *,
        prior: PriorSource | None = None,
        checkpoint: StrPath | Model | None = None,
        link: Link | None = None,
        map_frame: MapFrame | dict[str, Any] | None = None,
        seed: int = 0,
        trust: Trust = None,
        **settings: Any,
    ) -> None:
        check_count("seed", seed)
        if any(settings.pop(name, None) is not None for name in ("speed", "lanes")) or settings.pop(
            "refine", None
        ):
            raise BeamtrailError(
                "refine, speed and lanes are for one drive or survey; start a line with the facing and the "
                "lanes that it found, and its plan as prior="
            )
        goal = Settings.preset(preset, **{"pilots": PRESETS["drive"]["pilots"]} | settings)
        routes = by_route(geometry)
        self._store = Store(state, LINE)
        self._source = "the line" if state is None else str(state)
        stored = Setup.read(self._store)
        self._model = Model.load(checkpoint or (stored.checkpoint if stored else None), trust)
        frame = map_frame.to_json() if isinstance(map_frame, MapFrame) else map_frame
        self._planner: DrivePlanner | None = None
        self._setup = Setup(routes, goal, link or self._model.link, _path(checkpoint), _path(prior), frame)
        if stored is None:
            self._planner = drive_planner(self._model, goal, self._setup.link, prior) if routes else None
            with self._store.writing():
                if (stored := Setup.read(self._store)) is None:
                    self._store.set_heading(self._setup.to_json())
        if stored is not None:
            for views in routes.values():
                stored.order_of(views, self._source)
            self._setup = stored
            self._planner = None
            self._adopt(replace(stored.settings, **settings), link or stored.link)
        self._prior = prior
        self._histories = {
            name: RouteHistory(self._store, views) for name, views in self._setup.routes.items()
        }
        self._logged: tuple[object, LoggedTrips] | None = None
        self._plans: dict[str, tuple[object, RoutePlan]] = {}
        self._warned: set[tuple[str, str]] = set()

    @classmethod
    def resume(cls, state: StrPath, **options: Any) -> "Line":
        """Go on with a stored line.

        Args:
            state: its file.
            **options: as for `Line`, such as another `checkpoint` or `epsilon`.
        """
        if Store(state, LINE).heading() is None:
            raise BeamtrailError(f"{state}: holds no line; start one with Line(state, geometry)")
        return cls(state, None, **options)

    def drive(
        self,
        radio: Radio | Mapping[str, Radio],
        positions: Iterable[Any] | None = None,
        *,
        route: str | None = None,
        name: str | None = None,
    ) -> int | None:
        """Make one trip, and give its number.

        Args:
            radio: as in `plan_drive`: one, or one for each BS by its `bs_name`.
            positions: as in `plan_drive`: the terminal's GPS fixes, if it does not know its points.
            route: its name, if the line has several.
            name: of the trip. If the line has one of that name, nothing is driven, and None is given.
        """
        views = self.views(route)
        if name is not None and self.holds(str(name), views[0].name):
            return None
        radios = radios_of(views, radio)
        settings, link = described(radios, self._setup.settings, None)
        self._adopt(settings, link or self._setup.link)
        earlier = self.earlier(route)
        planner = self.planner if earlier else self._first_planner(views[0].name)
        record, _, cautions = drive(Receiver(planner, views, earlier), radios, positions).record()
        warned(cautions)
        number = self.add_trip(record, name, route, cautions=[caution.reason for caution in cautions])
        self._recent(views[0].name)
        return number

    def add(
        self,
        log: LogSource | Survey | Any,
        *,
        stations: StrPath | None = None,
        columns: Mapping[str, str] | None = None,
        encoding: str | None = None,
    ) -> int:
        """Add the trips of a log, or a survey as a trip of sweeps alone, and count those that are new.

        Args:
            log: a file, a folder, a list of either, a pandas `DataFrame`,
                or a `Survey` of the line's route.
            stations: a table of masts, which says where each of the log's cells stands. The line keeps it.
            columns: the log's own headings, by beamtrail's names.
            encoding: its code page; by default it is detected.
        """
        if isinstance(log, Survey):
            return self._add_survey(log)
        with tempfile.TemporaryDirectory() as folder:
            if hasattr(log, "to_csv"):
                log.to_csv(Path(folder, "log.csv"), index=False)
                log = Path(folder, "log.csv")
            trips = read_log(log, columns, encoding, self.in_metres)
        return self.add_logged(trips, read_stations(stations, self.frame_for(trips)) if stations else ())

    def plan(self) -> Plan:
        """The plan for the trips to come, whose risks hold for a new day.
        A route with no trip is left out."""
        setup = self._setup
        findings = self.findings()
        if not findings.routes:
            raise BeamtrailError(f"{self._source}: the line has no trip yet; drive one, or add a log")
        if setup.routes and (missing := setup.routes.keys() - {route.route for route in findings.routes}):
            warn(
                f"{len(missing)} route(s) have no trip, first {min(missing)!r}, "
                "and are left out of the plan"
            )
        if logged := self.logged():
            return logged.plan(findings)
        identity = reviewed(
            setup.settings, self.planner.line_identity(min(findings.passes.values())), findings.routes
        )
        for reason in {
            r: None for name in setup.routes for trip in self._recent(name).trips for r in trip.cautions
        }:
            identity = withdrawn(identity, f"on a trip, {reason}")
        return Plan(
            tuple(findings.routes),
            setup.settings,
            setup.link,
            identity | findings.to_json(),
            setup.map_frame,
            NEW_DAY,
        )

    def changes(self) -> list[Change]:
        """The stretches that have changed for good: each has `route`, `from_m`, `to_m`,
        the name of the trip
        `since` which, the number of `trips` since, and the `change_db` of the best level."""
        if self.logged():
            return self.findings().changes
        return [change for name in self._histories for change in self._recent(name).changes]

    def gaps(self) -> list[Gap]:
        """Where the logs say too little, the most rewarding first: each has `route`, `from_m`, `to_m`, the
        `cause`, and the `point` and `bs` of the sweep that would teach most."""
        return sorted(self.findings().gaps, key=lambda gap: -gap.worth) if self.logged() else []

    def trips(self) -> list[TripSummary]:
        """All trips: each has `number`, `name`, `route`, `sweeps`,
        `readings` and whether it is `removed`."""
        return summaries(self._store, self._setup.routes)

    def remove(self, trip: int | str, removed: bool = True) -> None:
        """Take a trip out, so that the line is as if without it. Giving it again does not bring it back.

        Args:
            trip: its number; or its name, which stands for all trips of that name.
            removed: False puts it back.
        """
        numbers = [own.number for own in self.trips() if trip in (own.number, own.name)]
        if not numbers:
            raise BeamtrailError(f"{self._source}: the line has no trip {trip!r}")
        with self._store.writing():
            for number in numbers:
                self._store.withdraw(number, removed)

    # For the commands and the stream.

    @property
    def setup(self) -> Setup:
        """The routes, the goal and the radios."""
        return self._setup

    @property
    def map_frame(self) -> dict[str, Any] | None:
        """As in `Plan`."""
        return self._setup.map_frame

    @property
    def in_metres(self) -> bool:
        """Whether its routes were given in metres, with no place on the Earth."""
        return bool(self._setup.points) and not self._setup.map_frame

    @property
    def planner(self) -> DrivePlanner:
        """With the line's prior, until every route has a trip."""
        if self._planner is None:
            setup = self._setup
            untried = any(not self._store.entries(1, topic=driven(name)) for name in setup.routes)
            prior = (setup.prior if self._prior is None else self._prior) if untried else None
            self._planner = drive_planner(self._model, setup.settings, setup.link, prior)
        return self._planner

    def views(self, route: str | None = None) -> tuple[Geometry, ...]:
        """A route as each BS sees it. Its name is needed if the line has several."""
        routes = self._setup.routes
        if not routes:
            raise BeamtrailError(
                f"{self._source}: the line has logs alone; to drive, start one with a route and its BSs"
            )
        if route is None and len(routes) == 1:
            return next(iter(routes.values()))
        if route is None or route not in routes:
            listed = ", ".join(map(repr, list(routes)[:5])) + ", …" * (len(routes) > 5)
            raise BeamtrailError(
                f"{self._source}: name one of the line's routes with route=; it has {listed}"
            )
        return routes[route]

    def earlier(self, route: str | None = None) -> list[TripRecord]:
        """What the planner remembers of a route's driven trips, the oldest first."""
        return self._recent(self.views(route)[0].name).records

    def holds(self, key: str, route: str) -> bool:
        """Whether the route has, or had, a driven trip with this key."""
        return self._store.number_of(key, driven(route)) is not None

    def add_trip(
        self,
        record: TripRecord,
        name: str | None = None,
        route: str | None = None,
        key: str | None = None,
        cautions: Sequence[str] = (),
    ) -> int | None:
        """Store a driven trip, and give its number; None if the route has one with its `key`, or else its
        `name`. `cautions` are the conditions of the promise that it did not meet."""
        name = None if name is None else str(name)
        return append_driven(self._store, self.views(route)[0].name, record, name, key or name, cautions)

    def frame_for(self, trips: Sequence[LoggedTrip]) -> MapFrame | None:
        """The line's frame; if it has none yet, one around trips in degrees."""
        frame = (Setup.read(self._store) or self._setup).map_frame
        return (
            MapFrame.from_json(frame, self._source)
            if frame
            else None
            if self.in_metres
            else frame_around(trips)
        )

    def add_logged(
        self,
        trips: Sequence[LoggedTrip],
        stations: Sequence[Station] = (),
        courses: Mapping[str, Floats] | None = None,
    ) -> int:
        """Store logged trips, and count the new ones.

        Args:
            trips: one or more.
            stations: in `frame_for(trips)`. They take the place of those that the line has.
            courses: the points [M, 3] of routes, by name, to follow in place of drawn ones.
        """
        with self._store.writing():
            stored = Setup.read(self._store) or self._setup
            frame = self.frame_for(trips)
            grown = replace(
                stored,
                map_frame=stored.map_frame or (frame.to_json() if frame else None),
                stations=tuple(stations) or stored.stations,
                courses=courses or stored.courses,
            )
            LoggedTrips.check(trips, self._store, grown, self._source)
            self._store.set_heading(grown.to_json())
            return append_logged(self._store, trips)

    def writing(self) -> AbstractContextManager[object]:
        """The trips that are added within are stored together, or not at all."""
        return self._store.writing()

    def logged(self) -> LoggedTrips | None:
        """The logged trips, if there are any, together with the driven ones."""
        numbers = [entry.number for entry in self._store.entries(topic=LOGGED)]
        if not numbers:
            return None
        recent = {name: self._recent(name).trips for name in self._histories}
        stored = Setup.read(self._store) or self._setup
        setup = replace(stored, settings=self._setup.settings, link=self._setup.link)
        held = numbers, [trip.number for trips in recent.values() for trip in trips], setup.to_json()
        if self._logged is None or self._logged[0] != held:
            self._logged = held, LoggedTrips.read(self._store, setup, recent)
        return self._logged[1]

    def findings(self) -> Findings:
        """The routes' plans and all else that the trips show.
        Routes that no log passes are the planner's."""
        logged = self.logged()
        found = logged.findings if logged else Findings()
        for name, cause in found.set_aside.items():
            self._warn_of(name, cause)
        others = {name: self._recent(name) for name in self._histories if name not in found.passes}
        plans = {route.route: route for route in (*found.routes, *self._driven_plans(others))}
        return replace(
            found,
            routes=[plans[name] for name in self._setup.routes or plans if name in plans],
            passes=found.passes | {name: len(own.trips) for name, own in others.items() if own.trips},
            changes=found.changes + [change for recent in others.values() for change in recent.changes],
            set_aside=found.set_aside
            | {n: why for own in others.values() for n, why in own.set_aside.items()},
        )

    def _driven_plans(self, routes: Mapping[str, Recent]) -> list[RoutePlan]:
        """Routes with equally many trips are planned side by side.
        A plan is kept until its trips change."""
        made_from = {name: (recent, self.planner) for name, recent in routes.items() if recent.trips}
        due = [name for name in made_from if self._plans.get(name, (None,))[0] != made_from[name]]
        for count in {len(routes[name].trips) for name in due}:
            for some in chunked((name for name in due if len(routes[name].trips) == count), BATCH_ROUTES):
                trips = list(zip(*(routes[name].records for name in some), strict=True))
                for plan in self.planner.line_plans([self._setup.routes[name] for name in some], trips):
                    self._plans[plan.route] = made_from[plan.route], plan
        return [self._plans[name][1] for name in made_from]

    def _recent(self, route: str) -> Recent:
        recent = self._histories[route].recent(self.planner.link, self._setup.settings.pilot_error_db)
        for name, cause in recent.set_aside.items():
            self._warn_of(name, cause, f" on route {route!r}" * (len(self._histories) > 1))
        return recent

    def _warn_of(self, name: str, cause: str, where: str = "") -> None:
        if (name, where) not in self._warned:
            self._warned.add((name, where))
            warn(f"{self._source}: {name!r} is set aside{where}, because {cause}")

    def _first_planner(self, route: str) -> DrivePlanner:
        """For a route's first driven trip: what logs have shown is its prior."""
        if not self.logged() or self.planner.prior_of or not self._setup.settings.codebook:
            return self.planner
        plans = [plan for plan in self.findings().routes if plan.route == route]
        return drive_planner(self._model, self._setup.settings, self._setup.link, plans or None)

    def _add_survey(self, survey: Survey) -> int:
        state = survey.state
        order = self._setup.order_of(state.views, self._source)
        if not any(entry.paths for entry in survey.entries):
            raise BeamtrailError("the survey has no sweep that found a path")
        record = survey_record(survey.entries, order, self._setup.link.paths)
        key = fingerprint(record.sweeps.point, record.sweeps.skeletons.aod)
        return int(self.add_trip(record, "survey", state.geometry.name, key) is not None)

    def _adopt(self, settings: Settings, link: Link) -> None:
        """Go on with other settings. What they say of the radio is stored,
        and is fixed by the first drive."""
        wanted = replace(self._setup, settings=settings, link=link)
        if self._setup.radio_changes(wanted):
            with self._store.writing():
                stored = Setup.read(self._store) or self._setup
                changed = stored.radio_changes(wanted)
                if changed and any(self._store.entries(1, topic=driven(name)) for name in stored.routes):
                    raise BeamtrailError(
                        f"{self._source}: the line's trips were made with {changed[0]}; keep that, "
                        "or use a new file"
                    )
                self._store.set_heading(replace(stored, settings=settings, link=link).to_json())
        elif settings == self._setup.settings:
            return
        self._setup = wanted
        self._planner = None


def _path(source: object) -> str | None:
    return str(Path(source).absolute()) if isinstance(source, str | os.PathLike) else None

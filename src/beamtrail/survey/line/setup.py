"""What a line was started with: the heading of its store."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from beamtrail.errors import BeamtrailError, newer_version
from beamtrail.io.maps.stations import Station
from beamtrail.plan.settings import Settings
from beamtrail.planning.receiver.driving import views_of
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import Link
from beamtrail.radio.shapes import Floats
from beamtrail.survey.store import Store

VERSION = 1  # of the heading and of the trips' entries
SAME_M, SAME_DEG = 0.02, 0.1  # files round their positions and angles

Routes = Mapping[str, tuple[Geometry, ...]]  # each route's views, by its name


@dataclass(frozen=True, eq=False)
class Setup:
    """No trip depends on the model that chose its pilots, so a line goes on with any later one."""

    routes: Routes  # none, if the line learns from logs alone
    settings: Settings
    link: Link
    checkpoint: str | None = None  # None: the shipped one
    prior: str | None = None  # its file
    map_frame: dict[str, Any] | None = None
    stations: tuple[Station, ...] = ()  # of a table of masts, which tells a log's cells
    courses: Mapping[str, Floats] = field(default_factory=dict)  # [M, 3] m: routes that came without BSs

    @classmethod
    def read(cls, store: Store) -> "Setup | None":
        """That of a store; None if it has not been begun."""
        if (stored := store.heading()) is None:
            return None
        if isinstance(version := stored.get("version"), int) and version > VERSION:
            raise newer_version(store.path, "line", version, VERSION)
        try:
            views = (
                Geometry.of(route["name"], route["points"], ue_az_deg=route["ue_az_deg"], **station)
                for route in stored["routes"]
                for station in route["stations"]
            )
            stations = (Station(**bs | {"position": np.array(bs["position"])}) for bs in stored["stations"])
            return cls(
                by_route(views),
                Settings.from_json(stored["settings"]),
                Link(**stored["link"]),
                stored["checkpoint"],
                stored["prior"],
                stored["map_frame"],
                tuple(stations),
                {name: np.array(points, dtype=float) for name, points in stored["courses"].items()},
            )
        except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
            raise store.damaged("its heading", error) from error

    def to_json(self) -> dict[str, Any]:
        routes = [
            {"name": name, "points": views[0].points.tolist(), "ue_az_deg": views[0].ue_az_deg.tolist()}
            | {
                "stations": [
                    {"bs": v.bs.tolist(), "bs_az_deg": v.bs_az_deg, "bs_name": v.bs_name} for v in views
                ]
            }
            for name, views in self.routes.items()
        ]
        return {
            "version": VERSION,
            "routes": routes,
            "settings": self.settings.to_json(),
            "link": self.link.to_json(),
            "checkpoint": self.checkpoint,
            "prior": self.prior,
            "map_frame": self.map_frame,
            "stations": [vars(bs) | {"position": bs.position.tolist()} for bs in self.stations],
            "courses": {name: points.tolist() for name, points in self.courses.items()},
        }

    @property
    def points(self) -> Mapping[str, Floats]:
        """[M, 3] m of each route that was given, with its BSs or without."""
        return {name: views[0].points for name, views in self.routes.items()} or self.courses

    def radio_changes(self, other: "Setup") -> list[str]:
        """What another says differently of the radio, as `name=this one's value`."""
        mine, theirs = (
            setup.link.to_json()
            | {name: getattr(setup.settings, name) for name in ("codebook", "level_known")}
            for setup in (self, other)
        )
        names = [name for name in mine | theirs if mine.get(name) != theirs.get(name)]
        return [f"{name}={mine.get(name, 'its default')}" for name in names]

    def order_of(self, views: Iterable[Geometry], source: object) -> list[int]:
        """For each BS of a route of the line, which of the views is of it. It refuses another route."""
        views = list(views)
        name = views[0].name
        if name not in self.routes:
            known = ", ".join(map(repr, list(self.routes)[:3])) + ", …" * (len(self.routes) > 3)
            raise BeamtrailError(f"{source}: the line has no route {name!r}; it has {known or 'none'}")
        own = self.routes[name]
        if not (_near(own[0].points, views[0].points) and _alike(own[0].ue_az_deg, views[0].ue_az_deg)):
            raise BeamtrailError(
                f"{source}: route {name!r} has other points than the line was started with"
            )
        order = []
        for bs in own:
            same = [
                i
                for i, view in enumerate(views)
                if _near(bs.bs, view.bs) and _alike(bs.bs_az_deg, view.bs_az_deg)
            ]
            order += [index for index in same if views[index].bs_name == bs.bs_name][:1] or same[:1]
        if sorted(order) != list(range(len(own))) or len(views) != len(own):
            listed = "; ".join(f"{bs.bs.round(2).tolist()} facing {bs.bs_az_deg:.1f}°" for bs in own[:5])
            raise BeamtrailError(
                f"{source}: route {name!r} has other BSs than the line, whose are at {listed}"
            )
        return order


def by_route(geometry: Geometry | Iterable[Geometry] | None) -> Routes:
    """Geometries of one name are one route, once for each of its BSs."""
    listed: Iterable[Any] = (
        geometry if isinstance(geometry, Iterable) else [geometry] * (geometry is not None)
    )
    named: dict[str, list[Geometry]] = {}
    for view in listed:
        named.setdefault(views_of(view)[0].name, []).append(view)
    return {name: tuple(views_of(views)) for name, views in named.items()}


def _near(first: np.ndarray, second: np.ndarray) -> bool:
    return first.shape == second.shape and bool(np.abs(first - second).max() <= SAME_M)


def _alike(first_deg: Any, second_deg: Any) -> bool:
    return bool(np.max(np.abs((first_deg - second_deg + 180) % 360 - 180)) <= SAME_DEG)

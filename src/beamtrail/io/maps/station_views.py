"""Give routes their BSs: one `Geometry` for each, and one facing for a mast that routes share."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, groupby

import numpy as np
from numpy.typing import ArrayLike

from beamtrail.errors import BeamtrailError, warn
from beamtrail.io.maps.stations import SAME_MAST_M, Station
from beamtrail.jobs.chunked import chunked
from beamtrail.radio.angles import azimuth_deg, norm
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.route import Route
from beamtrail.radio.shapes import Floats

ROUTES_AT_ONCE = 2000  # a stream is read this far ahead for the routes that share a mast
SAME_FACING_DEG = 0.06  # files round their angles, some to a tenth of a degree

Mast = tuple[str, str, float, float, float]  # scene, name and position


def station_views(
    name: str, points: ArrayLike, stations: Sequence[Station], ue_az_deg: ArrayLike | None = None
) -> list[Geometry]:
    """A route as each BS sees it. For several routes, pass all the results through `facing_alike`.

    Args:
        name: of the route.
        points: [M, 3] m.
        stations: as `read_stations` gives them, over flat ground at z = 0.
        ue_az_deg: [M] the terminal's boresight; by default, 90° left of its heading.
    """
    return [Geometry.of(name, points, bs.position, bs.az_deg, ue_az_deg, bs.name) for bs in stations]


def with_stations(routes: Iterable[Route], stations: Sequence[Station] = ()) -> Iterator[Route]:
    """Traced routes with the names and facings of a table of masts, and one facing for each shared mast.

    A row stands for the traced BS of its name, or else for the one at its place. Paths are between
    isotropic antennas, so the sectors of a mast all take the paths that were traced from it.

    Args:
        routes: any number; those of one name follow each other.
        stations: the table; without one, only the facings of shared masts change.
    """
    facings = _Facings()
    for some in chunked(_matched(routes, stations) if stations else routes, ROUTES_AT_ONCE):
        turned = facings.alike([route.geometry for route in some], [route.scene for route in some])
        for route, geometry in zip(some, turned, strict=True):
            yield route if geometry is route.geometry else replace(route, geometry=geometry)


def facing_alike(geometries: Sequence[Geometry]) -> list[Geometry]:
    """The same, with each mast that several of them share turned one way.

    A facing that a route states holds for the others too. Where none does, the mast faces the centroid of
    all its routes. Stated facings that differ stay as they are, with a warning.

    Args:
        geometries: routes of one scene, once for each of their BSs.
    """
    return _Facings().alike(geometries, [""] * len(geometries))


@dataclass
class _Facings:
    """What has been settled for the masts of earlier routes."""

    settled: dict[Mast, float] = field(default_factory=dict)
    warned: bool = False

    def alike(self, geometries: Sequence[Geometry], scenes: Sequence[str]) -> list[Geometry]:
        sharing: dict[Mast, list[int]] = {}
        for index, (geometry, scene) in enumerate(zip(geometries, scenes, strict=True)):
            x, y, z = geometry.bs.round(2).tolist()
            sharing.setdefault((scene, geometry.bs_name, x, y, z), []).append(index)
        turned = list(geometries)
        for mast, indices in sharing.items():
            if mast not in self.settled:
                self.settled[mast] = _common_facing([geometries[index] for index in indices])
            facing = self.settled[mast]
            for index in indices:
                view = geometries[index]
                if view.bs_az_deg != facing and _faces_centroid(view):
                    turned[index] = replace(view, bs_az_deg=facing)
                elif not (self.warned or _same(view.bs_az_deg, facing)):
                    self.warned = True
                    warn(
                        f"the BS at {list(mast[2:])} faces {view.bs_az_deg:g}° on route {view.name!r} and "
                        f"{facing:g}° on another, so its beam numbers cannot hold for both; give it one "
                        "facing with stations=, or give its sectors different names"
                    )
        return turned


def _common_facing(views: Sequence[Geometry]) -> float:
    if all(view.bs_az_deg == views[0].bs_az_deg for view in views):
        return views[0].bs_az_deg
    stated = [view.bs_az_deg for view in views if not _faces_centroid(view)]
    centroid = np.concatenate([view.points for view in views]).mean(axis=0)
    return stated[0] if stated else round(float(azimuth_deg(centroid - views[0].bs)), 2)


def _faces_centroid(view: Geometry) -> bool:
    """Whether the facing is the default. Files do not record whether anyone chose it."""
    return _same(view.bs_az_deg, float(azimuth_deg(view.points.mean(axis=0) - view.bs)))


def _same(first_deg: float, second_deg: float) -> bool:
    return abs((first_deg - second_deg + 180) % 360 - 180) <= SAME_FACING_DEG


def _matched(routes: Iterable[Route], stations: Sequence[Station]) -> Iterator[Route]:
    places = np.array([station.position for station in stations])
    unused = dict(enumerate(stations))
    unlisted: Geometry | None = None
    for _, group in groupby(routes, lambda route: route.name):
        views = list(group)
        rows = _rows_of([view.geometry for view in views], stations, places)
        listed = {stations[row].name for row in chain(*rows)}
        for view, own in zip(views, rows, strict=True):
            if not own and view.geometry.bs_name in listed:
                raise _misplaced(view.geometry, stations)
            if not own:
                unlisted = view.geometry if unlisted is None else unlisted
                yield view
            for row in own:
                unused.pop(row, None)
                yield replace(view, geometry=_as_listed(view.geometry, stations[row]))
    if unlisted is not None:
        example = f"route {unlisted.name!r} has one at {unlisted.bs.tolist()}"
        if len(unused) == len(stations):
            raise BeamtrailError(
                f"{stations[0].typed} is at {places[0].tolist()}, and neither it nor any other row stands "
                f"within {SAME_MAST_M:g} m of a traced BS; {example}"
            )
        warn(f"some traced BSs are not in the table of masts, and stay as they are; {example}")
    if unused:
        others = f", and so are {len(unused) - 1} more rows" * (len(unused) > 1)
        warn(f"{next(iter(unused.values())).typed} is left out{others}: no route has paths traced from it")


def _rows_of(views: Sequence[Geometry], stations: Sequence[Station], places: Floats) -> list[list[int]]:
    """For each traced BS of a route, the rows that stand for it."""
    steps = places[:, None] - np.array([view.bs for view in views])
    near = norm(steps[..., :2]) <= SAME_MAST_M
    rows: list[list[int]] = [[] for _ in views]
    for row in np.flatnonzero(near.any(axis=1)).tolist():
        named = np.array([view.bs_name == stations[row].name for view in views]) & near[row]
        rows[int(np.where(named if named.any() else near[row], norm(steps[row]), np.inf).argmin())] += [row]
    return rows


def _as_listed(view: Geometry, station: Station) -> Geometry:
    facing = view.bs_az_deg if station.az_deg is None else station.az_deg
    return replace(view, bs_name=station.name, bs_az_deg=facing)


def _misplaced(view: Geometry, stations: Sequence[Station]) -> BeamtrailError:
    station = next(station for station in stations if station.name == view.bs_name)
    return BeamtrailError(
        f"{station.typed} is at {station.position.tolist()}, but route {view.name!r} has a BS of that name "
        f"at {view.bs.tolist()}"
    )

"""A scene with its routes and BSs, ready to trace."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from beamtrail.errors import BeamtrailError, check_count, warn
from beamtrail.files import StrPath
from beamtrail.io.maps.station_views import facing_alike
from beamtrail.io.maps.stations import Station, read_stations
from beamtrail.io.maps.tracks import read_tracks
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Floats
from beamtrail.tracing.clutter import TYPES
from beamtrail.tracing.ground import seems_y_up
from beamtrail.tracing.lines import sample_line
from beamtrail.tracing.materials import is_defined
from beamtrail.tracing.memory import receivers_a_call
from beamtrail.tracing.placing import place_station, place_track
from beamtrail.tracing.recentring import origin_near
from beamtrail.tracing.sampling import NEAR_BS_M, Sampling, rounded_geometry, sample_route
from beamtrail.tracing.scene import Scene, Solver
from beamtrail.tracing.sources import CITIES, Buildings, content_digest, read_city

if TYPE_CHECKING:
    from beamtrail.io.maps.city import City

MAX_ROUTES = 10_000_000
OUTLINES_M = 100.0  # how far round the routes and BSs a map's outlines are kept
PRECISE_M = 3000.0  # further from its origin, the tracer begins to find paths twice
HOPELESS = 10  # drawing stops when this many routes have failed and none has succeeded


@dataclass(frozen=True)
class SceneKey:
    """All that decides a scene. It is small, so it travels to workers in the scene's place."""

    source: str
    solver: Solver
    buildings: Buildings
    digest: str
    wrong_by: tuple[float, int] | None = None  # a wrong map's largest error in m, and its seed
    focus: tuple[float, float] | None = None  # m: where the tracer must be most precise

    def city(self) -> "City | None":
        return _city(self.source, self.buildings, self.digest)

    @lru_cache(maxsize=1)  # noqa: B019 (a process keeps its latest scene on purpose)
    def scene(self) -> Scene:
        focus = None if self.focus is None else np.array(self.focus)
        scene = Scene(self.source, self.solver, self.buildings, focus, self.city())
        if self.wrong_by:
            scene.make_wrong(*self.wrong_by)
        return scene


@lru_cache(maxsize=1)
def _city(source: str, buildings: Buildings, digest: str) -> "City | None":
    return read_city(source, buildings)


class Deployment:
    """Routes and BSs in a scene. A route that cannot be placed is warned of, and listed in `left_out`.

    Args:
        scene: one of Sionna RT's cities, a Mitsuba XML file or an OpenStreetMap export.
        routes: a file of routes, or how many to draw.
        bs: what `read_stations` reads, or a function that gives the stations in a map's frame. Without
            it, each drawn route gets BSs of its own.
        sampling: which routes to draw, and the clutter along them.
        solver: the settings of the ray tracer.
        buildings: what a map leaves unsaid.
        columns: the own headings of a table of routes, by beamtrail's names.
        encoding: that table's code page. By default it is detected.
        clean_gps: drop a GPS log's lost fixes, spikes and stops.
    """

    def __init__(
        self,
        scene: StrPath,
        routes: int | StrPath = 20,
        bs: Any = None,
        *,
        sampling: Sampling | None = None,
        solver: Solver | None = None,
        buildings: Buildings | None = None,
        columns: Mapping[str, str] | None = None,
        encoding: str | None = None,
        clean_gps: bool = True,
    ) -> None:
        self.sampling = sampling or Sampling()
        self.solver = solver or Solver()
        self.count = routes if isinstance(routes, int) else None  # None: the routes are a file's
        self.left_out: list[str] = []
        self._routes = str(routes)
        self._columns = columns
        self._encoding = encoding
        self._clean_gps = clean_gps
        if self.count is not None:
            check_count("routes", self.count, 1, MAX_ROUTES)
        elif not Path(self._routes).exists():
            raise BeamtrailError(f"routes={routes} is neither a number of routes nor a file")
        elif bs is None:
            raise BeamtrailError(
                f"routes={routes} needs a BS: add bs=[LAT,LON,HEIGHT] on a map, bs=[X,Y,Z] in a scene, or "
                "stations=FILE"
            )
        if self.sampling.masts > 1 and bs is not None:
            raise BeamtrailError("masts= draws BSs along drawn routes; leave it out with bs= or stations=")
        receivers_a_call(self.solver.rays, self.solver.depth)  # refuses before any slow work
        self.buildings = buildings or Buildings()
        digest = content_digest(str(scene))
        source = str(scene) if str(scene) in CITIES else str(Path(scene).absolute())
        self.key = SceneKey(source, self.solver, self.buildings, digest)
        self._frame = city.frame if (city := self.key.city()) else None
        if callable(bs):
            given: list[Station] = bs(self._frame)
        else:
            given = [] if bs is None else read_stations(bs, self._frame, self.sampling.bs_height_m)
        if given and source not in CITIES:
            focus = origin_near(np.mean([station.position for station in given], axis=0))
            self.key = replace(self.key, focus=(float(focus[0]), float(focus[1])))
        self.scene = self.key.scene()
        self._check_scene(str(scene), given)
        self.stations = [place_station(self.scene, station) for station in given]

    @property
    def layout(self) -> str:
        """For `Route.layout`."""
        if self.sampling.masts > 1:
            return "line"
        if self.sampling.hard and self.count:
            return "hard"
        return "" if self.stations else self.sampling.layout

    @cached_property
    def geometries(self) -> list[Geometry]:
        """One for each route and BS. Nothing is traced for them."""
        found = self._given() if self.count is None else self._drawn(self.count)
        if not found:
            raise self.nothing_left()
        for cause in self.left_out:
            warn(f"left out: {cause}")
        return facing_alike(found)

    @cached_property
    def map_frame(self) -> dict[str, Any] | None:
        """For `Route.map_frame` and `Plan.map_frame`; None unless the scene is a map."""
        if not self.scene.city:
            return None
        near = [station.position[None] for station in self.stations]
        reach = OUTLINES_M
        if self.count is None:
            near += [geometry.points for geometry in self.geometries]
        else:
            reach += NEAR_BS_M + max(self.sampling.lengths_m)
        return self.scene.city.frame_near(np.concatenate(near) if near else None, reach).to_json()

    def trace_many(self, geometries: Sequence[Geometry], wanted: Sequence[Sequence[int]]) -> list[Paths]:
        """The paths [N, keep_paths] at just the N wanted points of each route.

        Routes of one BS share calls: a call costs as much as ten points.
        """
        sharing = defaultdict(list)
        for index, geometry in enumerate(geometries):
            sharing[geometry.bs.tobytes()].append(index)
        found = {}
        for indices in sharing.values():
            asked = [geometries[i].points[np.asarray(wanted[i], dtype=int)] for i in indices]
            paths = self.scene.trace_few(geometries[indices[0]].bs, np.concatenate(asked))
            end = 0
            for index, own in zip(indices, asked, strict=True):
                found[index] = paths[end : (end := end + len(own))]
        return [found[index] for index in range(len(geometries))]

    def nothing_left(self) -> BeamtrailError:
        others = len(self.left_out) - 1
        return BeamtrailError(self.left_out[0] + f" (and {others} more routes failed)" * bool(others))

    def _check_scene(self, source: str, stations: Sequence[Station]) -> None:
        scene = self.scene
        ghz = self.solver.frequency_ghz
        clutter = (material for kind in TYPES.values() for material in kind.materials)
        if self.sampling.clutter and not all(is_defined(material, ghz) for material in clutter):
            raise BeamtrailError(f"clutter= needs a frequency from 1 to 100 GHz, not frequency_ghz={ghz:g}")
        if scene.substitutions:
            warn(f"scene={source} at {ghz:g} GHz: {'; '.join(scene.substitutions)}")
        if not scene.outdoor and seems_y_up(scene.triangles):
            warn(
                f"scene={source} seems to have Y up: its ground stands on edge. Here Z is up, so export it "
                "again with Z up and Y forward"
            )
        if self.buildings.trees and not scene.city:
            warn(f"trees=true adds the trees of a map, and scene={source} is none; see clutter=")
        spots = (
            np.array([station.position[:2] for station in stations]) if stations else scene.bounds[:, :2]
        )
        if (reach := np.abs(spots - scene.origin[:2]).max()) > PRECISE_M:
            warn(
                f"scene={source}: a BS may lie {reach / 1000:.1f} km from the middle of the work, where "
                "the tracer's single precision repeats some paths; trace one district at a time, with bs="
            )

    def _drawn(self, count: int) -> list[Geometry]:
        found: list[Geometry] = []
        for index in range(count):
            try:
                found += draw(self.scene, self.sampling, self.stations, index)
            except BeamtrailError as error:
                self.left_out.append(str(error))
            if not found and len(self.left_out) == HOPELESS:
                break
        return found

    def _given(self) -> list[Geometry]:
        tracks = read_tracks(
            self._routes,
            frame=self._frame,
            spacing_m=self.sampling.spacing_m,
            height_m=self.sampling.ue_height_m,
            columns=self._columns,
            encoding=self._encoding,
            clean_gps=self._clean_gps,
            keep_projected=self._frame is None,
            on_bad_route=lambda error: self.left_out.append(str(error)),
        )
        if tracks and tracks[0].frame and not self._frame:
            raise BeamtrailError(
                f"{self._routes} is in latitude and longitude, but scene={self.scene.name} has only "
                "metres: give a table of x and y or GeoJSON in those metres, or a map as the scene"
            )
        found = []
        for track in tracks:
            try:
                points = place_track(self.scene, track, self._routes)
            except BeamtrailError as error:
                self.left_out.append(str(error))
            else:
                found += _views(track.name, points, self.stations)
        return found


def draw(
    scene: Scene, sampling: Sampling, stations: Sequence[Station], index: int, attempt: int = 0
) -> list[Geometry]:
    """Route number `index`, once for each BS. Given BSs take turns to have the route near them."""
    if sampling.masts > 1:
        return sample_line(scene, sampling, index, attempt)
    if not stations:
        return [sample_route(scene, sampling, index, attempt=attempt)]
    route = sample_route(scene, sampling, index, stations[index % len(stations)].position, attempt)
    return _views(route.name, route.points, stations)


def _views(name: str, points: Floats, stations: Sequence[Station]) -> list[Geometry]:
    return [rounded_geometry(name, points, bs.position, bs.name, bs.az_deg) for bs in stations]

"""A Sionna RT scene: what is outdoors, and which paths reach a point."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from beamtrail.errors import check_count, check_number
from beamtrail.io.traces.sionna import paths_from_sionna
from beamtrail.radio.angles import direction, norm, unit
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Bools, Floats, Ints
from beamtrail.tracing.backend import sionna
from beamtrail.tracing.clutter import Obstacle
from beamtrail.tracing.editing import added, displace_buildings, triangles_of
from beamtrail.tracing.ground import Ground
from beamtrail.tracing.memory import MOST_RECEIVERS, receivers_a_call
from beamtrail.tracing.sources import CITIES, Buildings, load, read_city

if TYPE_CHECKING:
    from beamtrail.io.maps.city import City

RECEIVERS_A_CALL = MOST_RECEIVERS
# Dr.Jit compiles anew for each number of receivers, which takes as long as tracing 80 of them.
PADDED_SIZES = (1, 4, 10, 20, 30, 40, 60, 80)
UP = np.array([0.0, 0.0, 1.0])


@dataclass(frozen=True)
class Solver:
    """Settings of the ray tracer. Diffraction is on and refraction is off."""

    frequency_ghz: float = 28.0
    depth: int = 3
    rays: int = 50_000
    keep_paths: int = 8

    def __post_init__(self) -> None:
        check_number("frequency_ghz", self.frequency_ghz, 0.1, 1000)
        check_count("depth", self.depth, 0, 10)
        check_count("rays", self.rays, 100, 10**8)
        check_count("keep_paths", self.keep_paths, 1, 250)


class Scene:
    """One of Sionna RT's cities by name, a Mitsuba XML file, or an OpenStreetMap export.

    Positions are the source's own, wherever the tracer has its origin. That is near `focus` [2] m, if
    given. `city` saves reading a map again.
    """

    def __init__(
        self,
        source: str,
        solver: Solver,
        buildings: Buildings | None = None,
        focus: Floats | None = None,
        city: "City | None" = None,
    ) -> None:
        self.buildings = buildings or Buildings()
        self.name = Path(source).name.partition(".")[0] or "scene"
        self.solver = solver
        self._receivers = receivers_a_call(solver.rays, solver.depth)
        self.city = city or read_city(source, self.buildings)
        self.outdoor = source in CITIES or self.city is not None  # a user's own scene may be a room
        loaded = load(source, self.city, self.buildings, solver.frequency_ghz, focus)
        self._scene = loaded.scene
        self.origin = loaded.origin
        self.substitutions = loaded.substitutions
        rt = sionna()
        isotropic = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
        self._scene.tx_array = self._scene.rx_array = isotropic
        self._path_solver = rt.PathSolver(deterministic=True)
        box = self._scene.mi_scene.bbox()
        self.bounds: Floats = np.array([box.min, box.max], dtype=float) + self.origin  # [2, 3] m
        # In the cities and on maps, the ground is known to be the lowest surface.
        self.terrain = None if self.outdoor else Ground(self._distance, self._cast, self.triangles)

    @cached_property
    def triangles(self) -> Floats:
        """[F, 3, 3] m"""
        return triangles_of(self._scene) + self.origin

    def among(self, obstacles: Sequence[Obstacle]) -> AbstractContextManager[None]:
        """Within this block, the obstacles are part of the scene."""
        x_y = self.origin[:2]
        z = self.origin[2]
        moved = [Obstacle(o.outline - x_y, o.base_m - z, o.top_m - z, o.material) for o in obstacles]
        return added(self._scene, moved)

    def make_wrong(self, error_m: float, seed: int) -> None:
        """Move each building by 0 to `error_m`, for good."""
        displace_buildings(self._scene, error_m, seed)

    def ground(self, positions: Floats) -> Floats:
        """Height [...] in m of the open ground at positions [..., 2]; NaN under a roof or off the map."""
        top = self._outermost(positions, from_above=True)
        return np.where(np.abs(top - self.floor(positions)) < 0.3, top, np.nan)

    def floor(self, positions: Floats) -> Floats:
        """Height [...] in m of what one stands on at positions [..., 2]; inf where there is nothing."""
        if self.terrain is None:
            return self._outermost(positions, from_above=False)
        return self.terrain.height(positions.reshape(-1, 2)).reshape(positions.shape[:-1])

    def headroom(self, points: Floats) -> Floats:
        """[M] metres from points [M, 3] up to a surface; inf under the open sky."""
        return self._distance(points, UP)

    def drop(self, points: Floats) -> Floats:
        """[M] metres from points [M, 3] down to a surface; inf where there is none."""
        return self._distance(points, -UP)

    def enclosed(self, points: Floats) -> Bools:
        """[M] whether points [M, 3] have a roof above them and walls on every side."""
        if self.city:
            return self.city.building_at(points) >= 0
        ways_out = direction(np.arange(0, 390, 30), [90] * 12 + [0])
        origins, directions = np.broadcast_arrays(points[:, None], ways_out)
        distances = self._distance(origins.reshape(-1, 3), directions.reshape(-1, 3))
        return np.asarray(np.isfinite(distances).reshape(len(points), -1).all(axis=1))

    def clear(self, start: Floats, end: Floats) -> Bools:
        """[...] whether nothing stands between points [..., 3]."""
        step = (end - start).reshape(-1, 3)
        free = self._distance(start.reshape(-1, 3), unit(step)) >= norm(step)
        return free.reshape(start.shape[:-1])

    def trace(self, bs: Floats, points: Floats) -> Paths:
        """The strongest paths [M, keep_paths] from a BS [3] to points [M, 3]."""
        calls = batches(len(points), self._receivers)
        return Paths.join([self._trace_batch(bs, points[batch]) for batch in calls])

    def trace_few(self, bs: Floats, points: Floats) -> Paths:
        """The same, for callers that ask for ever different numbers of points, or for none."""
        parts = [Paths.none(0, self.solver.keep_paths)]
        most = min(self._receivers, RECEIVERS_A_CALL)
        for start in range(0, len(points), most):
            batch = points[start : start + most]
            size = min(size for size in (*PADDED_SIZES, most) if size >= len(batch))
            parts.append(self._trace_batch(bs, np.resize(batch, (size, 3)))[: len(batch)])
        return Paths.join(parts)

    def _trace_batch(self, bs: Floats, points: Floats) -> Paths:
        rt = sionna()
        import drjit

        bs = bs - self.origin
        points = points - self.origin
        devices = [rt.Transmitter("beamtrail-bs", bs.tolist())]
        devices += [rt.Receiver(f"beamtrail-{i}", point) for i, point in enumerate(points.tolist())]
        for device in devices:
            drjit.make_opaque(device.position)  # else Dr.Jit compiles a kernel for each new position
            self._scene.add(device)
        try:
            found = self._path_solver(
                self._scene,
                max_depth=self.solver.depth,
                samples_per_src=self.solver.rays,
                diffraction=True,
                refraction=False,
            )
            # 0.01 dB, degree and ns are finer than the tracer's truth, and rounding halves the files.
            return paths_from_sionna(found, decimals=2).strongest(self.solver.keep_paths)
        finally:
            for device in devices:
                self._scene.remove(device.name)
            if self._receivers < MOST_RECEIVERS:
                drjit.flush_malloc_cache()  # or the blocks of calls of different sizes add up

    def _outermost(self, positions: Floats, from_above: bool) -> Floats:
        flat = positions.reshape(-1, 2)
        start, sense = (self.bounds[1, 2] + 1, -1) if from_above else (self.bounds[0, 2] - 1, 1)
        distance = self._distance(np.c_[flat, np.full(len(flat), start)], np.array([0.0, 0.0, sense]))
        return (start + sense * distance).reshape(positions.shape[:-1])

    def _distance(self, origins: Floats, directions: Floats) -> Floats:
        """Metres [N] to the first surface; inf where there is none."""
        return np.array(
            self._scene.mi_scene.ray_intersect_preliminary(self._rays(origins, directions)).t, dtype=float
        )

    def _cast(self, origins: Floats, directions: Floats) -> tuple[Floats, Floats]:
        """The same, with that surface's normal [N, 3]."""
        hit = self._scene.mi_scene.ray_intersect(self._rays(origins, directions))
        return np.array(hit.t, dtype=float), np.array(hit.n, dtype=float).T

    def _rays(self, origins: Floats, directions: Floats) -> Any:
        import mitsuba as mi

        origins, directions = np.broadcast_arrays(origins - self.origin, directions)
        return mi.Ray3f(
            mi.Point3f(np.ascontiguousarray(origins.T, dtype=np.float32)),
            mi.Vector3f(np.ascontiguousarray(directions.T, dtype=np.float32)),
        )


def batches(count: int, most: int = MOST_RECEIVERS) -> list[Ints]:
    """Which of a route's points share a call of the tracer."""
    return np.array_split(np.arange(count), -(-count // min(most, RECEIVERS_A_CALL)))

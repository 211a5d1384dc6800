"""Random outdoor routes, each with a BS."""

import zlib
from dataclasses import dataclass

import numpy as np

from beamtrail.errors import BeamtrailError, check_choice, check_count, check_number
from beamtrail.radio.angles import direction
from beamtrail.radio.geometry import Geometry, heading_deg
from beamtrail.radio.shapes import Bools, Floats
from beamtrail.tracing.scene import Scene

# Metres from the route's middle to the BS: (least, most) to the side, and most along.
LAYOUTS = {"beside": (10.0, 10.0, 0.0), "street": (5.0, 45.0, 40.0)}
PROPOSALS, ROUNDS = 256, 200
CLEARANCE_M = 0.7
NEAR_BUILDINGS_M = (15.0, 35.0)


@dataclass(frozen=True)
class Sampling:
    """Which routes to draw. A route of 30 m has 30 points 1 m apart."""

    layout: str = "street"
    lengths_m: tuple[float, ...] = (10, 20, 30, 30, 40, 50, 60, 80)  # taken in turn
    curved: float = 0.4  # share of routes with a bend
    spacing_m: float = 1.0
    bs_height_m: float = 6.0
    ue_height_m: float = 1.0
    seed: int = 0

    def __post_init__(self) -> None:
        check_choice("layout", self.layout, LAYOUTS)
        check_count("number of lengths", len(self.lengths_m), 1)
        for length in self.lengths_m:
            check_number("length", length, 1, 1000)
        check_number("curved", self.curved, 0, 1)
        check_number("spacing", self.spacing_m, 0.05, 100)
        check_number("bs_height", self.bs_height_m, 0.1, 500)
        check_number("ue_height", self.ue_height_m, 0.1, 500)
        check_count("seed", self.seed)


def sample_route(scene: Scene, sampling: Sampling, index: int) -> Geometry:
    """Route number `index`. It depends on the seed, the layout and that number alone."""
    rng = np.random.default_rng([sampling.seed, zlib.crc32(sampling.layout.encode()), index])
    length = sampling.lengths_m[index % len(sampling.lengths_m)]
    curved = rng.random() < sampling.curved
    for _ in range(ROUNDS):
        flat = _propose(scene, max(round(length / sampling.spacing_m), 1), curved, sampling, rng)
        flat = flat[np.isfinite(scene.ground(flat)).all(axis=1)]
        for track in flat:
            geometry = _place(scene, track, sampling, rng, f"{scene.name}-{sampling.layout}-{index:04}")
            if geometry:
                return geometry
    raise BeamtrailError(
        f"scene {scene.name}: found no outdoor route of {length:g} m near buildings with room for "
        f"a BS in layout={sampling.layout}; the scene needs a ground surface, or try a shorter length"
    )


def propose_bs(points: Floats, layout: str, rng: np.random.Generator) -> Floats:
    """A ground position [2] for the BS of a route [M, 2 or 3], on either side of it."""
    least, most, along = LAYOUTS[layout]
    middle = [(len(points) - 1) // 2, len(points) // 2]
    ahead, left = direction(heading_deg(points)[middle[1]] + np.array([0, 90]), 90)[:, :2]
    side = rng.uniform(least, most) * rng.choice([-1, 1])
    return points[middle, :2].mean(axis=0) + side * left + rng.uniform(-along, along) * ahead


def _propose(
    scene: Scene, count: int, curved: bool, sampling: Sampling, rng: np.random.Generator
) -> Floats:
    """Tracks [PROPOSALS, count, 2]. A bend is anything from a tight corner to one long arc."""
    size = (PROPOSALS, 1)
    bend = rng.uniform(20, 100, size) * rng.choice([-1, 1], size) * curved
    width, centre = rng.uniform(0.15, 1, size), rng.uniform(0.3, 0.7, size)
    turned = np.clip((np.linspace(0, 1, count) - centre) / width + 0.5, 0, 1)
    steps = direction(rng.uniform(0, 360, size) + bend * turned, 90)[..., :2] * sampling.spacing_m
    start = rng.uniform(scene.bounds[0, :2], scene.bounds[1, :2], (PROPOSALS, 1, 2))
    return start + np.cumsum(steps, axis=1)


def _place(
    scene: Scene, track: Floats, sampling: Sampling, rng: np.random.Generator, name: str
) -> Geometry | None:
    bs = propose_bs(track, sampling.layout, rng)
    ring = direction(np.arange(0, 360, 30), 90)[:, :2]
    around = track[len(track) // 2] + np.concatenate([ring * radius for radius in NEAR_BUILDINGS_M])
    on_map: Bools = ((around > scene.bounds[0, :2]) & (around < scene.bounds[1, :2])).all(axis=1)
    if not (np.isnan(scene.ground(around)) & on_map).any():
        return None
    spots = np.vstack([track, bs])
    if np.isnan(scene.ground(spots[:, None] + CLEARANCE_M * ring[::2])).any():
        return None
    heights = scene.ground(spots)
    points = np.c_[track, heights[:-1] + sampling.ue_height_m].round(3)
    if np.isnan(heights).any() or (len(points) > 1 and not scene.clear(points[:-1], points[1:]).all()):
        return None
    exact = Geometry.of(name, points, np.r_[bs, heights[-1] + sampling.bs_height_m].round(3))
    facing = ((exact.ue_az_deg + 180) % 360 - 180).round(2)
    return Geometry.of(name, points, exact.bs, round(exact.bs_az_deg, 2), facing)

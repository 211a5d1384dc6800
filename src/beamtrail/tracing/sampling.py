"""Random outdoor routes, each with a BS."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from beamtrail.errors import BeamtrailError, check_choice, check_count, check_number
from beamtrail.radio.angles import direction
from beamtrail.radio.geometry import Geometry, heading_deg
from beamtrail.radio.shapes import Bools, Floats
from beamtrail.tracing.scene import Scene

if TYPE_CHECKING:
    from beamtrail.io.maps.city import City

# Metres from the route's middle to the BS: (least, most) to the side, and most along.
LAYOUTS = {"beside": (10.0, 10.0, 0.0), "street": (5.0, 45.0, 40.0)}
ROUNDS = 200
PROPOSALS = 256  # free tracks in a round
WALKS = 8  # or walks along streets
PLACEMENTS = 1000  # outdoor tracks to try before giving a route up
CLEARANCE_M = 0.7
NEAR_BUILDINGS_M = (15.0, 35.0)
NEAR_BS_M = 100.0
MAX_DAYS = 1000
_RING = direction(np.arange(0, 360, 30), 90)[:, :2]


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
    shadowed: bool = False  # only routes whose BS is hidden from some points and not from all
    clutter: float = 0.0  # density of vehicles, furniture and trees; 1 is a busy street
    hard: bool = False  # only routes hidden at a fifth of their points or more, and served at four fifths
    days: int = 0  # on each of so many days the vehicles stand elsewhere; 0 is a single moment
    traffic: float = 0.2  # vehicles on each of the days, as a share of those of a single moment
    masts: int = 1  # BSs along each drawn route; several make it a line, which turns corners
    area: tuple[float, float, float, float] | None = None  # where routes start: west, south, east, north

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
        check_number("clutter", self.clutter, 0, 10)
        check_count("days", self.days, 0, MAX_DAYS)
        check_number("traffic", self.traffic, 0, 10)
        check_count("masts", self.masts, 1, 100)
        if self.masts > (fewest := min(map(self.points, range(len(self.lengths_m))))):
            raise BeamtrailError(
                f"masts={self.masts} is more than the {fewest} points of the shortest route"
            )
        if self.days and not self.clutter:
            raise BeamtrailError("days= places the vehicles of the clutter anew each day: add clutter=1")
        if self.hard and not self.clutter:
            raise BeamtrailError("hard=true draws routes among clutter: add clutter=1")

    def points(self, index: int) -> int:
        """How many points route number `index` has."""
        return max(round(self.lengths_m[index % len(self.lengths_m)] / self.spacing_m), 1)

    @property
    def each_day(self) -> Sequence[int | None]:
        """The days to trace; None stands for the single moment."""
        return range(self.days) or [None]


def sample_route(
    scene: Scene, sampling: Sampling, index: int, bs: Floats | None = None, attempt: int = 0
) -> Geometry:
    """Route number `index`. It depends on the seed, the layout, that number and the `attempt` alone.

    With a `bs` [3], the route starts near it; without, the layout places one for the route.
    """
    rng = np.random.default_rng(
        [sampling.seed, zlib.crc32(sampling.layout.encode()), index, *[attempt] * bool(attempt)]
    )
    length = sampling.lengths_m[index % len(sampling.lengths_m)]
    kind = "shadowed" if sampling.shadowed else sampling.layout if bs is None else "route"
    name = f"{scene.name}-{'hard' if sampling.hard else kind}-{index:04}"
    tracks = outdoor_tracks(
        scene, sampling.points(index), sampling, bs, rng, rng.random() < sampling.curved
    )
    for track in islice(tracks, PLACEMENTS * (10 if sampling.shadowed else 1)):
        if geometry := _place(scene, track, sampling, bs, rng, name):
            return geometry
    where = f"within {NEAR_BS_M:g} m of the BS"
    if bs is None:
        where = f"near buildings with room for a BS in layout={sampling.layout}"
    where += ", partly in shadow" * sampling.shadowed
    needs = "streets" if scene.city else "a ground surface"
    raise BeamtrailError(
        f"route {name!r}: found no outdoor stretch of {length:g} m {where}; the scene needs {needs}, "
        "or try a shorter length, or give routes=FILE"
    )


def propose_bs(points: Floats, layout: str, rng: np.random.Generator) -> Floats:
    """A ground position [2] for the BS of a route [M, 2 or 3], on either side of it."""
    least, most, along = LAYOUTS[layout]
    middle = [(len(points) - 1) // 2, len(points) // 2]
    ahead, left = direction(heading_deg(points)[middle[1]] + np.array([0, 90]), 90)[:, :2]
    side = rng.uniform(least, most) * rng.choice([-1, 1])
    return points[middle, :2].mean(axis=0) + side * left + rng.uniform(-along, along) * ahead


def rounded_geometry(
    name: str, points: Floats, bs: Floats, bs_name: str = "", bs_az_deg: float | None = None
) -> Geometry:
    """The arrays face as they do by default, to 0.01°, which every file format holds exactly."""
    exact = Geometry.of(name, points, bs, bs_az_deg)
    facing = ((exact.ue_az_deg + 180) % 360 - 180).round(2)
    return Geometry.of(name, points, bs, round(exact.bs_az_deg, 2), facing, bs_name)


def outdoor_tracks(
    scene: Scene, count: int, sampling: Sampling, bs: Floats | None, rng: np.random.Generator, curved: bool
) -> Iterator[Floats]:
    """Tracks [count, 2] under the open sky."""
    box = scene.city.area if scene.city else scene.bounds[:, :2]
    if sampling.area:
        box = np.reshape(sampling.area, (2, 2))
    if bs is not None:
        box = bs[:2] + NEAR_BS_M / np.sqrt(2) * np.array([[-1], [1]])
    for _ in range(ROUNDS):
        if scene.city:
            flat = _along_streets(scene.city, box, np.arange(count) * sampling.spacing_m, curved, rng)
        else:
            flat = _anywhere(box, count, curved, sampling, rng)
        if len(flat):
            yield from flat[np.isfinite(scene.ground(flat)).all(axis=1)]


def _anywhere(
    box: Floats, count: int, curved: bool, sampling: Sampling, rng: np.random.Generator
) -> Floats:
    """Tracks [PROPOSALS, count, 2] from a box [2, 2]. A bend is a tight corner, a long arc or between."""
    size = (PROPOSALS, 1)
    bend = rng.uniform(20, 100, size) * rng.choice([-1, 1], size) * curved
    width = rng.uniform(0.15, 1, size)
    centre = rng.uniform(0.3, 0.7, size)
    turned = np.clip((np.linspace(0, 1, count) - centre) / width + 0.5, 0, 1)
    steps = direction(rng.uniform(0, 360, size) + bend * turned, 90)[..., :2] * sampling.spacing_m
    return rng.uniform(box[0], box[1], (PROPOSALS, 1, 2)) + np.cumsum(steps, axis=1)


def _along_streets(
    city: "City", box: Floats, distances: Floats, curved: bool, rng: np.random.Generator
) -> Floats:
    """Up to WALKS tracks [N, M, 2] on the map. Every metre of street in the box is as likely a start."""
    steps = city.streets.steps
    weights = city.streets.lengths * ((steps >= box[0]) & (steps <= box[1])).all(axis=(1, 2))
    if not weights.any():
        return np.empty((0, len(distances), 2))
    starts = rng.choice(len(weights), WALKS, p=weights / weights.sum())
    walks = (city.streets.walk(start, distances, curved, rng) for start in starts)
    return np.array([walk for walk in walks if walk is not None and not city.beyond(walk).any()])


def _place(
    scene: Scene, track: Floats, sampling: Sampling, bs: Floats | None, rng: np.random.Generator, name: str
) -> Geometry | None:
    if bs is None:
        mast = on_ground(scene, propose_bs(track, sampling.layout, rng)[None], sampling.bs_height_m)
        if mast is None or not near_buildings(scene, track[len(track) // 2]):
            return None
        bs = mast[0]
    points = on_ground(scene, track, sampling.ue_height_m)
    if points is None:
        return None
    if sampling.shadowed and not partly_hidden(scene, bs, points):
        return None
    return rounded_geometry(name, points, bs)


def on_ground(scene: Scene, track: Floats, height_m: float) -> Floats | None:
    """A track [M, 2] as points [M, 3] above the ground; None unless its whole way is outdoors and free."""
    points = np.c_[track, scene.ground(track) + height_m].round(3)
    if np.isnan(points).any() or not has_room(scene, track).all():
        return None
    return points if len(points) == 1 or scene.clear(points[:-1], points[1:]).all() else None


def partly_hidden(scene: Scene, bs: Floats, points: Floats) -> bool:
    """Whether a BS [3] sees some of the points [M, 3] and not all."""
    return bool(0 < scene.clear(np.broadcast_to(bs, points.shape), points).mean() < 1)


def has_room(scene: Scene, spots: Floats) -> Bools:
    """[M] whether open ground lies all round the spots [M, 2]."""
    return np.asarray(np.isfinite(scene.ground(spots[:, None] + CLEARANCE_M * _RING[::2])).all(axis=1))


def near_buildings(scene: Scene, centre: Floats) -> bool:
    around = centre + np.concatenate([_RING * radius for radius in NEAR_BUILDINGS_M])
    on_map: Bools = ((around > scene.bounds[0, :2]) & (around < scene.bounds[1, :2])).all(axis=1)
    return bool((np.isnan(scene.ground(around)) & on_map).any())

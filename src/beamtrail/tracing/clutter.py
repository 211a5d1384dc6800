"""What stands in a real street and is on no map: parked vehicles, street furniture and trees."""

import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from beamtrail.radio.angles import direction
from beamtrail.radio.geometry import heading_deg
from beamtrail.radio.shapes import Bools, Floats, Ints

OBJECTS_PER_M = 0.5  # of route, at density 1, before those in the way are dropped
BEYOND_ENDS_M = 25.0
ROUTE_CLEARANCE_M = 0.5
BS_CLEARANCE_M = 1.5
Span = tuple[float, float]  # least and most, m


@dataclass(frozen=True)
class ObjectType:
    group: str
    share: float  # within its group
    materials: tuple[str, ...]  # of ITU-R P.2040, all defined from 1 to 100 GHz
    length: Span
    height: Span
    width: Span | None = None  # None: round
    base: Span = (0.0, 0.0)  # above the ground


GROUPS = ("vehicle", "furniture", "tree")
TYPES = {
    "car": ObjectType("vehicle", 0.3, ("metal",), (3.8, 5.0), (1.4, 1.9), (1.7, 2.0)),
    "van": ObjectType("vehicle", 0.35, ("metal",), (4.8, 7.0), (2.0, 2.9), (1.9, 2.3)),
    "lorry": ObjectType("vehicle", 0.2, ("metal", "metal", "chipboard"), (7, 12), (3.0, 4.0), (2.3, 2.6)),
    "bus": ObjectType("vehicle", 0.15, ("metal", "metal", "glass"), (10, 18), (3.0, 4.2), (2.4, 2.6)),
    "kiosk": ObjectType("furniture", 0.4, ("wood", "metal", "concrete"), (2, 5), (2.3, 3.6), (1.5, 3.5)),
    "shelter": ObjectType("furniture", 0.2, ("glass", "metal"), (3, 8), (2.2, 2.8), (1.2, 2.0)),
    "hoarding": ObjectType("furniture", 0.15, ("metal", "wood"), (1.5, 6), (2, 3), (0.2, 0.5), (0, 2)),
    "column": ObjectType("furniture", 0.25, ("concrete", "metal"), (0.3, 1.6), (2.5, 6.0)),
    "crown": ObjectType("tree", 1.0, ("wood",), (2.5, 8.0), (2.5, 7.0), None, (1.8, 3.8)),
}


@dataclass(frozen=True, eq=False)
class Obstacle:
    """An upright convex prism."""

    outline: Floats  # [V, 2] m, anticlockwise
    base_m: float
    top_m: float
    material: str

    def touches(self, points: Floats, margin_m: float) -> Bools:
        """[M] whether points [M, 3] are inside it, or within the margin of that."""
        edges = np.roll(self.outline, -1, axis=0) - self.outline
        outward = edges[:, ::-1] * [1, -1] / np.linalg.norm(edges, axis=1, keepdims=True)
        outside = ((points[:, None, :2] - self.outline) * outward).sum(axis=-1).max(axis=1)
        beside = (points[:, 2] > self.base_m - margin_m) & (points[:, 2] < self.top_m + margin_m)
        return np.asarray((outside < margin_m) & beside)

    def mesh(self) -> tuple[Floats, Ints]:
        """Vertices [2 V, 3] m, and triangles [F, 3] that run anticlockwise from outside."""
        count = len(self.outline)
        here = np.arange(count)
        ahead = np.roll(here, -1)
        fan = np.c_[np.zeros(count - 2, dtype=int), here[1:-1], here[2:]]
        walls = [np.c_[here, ahead, ahead + count], np.c_[here, ahead + count, here + count]]
        vertices = np.c_[np.tile(self.outline, (2, 1)), np.repeat([self.base_m, self.top_m], count)]
        return vertices, np.concatenate([*walls, fan + count, fan[:, ::-1]])


@dataclass(frozen=True, eq=False)
class _Street:
    """The character of one street."""

    shares: Floats  # of each of TYPES
    spread_m: float  # mean distance of its objects from the kerb
    disorder: float  # share of objects that stand at any angle
    objects_per_m: float

    @classmethod
    def draw(cls, density: float, rng: np.random.Generator) -> "_Street":
        mix = dict(zip(GROUPS, rng.dirichlet([2.5, 1.2, 1.5]), strict=True))
        shares = np.array([mix[kind.group] * kind.share for kind in TYPES.values()])
        spread_m = rng.uniform(3, 18)
        disorder = rng.random() ** 2
        objects_per_m = density * rng.uniform(0.4, 1.6) * OBJECTS_PER_M
        return cls(shares / shares.sum(), spread_m, disorder, objects_per_m)

    def vehicles(self, traffic: float) -> "_Street":
        """The same street with its vehicles alone."""
        shares = self.shares * [kind.group == "vehicle" for kind in TYPES.values()]
        return replace(
            self, shares=shares / shares.sum(), objects_per_m=self.objects_per_m * shares.sum() * traffic
        )


def scatter(
    points: Floats,
    stations: Floats,
    ground: Callable[[Floats], Floats],
    density: float,
    seed: Sequence[int | str],
    day: int | None = None,
    traffic: float = 1.0,
) -> list[Obstacle]:
    """Clutter along a route [M, 3] that leaves it and the BSs [S, 3] free.

    `ground` gives heights [...] at positions [..., 2], NaN indoors. Each seed makes a street of its own
    character: its density varies about the given one, as do its mix of objects and how far they spread.
    Every `day` has the same furniture and trees, and vehicles of its own: `traffic` times as many.
    """
    entropy = [zlib.crc32(str(part).encode()) for part in seed]
    rng = np.random.default_rng(entropy)
    street = _Street.draw(density, rng)
    objects = list(_proposals(points, street, rng))
    if day is not None:
        objects = [(kind, obstacle) for kind, obstacle in objects if kind.group != "vehicle"]
        objects += _proposals(points, street.vehicles(traffic), np.random.default_rng([*entropy, day + 2]))
    proposed = [obstacle for _, obstacle in objects]
    if not proposed:
        return []
    heights = ground(np.array([obstacle.outline.mean(axis=0) for obstacle in proposed]))
    standing = (
        Obstacle(o.outline, o.base_m + height, o.top_m + height, o.material)
        for o, height in zip(proposed, heights.tolist(), strict=True)
        if np.isfinite(height)
    )
    track = np.concatenate([points, (points[1:] + points[:-1]) / 2])
    return [
        obstacle
        for obstacle in standing
        if not obstacle.touches(track, ROUTE_CLEARANCE_M).any()
        and not obstacle.touches(stations, BS_CLEARANCE_M).any()
    ]


def _proposals(
    points: Floats, street: _Street, rng: np.random.Generator
) -> Iterator[tuple[ObjectType, Obstacle]]:
    """On flat ground at height 0."""
    along = np.r_[0, np.cumsum(np.linalg.norm(np.diff(points[:, :2], axis=0), axis=1))]
    headings = heading_deg(points)
    types = list(TYPES.values())
    mean = street.objects_per_m * (along[-1] + 2 * BEYOND_ENDS_M)
    for index in rng.choice(len(types), rng.poisson(mean), p=street.shares):
        at = rng.uniform(-BEYOND_ENDS_M, along[-1] + BEYOND_ENDS_M)
        nearest = int(np.abs(along - at).argmin())
        ahead, left = direction(headings[nearest] + np.array([0, 90]), 90)[:, :2]
        side = (1.5 + rng.exponential(street.spread_m)) * rng.choice([-1, 1])
        centre = points[nearest, :2] + (at - along[nearest]) * ahead + side * left
        turned = rng.uniform(0, 180) if rng.random() < street.disorder else rng.normal(0, 4)
        yield types[index], _shaped(types[index], centre, headings[nearest] + turned, rng)


def _shaped(kind: ObjectType, centre: Floats, azimuth_deg: float, rng: np.random.Generator) -> Obstacle:
    length = rng.uniform(*kind.length)
    if kind.width is None:
        corners = int(rng.integers(5, 9))
        outline = length / 2 * direction(azimuth_deg + np.arange(corners) * 360 / corners, 90)[:, :2]
    else:
        axes = direction(azimuth_deg + np.array([0, 90]), 90)[:, :2]
        outline = (
            np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]]) * [length, rng.uniform(*kind.width)] / 2 @ axes
        )
    base = rng.uniform(*kind.base)
    return Obstacle(
        centre + outline, base, base + rng.uniform(*kind.height), str(rng.choice(kind.materials))
    )

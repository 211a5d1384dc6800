"""The route point nearest to a position, without looking at the whole route."""

import math
from dataclasses import dataclass, field

import numpy as np

from beamtrail.radio.shapes import Floats, Ints

OFF_ROUTE = -1
SPLIT = 8  # a tile has SPLIT × SPLIT smaller ones
FEW_POINTS = 64  # comparing with this many costs less than going to a smaller tile
SMALLEST_TILE_M = 8.0
CHUNK_CELLS = 1 << 16  # distances worked out at once, to stay in the processor's cache


@dataclass(eq=False)
class _Tile:
    """A square, and the C route points that can be the nearest to a position inside it."""

    corner: complex
    size: float
    points: Ints  # [C]
    x: Floats  # [C]
    y: Floats  # [C]
    parts: dict[int, "_Tile"] = field(default_factory=dict)  # made when first asked for

    def __post_init__(self) -> None:
        self.final = len(self.points) <= FEW_POINTS or self.size <= SMALLEST_TILE_M

    def part(self, key: int, reach_m: float) -> "_Tile":
        if key not in self.parts:
            size = self.size / SPLIT
            corner = self.corner + complex(*divmod(key, SPLIT)) * size
            apart = np.hypot(self.x - (corner.real + size / 2), self.y - (corner.imag + size / 2))
            radius = size * 0.7072
            kept = apart <= min(apart.min() + radius, reach_m) + radius
            self.parts[key] = _Tile(corner, size, self.points[kept], self.x[kept], self.y[kept])
        return self.parts[key]


class NearestPoint:
    """Exact, on the ground. A position more than `limit_m` from the route's line is `OFF_ROUTE`."""

    def __init__(self, points: Floats, limit_m: float) -> None:
        self._ground = points[:, 0] + 1j * points[:, 1]
        self._limit = limit_m
        # Midway between two points, a position is further from both than from the line.
        self._reach = limit_m + float(np.abs(np.diff(self._ground)).max(initial=0)) / 2
        x = points[:, 0].copy()
        y = points[:, 1].copy()
        extent = max(np.ptp(x), np.ptp(y)) + 2 * self._reach + 1
        size = SMALLEST_TILE_M * SPLIT ** max(math.ceil(math.log(extent / SMALLEST_TILE_M, SPLIT)), 0)
        corner = complex(x.min() - self._reach, y.min() - self._reach)
        self._root = _Tile(corner, size, np.arange(len(points)), x, y)

    def one(self, x: float, y: float) -> int:
        tile = self._root
        if not (0 <= x - tile.corner.real < tile.size and 0 <= y - tile.corner.imag < tile.size):
            return OFF_ROUTE
        while not tile.final:
            scale = SPLIT / tile.size
            column = int((x - tile.corner.real) * scale)
            row = int((y - tile.corner.imag) * scale)
            tile = tile.part(min(column, SPLIT - 1) * SPLIT + min(row, SPLIT - 1), self._reach)
        if not len(tile.points):
            return OFF_ROUTE
        east = tile.x - x
        north = tile.y - y
        squared = east * east + north * north
        best = squared.argmin()
        point = tile.points.item(best)
        least = squared.item(best)
        if least <= self._limit**2:
            return point
        # The line can be nearer than the point by no more than half a step.
        if least > self._limit**2 + (self._reach - self._limit) ** 2:
            return OFF_ROUTE
        return (
            point if self._to_line(np.array(complex(x, y)), np.array(point)) <= self._limit else OFF_ROUTE
        )

    def many(self, x: Floats, y: Floats) -> Ints:
        """[N] for coordinates [N]."""
        found = np.full(len(x), OFF_ROUTE)
        root = self._root
        east = x - root.corner.real
        north = y - root.corner.imag
        inside = (east >= 0) & (east < root.size) & (north >= 0) & (north < root.size)
        waiting = [(root, np.flatnonzero(inside))]
        while waiting:
            tile, rows = waiting.pop()
            if not len(rows) or not len(tile.points):
                continue
            if tile.final:
                step = 1 + CHUNK_CELLS // len(tile.points)
                for start in range(0, len(rows), step):
                    chunk = rows[start : start + step]
                    found[chunk] = self._among(tile, x[chunk], y[chunk])
                continue
            column, row = (
                np.minimum(((values[rows] - low) * (SPLIT / tile.size)).astype(np.uint8), SPLIT - 1)
                for values, low in ((x, tile.corner.real), (y, tile.corner.imag))
            )
            waiting += [(tile.part(k, self._reach), rows[own]) for k, own in groups(column * SPLIT + row)]
        return found

    def _among(self, tile: _Tile, x: Floats, y: Floats) -> Ints:
        squared = tile.x - x[:, None]
        north = tile.y - y[:, None]
        squared *= squared
        north *= north
        squared += north
        best = squared.argmin(axis=1)
        points = tile.points[best]
        far = np.flatnonzero(squared[np.arange(len(x)), best] > self._limit**2)
        if len(far):
            points[far[self._to_line(x[far] + 1j * y[far], points[far]) > self._limit]] = OFF_ROUTE
        return points

    def _to_line(self, fixes: np.ndarray, points: Ints) -> Floats:
        """Metres [...] from fixes to the two stretches that meet at their points."""
        ends = np.clip(points[..., None] + np.array([-1, 1]), 0, len(self._ground) - 1)
        start = self._ground[points][..., None]
        step = self._ground[ends] - start
        offset = fixes[..., None] - start
        share = (offset * step.conj()).real / np.maximum(np.abs(step) ** 2, 1e-12)
        return np.abs(offset - np.clip(share, 0, 1) * step).min(axis=-1)


def groups(keys: Ints) -> list[tuple[int, Ints]]:
    """Each distinct key, with the rows that have it, in their order."""
    if not len(keys):
        return []
    # NumPy sorts 16-bit keys by radix, which is several times faster.
    order = np.argsort(keys.astype(np.uint16) if keys.max() < 1 << 16 else keys, kind="stable")
    ranked = keys[order]
    starts = np.flatnonzero(ranked[1:] != ranked[:-1]) + 1
    return list(zip(ranked[np.r_[0, starts]].tolist(), np.split(order, starts), strict=True))

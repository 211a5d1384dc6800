"""Which of a scene's surfaces one stands on.

The lowest will not do: ground comes as a slab, or as terrain over a base plane. Nor will the highest,
which may be a roof. So the scene is seen from above, and cut into patches of unbroken surface. The open
ground is the patches with nothing beneath them, unless one patch carries the whole scene. Anywhere else,
the ground is the surface nearest in height to the open ground nearby.
"""

from collections.abc import Callable

import numpy as np

from beamtrail.radio.angles import direction
from beamtrail.radio.shapes import Bools, Floats, Ints

CELLS = 160  # along each side of the view from above
MOST_LAYERS = 12
SAME_M = 0.02  # surfaces this close are one
STEP_M = 0.5  # a kerb, or a road laid on the terrain
HEADROOM_M = 2.1
WIDE_M = 50.0
_OFF_CENTRE = np.array([0.47, 0.56])  # the cells' middles would lie on the edges of a symmetric scene

# Metres [N] from origins [N, 3] along a direction [3] to the first surface; and with its normal [N, 3].
Distance = Callable[[Floats, Floats], Floats]
Cast = Callable[[Floats, Floats], tuple[Floats, Floats]]


class Ground:
    def __init__(self, distance: Distance, cast: Cast, triangles: Floats) -> None:
        """`triangles` [F, 3, 3] m are the scene's."""
        from scipy.ndimage import distance_transform_edt  # slow to import

        self._distance = distance
        self._cast = cast
        self._bottom = float(triangles[..., 2].min())
        self._top = float(triangles[..., 2].max())
        self._corner, far = _detailed_area(triangles)
        self._cell = np.maximum(far - self._corner, 1e-3) / CELLS
        self._spots = (
            self._corner + (np.indices((CELLS, CELLS)).reshape(2, -1).T + _OFF_CENTRE) * self._cell
        )
        layers = self._layers(self._spots)
        self._sky, self._slope = self._from_above()
        patch = self._patches()
        carrier = self._carrier(patch, layers)
        self.has_base = carrier is not None  # the lowest surface is buried
        is_open = self._bare(patch, layers) if carrier is None else carrier
        self.is_open = bool(is_open.any())  # false for a room, and for buildings with no ground
        found = distance_transform_edt(~is_open.reshape(CELLS, CELLS), self._cell, False, True)
        self._nearest: Ints = (found[0] * CELLS + found[1]).ravel()

    def height(self, flat: Floats) -> Floats:
        """[N] z in m of the ground at positions [N, 2], indoors too; inf where there is none."""
        return self._chosen(flat, self._layers(flat))

    def along(self, flat: Floats) -> Floats:
        """The same for a route [M, 2], which stays on its surface where it passes under another."""
        layers = self._layers(flat)
        heights = self._chosen(flat, layers)
        usable = self._usable(layers)
        steps = np.hypot(*np.diff(flat, axis=0).T)
        for point in range(1, len(flat)):
            before = heights[point - 1]
            if np.isfinite(before) and abs(heights[point] - before) > HEADROOM_M + 0.3 * steps[point - 1]:
                onward = usable[point, np.abs(usable[point] - before).argmin()]
                heights[point] = onward if abs(onward - before) < STEP_M else heights[point]
        return heights

    def _chosen(self, flat: Floats, layers: Floats) -> Floats:
        if self.is_open:
            cell = ((flat - self._corner) // self._cell).clip(0, CELLS - 1).astype(int)
            near = self._nearest[cell[:, 0] * CELLS + cell[:, 1]]
            offset = (flat - self._spots[near]).clip(-self._cell, self._cell)
            expected = self._sky[near] + (self._slope[near] * offset).sum(axis=1)
            usable = self._usable(layers)
            height = usable[np.arange(len(flat)), np.abs(usable - expected[:, None]).argmin(axis=1)]
        else:
            height = np.where(np.isfinite(layers[:, 1]), layers[:, 0], np.inf)
        topmost = np.where(layers <= height[:, None] + STEP_M, layers, -np.inf).max(axis=1)
        return np.where(np.isinf(height), np.inf, topmost)

    def _usable(self, layers: Floats) -> Floats:
        usable = layers.copy()
        usable[self.has_base & np.isfinite(layers[:, 1]), 0] = np.inf
        return usable

    def _layers(self, flat: Floats) -> Floats:
        """[N, MOST_LAYERS] z of the surfaces at positions [N, 2] from the lowest up, then inf."""
        layers = np.full((len(flat), MOST_LAYERS), np.inf)
        start = np.full(len(flat), self._bottom - 1)
        for layer in layers.T:
            layer[:] = start + self._distance(np.c_[flat, start], np.array([0.0, 0.0, 1.0]))
            if np.isinf(layer).all():
                break
            start = np.minimum(layer + SAME_M, self._top + 1)
        return layers

    def _from_above(self) -> tuple[Floats, Floats]:
        """Each cell's highest z [C], NaN where there is none, and that surface's gradient [C, 2]."""
        above = np.c_[self._spots, np.full(len(self._spots), self._top + 1)]
        distance, normal = self._cast(above, np.array([0.0, 0.0, -1.0]))
        upward = np.where(np.abs(normal[:, 2:]) > 0.3, normal[:, 2:], np.inf)
        return np.where(np.isinf(distance), np.nan, self._top + 1 - distance), -normal[:, :2] / upward

    def _patches(self) -> Ints:
        """[C] numbers, equal for cells between which the highest surface runs on without a step."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        index = np.arange(CELLS**2).reshape(CELLS, CELLS)
        pairs = []
        for axis, (a, b) in enumerate([(index[:-1], index[1:]), (index[:, :-1], index[:, 1:])]):
            rise = (self._slope[a, axis] + self._slope[b, axis]) / 2 * self._cell[axis]
            joined = np.abs(self._sky[b] - self._sky[a] - rise) < STEP_M + 0.1 * self._cell[axis]
            pairs.append(np.stack([a[joined], b[joined]]))
        first, second = np.concatenate(pairs, axis=1)
        return connected_components(coo_array((np.ones(len(first)), (first, second)), (CELLS**2,) * 2))[1]

    def _bare(self, patch: Ints, layers: Floats) -> Bools:
        """[C] the patches that have nothing beneath much of them, and are no roofs of floorless houses."""
        alone = np.isfinite(layers[:, 0]) & np.isinf(layers[:, 1])
        bare = np.bincount(patch, alone) > 0.1 * np.bincount(patch)
        walled = np.bincount(patch, self._walled(alone), len(bare)) > 0.5 * np.bincount(patch, alone)
        for number in np.flatnonzero(bare & walled):
            own = patch == number
            bare[number] = (
                self._width(own) >= WIDE_M and (self._sky > self._sky[own].min() + HEADROOM_M).any()
            )
        return bare[patch]

    def _carrier(self, patch: Ints, layers: Floats) -> Bools | None:
        """[C] the patch that lies over a base, if all else stands with it and it is no mere roof."""
        from scipy.ndimage import label

        raised = np.isfinite(layers[:, 1])
        covered = np.isfinite(layers[:, 0])
        islands = label(raised.reshape(CELLS, CELLS))[0].ravel()
        island = raised & (islands == np.bincount(islands, raised).argmax())
        if not island.any() or island.sum() < 0.95 * raised.sum():
            return None
        areas = np.bincount(patch, island)
        sizeable = np.flatnonzero(areas >= min(0.05 * island.sum(), areas.max()))
        own = patch == min(sizeable, key=lambda number: np.median(self._sky[patch == number]))
        if (own & island).sum() < 0.9 * own.sum():  # it comes down to bare ground, as a hill does
            return None
        thickness = np.median(self._sky[own] - layers[own, 0])
        width = self._width(island)
        higher = island & ~own & (self._sky > np.median(self._sky[own]) + HEADROOM_M)
        solid = thickness < HEADROOM_M or (higher.any() and width >= 0.6 * WIDE_M)
        if island.sum() > 0.8 * covered.sum():
            is_ground = solid or width > 20 * thickness or self._walled(own).sum() < own.sum() / 2
        else:
            is_ground = width >= WIDE_M and (solid or self._rolls(own))
        return own if is_ground else None

    def _rolls(self, cells: Bools) -> bool:
        """Terrain slopes, and has no walls under it."""
        return bool(np.ptp(self._sky[cells]) > STEP_M and self._walled(cells).sum() < cells.sum() / 2)

    def _width(self, cells: Bools) -> float:
        return float(np.ptp(self._spots[cells], axis=0).min())

    def _walled(self, cells: Bools) -> Bools:
        """[C] those of the cells that have upright walls on most sides, just under the highest surface."""
        origins = np.c_[self._spots, np.nan_to_num(self._sky) - STEP_M]
        walls = np.zeros(len(cells))
        for sideways in direction(np.arange(10, 360, 90), 90):
            distance, normal = self._cast(origins, sideways)
            walls += np.isfinite(distance) & (np.abs(normal[:, 2]) < 0.1)
        return np.asarray(cells & (walls >= 2))


def seems_y_up(triangles: Floats) -> bool:
    """Whether a scene's triangles [F, 3, 3] m have their ground across the y axis, as renderers like it."""
    low = triangles.min(axis=(0, 1))
    size = np.ptp(triangles, axis=(0, 1))
    areas = np.abs(np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])) / 2
    share = (triangles.mean(axis=1) - low) / np.maximum(size, 1e-9)

    def covered(axis: int, chosen: Bools) -> float:
        """How much of the scene's cross-section these triangles fill, seen along an axis."""
        return float(areas[chosen, axis].sum() / max(np.delete(size, axis).prod(), 1e-9))

    floor = covered(2, share[:, 2] < 0.1)
    back = covered(1, share[:, 1] < 0.1)
    front = covered(1, share[:, 1] > 0.9)
    # A lone house has a wall at each end, and a lone wall is low.
    stands_on_edge = floor < 0.5 and back > max(0.5, 2 * front) and size[2] > min(20, size[0] / 2)
    return bool(stands_on_edge or (min(size[0], size[2]) > max(WIDE_M, 2 * size[1])))


def _detailed_area(triangles: Floats) -> tuple[Floats, Floats]:
    """Two corners [2] m. A plane that reaches far past everything else is cut short."""
    flat = triangles[..., :2]
    low = flat.min(axis=(0, 1))
    high = flat.max(axis=(0, 1))
    small = flat[(np.ptp(flat, axis=1) < 0.9 * (high - low)).all(axis=1)]
    if not len(small):
        return low, high
    margin = np.maximum(np.ptp(small, axis=(0, 1)), 200)
    return np.maximum(low, small.min(axis=(0, 1)) - margin), np.minimum(
        high, small.max(axis=(0, 1)) + margin
    )

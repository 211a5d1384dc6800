"""Where a checkpoint learned, so that those streets are not used to judge it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from beamtrail.radio.route import Route
from beamtrail.radio.shapes import Bools, Floats, Ints

CELL_M = 4.0
# From a cell's centre: takes in every route within 4 m of a recorded one, and none beyond 10 m, which
# is the gap that training keeps between its own parts.
NEAR_M = 7.0
STATION_M = 0.1  # BSs are recorded to this precision
TRAINING = "training"
CALIBRATION = "calibration"
SAME_PLACE_M = 4.0  # between the BSs, and between most points, of two routes that test the same thing


@dataclass(frozen=True, eq=False)
class Place:
    """The ground that some routes of one scene cover."""

    use: str  # TRAINING, which includes validation, or CALIBRATION
    scene: str  # empty if the routes named none
    crs: str  # of a map; two maps may share a name
    cells: Ints  # [n, 2] in units of CELL_M
    stations: Ints  # [s, 2] in units of STATION_M

    def tensors(self, name: str) -> dict[str, np.ndarray]:
        return {f"{name}.cells": self.cells, f"{name}.stations": self.stations}

    def to_json(self) -> dict[str, str]:
        return {"use": self.use, "scene": self.scene, "crs": self.crs}

    @classmethod
    def from_stored(cls, stored: dict[str, Any], tensors: Mapping[str, Any], name: str) -> "Place":
        return cls(**stored, cells=tensors[f"{name}.cells"], stations=tensors[f"{name}.stations"])


def places_of(routes: Sequence[Route], use: str) -> tuple[Place, ...]:
    """One for each scene."""
    places = []
    for frame in sorted({_frame(route) for route in routes}):
        geometries = [route.geometry for route in routes if _frame(route) == frame]
        cells = _on_grid(np.concatenate([g.points for g in geometries]), CELL_M)
        places.append(Place(use, *frame, cells, _on_grid(np.array([g.bs for g in geometries]), STATION_M)))
    return tuple(places)


def place_numbers(routes: Sequence[Route]) -> Ints:
    """[R] from 0, equal for `routes` that repeat one another: the same BS, and mostly the same ground."""
    from scipy.spatial import KDTree

    def repeats(one: Route, other: Route) -> bool:
        shorter, longer = sorted((one, other), key=len)
        distance, _ = KDTree(longer.geometry.points).query(shorter.geometry.points)
        return _frame(one) == _frame(other) and bool(np.median(distance) < SAME_PLACE_M)

    numbers = np.zeros(len(routes), dtype=int)
    firsts: list[Route] = []
    stations = np.zeros((len(routes), 3))
    for index, route in enumerate(routes):
        apart_m = np.linalg.norm(stations[: len(firsts)] - route.geometry.bs, axis=1)
        near = np.flatnonzero(apart_m < SAME_PLACE_M).tolist()
        numbers[index] = next((place for place in near if repeats(route, firsts[place])), len(firsts))
        if numbers[index] == len(firsts):
            stations[len(firsts)] = route.geometry.bs
            firsts.append(route)
    return numbers


def overlap(places: Sequence[Place], routes: Sequence[Route]) -> tuple[Bools, Bools]:
    """Which routes [R] surely lie on one of the places, and which others [R] may.

    Most scenes lie around the origin, so equal positions prove nothing unless the scene is the same.
    They are suspect if either scene is unknown, or if the BS too stands on the same spot.
    """
    from scipy.spatial import KDTree

    sure, suspect = np.zeros((2, len(routes)), dtype=bool)
    for place in places:
        ground = KDTree(place.cells * CELL_M)
        stations = KDTree(place.stations * STATION_M)
        for index, route in enumerate(routes):
            distance, _ = ground.query(route.geometry.points[:, :2], distance_upper_bound=NEAR_M)
            if np.isinf(distance).all():
                continue
            scene, crs = _frame(route)
            if crs == place.crs and (crs or (scene and scene == place.scene)):
                sure[index] = True
            elif not (crs and place.crs):
                unknown = not (scene or crs) or not (place.scene or place.crs) or scene == place.scene
                suspect[index] |= unknown or stations.query(route.geometry.bs[:2])[0] < STATION_M
    return sure, suspect & ~sure


def _frame(route: Route) -> tuple[str, str]:
    return route.scene, str((route.map_frame or {}).get("crs", ""))


def _on_grid(positions: Floats, step_m: float) -> Ints:
    """[n, 2] the distinct nearest grid points of positions [N, 3]."""
    grid = np.unique((positions[:, :2] / step_m).round().astype(np.int64), axis=0)
    return grid.astype(np.promote_types(np.int16, np.min_scalar_type(-np.abs(grid).max() - 1)))

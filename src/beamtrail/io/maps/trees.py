"""The trees and tree rows of a map."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from beamtrail.io.maps.osm_objects import Node, OsmFile, Tags
from beamtrail.io.maps.osm_tags import metres
from beamtrail.io.maps.polylines import points_at, travelled
from beamtrail.radio.shapes import Floats

HEIGHT_M, CROWN_M = 10.0, 6.0  # a street tree, where the map gives neither
LOWEST_BRANCH_M = 2.5
ROW_SPACING_M = 8.0


@dataclass(frozen=True)
class MappedTree:
    x: float  # m
    y: float
    top_m: float
    crown_m: float  # across

    @property
    def base_m(self) -> float:
        """Where the crown begins."""
        return min(max(self.top_m / 4, LOWEST_BRANCH_M), self.top_m / 2)

    def holds(self, point: Floats) -> bool:
        """Whether a point [3] m lies in its crown."""
        near = np.hypot(point[0] - self.x, point[1] - self.y) < self.crown_m / 2
        return bool(near and self.base_m < point[2] < self.top_m)


def trees_of(osm: OsmFile, at: Mapping[Node, tuple[float, float]]) -> list[MappedTree]:
    """`at` gives the nodes' positions in m. A row's tree is left out where one is mapped by itself."""
    single = [_tree(*at[node], tags) for node, tags in sorted(osm.trees.items()) if node in at]
    taken = np.array([[tree.x, tree.y] for tree in single]).reshape(-1, 2)
    rows = [
        _tree(float(spot[0]), float(spot[1]), tags)
        for _, (nodes, tags) in sorted(osm.ways.items())
        if tags.get("natural") == "tree_row"
        for spot in _along(np.array([at[node] for node in nodes if node in at]))
        if not (np.hypot(*(taken - spot).T) < ROW_SPACING_M / 2).any()
    ]
    return list(dict.fromkeys(single + rows))


def _along(line: Floats) -> Iterator[Floats]:
    if len(line) > 1:
        length = travelled(line)[-1]
        yield from points_at(line, np.linspace(0, length, max(round(length / ROW_SPACING_M), 1) + 1)).round(
            3
        )


def _tree(x: float, y: float, tags: Tags) -> MappedTree:
    """The one size follows from the other. Sizes that no tree has are mistaken units, and left aside."""
    height, crown = (metres(tags.get(key, "")) or 0 for key in ("height", "diameter_crown"))
    height, crown = height if height <= 120 else 0, crown if crown <= 60 else 0
    top = height or crown * HEIGHT_M / CROWN_M or HEIGHT_M
    return MappedTree(x, y, top, crown or top * CROWN_M / HEIGHT_M)

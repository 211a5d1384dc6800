"""A map's buildings, trees and ground as a Mitsuba scene."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import mapbox_earcut
import numpy as np
import shapely

from beamtrail.io.maps.building_parts import polygons
from beamtrail.io.maps.city import MARGIN_M, City
from beamtrail.io.maps.trees import MappedTree
from beamtrail.radio.shapes import Floats, Ints

TRUNK_M = 0.4

Mesh = tuple[Floats, Ints]  # vertices [V, 3] m; triangles [F, 3], anticlockwise from outside

# As thick as the walls of Sionna RT's own cities.
_MATERIAL = """<bsdf type="itu-radio-material" id="{0}-material">
<string name="type" value="{1}"/><float name="thickness" value="0.1"/></bsdf>
<shape type="ply" id="{0}"><string name="filename" value="{0}.ply"/>
<boolean name="face_normals" value="true"/><ref id="{0}-material" name="bsdf"/></shape>"""


def write_scene(city: City, wall_material: str, trees: bool, folder: Path) -> Path:
    """Write the meshes and the XML file that names them; gives the latter."""
    parts = {"ground": (_ground(city), "concrete")}
    if city.buildings:
        parts["buildings"] = _buildings(city), wall_material
    if trees and city.trees:
        parts["trees"] = _joined(part for tree in city.trees for part in _tree(tree)), "wood"
    for name, (mesh, _) in parts.items():
        (folder / f"{name}.ply").write_bytes(_ply(*mesh))
    shapes = "\n".join(_MATERIAL.format(name, material) for name, (_, material) in parts.items())
    scene = folder / "scene.xml"
    scene.write_text(f'<scene version="2.1.0">\n{shapes}\n</scene>\n', encoding="ascii")
    return scene


def prism(footprint: Any, base_m: float, top_m: float) -> Mesh:
    """Walls and roof share their vertices: Sionna RT diffracts only at an edge that two faces share."""
    oriented = shapely.orient_polygons(footprint)  # the building lies to the left of every ring
    rings = [shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(oriented)]
    flat = np.concatenate(rings)
    ends = np.cumsum([len(ring) for ring in rings])
    count = len(flat)
    here = np.arange(count)
    ahead = np.concatenate([np.roll(ring, -1) for ring in np.split(here, ends[:-1])])
    cap = mapbox_earcut.triangulate_float64(flat, ends.astype(np.uint32)).reshape(-1, 3).astype(int)
    clockwise = np.linalg.det(flat[cap[:, 1:]] - flat[cap[:, :1]]) < 0
    cap[clockwise] = cap[clockwise, ::-1]
    faces = [np.c_[here, ahead, ahead + count], np.c_[here, ahead + count, here + count], cap + count]
    if base_m > 0:
        faces.append(cap[:, ::-1])
    vertices = np.c_[np.tile(flat, (2, 1)), np.repeat([base_m, top_m], count)]
    return vertices, np.concatenate(faces)


def _buildings(city: City) -> Mesh:
    """Neighbours of one height become one block, so that no corner diffracts in a flat front."""
    alike = defaultdict(list)
    for building in city.buildings:
        alike[building.base_m, building.top_m].append(building.footprint)
    return _joined(
        prism(block.simplify(0.01), *span)
        for span, footprints in alike.items()
        for block in polygons(shapely.union_all(footprints))
    )


def _tree(tree: MappedTree) -> list[Mesh]:
    """A crown on a trunk, both with eight sides. No path passes through the crown."""
    spot = shapely.Point(tree.x, tree.y)
    crown, trunk = (spot.buffer(across / 2, quad_segs=2) for across in (tree.crown_m, TRUNK_M))
    return [prism(crown, tree.base_m, tree.top_m), prism(trunk, 0, tree.base_m)]


def _ground(city: City) -> Mesh:
    boxes = [city.area, *(np.reshape(building.footprint.bounds, (2, 2)) for building in city.buildings)]
    west, south = np.min(boxes, axis=(0, 1)) - 2 * MARGIN_M
    east, north = np.max(boxes, axis=(0, 1)) + 2 * MARGIN_M
    corners = [[west, south, 0], [east, south, 0], [east, north, 0], [west, north, 0]]
    return np.array(corners), np.array([[0, 1, 2], [0, 2, 3]])


def _joined(meshes: Iterable[Mesh]) -> Mesh:
    vertices, faces = zip(*meshes, strict=True)
    starts = np.cumsum([0, *map(len, vertices[:-1])])
    shifted = [own + start for own, start in zip(faces, starts, strict=True)]
    return np.concatenate(vertices), np.concatenate(shifted)


def _ply(vertices: Floats, faces: Ints) -> bytes:
    header = (
        f"ply\nformat binary_little_endian 1.0\nelement vertex {len(vertices)}\n"
        "property double x\nproperty double y\nproperty double z\n"
        f"element face {len(faces)}\nproperty list uchar int vertex_indices\nend_header\n"
    )
    rows = np.empty(len(faces), dtype=[("corners", "u1"), ("indices", "<i4", 3)])
    rows["corners"] = 3
    rows["indices"] = faces
    return header.encode() + vertices.astype("<f8").tobytes() + rows.tobytes()

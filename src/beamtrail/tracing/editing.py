"""Changes to a loaded Sionna RT scene: obstacles for a while, welded seams, and a wrong map."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from beamtrail.radio.angles import direction
from beamtrail.radio.shapes import Floats, Ints
from beamtrail.tracing.backend import sionna
from beamtrail.tracing.clutter import Obstacle

HEIGHT_ERROR_PER_M = 0.05  # a map that is up to 4 m off has heights up to 20% off
WELD_DECIMALS = 4  # of a metre
GROUND_SHARE = 0.5  # a surface that spans this much of the scene both ways is its ground


@contextmanager
def added(scene: Any, obstacles: Sequence[Obstacle]) -> Iterator[None]:
    """The obstacles stand in Sionna RT's `scene` until the block ends."""
    materials = sorted({obstacle.material for obstacle in obstacles})
    objects = [_object(scene, name, [o for o in obstacles if o.material == name]) for name in materials]
    if objects:
        scene.edit(add=objects)
    try:
        yield
    finally:
        if objects:
            scene.edit(remove=objects)


def triangles_of(scene: Any) -> Floats:
    """[F, 3, 3] m: the corners of every triangle of Sionna RT's `scene`."""
    meshes = [item.mi_mesh for item in scene.objects.values()]
    vertices = (np.array(mesh.vertex_positions_buffer(), dtype=float).reshape(-1, 3) for mesh in meshes)
    faces = (np.array(mesh.faces_buffer()).reshape(-1, 3) for mesh in meshes)
    return np.concatenate([own[corners] for own, corners in zip(vertices, faces, strict=True)])


def weld_seams(scene: Any) -> None:
    """Join the faces of Sionna RT's `scene` that meet without sharing vertices, as in a flat-shaded export.

    Sionna RT diffracts only at an edge whose vertices two faces share. Its own `remove_duplicate_vertices`
    would also fuse neighbouring buildings, and an edge of four faces diffracts no more.
    """
    import mitsuba as mi

    for mesh in (item.mi_mesh for item in scene.objects.values()):
        faces = np.array(mesh.faces_buffer(), dtype=np.int64).reshape(-1, 3)
        joined = welded(np.array(mesh.vertex_positions_buffer()).reshape(-1, 3), faces)
        if (joined != faces).any():
            parameters = mi.traverse(mesh)
            parameters["faces"] = mi.UInt32(joined.astype(np.uint32).ravel())
            parameters.update()
            sionna().utils.meshes.build_mesh_directed_edges(mesh)
    scene.edit()  # builds the search tree anew


def welded(vertices: Floats, faces: Ints) -> Ints:
    """The triangles [F, 3] of vertices [V, 3] m, with open edges that lie on each other joined in pairs."""
    count = len(vertices)
    edges = np.stack([faces, np.roll(faces, -1, axis=1)], axis=-1).reshape(-1, 2)
    edges = edges[~np.isin(edges @ [count, 1], edges @ [1, count])]  # no face runs along them the other way
    places = np.unique(vertices.round(WELD_DECIMALS), axis=0, return_inverse=True)[1].ravel()[edges]
    # Where more than two meet, they pair in the file's order, which keeps to one building.
    order = np.argsort(np.sort(places) @ [count, 1], kind="stable")
    forward, backward = (order[side[order]] for side in (np.less(*places.T), np.greater(*places.T)))
    _, first, second = np.intersect1d(
        _numbered(places[forward] @ [count, 1]),
        _numbered(places[backward] @ [1, count]),
        return_indices=True,
    )
    if not len(first):
        return faces
    same = np.c_[edges[forward[first]].ravel(), edges[backward[second], ::-1].ravel()]
    label = _components(same, count)
    return np.asarray(np.unique(label, return_index=True)[1][label][faces])


def _numbered(keys: Ints) -> Any:
    """Sorted keys [N] as pairs of a key and how often it came before."""
    return np.rec.fromarrays([keys, np.arange(len(keys)) - np.searchsorted(keys, keys)])


def displace_buildings(scene: Any, most_m: float, seed: int) -> None:
    """Move each building of Sionna RT's `scene` by 0 to `most_m`, and stretch its height."""
    import mitsuba as mi

    meshes = [item.mi_mesh for item in scene.objects.values()]
    vertices = [np.array(mesh.vertex_positions_buffer(), dtype=float).reshape(-1, 3) for mesh in meshes]
    starts = np.cumsum([0, *map(len, vertices)])
    faces = [np.array(m.faces_buffer()).reshape(-1, 3) + s for m, s in zip(meshes, starts, strict=False)]
    moved = displaced(np.concatenate(vertices), np.concatenate(faces), most_m, seed)
    for mesh, own in zip(meshes, np.split(moved, starts[1:-1]), strict=True):
        parameters = mi.traverse(mesh)
        parameters["vertex_positions"] = mi.Float(own.astype(np.float32).ravel())
        parameters.update()
    scene.edit()  # builds the search tree anew


def displaced(vertices: Floats, faces: Ints, most_m: float, seed: int) -> Floats:
    """The vertices [V, 3] m of triangles [F, 3], with each connected body but the ground moved."""
    # Walls and roofs are often meshes of their own, joined only by where their corners lie.
    _, corner = np.unique(vertices.round(2), axis=0, return_inverse=True)
    corner = corner.ravel()
    body = _components(corner[faces], corner.max() + 1)[corner]
    count = body.max() + 1
    low = np.full((count, 3), np.inf)
    high = np.full((count, 3), -np.inf)
    np.minimum.at(low, body, vertices)
    np.maximum.at(high, body, vertices)
    ground = ((high - low)[:, :2] >= GROUND_SHARE * np.ptp(vertices[:, :2], axis=0)).all(axis=1)
    rng = np.random.default_rng(seed)
    shift = direction(rng.uniform(0, 360, count), 90) * rng.uniform(0, most_m, (count, 1))
    stretch = rng.uniform(-1, 1, count) * min(HEIGHT_ERROR_PER_M * most_m, 0.5)
    change = shift[body]
    change[:, 2] = (vertices[:, 2] - low[body, 2]) * stretch[body]
    return vertices + change * ~ground[body, None]


def _components(faces: Ints, count: int) -> Ints:
    """[count] numbers from 0, equal for vertices that triangles [F, 3] or edges [F, 2] connect."""
    label = np.arange(count)
    while True:
        joined = label.copy()
        np.minimum.at(joined, label[faces], label[faces].min(axis=1, keepdims=True))
        while (joined != joined[joined]).any():
            joined = joined[joined]
        if (joined == label).all():
            return np.unique(label, return_inverse=True)[1]
        label = joined


def _object(scene: Any, material: str, obstacles: Sequence[Obstacle]) -> Any:
    import mitsuba as mi

    rt = sionna()
    name = f"beamtrail-clutter-{material}"
    vertices, faces = zip(*(obstacle.mesh() for obstacle in obstacles), strict=True)
    starts = np.cumsum([0, *map(len, vertices)])
    triangles = np.concatenate([own + start for own, start in zip(faces, starts, strict=False)])
    mesh = mi.Mesh(name, int(starts[-1]), len(triangles))
    parameters = mi.traverse(mesh)
    parameters["vertex_positions"] = mi.Float(np.concatenate(vertices).astype(np.float32).ravel())
    parameters["faces"] = mi.UInt32(triangles.astype(np.uint32).ravel())
    parameters.update()
    surface = scene.radio_materials.get(f"{name}-material") or rt.ITURadioMaterial(
        f"{name}-material", material, thickness=0.1
    )
    return rt.SceneObject(mi_mesh=mesh, name=name, radio_material=surface)

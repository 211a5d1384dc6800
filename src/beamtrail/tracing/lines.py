"""Random lines: routes that turn corners, with several BSs along them."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from beamtrail.errors import BeamtrailError
from beamtrail.radio.angles import azimuth_deg, direction, norm
from beamtrail.radio.geometry import Geometry, heading_deg
from beamtrail.radio.shapes import Floats, Ints
from beamtrail.tracing.sampling import (
    PLACEMENTS,
    PROPOSALS,
    Sampling,
    has_room,
    near_buildings,
    on_ground,
    outdoor_tracks,
    partly_hidden,
    rounded_geometry,
)
from beamtrail.tracing.scene import Scene

LEG_M = (25.0, 55.0)  # a corner and the straight after it
CORNER_DEG = (40.0, 110.0)
CORNER_RADIUS_M = (7.0, 12.0)
MAST_OFFSET_M = (3.0, 25.0)  # to the side of the line
MAST_CLEARANCE_M = 2.0  # from every point of the line
FACING_ERROR_DEG = 40.0  # the most that a mast looks past the middle of its share of the line


def sample_line(scene: Scene, sampling: Sampling, index: int, attempt: int = 0) -> list[Geometry]:
    """Line number `index`, once for each of its masts. Each mast stands by an equal share of the line."""
    rng = np.random.default_rng([sampling.seed, sampling.masts, index, attempt])
    name = f"{scene.name}-line-{index:04}"
    count = sampling.points(index)
    for track in islice(_tracks(scene, count, sampling, rng), PLACEMENTS):
        points = on_ground(scene, track, sampling.ue_height_m)
        if points is None or not near_buildings(scene, track[count // 2]):
            continue
        shares = np.array_split(np.arange(count), sampling.masts)
        masts = [_mast(scene, points, share, sampling.bs_height_m, rng) for share in shares]
        views = [
            rounded_geometry(name, points, mast[0], f"bs{number}", mast[1])
            for number, mast in enumerate(masts, 1)
            if mast and (not sampling.shadowed or partly_hidden(scene, mast[0], points))
        ]
        if len(views) == sampling.masts:
            return views
    raise BeamtrailError(
        f"route {name!r}: found no outdoor line of {count * sampling.spacing_m:g} m near buildings with "
        f"room for masts={sampling.masts}; try a shorter length, or give routes=FILE and stations=FILE"
    )


def _tracks(scene: Scene, count: int, sampling: Sampling, rng: np.random.Generator) -> Iterator[Floats]:
    """Tracks [count, 2]: along a map's streets, or else grown leg by leg through what is open."""
    if scene.city:
        yield from outdoor_tracks(scene, count, sampling, None, rng, curved=True)
        return
    first = min(count, max(round(rng.uniform(*LEG_M) / 2 / sampling.spacing_m), 2))
    for start in islice(outdoor_tracks(scene, first, sampling, None, rng, curved=False), PLACEMENTS):
        track = start
        while len(track) < count and len(leg := _next_leg(scene, track, count, sampling.spacing_m, rng)):
            track = np.vstack([track, leg])
        if len(track) == count:
            yield track


def _next_leg(
    scene: Scene, track: Floats, count: int, spacing_m: float, rng: np.random.Generator
) -> Floats:
    """Points [N, 2] that carry a track on towards `count` points; none at a dead end."""
    steps = min(count - len(track), max(round(rng.uniform(*LEG_M) / spacing_m), 1))
    size = (PROPOSALS, 1)
    corner = rng.uniform(*CORNER_DEG, size)
    corner[PROPOSALS // 2 :] = rng.uniform(0, CORNER_DEG[0], size)[PROPOSALS // 2 :]  # where none fits
    arc = np.degrees(np.arange(1, steps + 1) * spacing_m / rng.uniform(*CORNER_RADIUS_M, size))
    headings = azimuth_deg(track[-1] - track[-2]) + rng.choice([-1, 1], size) * np.minimum(arc, corner)
    legs = track[-1] + np.cumsum(direction(headings, 90)[..., :2] * spacing_m, axis=1)
    outdoors = legs[np.isfinite(scene.ground(legs)).all(axis=1)]
    return next((leg for leg in outdoors if has_room(scene, leg).all()), np.empty((0, 2)))


def _mast(
    scene: Scene, points: Floats, share: Ints, height_m: float, rng: np.random.Generator
) -> tuple[Floats, float] | None:
    """The position [3] and facing of a mast beside some points of a line, if there is room for one."""
    beside = rng.choice(share, PROPOSALS)
    left = direction(heading_deg(points)[beside] + 90, 90)[:, :2]
    side = rng.uniform(*MAST_OFFSET_M, PROPOSALS) * rng.choice([-1, 1], PROPOSALS)
    spots = points[beside, :2] + side[:, None] * left
    heights = scene.ground(spots)
    apart = norm(spots[:, None] - points[:, :2]).min(axis=1) >= MAST_CLEARANCE_M
    free = np.flatnonzero(np.isfinite(heights) & has_room(scene, spots) & apart)
    if not len(free):
        return None
    position = np.r_[spots[free[0]], heights[free[0]] + height_m].round(3)
    aim = azimuth_deg(points[share].mean(axis=0) - position)
    return position, float(aim + rng.uniform(-FACING_ERROR_DEG, FACING_ERROR_DEG))

"""Put a user's own routes and BSs into a scene, and refuse those that cannot be there."""

from dataclasses import replace

import numpy as np

from beamtrail.errors import BeamtrailError, warn
from beamtrail.io.maps.stations import Station
from beamtrail.io.maps.tracks import Track
from beamtrail.radio.shapes import Floats
from beamtrail.tracing.scene import UP, Scene

_LEAVE_OUT = "leave z out to have heights counted from the ground"


def place_station(scene: Scene, station: Station) -> Station:
    position = _on_ground(scene, station.position[None], station.has_z, station.typed)
    if scene.city and (index := scene.city.building_at(position)[0]) >= 0:
        building = scene.city.buildings[index]
        raise BeamtrailError(
            f"{station.typed} is inside a building: {building.label}, {building.top_m:g} m tall"
            f"{'' if building.height_known else ' by default'}; move it outside, or above the roof"
        )
    if scene.city and scene.buildings.trees and any(tree.holds(position[0]) for tree in scene.city.trees):
        raise BeamtrailError(f"{station.typed} is inside a tree's crown; move it, or leave trees=true out")
    if scene.enclosed(position)[0]:
        if scene.outdoor:
            raise BeamtrailError(f"{station.typed} is inside a building; move it outside or above it")
        warn(f"{station.typed} is inside a building or a room, and no path passes through a wall")
    elif (
        not scene.outdoor
        and station.has_z
        and position[0, 2] < (floor := _floor(scene, position)[0]) < np.inf
    ):
        warn(f"{station.typed} is under the ground, which is at z={floor:.1f} m there; {_LEAVE_OUT}")
    return replace(station, position=position[0])


def place_track(scene: Scene, track: Track, source: str) -> Floats:
    """The route's points [M, 3]."""
    what = f"{source}: route {track.name!r}"
    points = _on_ground(scene, track.points, track.has_z, what)
    inside = np.flatnonzero(scene.outdoor and scene.enclosed(points))
    if len(inside) == len(points):
        raise BeamtrailError(f"{what} lies wholly inside buildings")
    if len(inside):
        warn(
            f"{what}: {len(inside)} of {len(points)} points, from point {inside[0]}, are inside "
            "buildings, where no path reaches; GPS error or a passage is the usual cause"
        )
    elif covered := _cover(scene, points):
        warn(f"{what}: {covered}")
    if (
        not scene.outdoor
        and (void := np.isinf(scene.drop(points)) & np.isinf(scene.headroom(points))).any()
    ):
        warn(
            f"{what}: the scene has no ground under {void.sum()} of {len(points)} points, so no path is "
            f"reflected by it there; {_extent(scene)}"
        )
    return points


def _cover(scene: Scene, points: Floats) -> str:
    """What lies over a route [M, 3], if anything does that the user did not ask for."""
    headroom = scene.headroom(points)
    floor = _floor(scene, points)
    covered = np.isfinite(headroom)
    if scene.city and scene.buildings.trees:
        covered &= scene.city.building_at(points + np.outer(np.where(covered, headroom + 0.01, 0), UP)) >= 0
    if not covered.any():
        return ""
    buried = covered & np.isfinite(floor) & (points[:, 2] < floor)
    first = int((buried if buried.any() else covered).argmax())
    if buried.any():
        return (
            f"{buried.sum()} of {len(points)} points, from point {first}, are covered: they lie under the "
            f"ground, which is at z={floor[first]:.1f} m there; {_LEAVE_OUT}"
        )
    advice = "; unless that is a roof or a bridge, give z in a table of positions" * (not scene.outdoor)
    return (
        f"{covered.sum()} of {len(points)} points, from point {first}, are covered by a surface "
        f"{headroom[first]:.1f} m above them, at z={points[first, 2] + headroom[first]:.1f} m{advice}"
    )


def _floor(scene: Scene, points: Floats) -> Floats:
    return scene.terrain.along(points[:, :2]) if scene.terrain else scene.floor(points[:, :2])


def _extent(scene: Scene) -> str:
    (west, south, _), (east, north, _) = scene.bounds
    return f"it spans x from {west:.0f} to {east:.0f} m and y from {south:.0f} to {north:.0f} m"


def _on_ground(scene: Scene, points: Floats, has_z: bool, what: str) -> Floats:
    """Points [M, 3] whose z, unless it was given, is counted from the scene's ground."""

    def place(index: int) -> str:
        return f" at point {index}" * (len(points) > 1)

    if scene.city:
        from beamtrail.io.maps.city import MARGIN_M

        beyond = scene.city.beyond(points)
        if len(off := np.flatnonzero(beyond > MARGIN_M)):
            raise BeamtrailError(
                f"{what} is off the map{place(off[0])}, reaching {beyond.max():,.0f} m beyond its "
                "edge; export a larger area"
            )
    if has_z and not scene.outdoor:
        return points
    floor = _floor(scene, points)
    if scene.terrain and not scene.terrain.is_open and np.isinf(floor).any():
        lowest = scene.bounds[0, 2]
        warn(
            f"{what}: the scene has no ground, so heights count from its lowest point, at z={lowest:.1f} m"
        )
        floor[np.isinf(floor)] = lowest
    if len(off := np.flatnonzero(~np.isfinite(floor))):
        raise BeamtrailError(
            f"{what} is off the map{place(off[0])}: the scene has no ground there; {_extent(scene)}"
        )
    if not has_z:
        return np.c_[points[:, :2], (points[:, 2] + floor).round(3)]
    if len(under := np.flatnonzero(points[:, 2] <= floor)):
        raise BeamtrailError(
            f"{what} is not above the ground{place(under[0])}, which is at z={floor[under[0]]:.1f} m "
            f"there; {_LEAVE_OUT}"
        )
    return points

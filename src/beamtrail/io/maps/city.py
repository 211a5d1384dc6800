"""The buildings and streets of an OpenStreetMap export, in local metres on flat ground."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from beamtrail.errors import BeamtrailError
from beamtrail.io.maps import osm_tags
from beamtrail.io.maps.building_parts import Building, Outline, polygons, prisms
from beamtrail.io.maps.frame import MapFrame
from beamtrail.io.maps.osm_objects import Node, OsmFile, Tags
from beamtrail.io.maps.streets import Streets
from beamtrail.io.maps.trees import MappedTree, trees_of
from beamtrail.radio.shapes import Floats, Ints

CREDIT = "© OpenStreetMap contributors, ODbL"
MAX_ACROSS_M = 20_000  # the tracer's single precision still resolves a millimetre
MARGIN_M = 50.0  # an export holds whole ways, so it reaches a little past its bounds

Positions = dict[Node, tuple[float, float]]  # x and y in m


@dataclass(frozen=True, eq=False)
class City:
    frame: MapFrame
    area: Floats  # [2, 2] m: the south-west and north-east corners of what was exported
    buildings: list[Building]  # with their parts
    streets: Streets
    trees: list[MappedTree]
    standing: list[Outline]  # the buildings and parts as the map has them
    underground: list[str]  # buildings left out, since they lie below the ground
    incomplete: list[str]  # buildings left out, since the file lacks part of their outline

    @classmethod
    def of(cls, osm: OsmFile, default_height_m: float, source: Path) -> "City":
        if not osm.nodes:
            advice = "; end the Overpass query with 'out geom;'" * bool(osm.ways or osm.multipolygons)
            raise BeamtrailError(f"{source}: the map is empty: it has no nodes with positions{advice}")
        outlined = list(_outlined(osm))
        used = [osm.nodes[n] for *_, ways in outlined for way in ways for n in way if n in osm.nodes]
        frame = MapFrame.around(_box(osm.corners or used or list(osm.nodes.values())))
        # Nodes too far away to project are as good as missing.
        local = frame.to_local(list(osm.nodes.values())).round(3)
        near = np.abs(local).max(axis=1) < MAX_ACROSS_M
        at = {node: (x, y) for node, (x, y), ok in zip(osm.nodes, local.tolist(), near, strict=True) if ok}
        outlines, incomplete = [], []
        for label, tags, ways in outlined:
            footprints = _footprints(ways, at)
            outlines += [Outline(label, footprint, tags) for footprint in footprints or []]
            incomplete += [label] * (footprints is None and not osm_tags.is_underground(tags))
        lines = list(_streets(osm, at, osm_tags.STREETS)) or list(_streets(osm, at, osm_tags.FOOTWAYS))
        inside = frame.to_local(osm.corners or used or list(osm.nodes.values()))
        if not osm.corners:
            inside = np.concatenate([inside, *lines])
        area = np.array([inside.min(axis=0), inside.max(axis=0)])
        if not np.isfinite(area).all() or np.ptp(area, axis=0).max() > MAX_ACROSS_M:
            raise BeamtrailError(
                f"{source}: the map is wider than the limit of {MAX_ACROSS_M // 1000} km; "
                "export only the district you need"
            )
        standing = [outline for outline in outlines if not osm_tags.is_underground(outline.tags)]
        underground = [label for label, tags, _ in outlined if osm_tags.is_underground(tags)]
        buildings, trees = prisms(outlines, default_height_m), trees_of(osm, at)
        return cls(frame, area, buildings, Streets(lines), trees, standing, underground, incomplete)

    def beyond(self, positions: Floats) -> Floats:
        """[N] metres by which positions [N, 2 or 3] lie outside the exported area."""
        flat = positions[:, :2]
        return np.hypot(*(flat - flat.clip(*self.area)).T)

    def building_at(self, positions: Floats) -> Ints:
        """[N] the building that holds each position [N, 3], or -1."""
        holder = np.full(len(positions), -1)
        for point, index in self._index.query(shapely.points(positions[:, :2]), "intersects").T:
            if self.buildings[index].base_m <= positions[point, 2] <= self.buildings[index].top_m:
                holder[point] = index
        return holder

    def frame_near(self, positions: Floats | None, reach_m: float) -> MapFrame:
        """The frame, with the outlines within reach of positions [N, 2 or 3], or else with all."""
        chosen: Any = range(len(self.buildings))
        if positions is not None:
            spots = shapely.points(np.unique((positions[:, :2] / 10).round() * 10, axis=0))
            chosen = np.unique(self._index.query(spots, "dwithin", reach_m)[1])
        rings = (shapely.get_rings(self.buildings[index].footprint) for index in chosen)
        outlines = [[shapely.get_coordinates(ring).round(2).tolist() for ring in own] for own in rings]
        return replace(self.frame, outlines=outlines, credit=CREDIT)

    @cached_property
    def _index(self) -> Any:
        return shapely.STRtree([building.footprint for building in self.buildings])


def _box(lat_lon: Sequence[tuple[float, float]]) -> Floats:
    return np.array([np.min(lat_lon, axis=0), np.max(lat_lon, axis=0)])


def _outlined(osm: OsmFile) -> Iterator[tuple[str, Tags, list[list[Node]]]]:
    """Each building's or part's label, tags and ways. A way that the file lacks has no nodes."""

    def label(kind: str, number: int, tags: Tags) -> str:
        return f"{kind} {number}" + (f" ({tags['name']})" if "name" in tags else "")

    outer_ways = set()
    for number, (roles, tags) in sorted(osm.multipolygons.items()):
        outer = [way for way, role in roles.items() if role != "inner"]
        # Older maps tag the outer way instead of the relation, or both.
        if len(outer) == 1 and outer[0] in osm.ways and (_is_built(tags) or len(tags) == 1):
            own = osm.ways[outer[0]][1]
            # A part may share its ring with its building.
            if not (_is_built(own) and _is_built(tags)) or ("building" in own) == ("building" in tags):
                tags = own | tags
                outer_ways |= set(outer) if _is_built(tags) else set()
        if _is_built(tags):
            wanted = [way for way in roles if way in osm.ways or way in outer]
            yield label("relation", number, tags), tags, [osm.ways.get(w, ([], {}))[0] for w in wanted]
    for number, (nodes, tags) in sorted(osm.ways.items()):
        if _is_built(tags) and number not in outer_ways:
            yield label("way", number, tags), tags, [nodes]


def _is_built(tags: Tags) -> bool:
    return osm_tags.is_building(tags) or osm_tags.is_part(tags)


def _footprints(ways: list[list[Node]], at: Positions) -> list[Any] | None:
    """What lies inside an odd number of the rings that the ways form; None if a ring is broken."""
    if not ways or any(len(way) < 2 or any(node not in at for node in way) for way in ways):
        return None
    lines = [shapely.LineString([at[node] for node in way]) for way in ways]
    rings = [line for line in lines if line.is_closed]
    if pieces := [line for line in lines if not line.is_closed]:
        rings += list(shapely.get_parts(shapely.line_merge(shapely.MultiLineString(pieces))))
    if not all(ring.is_closed for ring in rings):
        return None
    areas = [shapely.Polygon(ring) for ring in rings if len(ring.coords) > 3]
    mended = [shapely.MultiPolygon(polygons(shapely.make_valid(area))) for area in areas]
    return polygons(reduce(shapely.symmetric_difference, mended)) if mended else []


def _streets(osm: OsmFile, at: Positions, kinds: set[str]) -> Iterator[Floats]:
    """Lines [N, 2] m. A way is cut where the file lacks its nodes."""
    for _, (nodes, tags) in sorted(osm.ways.items()):
        if osm_tags.is_open_way(tags, kinds):
            for present, run in groupby(nodes, at.__contains__):
                if present:
                    yield np.array([at[node] for node in run])

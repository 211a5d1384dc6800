"""Where a scene comes from: one of Sionna RT's cities, a Mitsuba XML file, or an OpenStreetMap export."""

import hashlib
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any
from xml.etree import ElementTree

import numpy as np

from beamtrail.errors import BeamtrailError, check_choice, check_number
from beamtrail.io.maps import osm_file
from beamtrail.io.maps.reading import root_element
from beamtrail.jobs.chunked import fingerprint
from beamtrail.radio.shapes import Floats
from beamtrail.tracing import mitsuba_xml
from beamtrail.tracing.backend import sionna
from beamtrail.tracing.editing import triangles_of, weld_seams
from beamtrail.tracing.materials import adapt_materials
from beamtrail.tracing.recentring import origin_near, recentre

if TYPE_CHECKING:
    from beamtrail.io.maps.city import City

CITIES = ("munich", "san_francisco", "etoile", "florence")
WALL_MATERIALS = ("brick", "concrete", "glass", "marble", "metal", "wood")


@dataclass(frozen=True)
class Buildings:
    """What a map leaves unsaid, and whether its trees count."""

    height_m: float = 15.0  # where it gives neither a height nor levels
    material: str = "brick"
    trees: bool = False

    def __post_init__(self) -> None:
        check_number("building_height", self.height_m, 1, 1000)
        check_choice("wall_material", self.material, WALL_MATERIALS)


@dataclass(frozen=True, eq=False)
class Loaded:
    scene: Any  # Sionna RT's
    origin: Floats  # [3] m: the position in the source that is zero in `scene`
    substitutions: list[str]  # of materials, as sentences


def content_digest(source: str) -> str:
    """Changes whenever the scene's file does, or a file that it names."""
    if source in CITIES:
        return source
    path = Path(source)
    digests = []
    files = [path]
    if not is_map(source):
        root = mitsuba_xml.read_scene(path)
        files = mitsuba_xml.named_files(root, path)
        digests = [ElementTree.tostring(root)]
    for named in files:
        with named.open("rb") as file:
            digests.append(hashlib.file_digest(file, "sha256").digest())
    return fingerprint(*digests)


def read_city(source: str, buildings: Buildings) -> "City | None":
    """None for a scene that is not a map."""
    if not is_map(source):
        return None
    osm = osm_file.read(Path(source))
    from beamtrail.io.maps.city import City  # needs the extra, which `read` has just checked

    return City.of(osm, buildings.height_m, Path(source))


def load(
    source: str,
    city: "City | None",
    buildings: Buildings,
    frequency_ghz: float,
    focus: Floats | None = None,
) -> Loaded:
    """A scene that lies far from zero is moved there: by `focus` [2] m if given, or else by its middle."""
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(getattr(sionna().scene, source) if source in CITIES else source)
        if city:
            from beamtrail.tracing.meshes import write_scene

            path = write_scene(city, buildings.material, buildings.trees, Path(scratch))
        root = mitsuba_xml.read_scene(path)
        substitutions = adapt_materials(root, frequency_ghz, buildings.material, source)
        scene = mitsuba_xml.to_sionna(root, path, frequency_ghz, source)
        origin: Floats = np.zeros(3)
        if source not in CITIES:
            middle = np.median(triangles_of(scene), axis=(0, 1))
            origin = origin_near(middle if focus is None else np.r_[focus, middle[2]])
        if origin.any():
            recentre(root, origin, mitsuba_xml.folders(root, path), Path(scratch))
            scene = mitsuba_xml.to_sionna(root, path, frequency_ghz, source)
    if source not in CITIES and not city:
        weld_seams(scene)
    return Loaded(scene, origin, substitutions)


def is_map(source: str) -> bool:
    if source in CITIES:
        return False
    if not Path(source).is_file():
        raise BeamtrailError(f"scene={source} is neither a file nor one of {', '.join(CITIES)}")
    if osm_file.recognises(Path(source)):
        return True
    if root_element(Path(source)) != "scene":
        raise BeamtrailError(
            f"scene={source} is neither an OpenStreetMap export (XML, JSON or PBF) nor a Mitsuba XML scene"
        )
    return False

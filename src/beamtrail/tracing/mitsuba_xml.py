"""Read a Mitsuba XML scene, and hand it to Sionna RT."""

import os
import re
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from beamtrail.errors import BeamtrailError
from beamtrail.io.maps.reading import read_text, scan_xml
from beamtrail.tracing.backend import sionna

MOST_INCLUDES = 1000


def read_scene(path: Path) -> Element:
    """With its included files put in place, so that their shapes and materials are adapted too."""
    root = _parsed(path)
    included = 0
    while (include := root.find("include")) is not None:
        if (included := included + 1) > MOST_INCLUDES:
            raise BeamtrailError(f"{path}: it includes itself, or more than {MOST_INCLUDES} files")
        name = include.get("filename", "")
        for default in root.findall("default"):
            name = name.replace(f"${default.get('name')}", default.get("value", ""))
        candidates = [folder / name for folder in folders(root, path)]
        inner = _parsed(next(filter(os.path.isfile, candidates), candidates[-1]))
        at = list(root).index(include)
        root[at : at + 1] = list(inner) if inner.tag == "scene" else [inner]
    return root


def folders(root: Element, path: Path) -> list[Path]:
    """Where the files that a scene names are looked for."""
    home = path.parent.absolute()
    return [*(home / extra.get("value", "") for extra in root.findall("path")), home]


def named_files(root: Element, path: Path) -> list[Path]:
    names = [string.get("value", "") for string in root.iterfind(".//*[@name='filename']")]
    files = (folder / name for name in names for folder in folders(root, path))
    return list(filter(os.path.isfile, files))  # unlike `Path.is_file`, it never raises


def to_sionna(root: Element, path: Path, frequency_ghz: float, source: str) -> Any:
    """Sionna RT's `Scene`. Its own `load_scene` would read the file in the locale's encoding."""
    rt = sionna()
    import mitsuba as mi

    for element in root.iter():  # Mitsuba refuses the dots of Blender's copies in names
        if "id" in element.attrib:
            element.set("id", element.attrib["id"].replace(".", "-dot-"))
    usual = mi.file_resolver()
    resolver = mi.FileResolver(usual)
    for folder in reversed(folders(root, path)):
        resolver.prepend(os.fsencode(folder).decode(errors="replace"))  # UTF-8, whatever the locale
    mi.set_file_resolver(resolver)
    try:
        scene = rt.load_scene_from_string(ElementTree.tostring(root, encoding="unicode"))
        scene.frequency = frequency_ghz * 1e9
    except Exception as error:  # Mitsuba and Sionna raise many kinds for a bad file
        raise BeamtrailError(f"scene={source}: Sionna RT cannot load it: {_cause(error)}") from error
    finally:
        mi.set_file_resolver(usual)
    if not scene.objects:
        raise BeamtrailError(f"scene={source} has no shapes")
    return scene


def _parsed(path: Path) -> Element:
    if not os.path.isfile(path):  # noqa: PTH113 (never raises)
        raise BeamtrailError(f"{path}: the scene names this file, which is not there")
    scan_xml(path, lambda *_: None)  # holds it to the limits for XML
    try:
        return ElementTree.fromstring(read_text(path).lstrip())
    except ElementTree.ParseError as error:
        raise BeamtrailError(f"{path}: the XML is damaged: {error}") from None


def _cause(error: Exception) -> str:
    """Mitsuba quotes the whole traceback of an error in one of Sionna RT's plugins."""
    traceback = r"Traceback \(most recent call last\):\n(?:[ \t].*\n)*(?:\w+: )?"
    return " ".join(re.sub(traceback, "", str(error)).split())[:500]

"""A plan as KML 2.2, for Google Earth. It holds the features of the GeoJSON."""

import json
import re
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from beamtrail.files import StrPath, write_atomically
from beamtrail.io.maps.frame import MapFrame
from beamtrail.plan.exports.geojson import Feature, features
from beamtrail.plan.pictures import COLOURS
from beamtrail.plan.plan import Plan

VERSION = 1
_NOT_IN_XML = re.compile("[^\t\n -\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def save_kml(plan: Plan, out: StrPath) -> None:
    """One folder for each route. A region's line has the colour of its BS."""
    frame = MapFrame.from_json(plan.map_frame, f"{out}: the plan")
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    _text(document, "name", "beamtrail plan")
    for index, colour in enumerate(COLOURS):
        line = SubElement(SubElement(document, "Style", id=f"bs{index}"), "LineStyle")
        _text(line, "color", "ff" + colour[5:7] + colour[3:5] + colour[1:3])  # blue comes first
        _text(line, "width", 4)
    about = {"format": "beamtrail-kml", "version": VERSION, "risks_for": plan.risks_for}
    _data(document, about | {"credit": frame.credit or None})
    for route in plan.routes:
        folder = SubElement(document, "Folder")
        _text(folder, "name", route.route)
        for feature in features(route, frame):
            properties = feature["properties"]
            mark = SubElement(folder, "Placemark")
            _text(mark, "name", _label(properties))
            if properties["kind"] == "region":
                _text(mark, "styleUrl", f"#bs{route.regions[properties['region']].bs % len(COLOURS)}")
            _data(mark, properties)
            _shape(mark, feature["geometry"])
    indent(root, " ")
    write_atomically(out, tostring(root, "utf-8", xml_declaration=True) + b"\n")


def _label(properties: dict[str, Any]) -> str:
    labels = {
        "region": "region {region}",
        "reference": "sweep at point {point}",
        "handover": "handover to {bs}",
        "bs": "BS {bs}",
    }
    return labels[properties["kind"]].format_map(properties).strip()


def _shape(parent: Element, geometry: Feature) -> None:
    kind = geometry["type"]
    if kind == "MultiLineString":
        several = SubElement(parent, "MultiGeometry")
        for part in geometry["coordinates"]:
            _shape(several, {"type": "LineString", "coordinates": part})
        return
    positions = [geometry["coordinates"]] if kind == "Point" else geometry["coordinates"]
    _text(
        SubElement(parent, kind), "coordinates", " ".join(f"{lon:.8f},{lat:.8f}" for lon, lat in positions)
    )


def _data(parent: Element, values: dict[str, Any]) -> None:
    extended = SubElement(parent, "ExtendedData")
    for name, value in values.items():
        if value is not None:
            text = value if isinstance(value, str) else json.dumps(value)
            _text(SubElement(extended, "Data", name=name), "value", text)


def _text(parent: Element, tag: str, value: object) -> None:
    """Viewers show a value as HTML, so there angle brackets become ones that are no markup."""
    text = _NOT_IN_XML.sub("\ufffd", str(value))
    SubElement(parent, tag).text = text if tag == "name" else text.replace("<", "‹").replace(">", "›")

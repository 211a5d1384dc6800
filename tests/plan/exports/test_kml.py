from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from maps.town import LAT, LON, lat_lon
from plan.plans import two_cells

from beamtrail.io.maps import MapFrame
from beamtrail.plan.exports.formats import export_plan
from beamtrail.plan.plan import BaseStation, Plan

KML = {"": "http://www.opengis.net/kml/2.2"}


def test_regions_handovers_and_bss_are_where_they_are_on_the_earth(tmp_path):
    route = two_cells()
    odd = BaseStation((0, 9, 6), -90, "<b>a & b</b>\x00")
    route = replace(route, route="]]> <é>", base_stations=(odd, route.base_stations[1]))
    export_plan(Plan([route], map_frame=MapFrame(LAT, LON).to_json()), tmp_path / "plan.KML")
    folder = ElementTree.parse(tmp_path / "plan.KML").find("Document/Folder", KML)
    marks = {mark.findtext("name", namespaces=KML): mark for mark in folder.findall("Placemark", KML)}

    def position(name):
        text = marks[name].findtext(".//coordinates", namespaces=KML)
        return np.array([pair.split(",") for pair in text.split()], dtype=float)[0, ::-1]

    assert folder.findtext("name", namespaces=KML) == "]]> <é>"
    assert position("handover to east") == pytest.approx(lat_lon(19.5, 0), abs=1e-8)
    assert position("region 20") == pytest.approx(lat_lon(19.5, 0), abs=1e-8)
    assert position("BS <b>a & b</b>\ufffd") == pytest.approx(lat_lon(0, 9), abs=1e-8)
    backup = marks["region 20"].findtext(".//Data[@name='backup_bs']/value", namespaces=KML)
    assert backup == "‹b›a & b‹/b›\ufffd"
    assert len({marks[f"region {index}"].findtext("styleUrl", namespaces=KML) for index in range(40)}) == 2

"""One small town, in each of the forms that Overpass can be asked for."""

import json

import numpy as np
import pytest
from maps.town import box, lat_lon

from beamtrail.errors import BeamtrailError, BeamtrailWarning
from beamtrail.tracing.sources import Buildings, read_city

pytest.importorskip("osmium")
RING = box(-20, 10, 20, 40)
WAYS = {
    1: (box(-30, -25, 30, -15), {"building": "yes", "height": "12"}),
    2: ([(-60, 0), (60, 0)], {"highway": "residential"}),
    3: (RING[:3], {}),
    4: (RING[2:], {}),
    5: (box(-5, 20, 5, 30), {}),
}
ROLES = {3: "outer", 4: "outer", 5: "inner"}
NODES = {xy: n for n, xy in enumerate(dict.fromkeys(xy for line, _ in WAYS.values() for xy in line), 1)}
TIMEOUT = 'runtime error: Query timed out in "print" at line 6 after 26 seconds.'


def position(xy):
    return dict(zip(("lat", "lon"), lat_lon(*xy), strict=True))


def elements(mode):
    """`body` lists the nodes apart, `geom` puts them in the ways, and `tags geom` has no node numbers."""

    def geometry(way):
        return {"geometry": list(map(position, WAYS[way][0]))} if "geom" in mode else {}

    ways = [
        {"type": "way", "id": way, "tags": tags, **geometry(way)}
        | ({} if "tags" in mode else {"nodes": [NODES[xy] for xy in line]})
        for way, (line, tags) in WAYS.items()
        if tags or "body" in mode
    ]
    members = [{"type": "way", "ref": way, "role": role, **geometry(way)} for way, role in ROLES.items()]
    tags = {"type": "multipolygon", "building": "yes", "height": "20"}
    nodes = [{"type": "node", "id": n, **position(xy)} for xy, n in NODES.items() if "body" in mode]
    return [*ways, {"type": "relation", "id": 1, "members": members, "tags": tags}, *nodes]


def as_json(found, remark=None):
    return json.dumps({"version": 0.6, "elements": found} | ({"remark": remark} if remark else {}))


def as_xml(found, remark=None):
    def element(name, item):
        refs = [{"ref": ref} for ref in item.get("nodes", ())]
        points = [point or {} for point in item.get("geometry", ())] or [{}] * len(refs)
        body = [element("nd", point | (refs[i] if refs else {})) for i, point in enumerate(points)]
        body += [element("member", member) for member in item.get("members", ())]
        body += [element("tag", {"k": key, "v": value}) for key, value in item.get("tags", {}).items()]
        plain = " ".join(f'{k}="{v}"' for k, v in item.items() if not isinstance(v, list | dict))
        return f"<{name} {plain}>{''.join(body)}</{name}>\n"

    ending = f"<remark> {remark} </remark>" if remark else ""
    body = "".join(element(item["type"], item) for item in found)
    return f'<osm version="0.6"><note>From OpenStreetMap</note><meta osm_base="x"/>\n{body}{ending}</osm>'


@pytest.fixture
def city_of(tmp_path):
    def read(text):
        (tmp_path / "export").write_text(text)
        return read_city(str(tmp_path / "export"), Buildings())

    return read


each_format = pytest.mark.parametrize("written", [as_xml, as_json])


@each_format
@pytest.mark.parametrize("mode", ["body", "geom", "tags geom", "body geom"])
def test_every_form_gives_the_same_city(city_of, written, mode):
    city = city_of(written(elements(mode)))
    assert [(round(b.footprint.area, -1), b.top_m) for b in city.buildings] == [(1100, 20), (600, 12)]
    assert city.streets.lengths.sum() / 2 == pytest.approx(120, abs=0.05)
    np.testing.assert_allclose(np.ptp(city.area, axis=0), [120, 65], atol=0.05)


@each_format
def test_a_geometry_cut_to_a_box_is_no_whole_building(city_of, written):
    found = elements("geom")
    found[0]["geometry"][2] = found[-1]["members"][0]["geometry"][1] = None
    assert city_of(written(found)).incomplete == ["relation 1", "way 1"]


@each_format
@pytest.mark.parametrize("count", [0, 2])
@pytest.mark.parametrize("remark", [TIMEOUT, "runtime error: Query run out of memory using about 2048 MB"])
def test_a_failed_query_is_refused_in_the_servers_words(city_of, written, count, remark):
    with pytest.raises(BeamtrailError, match=f"export: the export is not whole.*{remark}"):
        city_of(written(elements("geom")[:count], remark))


@each_format
def test_a_harmless_remark_is_passed_on(city_of, written):
    with pytest.warns(BeamtrailWarning, match="Timeout is 180"):
        assert city_of(written(elements("geom"), "runtime remark: Timeout is 180")).buildings


BAD = [
    ("<html><p><strong>Error</strong>: runtime error: too busy. </p></html>", "too busy"),
    ('<osm version="0.6"><error>too many nodes</error></osm>', "not whole.*too many nodes"),
    (as_json(elements("center")), "out geom"),
    (as_json(elements("geom"))[:300], "line 1: the JSON is damaged"),
    (as_json([{"type": "way"}]), "element 1.*no 'id'"),
    (as_json([{"type": "node", "id": 1, "lat": "north", "lon": 2}]), "element 1.*wrong kind"),
    (as_json([5]), "element 1"),
    ('{"type": "FeatureCollection", "features": []}', "GeoJSON, so export the raw OSM data"),
]


@pytest.mark.parametrize(("text", "cause"), BAD, ids=[cause for _, cause in BAD])
def test_bad_exports(city_of, text, cause):
    with pytest.raises(BeamtrailError, match=f"export.*{cause}"):
        city_of(text)

"""Scenes far from the origin, and their materials."""

from pathlib import Path

import numpy as np
import pytest
from builders import tracer_or_skip
from maps.models import HOUSE, save_scene, sheet

from beamtrail.errors import BeamtrailError, BeamtrailWarning
from beamtrail.tracing.clutter import Obstacle
from beamtrail.tracing.materials import adapt_materials
from beamtrail.tracing.mitsuba_xml import read_scene
from beamtrail.tracing.scene import Scene, Solver
from beamtrail.tracing.site import Deployment
from beamtrail.tracing.sources import CITIES, Buildings, load

rt = tracer_or_skip()
STREET = [sheet(60), HOUSE]
UTM = np.array([650_000.3, 5_318_000.2, 0])  # between the numbers that single precision has there


def moved(meshes):
    return [(vertices + UTM, faces) for vertices, faces in meshes]


def test_at_utm_coordinates_the_paths_are_those_at_the_origin(tmp_path):
    scene = Scene(str(save_scene(tmp_path, moved(STREET))), Solver(rays=5000))
    bs, point = UTM + np.array([0, 30, 6]), UTM + np.array([[0.5, 0, 1]])
    paths = scene.trace(bs, point)[0]
    np.testing.assert_allclose(paths.gain_db[:3], [-91.05, -102.53, -109.77], atol=0.011)
    np.testing.assert_allclose(np.degrees(np.arccos(paths.aoa[1:3, 2])), [103.13, 85.24], atol=0.011)
    assert paths.gain_db[3] < -113
    van = Obstacle(UTM[:2] + np.array([[-2, 3], [2, 3], [2, 5], [-2, 5]]), 0, 3, "metal")
    with scene.among([van]):
        assert not scene.clear(bs[None], point).any()


@pytest.mark.parametrize("form", ["ascii", "binary_little_endian", "obj", "transform", "include"])
def test_no_digit_is_lost_however_a_scene_is_put_far_away(tmp_path, form):
    if form == "transform":
        shift = '<transform name="to_world"><translate x="{}" y="{}"/></transform>'.format(*UTM)
        path = save_scene(tmp_path, STREET, inside=shift)
    elif form == "include":
        save_scene(tmp_path, moved(STREET))
        (path := tmp_path / "all.xml").write_text(
            '<scene version="2.1.0"><include filename="scene.xml"/></scene>'
        )
    else:
        path = save_scene(tmp_path, moved(STREET), form=form)
    corners = np.unique(Scene(str(path), Solver()).triangles.reshape(-1, 3), axis=0)
    expected = np.unique(np.concatenate([vertices for vertices, _ in STREET]), axis=0)
    np.testing.assert_allclose(corners - UTM, expected, atol=1e-4)


def test_the_origin_follows_the_bs_across_a_wide_scene(tmp_path):
    path = save_scene(tmp_path, [sheet(9000), HOUSE])
    assert Deployment(path, 1, [8020, 0]).scene.origin.tolist() == [8000, 0, 0]
    with pytest.warns(BeamtrailWarning, match="9.0 km from the middle"):
        Deployment(path, 1)


def permittivities(source, ghz, wall="brick"):
    loaded = load(str(source), None, Buildings(material=wall), ghz)
    materials = loaded.scene.radio_materials.values()
    return sorted(
        round(material.relative_permittivity[0], 2) for material in materials
    ), loaded.substitutions


CONCRETE, BRICK, GLASS, MARBLE = 5.24, 3.91, 6.31, 7.07  # ITU-R P.2040, table 3


@pytest.mark.parametrize(
    ("name", "ghz", "wall", "expected", "said"),
    [
        ("itu_concrete.001", 28, "brick", CONCRETE, ""),
        ("itu_brick.001.002", 28, "brick", BRICK, ""),
        ("ITU_Glass_003", 28, "brick", GLASS, ""),
        ("itu_marble", 60, "brick", MARBLE, ""),
        ("itu_floorboard", 60, "brick", 3.66, ""),
        ("itu_marble", 73, "brick", CONCRETE, "marble is defined for 1 to 60 .* so concrete stands in"),
        ("itu_brick.001", 60, "glass", GLASS, "brick is defined for 1 to 40 .* so glass stands in"),
        ("itu_wet_ground", 28, "brick", CONCRETE, "wet_ground .* so concrete"),
    ],
)
def test_materials_by_name_and_band(tmp_path, name, ghz, wall, expected, said):
    path = save_scene(tmp_path, STREET, ("itu_concrete", name))
    found, substitutions = permittivities(path, ghz, wall)
    assert (found, len(substitutions)) == (sorted([CONCRETE, expected]), bool(said))
    if said:
        with pytest.warns(BeamtrailWarning, match=f"at {ghz} GHz: {said}"):
            Deployment(path, 1, solver=Solver(ghz), buildings=Buildings(material=wall))


@pytest.mark.parametrize("city", CITIES)
@pytest.mark.parametrize("ghz", [24, 40, 60, 73])
def test_every_city_has_its_materials(city, ghz):
    """Sionna RT's own function raises for a material outside its band."""
    root = read_scene(Path(getattr(rt.scene, city)))
    substitutions = adapt_materials(root, ghz, "brick", city)
    for kind in root.iterfind("bsdf/string[@name='type']"):
        rt.radio_materials.itu.itu_material(kind.get("value"), np.float32(ghz * 1e9))
    expected = {"marble"} if ghz > 60 else set()
    expected |= {"brick"} if ghz > 40 and city == "munich" else set()
    assert {sentence.split()[0] for sentence in substitutions} == expected


@pytest.mark.parametrize(
    ("name", "ghz", "cause"),
    [
        ("Material.001", 28, "no radio material is known for 'Material.001'; name each material itu_KIND"),
        ("itu_straw", 28, "no radio material is known for 'itu_straw'"),
        ("itu_metal", 140, "its metal is defined for 1 to 100 GHz, not for frequency_ghz=140"),
    ],
)
def test_materials_that_cannot_be_had(tmp_path, name, ghz, cause):
    with pytest.raises(BeamtrailError, match=cause):
        permittivities(save_scene(tmp_path, STREET, ("itu_concrete", name)), ghz)


def test_an_error_inside_the_tracer_comes_without_its_traceback(tmp_path):
    path = save_scene(tmp_path, STREET)
    path.write_text(
        path.read_text().replace('<bsdf type="diffuse"/>', '<float name="thickness" value="-1"/>')
    )
    with pytest.raises(BeamtrailError, match=r"cannot load it.*thickness") as refusal:
        Deployment(path)
    assert "Traceback" not in str(refusal.value)
    assert ".py" not in str(refusal.value)

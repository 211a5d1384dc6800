import zipfile

import numpy as np
import pytest

from beamtrail.errors import BeamtrailError, BeamtrailWarning
from beamtrail.io.maps import read_tracks

KML = """<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2" xmlns:gx="http://www.google.com/kml/ext/2.2">
<Document><name>map</name><Folder><Placemark><Point><coordinates>11,48</coordinates></Point></Placemark>
<Placemark>{}<name>east</name></Placemark></Folder></Document></kml>"""
POSITIONS = "\n11.4,48.2,0 11.4001345, 48.2\n\t11.400269,48.2,520"
LINE = f"<LineString><coordinates>{POSITIONS}</coordinates></LineString>"


def assert_east(source):
    (track,) = read_tracks(source)
    assert track.name == "east"
    np.testing.assert_allclose(np.diff(track.points, axis=0), [[1, 0, 0]] * 20, atol=0.01)


def test_a_line_in_kml_and_kmz(tmp_path):
    (tmp_path / "a.kml").write_text(KML.format(f"<MultiGeometry>{LINE}</MultiGeometry>"))
    assert_east(tmp_path / "a.kml")
    with zipfile.ZipFile(tmp_path / "a.kmz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("files/icon.png", "")
        archive.write(tmp_path / "a.kml", "doc.kml")
    assert_east(tmp_path / "a.kmz")


def test_a_track_runs_as_its_times_say(tmp_path):
    times = "".join(f"<when>2025-04-09T10:00:0{second}Z</when>" for second in (2, 1, 0))
    fixes = "".join(f"<gx:coord>{lon} 48.2 500</gx:coord>" for lon in (11.400269, 11.4001345, 11.4))
    (tmp_path / "a.kml").write_text(KML.format(f"<gx:Track>{times}{fixes}</gx:Track>"))
    with pytest.warns(BeamtrailWarning, match="newest fix comes first"):
        assert_east(tmp_path / "a.kml")


def test_decimal_commas_are_no_position(tmp_path):
    (tmp_path / "a.kml").write_text(KML.format(LINE.replace(".", ",")))
    with pytest.raises(BeamtrailError, match="route 'east': '11,4,48,2,0' is not a position"):
        read_tracks(tmp_path / "a.kml")

import zipfile

import numpy as np
import pytest

from beamtrail.errors import BeamtrailWarning
from beamtrail.io.maps import read_tracks

SHAPES = """shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence,shape_dist_traveled
out,48.2,11.400269,20,0.02
back,48.2,11.400269,0,0
out,48.2,11.4,9,0
back,48.2,11.4,1,0.02
"""


def test_gtfs_shapes_as_a_file_a_folder_and_a_feed(tmp_path):
    (tmp_path / "shapes.txt").write_text(SHAPES)
    with zipfile.ZipFile(tmp_path / "feed.zip", "w") as feed:
        feed.writestr("stops.txt", "stop_id\n1\n")
        feed.writestr("shapes.txt", SHAPES)
    for source in (tmp_path / "shapes.txt", tmp_path, tmp_path / "feed.zip"):
        steps = {track.name: np.diff(track.points[:, 0]).round(2).tolist() for track in read_tracks(source)}
        assert steps == {"out": [1] * 20, "back": [-1] * 20}


def test_rows_in_metres_follow_their_times_and_take_their_facings_along(tmp_path):
    (tmp_path / "a.csv").write_text(
        "time,x,y,ue_az_deg\n10:00:02,2,0,20\n10:00:00,0,0,0\n10:00:01,1,0,10\n"
    )
    with pytest.warns(BeamtrailWarning, match="step back at line 3"):
        (track,) = read_tracks(tmp_path / "a.csv", stated=True)
    assert (track.points[:, 0].tolist(), track.ue_az_deg.tolist()) == ([0, 1, 2], [0, 10, 20])


def test_a_clock_that_was_reset_leaves_the_order_alone(tmp_path):
    (tmp_path / "a.csv").write_text("time,x,y\n8,0,0\n9,1,0\n0,2,0\n1,3,0\n")
    with pytest.warns(BeamtrailWarning, match="order was kept"):
        assert read_tracks(tmp_path / "a.csv")[0].points[:, 0].tolist() == [0, 1, 2, 3]


def test_each_run_of_a_log_is_a_route(tmp_path):
    (tmp_path / "a.csv").write_text("run_num,x,y\n1,0,0\n1,1,0\n2,0,5\n2,1,5\n")
    assert [track.name for track in read_tracks(tmp_path / "a.csv")] == ["1", "2"]


def test_a_route_of_millimetres_is_warned_of(tmp_path):
    (tmp_path / "a.csv").write_text("x,y\n0,0\n0.01,0\n0.02,0\n")
    with pytest.warns(BeamtrailWarning, match="spans only 20 mm; are its metres kilometres"):
        read_tracks(tmp_path / "a.csv")

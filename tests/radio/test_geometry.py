import numpy as np
import pytest
from builders import line

from beamtrail.errors import BeamtrailError
from beamtrail.radio.geometry import Geometry


def test_default_facings():
    geometry = Geometry.of("r", line((0, 0), (0, 4), 5), (2, 0, 6))
    assert geometry.bs_az_deg == pytest.approx(135)
    assert geometry.ue_az_deg == pytest.approx([180] * 5)


def test_a_standing_terminal_keeps_its_heading():
    points = np.array([[0, 0, 1], [0, 1, 1], [0, 2, 1], [0, 2, 1], [0, 2, 1]])
    assert Geometry.of("r", points, (5, 5, 6)).ue_az_deg == pytest.approx([180] * 5)


def test_nearest_point():
    geometry = Geometry.of("r", line((0, 0), (9, 0), 10), (2, 5, 6))
    assert geometry.nearest(np.array([[-4, 0], [3.4, 7], [3.6, -1]])).tolist() == [0, 3, 4]


@pytest.mark.parametrize("points", [[], [[0, 0]], [[0, np.nan, 1]]])
def test_bad_points_name_the_route(points):
    with pytest.raises(BeamtrailError, match="'tram'"):
        Geometry.of("tram", points, (0, 0, 6))

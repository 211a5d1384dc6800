import numpy as np
from builders import line

from beamtrail import Geometry
from beamtrail.planning.stations import in_reach


def test_each_point_has_its_nearest_masts_and_no_more_however_long_the_line():
    points = line((0, 0), (1999, 0), 2000)
    views = [Geometry.of("line", points, [x, 15, 6], bs_name=str(x)) for x in range(50, 2000, 100)]
    held = np.zeros((len(views), len(points)), dtype=bool)
    for bs, stretch in in_reach(views):
        held[bs, stretch] = True
    ranked = np.argsort([np.linalg.norm(points - view.bs, axis=1) for view in views], axis=0)
    assert np.take_along_axis(held, ranked[:4], axis=0).all()
    assert held.sum(axis=0).max() <= 5  # two masts tie for the fourth place now and then

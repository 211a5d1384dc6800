import pytest

from beamtrail.errors import BeamtrailError
from beamtrail.survey.routes import read_route, read_views


def test_a_route_takes_its_facings_from_the_table_and_needs_one_bs(saved):
    path = saved("route,point,x,y,ue_az_deg\na,1,1,0,20\na,0,0,0,10\na,0,0,0,10\nb,0,5,5,\n")
    geometry, frame = read_route(path, [0, 9, 6], name="a")
    assert (geometry.ue_az_deg.tolist(), geometry.points[:, 0].tolist(), frame) == ([10, 20], [0, 1], None)
    for bs, name, message in [
        ([0, 9], None, "it has a, b"),
        (None, "b", "where the BS"),
        ([[0, 9], [1, 9]], "b", "one BS"),
    ]:
        with pytest.raises(BeamtrailError, match=message):
            read_route(path, bs, name=name)


def test_a_paths_table_gives_a_view_for_each_of_its_bss(saved):
    rows = [
        f"{x},{x},0,{name},{at},9,6,{facing}"
        for x in (0, 1)
        for name, at, facing in (("A", 0, 5), ("B", 50, 7))
    ]
    views, _ = read_views(
        saved("\n".join(["point,x,y,bs,bs_x,bs_y,bs_z,bs_az_deg", *rows])), lambda frame: []
    )
    assert [(view.bs_name, view.bs[0], view.bs_az_deg, len(view)) for view in views] == [
        ("A", 0, 5, 2),
        ("B", 50, 7, 2),
    ]

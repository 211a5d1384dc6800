from pathlib import Path

import pytest

from beamtrail import Geometry, Paths, Route, load_plan, save_routes

PARTITION = ["partition", "routes=t.csv", "preset=recommended", "draw=0", "out=p.json"]


@pytest.fixture(autouse=True)
def traces(tmp_path):
    geometry = Geometry.of("road", [[40, y, 1] for y in range(4)], bs=[0, 0, 6])
    azimuth = [[0], [1.43], [2.86], [4.29]]
    paths = Paths.from_degrees([[-93.5]] * 4, azimuth, 97.1, [[angle - 180] for (angle,) in azimuth], 82.9)
    save_routes([Route(geometry, paths)], tmp_path / "t.csv")


def test_a_plan_takes_the_sector_that_faces_the_route_and_the_tables_radio(cli):
    rows = [
        "name,x,y,az_deg,tilt,array,element",
        "back,0,0,180,5,8x4,tr38901",
        "front,0,0,10,5,8x4,tr38901",
    ]
    Path("masts.csv").write_text("\n".join(rows))
    assert cli(*PARTITION, "stations=masts.csv")[0] == 0
    plan = load_plan("p.json")
    assert (str(plan.link.bs_array), plan.link.downtilt_deg) == ("8x4", 5)
    (route,) = plan.routes
    serving = {route.base_stations[region.bs] for region in route.regions}
    assert [(bs.name, bs.az_deg) for bs in serving] == [("front", 10)]


def test_sectors_of_isotropic_elements_are_warned_of(cli):
    Path("masts.csv").write_text("x,y,az_deg\n0,0,180\n0,0,10\n")
    assert "isotropic elements radiate backwards too" in cli(*PARTITION, "stations=masts.csv")[2]


def test_an_option_turns_a_traced_bs(cli):
    assert cli(*PARTITION, "bs_az_deg=25")[0] == 0
    assert load_plan("p.json").routes[0].base_stations[0].az_deg == 25
    assert "route 'road' has 1" in cli(*PARTITION, "bs_az_deg=[25,35]")[2]

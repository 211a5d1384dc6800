from beamtrail.plan.exports.table import save_table
from beamtrail.plan.plan import Beam, Plan, Region, RoutePlan
from beamtrail.plan.settings import Settings
from beamtrail.radio.geometry import Geometry

ROAD = Geometry.of("=road", [[0, 0, 1], [1, 0, 1], [4, 0, 1], [4, 2, 1]], [0, 9, 6], bs_name="mast")


def table(tmp_path, *beams):
    regions = [Region(0, 1, 0, beams, 0.25), Region(2, 3, 3, ())]
    save_table(Plan((RoutePlan.of(ROAD, [0, 3], regions),), Settings(probes=1)), tmp_path / "plan.csv")
    return (tmp_path / "plan.csv").read_text().splitlines()


def test_regions_meet_between_points_and_list_their_numbers_by_rank(tmp_path):
    assert table(tmp_path, Beam(0, 90, 0, 90, 61, 0), Beam(9, 90, 0, 90, 7, 2)) == [
        "route,from_m,to_m,bs,risk,bs_index_1,ue_index_1,bs_index_2,ue_index_2,"
        "region,handover,x,y,from_x,from_y,to_x,to_y,bs_x,bs_y",
        "'=road,0.0,2.5,mast,0.25,61,0,7,2,0,0,0.0,0.0,0.0,0.0,2.5,0.0,0.0,9.0",
        "'=road,2.5,6.0,mast,,,,,,1,0,4.0,0.0,2.5,0.0,4.0,2.0,0.0,9.0",
    ]


def test_without_a_codebook_the_beams_are_angles(tmp_path):
    header, first, _ = table(tmp_path, Beam(-5, 95, 175, 85))
    assert "risk,aod_az_deg_1,aod_zen_deg_1,aoa_az_deg_1,aoa_zen_deg_1," in header
    assert "0.25,-5,95,175,85," in first

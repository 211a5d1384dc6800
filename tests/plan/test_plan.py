import pytest
from builders import line, open_street
from plan.plans import two_cells

from beamtrail import Beam, Geometry, Plan, Region, RoutePlan, Settings

AHEAD, ASIDE = Beam(10.0, 95.0, -170.0, 85.0), Beam(40.0, 95.0, -100.0, 85.0)
REGIONS = [Region(0, 1, None, (AHEAD,), 0.01), Region(2, 4, 3, (AHEAD, ASIDE), 0.2)]
ROAD = RoutePlan.of(Geometry.of("road", line((0, 9), (8, 9), 5), [0, 0, 6]), [3], REGIONS, pilots=12)


def test_plans_and_routes_print_in_a_few_lines():
    assert (
        repr(ROAD) == "<RoutePlan 'road': 5 points, 1 sweep (at 3), 12 pilots, 2 regions, no beam switch>"
    )
    printed = str(Plan([ROAD] * 1005, Settings.preset("drive", epsilon=0.02))).splitlines()
    assert printed[0].startswith("Plan of 1,005 routes (carried beams, loss_db=3, epsilon=0.02, pilots=")
    assert printed[0].endswith("1.00 sweeps a route") and printed[6:] == ["  ... and 1,000 more"]
    assert repr(Plan([])).startswith("Plan of no route (static beams, gamma=0.2")
    assert repr(open_street()) == (
        "<Route 'open': 30 points over 29 m, 28 GHz, 100% in sight of its BS, 0% with no path>"
    )


def test_a_line_prints_its_handovers_the_day_of_its_risks_and_why_it_has_no_promise():
    printed = repr(Plan([two_cells()], model={"withdrawn": "the radio is late"}, risks_for="a new day"))
    assert "39 beam switches, 2 BSs, 1 handover, 20 backups" in printed
    assert "risks for a new day" in printed and "no promise, because the radio is late" in printed


def test_pandas_takes_the_table():
    frame = pytest.importorskip("pandas").DataFrame(Plan([ROAD]).table())
    assert frame[["first", "last", "from_m", "to_m"]].to_numpy().tolist() == [[0, 1, 0, 3], [2, 4, 3, 8]]
    assert frame["reference"].isna().tolist() == frame["aod_az_deg_2"].isna().tolist() == [True, False]
    assert frame["aod_az_deg_2"][1] == 40 and frame["aod_az_deg_3"].isna().all()

import io
import json
from pathlib import Path

import numpy as np
import pytest
from roadside import BACK, CODEBOOK, LINK, OUT, ROAD, SPEED, STATED_DEG, Truth, lane

from beamtrail import BeamtrailError, CodebookRadio, load_plan, plan_drive

pytestmark = pytest.mark.filterwarnings("ignore::beamtrail.BeamtrailWarning")
LATE = Truth(facing_deg=-6, lag_s=0.4)
FINE = lane("fine", 20, count=61)


def driven(sweep=LATE.surveyed, **options):
    def pilots(point, pairs):
        return LATE.surveyed(point)[[bs for bs, _ in pairs]]

    radio = CodebookRadio(ROAD, CODEBOOK, LINK, pilots, sweep, power_unit="db")
    return plan_drive(ROAD, radio, pilot_error_db=0.3, **options)


def test_one_sweep_and_the_pilots_find_the_facing_and_the_lag():
    plan = driven(refine=True, speed=SPEED, lanes=[OUT, BACK], budget=1)
    assert len(plan.routes[0].measured) == 1
    assert plan.routes[0].gps.lag_s == pytest.approx(0.4, abs=0.1)
    assert plan.routes[0].base_stations[0].az_deg == pytest.approx(-6, abs=2)
    assert LATE.loss_db(plan) < 1


def test_a_false_first_sweep_is_checked_and_outvoted():
    plan = driven(lambda point: np.roll(LATE.surveyed(point), 20 * (point == 0)), refine=True, speed=SPEED)
    assert plan.model["refined"]["outvoted"] == [0]
    assert LATE.loss_db(plan, "road", 20, 8) < 1.5


def test_another_lane_has_the_sweep_where_the_terminal_really_was():
    on_road, on_lane = (driven(refine=True, speed=SPEED, lanes=lanes, budget=1) for lanes in (None, [FINE]))
    (point,), (placed,) = on_road.routes[0].measured, on_lane.routes[0].measured
    assert FINE.points[placed, 1] == pytest.approx(ROAD.points[point, 1] + 0.4 * SPEED[point], abs=1.5)


def test_lanes_and_speed_need_refine():
    with pytest.raises(BeamtrailError, match="needs refine=true"):
        driven(lanes=[OUT])


def test_a_stream_refines_too_and_resumes(cli, monkeypatch):
    Path("road.csv").write_text("x,y,z\n" + "".join(f"{x},{y},{z}\n" for x, y, z in ROAD.points[:12]))
    Path("beams.csv").write_text("az_deg\n" + "\n".join(map(str, STATED_DEG)))
    start = "route=road.csv", "bs=[0,0,1.5]", "bs_array=16x1", "ue_array=1x1", "codebook=beams.csv"
    powers = Truth().surveyed(0).tolist()
    lines = [{"point": 0}, {"readings": [None]}, {"powers": powers}]
    monkeypatch.setattr("sys.stdin", io.StringIO("".join(json.dumps(line) + "\n" for line in lines)))
    _, out, _ = cli("survey", "stream=true", *start, "power_unit=db", "refine=true", "speed=8", "pilots=1")
    assert [json.loads(line).get("do") for line in out.splitlines()] == [None, "pilots", "sweep", "move"]
    assert cli("survey", "stream=true", "finish=true")[0] == 0
    (route,) = load_plan("plan.json").routes
    assert route.base_stations[0].az_deg == pytest.approx(8, abs=1.5)
    assert route.gps.speed_m_s == 8

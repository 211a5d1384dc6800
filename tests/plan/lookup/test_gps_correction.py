import json
from dataclasses import replace

import numpy as np
import pytest
from plan.plans import pointwise, straight

from beamtrail import BeamtrailError, Lookup, Plan, load_plan, save_plan
from beamtrail.plan.plan import GpsCorrection

LATE = GpsCorrection(lag_s=0.5, offset_m=(1.0, -2.0), speed_m_s=10.0)
PLAN = Plan([replace(pointwise(straight(100)), gps=LATE)])


def late_fixes(speed, start=40.0, count=12):
    """Times, true metres along the road, and what a GPS that is as `LATE` says gives."""
    times = np.arange(count) / 5
    true = start + speed * times
    return times, true, np.c_[true - 0.5 * speed - 1, np.full(count, 2.0)]


@pytest.mark.parametrize("speed", [20, 5, 0, -10])
def test_the_lag_is_undone_at_the_terminals_own_speed(speed):
    times, true, fixes = late_fixes(speed)
    together, lookup = Lookup(PLAN).regions(fixes, time_s=times), Lookup(PLAN)
    assert together[1:].tolist() == true[1:].round().tolist()
    assert [lookup.at(*fix, time_s=t).region for fix, t in zip(fixes, times, strict=True)] == list(together)


def test_without_times_the_surveys_speed_is_assumed():
    _, true, fixes = late_fixes(10)
    assert Lookup(PLAN).regions(fixes).tolist() == true.round().tolist()
    assert Lookup(PLAN).at(*fixes[0]).region == 40
    assert Lookup(PLAN).regions([[40, 500], [np.nan, 0]], time_s=[0, 1]).tolist() == [-1, -1]


def test_dropped_fixes_are_no_burst_of_speed():
    times, true, fixes = late_fixes(5, count=16)
    kept = np.r_[:6, 10:16]
    assert Lookup(PLAN).regions(fixes[kept], time_s=times[:12])[1:].tolist() == list(true[kept][1:].round())


def test_noisy_fixes_end_up_better_than_they_came():
    times, true, fixes = (np.concatenate([values] * 20) for values in late_fixes(10, start=10, count=40))
    noisy = fixes + np.random.default_rng(0).normal(0, 2, fixes.shape)
    assert (Lookup(PLAN, gps_sigma=2, off_route_m=20).regions(noisy, time_s=times) - true).std() < 1.7


def test_by_bearing_a_fix_in_another_lane_takes_the_point_on_its_ray():
    # The BS stands at (0, 20), so the ray through (x, 4) meets the road at 1.25 x.
    plan, fixes = Plan([pointwise(straight(100))]), [[8, 4], [24, 4], [36, -4]]
    assert Lookup(plan, by_bearing=True).regions(fixes).tolist() == [10, 30, 30]
    assert Lookup(plan, by_bearing=True).at(24, 4).region == 30
    assert Lookup(plan).regions(fixes).tolist() == [8, 24, 36]


def test_the_correction_is_stored_and_checked(tmp_path):
    save_plan(PLAN, path := tmp_path / "plan.json")
    assert load_plan(path).routes[0].gps == LATE
    stored = json.loads(path.read_text())
    stored["routes"][0]["gps"]["lag_s"] = "late"
    path.write_text(json.dumps(stored))
    with pytest.raises(BeamtrailError, match=r"routes\[0\]: gps.lag_s"):
        load_plan(path)

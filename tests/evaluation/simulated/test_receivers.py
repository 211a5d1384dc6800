from dataclasses import replace

from builders import traced

from beamtrail.evaluation.simulated import receivers
from beamtrail.plan.settings import Settings


def test_each_fault_reaches_the_drive(shipped_model, monkeypatch):
    faults = {
        "GPS error, 1 fix a metre": "GPS error",
        "nothing below 5 dB": "floor",
        "127 for 2% of the readings": "impossible",
        "codebook, RSRP in NR reports": "best few beams",
    }
    monkeypatch.setattr("beamtrail.planning.receiver.receiver.warn", lambda text: None)
    monkeypatch.setattr("beamtrail.planning.receiver.conditions.CALIBRATED_ERROR_M", 0)
    route, goal = traced("test/etoile-hard.npz")[0], Settings.preset("drive")
    for name, cause in faults.items():
        hardware = receivers.RECEIVERS[name]
        hardware = replace(hardware, floor_db=hardware.floor_db + 4, marked=5 * hardware.marked)
        plan, _ = receivers.streamed(route, hardware, shipped_model, goal, shipped_model.link, 2.0, 0)
        assert cause in plan.model["withdrawn"]


def test_wild_fixes_show_in_the_count_of_right_legs():
    def right(sigma_m):
        return [tally.figures["right leg throughout"] for tally in receivers.score_legs([0], sigma_m)]

    assert all(right(2.0)) and not all(right(12.0))

from dataclasses import replace

import numpy as np
import pytest

from beamtrail import Link, Settings, read_codebook
from beamtrail.files import shipped
from beamtrail.models.conformal import GPS, ONE_BS, SEVERAL_BSS, Promise
from beamtrail.models.promise_terms import terms_for
from beamtrail.radio.codebook import Codebook
from beamtrail.radio.patterns import Weights

DRIVE = Settings.preset("drive")


def promise(goal, places=200, loosest_share=0.0, case=ONE_BS):
    return Promise.of(goal, (0.05, 0.075), np.tile([0.0, loosest_share], (places, 1)), case=case)


def terms(promises, settings, cases=(ONE_BS,), link=None):
    return terms_for(promises, Link(), settings, link or Link(), cases)


def test_a_drive_keeps_to_the_tighter_kind_of_street_and_states_its_places():
    promises = [promise(DRIVE, 300), promise(replace(DRIVE, streets="hard"), 258, loosest_share=0.2)]
    assert terms(promises, DRIVE).identity == {"promise": {"level": 0.05, "routes": 258}}


def test_every_case_needs_its_own_calibration():
    one, several = promise(DRIVE), promise(DRIVE, 150, 0.2, SEVERAL_BSS)
    assert terms([one], DRIVE, [ONE_BS, SEVERAL_BSS]).withdrawn.endswith("routes with several BSs")
    assert terms([one, several], DRIVE, [ONE_BS, SEVERAL_BSS]).risk_limit == 0.05
    assert terms([one, several], DRIVE).risk_limit == 0.075
    dearer = replace(DRIVE, handover_db=30)
    assert terms([one, several], dearer).risk_limit == 0.075
    assert "handover_db=30" in terms([one, several], dearer, [SEVERAL_BSS]).withdrawn


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"location_sigma": 2.0}, ""),
        ({"region_db": 0.0}, ""),
        ({"pilot_error_db": 3.0}, ""),  # no pilot is sent
        ({"location_sigma": 2.1}, "location_sigma=2.1"),
        ({"location_sigma": 1.0}, "location_sigma=1.0"),
        ({"region_db": 1.0}, "region_db=1.0"),
        ({"streets": "hard"}, "streets=hard"),
        ({"budget": 3}, "a budget"),
        ({"epsilon": 0.001}, "at least 999 separate places"),
    ],
)
def test_a_promise_is_kept_or_withdrawn_with_the_reason(change, reason):
    goal = Settings.preset(location_sigma=2.04)
    found = terms([promise(goal)], replace(goal, **change))
    assert (found.risk_limit, reason in found.withdrawn) == (None if reason else 0.075, True)


def test_an_earlier_releases_promise_covers_what_it_did():
    goal = Settings.preset(location_sigma=2.04)
    old = [replace(promise(goal), case=None)]
    assert terms(old, goal).risk_limit == 0.075
    assert terms(old, replace(goal, location_sigma=2.0)).risk_limit is None


def test_steered_codebooks_are_of_a_kind_and_patterns_are_each_their_own():
    calibrated = [promise(replace(DRIVE, codebook=1))]
    grid = read_codebook(shipped("data/beams-64.csv"), Link())
    assert terms(calibrated, replace(DRIVE, codebook=grid)).risk_limit == 0.075
    assert "steered BS beams" in terms(calibrated, replace(DRIVE, codebook=8)).withdrawn
    assert "without a codebook" in terms(calibrated, DRIVE).withdrawn
    assert "bs_array=4x4" in terms(calibrated, replace(DRIVE, codebook=grid), link=Link("4x4")).withdrawn

    weights = Weights(Link().bs_array.steering(grid.bs).reshape(-1, 8, 8))
    measured = replace(DRIVE, codebook=Codebook(grid.bs, grid.ue, bs_patterns=weights))
    assert "patterns or weights" in terms(calibrated, measured).withdrawn
    rounded_otherwise = replace(measured, codebook=replace(measured.codebook, bs=grid.bs + 1e-8))
    assert rounded_otherwise != measured
    assert terms([promise(measured)], rounded_otherwise).risk_limit == 0.075


def test_a_drive_says_whether_its_limit_holds_with_gps_too():
    assert terms([promise(DRIVE), promise(DRIVE, case=GPS)], DRIVE).identity["promise"]["cases"] == ["gps"]
    assert not terms([promise(DRIVE), promise(DRIVE, 200, 0.2, GPS)], DRIVE).with_gps

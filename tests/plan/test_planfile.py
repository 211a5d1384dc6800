import json
from pathlib import Path

import pytest
from builders import open_street
from plan.plans import two_cells

from beamtrail import BeamtrailError, Plan, load_plan, partition, save_plan
from beamtrail.plan.plan import Backup, BaseStation, Beam, Region


@pytest.fixture
def stored(tmp_path):
    save_plan(
        partition([open_street(name='"ü\n')], preset="recommended", codebook=2), tmp_path / "plan.json"
    )
    return tmp_path / "plan.json"


def test_round_trip(stored, tmp_path):
    save_plan(load_plan(stored), tmp_path / "again.json")
    assert (tmp_path / "again.json").read_bytes() == stored.read_bytes()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_plan_saved_by_an_editor_opens(stored, encoding):
    regions = load_plan(stored).routes[0].regions
    stored.write_text(json.dumps(json.loads(stored.read_text()), indent=2), encoding=encoding)
    assert load_plan(stored).routes[0].regions == regions


def test_added_keys_are_passed_over(stored):
    before = load_plan(stored)
    stored.write_text(json.dumps(json.loads(stored.read_text(), object_hook=lambda keys: keys | {"x": 1})))
    after = load_plan(stored)
    assert (after.settings, after.link) == (before.settings, before.link)
    assert after.routes[0].regions == before.routes[0].regions


def test_a_line_keeps_its_backups_and_stays_open_to_earlier_releases(tmp_path):
    save_plan(Plan([two_cells()], risks_for="a new day"), tmp_path / "plan.json")
    plan = load_plan(tmp_path / "plan.json")
    assert (plan.routes[0].regions, plan.routes[0].measured_bs) == (two_cells().regions, (1,))
    assert (plan.risks_for, json.loads((tmp_path / "plan.json").read_text())["version"]) == ("a new day", 1)


def test_a_stored_plan_of_bare_beams_opens_whole():
    (route,) = load_plan(Path(__file__).parents[1] / "stored" / "plan-v2.json").routes
    assert route.base_stations == (BaseStation(None, None, "17"), BaseStation(None, None, "18"))
    assert route.regions[1] == Region(
        2, 3, None, (Beam.numbered(9, 1),), 0.1, 1, Backup(0, (Beam.numbered(4),))
    )


def region(plan):
    return plan["routes"][0]["regions"][0]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda plan: plan.update(version=3), "upgrade beamtrail"),
        (lambda plan: plan.update(format="other"), "not a plan"),
        (lambda plan: plan["routes"][0]["regions"].pop(), r"routes\[0\].*cover"),
        (lambda plan: plan["routes"][0]["regions"].pop(0), r"routes\[0\].*first"),
        (lambda plan: plan["routes"][0].pop("points"), "'points' is missing"),
        (lambda plan: plan["routes"][0]["regions"][0]["beams"][0].update(aod_zen_deg=200), "aod_zen_deg"),
        (lambda plan: plan.update(risks_for="ever"), "heading.*risks_for=ever"),
        (lambda plan: plan["routes"][0].update(measured_bs=[1]), "measured_bs=1 is out of range"),
        (lambda plan: plan["routes"][0].update(measured_bs=[0] * 99), "one BS for each"),
        (lambda plan: region(plan).update(backup={"bs": 1, "beams": []}), "backup's bs=1"),
        (lambda plan: region(plan).update(backup={"bs": 0, "beams": []}), "its own BS"),
        (lambda plan: region(plan).update(backup={"bs": 0, "beams": [{}]}), "'aod_az_deg' is missing"),
        (lambda plan: region(plan)["beams"][0].update(bs_index="0};"), "bs_index"),
        (lambda plan: plan["settings"].update(epsilon="x"), "epsilon"),
    ],
)
def test_damage_is_named(stored, damage, message):
    plan = json.loads(stored.read_text())
    damage(plan)
    stored.write_text(json.dumps(plan))
    with pytest.raises(BeamtrailError, match=rf"plan\.json.*{message}"):
        load_plan(stored)

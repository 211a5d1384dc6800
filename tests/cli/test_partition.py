import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from builders import open_street, traced, tracer_or_skip

from beamtrail import Settings, load_plan, partition, save_routes, score
from beamtrail.files import shipped


def test_no_arguments_give_a_plan_a_table_and_a_picture(cli):
    status, out, err = cli("partition")
    plan = json.loads(Path("plan.json").read_text())
    assert status == 0, err
    assert (plan["format"], plan["version"], plan["settings"]["criterion"]) == (
        "beamtrail-plan",
        1,
        "similarity",
    )
    assert [route["measured"] for route in plan["routes"]] == [
        list(r.measured) for r in partition(traced("demo.csv")).routes
    ]
    assert f"{np.mean([len(route['measured']) for route in plan['routes']]):.2f}" in out
    assert Path("plan.png").read_bytes().startswith(b"\x89PNG")
    assert sorted(path.name for path in Path().iterdir()) == [
        "plan.json",
        "plan.json.config.yaml",
        "plan.png",
    ]


def test_options_override_the_preset(cli):
    assert cli("partition", "preset=recommended", "epsilon=0.2", "draw=0")[0] == 0
    assert load_plan("plan.json").settings == replace(Settings.preset(), epsilon=0.2)


@pytest.mark.parametrize("name", ["a b,c [é] (1).csv", "it's=a\\b.csv", "007"])
def test_any_file_name_works(cli, name):
    shutil.copy(shipped("data/demo.csv"), name)
    assert cli("partition", f"routes={name}", f"out={name}.json", "draw=0")[0] == 0
    assert len(load_plan(f"{name}.json").routes) == 24


def test_names_stay_text(cli):
    save_routes([open_street(name="$\\nope{$ 路线 \x1b[2J")], "odd.npz")
    status, out, err = cli("partition", "routes=odd.npz")
    assert (status, err) == (0, "")
    assert "路线 \\x1b[2J" in out


def test_multirun_numbers_its_outputs(cli):
    assert cli("partition", "-m", "criterion=similarity,snr_loss", "draw=0")[0] == 0
    assert [load_plan(f"plan-{run}.json").settings.criterion for run in (0, 1)] == [
        "similarity",
        "snr_loss",
    ]


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("epsilon=1", "between 0 and 1"),
        ("epsilon=0", "between 0 and 1"),
        ("gamma=3", "below 3"),
        ("criterion=snr", "similarity, snr_loss"),
        ("budget=0", "at least 1"),
        ("routes=absent.csv", "absent.csv"),
        ("routes=empty.csv", "empty.csv"),
        ("routes=plan.json", "also an input"),
        ("checkpoint=empty.csv", "not a beamtrail checkpoint"),
        ("picture=plan.bmp", ".png"),
        ("geojson=plan.geojson", "coordinate system"),
    ],
)
def test_bad_input_gets_one_line_and_spares_earlier_output(cli, option, message):
    Path("empty.csv").touch()
    Path("plan.json").write_text("earlier")
    status, _, err = cli("partition", option)
    assert (status, err.count("\n"), Path("plan.json").read_text()) == (2, 1, "earlier")
    assert message in err


def test_points_above_epsilon_are_listed(cli):
    status, out, _ = cli("partition", "criterion=snr_loss", "budget=1", "draw=0")
    assert status == 0
    assert f"{sum(len(route.at_risk) for route in load_plan('plan.json').routes)} point(s)" in out


def two_stations():
    views = [open_street(60, bs=np.array([x, 0.0, 6])) for x in (-20, 20)]
    return [
        replace(view, geometry=replace(view.geometry, bs_name=name))
        for view, name in zip(views, "WE", strict=True)
    ]


@pytest.mark.parametrize("more", [[], ["budget=3"]])
def test_each_bs_serves_its_own_stretch(cli, more):
    save_routes(two_stations(), "two.npz")
    assert cli("partition", "routes=two.npz", "preset=recommended", *more)[0] == 0
    (plan,) = load_plan("plan.json").routes
    (handover,) = plan.handovers
    assert abs(handover - 30) <= 2  # where the two are equally strong
    assert [plan.bs_label(bs) for bs in plan.bs_of_points()[[0, -1]]] == ["W", "E"]
    west, east = (view.paths.aod[:, 0] for view in two_stations())
    direct = np.concatenate([west[:handover], east[handover:]])
    assert plan.offered().aod[:, 0] == pytest.approx(direct, abs=0.08)  # regions are merged
    assert not more or len(plan.measured) == 3


def test_a_table_of_masts_turns_the_bs_and_a_bad_facing_is_warned_of(cli):
    save_routes([open_street()], "road.npz")
    found = {}
    for az_deg in (90, -90):
        Path("masts.csv").write_text(f"name,x,y,z,az_deg,element\nroof,0,0,6,{az_deg},tr38901\n")
        _, out, err = cli(
            "partition", "routes=road.npz", "stations=masts.csv", "preset=recommended", "draw=0"
        )
        (station,) = load_plan("plan.json").routes[0].base_stations
        assert (station.name, station.az_deg) == ("roof", az_deg)
        assert ("on 29 m the serving BS faces away" in err) == (az_deg < 0)
        found[az_deg] = score("plan.json", "road.npz")
        assert f"{found[az_deg].snr_db:.1f}     {found[az_deg].loss_db:.2f}" in out
    assert found[90].snr_db - found[-90].snr_db > 20 > 0.5 > found[-90].loss_db


def test_a_stretch_that_no_bs_serves_is_warned_of_and_the_risks_name_their_day(cli):
    street = open_street()
    street.paths.gain[10:20] *= 10**-4.9
    save_routes([street], "road.npz")
    _, out, err = cli("partition", "routes=road.npz", "preset=drive", "draw=0")
    assert "no BS reaches an SNR of 5 dB on 10 m" in err and "'open' 10 to 20 m" in err
    assert "The risks hold for the street as surveyed" in out


def test_ray_gives_the_same_plan(cli):
    pytest.importorskip("ray")
    assert cli("partition", "preset=recommended", "draw=0")[0] == 0
    assert cli("partition", "preset=recommended", "draw=0", "ray=local", "out=ray.json")[0] == 0
    assert Path("ray.json").read_bytes() == Path("plan.json").read_bytes()


def test_tracing_on_demand_gives_the_plan_of_a_full_trace(cli):
    tracer_or_skip()
    site = ["scene=etoile", "routes=1", "length=10", "rays=5000"]
    assert cli("trace", *site, "out=full.npz")[0] == 0
    assert cli("partition", "routes=full.npz", "out=full.json", "draw=0")[0] == 0
    assert cli("partition", *site)[0] == 0
    assert load_plan("plan.json").routes[0].regions == load_plan("full.json").routes[0].regions

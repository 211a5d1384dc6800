from dataclasses import replace

import numpy as np
import pytest
from builders import line, reflected

from beamtrail import (
    BeamtrailError,
    BeamtrailWarning,
    Geometry,
    Paths,
    Plan,
    Region,
    Route,
    RoutePlan,
    Settings,
    save_plan,
    save_routes,
    score,
)
from beamtrail.plan.plan import BaseStation, to_beams

POINTS = line((0, 0), (19, 0), 20)
MASTS = {"west": np.array([0.0, 10, 6]), "east": np.array([19.0, 10, 6])}
RISK = np.linspace(0, 0.19, 20)
GOAL = Settings.preset("recommended")


def view(name, hidden=()):
    """Free space, but for the hidden points."""
    paths = reflected(POINTS, [], 0, MASTS[name])
    paths.gain[list(hidden)] = 0
    return Route(Geometry.of("road", POINTS, MASTS[name], bs_name=name), paths, 28.0)


def aimed(serving):
    """A plan that aims exactly from the named BS at each point."""
    names = list(MASTS)
    beams = {name: to_beams(view(name).paths) for name in names}
    regions = [Region(i, i, None, beams[name][i], bs=names.index(name)) for i, name in enumerate(serving)]
    stations = tuple(BaseStation(tuple(MASTS[n]), view(n).geometry.bs_az_deg, n) for n in names)
    route = RoutePlan.of(view("west").geometry, [], regions, risk=RISK)
    return Plan([replace(route, base_stations=stations)], GOAL)


def metres(name):
    return np.linalg.norm(POINTS - MASTS[name], axis=1)


WEST_LOSS_DB = 20 * np.log10(metres("west") / np.minimum(metres("west"), metres("east")))


def test_the_loss_is_against_the_nearer_bs_in_free_space(tmp_path):
    save_plan(aimed(["west"] * 20), tmp_path / "plan.json")
    found = score(tmp_path / "plan.json", [view("east"), view("west")])
    assert found.loss_db == pytest.approx(WEST_LOSS_DB.mean(), abs=1e-4)
    assert found.violated == (WEST_LOSS_DB > 3).mean() > 0
    friis_db = 20 * np.log10(0.299792458 / 28 / (4 * np.pi * metres("west")))
    assert found.snr_db == pytest.approx(104 + 10 * np.log10(256) + friis_db.mean(), abs=1e-3)
    table = found.table()
    assert [row["loss_db"] for row in table] == pytest.approx(WEST_LOSS_DB, abs=1e-4)
    assert [row["best_bs"] for row in table] == ["west"] * 10 + ["east"] * 10
    (worst,) = found.worst_stretches()
    assert (worst["first"], worst["last"], worst["bs"]) == ((WEST_LOSS_DB > 1.5).argmax(), 19, "west")


def test_a_bs_that_the_plan_does_not_know_still_sets_the_yardstick():
    (route,) = aimed(["west"] * 20).routes
    alone = Plan([replace(route, base_stations=route.base_stations[:1])], GOAL)
    assert score(alone, [view("west"), view("east")]).loss_db == pytest.approx(
        WEST_LOSS_DB.mean(), abs=1e-4
    )
    assert score(alone, view("west")).loss_db == pytest.approx(0, abs=1e-6)


def test_only_a_point_that_no_bs_reaches_is_an_outage():
    found = score(aimed(["west"] * 10 + ["east"] * 10), [view("west", [0, 1, 2, 3]), view("east", [0, 1])])
    assert (found.loss_db, found.violated) == pytest.approx((2 * 30 / 18, 2 / 18), abs=1e-6)
    assert found.stated_risk == pytest.approx(RISK[2:].mean())
    assert (found.table()[0]["loss_db"], found.table()[0]["outages"]) == (None, 1)
    assert [(row["first"], row["last"]) for row in found.routes[0].weak_stretches()] == [(0, 1)]


def test_days_are_pooled_from_files_or_from_one_list(tmp_path):
    plan = aimed(["west"] * 10 + ["east"] * 10)
    days = [[view("west"), view("east")], [view("west", [4]), view("east")]]
    files = [tmp_path / "monday.npz", tmp_path / "tuesday.csv"]
    for day, file in zip(days, files, strict=True):
        save_routes(day, file)
    for traces in (files, days[0] + days[1]):
        assert score(plan, traces).loss_db == pytest.approx(30 / 40, abs=1e-3)


def test_a_wrong_position_brings_the_other_bs_with_its_own_beams():
    plan = aimed(["west"] * 10 + ["east"] * 10)
    found = score(plan, [view("west", range(10, 20)), view("east", range(10))], gps_sigma=1).routes[0]
    assert found.loss_db[0, 9:11].mean() > 5 > found.loss_db[0, np.r_[:6, 14:20]].max() > 0
    in_sight = score(plan, [view("west"), view("east")], gps_sigma=1).routes[0]
    assert in_sight.loss_db[0, 9:11].max() < 2  # never one BS's beams from the other


def test_points_are_matched_by_position():
    backwards = [view(name)[::-1] for name in MASTS]
    assert score(aimed(["west"] * 20), backwards).loss_db == pytest.approx(WEST_LOSS_DB.mean(), abs=1e-4)


def changed(**fields):
    return replace(view("west"), geometry=replace(view("west").geometry, **fields))


LONGER = Route(Geometry.of("road", line((0, 0), (20, 0), 21), MASTS["west"]), Paths.none(21, 1))


@pytest.mark.parametrize(
    ("traces", "message"),
    [
        (changed(name="lane"), "lack 1 of the plan's 1 route.*'road'.*'lane'"),
        ([], "lack 1 of"),
        (view("west")[:15], "5 of the 20 points of the plan are not in the traces; the first is point 15"),
        (LONGER, "1 of the 21 points of the traces are not in the plan"),
        (changed(points=POINTS + np.array([0, 0.3, 0])), "0.30 m from the nearest"),
        (changed(bs=np.array([5.0, 10, 6])), r"lack the plan's BS 'west' at \(0.00, 10.00, 6.00\)"),
        ([view("west").geometry], "not Geometry"),
    ],
)
def test_a_mismatch_is_named(traces, message):
    with pytest.raises(BeamtrailError, match=message):
        score(aimed(["west"] * 20), traces)


def test_another_carrier_is_warned_of():
    with pytest.warns(BeamtrailWarning, match="28 GHz, and the traces for 60 GHz"):
        score(aimed(["west"] * 20), replace(view("west"), frequency_ghz=60.0))

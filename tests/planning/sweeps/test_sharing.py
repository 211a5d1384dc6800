from dataclasses import replace

import numpy as np
import pytest
from builders import line
from masts import mast

from beamtrail import Link, load_plan, partition, save_plan
from beamtrail.plan.scoring import score

pytestmark = pytest.mark.filterwarnings("ignore::beamtrail.BeamtrailWarning")
OUT = mast(30, hidden=range(10, 22), name="out")


def back(y=0.0, x=30):
    return mast(x, hidden=range(38, 50), name="back", points=line((59, y), (0, y), 60))


def sweeps(routes, **options):
    return [len(route.measured) for route in partition(routes, preset="recommended", **options).routes]


def test_the_way_back_uses_the_sweeps_of_the_way_out(tmp_path):
    routes = [OUT, back()]
    save_plan(partition(routes, preset="recommended"), tmp_path / "p.json")
    plan, alone = load_plan(tmp_path / "p.json"), partition([OUT], preset="recommended")
    assert plan.routes[0].regions == alone.routes[0].regions and plan.routes[1].measured == ()
    assert score(plan, routes).loss_db == pytest.approx(score(alone, [OUT]).loss_db, abs=0.05)


def test_a_branch_with_several_bss_sweeps_only_beyond_the_trunk():
    points = np.r_[line((0, 0), (59, 0), 60), line((60, 1), (89, 30), 30)]
    trunk, branch = [mast(x) for x in (5, 55)], [mast(x, name="branch", points=points) for x in (5, 55)]
    plan = partition(trunk + branch, preset="recommended").routes[1]
    assert 0 < len(plan.measured) == len(plan.measured_bs) < sweeps(branch)[0]
    assert min(plan.measured) > 55


def test_a_budget_counts_a_routes_own_sweeps():
    assert sweeps([OUT, back()], budget=3) == [3, 3]


@pytest.mark.parametrize(
    ("other", "link"),
    [
        (back(y=-3.0), None),
        (back(x=31), None),
        (replace(OUT, geometry=replace(OUT.geometry, name="another day")), None),
        (back(), Link(ue_element="tr38901")),
    ],
    ids=["another lane", "another mast", "the same route again", "a panel that faces away"],
)
def test_nothing_is_shared_with(other, link):
    assert sweeps([OUT, other], link=link)[1] == sweeps([other], link=link)[0] > 0

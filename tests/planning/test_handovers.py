from itertools import groupby, product

import numpy as np
import pytest
from builders import line

from beamtrail import Beam, Geometry, Region, RoutePlan, Settings
from beamtrail.planning.handovers import StationPlan, choose_serving, join_stations

POINTS = line((0, 0), (19, 0), 20)
VIEWS = [Geometry.of("road", POINTS, [x, 10, 6], bs_name=name) for x, name in ((0, "west"), (19, "east"))]


def part(bs, loss_db, start=0, measured=()):
    geometry = VIEWS[bs][start : start + len(loss_db)]
    region = Region(0, len(loss_db) - 1, measured[0] if measured else None, (Beam(10 * bs, 90, 0, 90),))
    plan = RoutePlan.of(geometry, measured, [region], risk=np.array(loss_db) / 30)
    return StationPlan(bs, start, plan, np.array(loss_db, dtype=float))


@pytest.mark.parametrize("seed", range(6))
def test_the_choice_is_that_of_brute_force(seed):
    rng = np.random.default_rng(seed)
    loss, price, points = rng.uniform(0, 12, (2, 12)), rng.uniform(0, 4), np.arange(12)
    loss[0, :6] /= 2
    loss[1, 6:] /= 2

    def cost(serving):
        runs = [len(list(run)) for _, run in groupby(serving)]
        return loss[serving, points].sum() + price * len(runs) if min(runs) >= 5 else np.inf

    chosen = choose_serving([part(0, loss[0]), part(1, loss[1])], points * 1.0, price)
    assert cost(chosen) == pytest.approx(min(cost(list(serving)) for serving in product((0, 1), repeat=12)))


@pytest.mark.parametrize(("dip_db", "handovers"), [(18, ()), (30, (8, 11))])
def test_a_short_stretch_is_handed_over_only_to_avoid_an_outage(dip_db, handovers):
    west, east = np.zeros(20), np.full(20, 30.0)
    west[8:11], east[8:11] = dip_db, 0
    assert join_stations(VIEWS, [part(0, west), part(1, east)], Settings()).handovers == handovers


def test_a_dear_handover_is_not_made():
    parts = [part(0, [0] * 12 + [2] * 8), part(1, [2] * 12 + [0] * 8)]
    assert join_stations(VIEWS, parts, Settings(handover_db=15)).handovers == (12,)
    assert join_stations(VIEWS, parts, Settings(handover_db=17)).handovers == ()


def test_the_joined_plan_counts_in_the_routes_points_and_names_a_likely_backup():
    parts = [part(0, [0] * 10 + [25] * 10, measured=[2]), part(1, [6] * 6 + [3] * 10, 4, measured=[9])]
    plan = join_stations(VIEWS, parts, Settings())
    west, east = plan.regions
    assert (plan.measured, plan.measured_bs) == ((2, 13), (0, 1))
    assert (west.last, west.reference, east.first, east.last, east.reference) == (9, 2, 10, 19, 13)
    assert (west.backup.bs, west.backup.beams, east.backup) == (1, east.beams, None)
    assert plan.risk == pytest.approx([0] * 10 + [0.1] * 10)

import csv
import zlib
from dataclasses import dataclass

import numpy as np
import pytest

from beamtrail.errors import BeamtrailError
from beamtrail.evaluation.baselines.geometric import Geometric
from beamtrail.evaluation.baselines.sweep_everywhere import SweepEverywhere
from beamtrail.evaluation.metrics.route_scores import SUMS
from beamtrail.evaluation.metrics.statistics import by_route
from beamtrail.evaluation.runner.conditions import Conditions
from beamtrail.evaluation.runner.ground_truth import GPS_VISITS, GroundTruth
from beamtrail.evaluation.runner.trials import Trial
from beamtrail.evaluation.shared.planners import Adaptive
from beamtrail.evaluation.task import OneByOne
from beamtrail.io.traces.formats import load_routes
from beamtrail.plan.scoring import noisy_lookup, score_route
from beamtrail.plan.settings import Settings
from beamtrail.planning.traced import plan_routes
from beamtrail.radio.codebook import Codebook, with_codebook
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import Link
from beamtrail.radio.paths import Paths
from beamtrail.radio.route import Route


@dataclass(frozen=True)
class Calls(OneByOne):
    answer: object

    def plan(self, task):
        return self.answer(task)


def from_point(point):
    return Calls(lambda task: Paths.stack([task.measure(point)] * len(task.geometry)))


def run(routes, method, gps_sigma=None, conditions=None, **settings):
    link = with_codebook(Link(), settings.get("codebook"))
    trial = Trial(
        "test",
        "test",
        method,
        Settings(**settings),
        link,
        gps_sigma=gps_sigma,
        conditions=conditions or Conditions(),
    )
    truth = GroundTruth(routes, range(len(routes)), link, seed=7)
    return truth.score(truth.attempt(trial, [1] * len(routes)), trial)


def test_scores_match_the_expected_table(samples):
    routes = {route.name: route for route in load_routes(samples / "tables/munich-street.csv")}
    with (samples / "tables/expected.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) > 20
    for row in rows:
        route, point = routes[row["route"]], int(row["point"])
        reference = route.paths[[int(row["reference"])]].first(3)
        scores = run([route[[point]]], Calls(lambda _, beams=reference: beams))
        found = {name: values[0] for name, values in by_route(scores).items()}
        assert found["mean_loss_db"] == pytest.approx(float(row["loss_db"]), abs=2e-3)
        assert found["rsrp_difference_db"] == pytest.approx(float(row["loss_db_one_probe"]), abs=2e-3)
        assert found["violated"] == (float(row["similarity"]) <= 0.2)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"criterion": "similarity", "beams": "static", "probes": 1, "gamma": 1.1},
        {"codebook": 2, "angle_error_deg": 2.0, "probes": 2},
    ],
)
def test_agrees_with_scoring_each_plan_by_itself(model, street, changes):
    planner, routes = model.planner(Settings.preset(**changes)), street[:4]
    scores = run(routes, Adaptive(planner), 2.04, **vars(planner.settings))
    for number, (route, plan) in enumerate(zip(routes, plan_routes(routes, planner, 7), strict=True)):
        rng = np.random.default_rng([7, zlib.crc32(route.name.encode())])
        visits = np.r_[[np.arange(30)], noisy_lookup(route.geometry, 2.04, GPS_VISITS, rng)]
        outcome, own = (
            score_route(plan, [route], planner.link, planner.settings, visits),
            scores.only([number]),
        )
        np.testing.assert_allclose(own.loss_db.T.ravel(), outcome.loss_db, atol=2e-3)
        assert own.counts[:, :3].tolist() == [
            [
                len(plan.measured),
                len(plan.regions),
                sum(len(r.beams[: planner.settings.probes]) for r in plan.regions),
            ]
        ]
        assert own.summed()[0, SUMS.index("violated")] == outcome.violated[:30].sum()
        served = outcome.served[:30]
        assert by_route(own)["stated_risk"] == pytest.approx(plan.risk[served].mean())
        assert np.flatnonzero(own.swept).tolist() == sorted(plan.measured)


def test_measures_in_closed_form():
    """One path at boresight, offered second, behind a beam in its null."""
    geometry = Geometry.of("r", [[10, 0, 0]], [0, 0, 0], 0, 180)
    route = Route(geometry, Paths.from_degrees([[-100]], 0, 90, 180, 90))
    beams = Paths.from_degrees([[0, -1]], [30, 0], 90, 180, 90)
    found = by_route(run([route], Calls(lambda task: (task.measure(0), beams)[1])))
    pairs = 47 * 3  # DFT beams that point into real space
    pilots, snr = 2 + pairs / 100, 10 ** ((10 + 94 - 100) / 10) * 256
    assert found["overhead_saved"] == pytest.approx(1 - pilots / pairs)
    assert found["efficiency"] == pytest.approx(
        np.log2(1 + snr) * (1 - pilots * 35.714e-6 / 20e-3), rel=1e-4
    )
    assert [found[name][0] for name in ("top1", "top1_1db", "topk", "topk_1db")] == [0, 0, 1, 1]
    assert (found["rsrp_difference_db"], found["mean_loss_db"]) == (30, 0)


def test_with_a_codebook_the_measures_are_against_its_best_beam():
    """One path half a DFT step off boresight, less a little, and the two entries on either side of it."""
    u, geometry = 0.1, Geometry.of("r", [[10, 0, 0]], [0, 0, 0], 0, 180)
    route = Route(geometry, Paths.from_degrees([[-100]], np.degrees(np.arcsin(u)), 90, 180, 90))
    assert {0, 0.25} <= set(Codebook.dft(Link()).bs[0])

    def measured(entry):
        beams = Paths.from_degrees([[0]], np.degrees(np.arcsin(entry)), 90, 180, 90)
        found = by_route(run([route], Calls(lambda _: beams), codebook=1))
        return {name: values[0] for name, values in found.items()}

    def array_loss_db(off):
        return -20 * np.log10(np.sin(4 * np.pi * off) / (8 * np.sin(np.pi * off / 2)))

    best, other, coarse = measured(0), measured(0.25), array_loss_db(u)
    assert coarse > 2 and best["codebook_loss_db"] == pytest.approx(coarse, abs=1e-3)
    assert [best[name] for name in ("top1", "top1_1db", "topk", "topk_1db")] == [1] * 4
    assert (best["rsrp_difference_db"], best["mean_loss_db"]) == pytest.approx((0, 0), abs=1e-3)
    assert [other[name] for name in ("top1", "top1_1db", "topk", "topk_1db")] == [0] * 4
    more = array_loss_db(0.25 - u) - coarse
    split = [other[name] for name in ("codebook_loss_db", "plan_loss_db", "rsrp_difference_db")]
    assert split == pytest.approx([coarse, more, more], abs=1e-3)


def test_weak_points_are_outages_and_poor_routes_are_counted():
    """A path of -138.08 dB gives -10 dB. The beam serves the first three points, and no other."""

    def poor(gains_db):
        geometry = Geometry.of("r", [[10, y, 0] for y in range(5)], [0, 0, 0], 0, 180)
        paths = Paths.from_degrees(np.c_[gains_db], np.c_[[0, 0, 0, 30, 30]], 90, 180, 90)
        found = by_route(run([Route(geometry, paths)], from_point(0), criterion="snr_loss"))
        return found["violated"][0], found["routes_quarter_violated"][0]

    assert poor([-100, -100, -100, -100, -138]) == (0.4, 1)
    assert poor([-100, -100, -100, -100, -138.2]) == (0.25, 0)


def test_conditions_change_what_sweeps_report_and_not_the_truth(beside):
    seen = []

    def answer(task):
        seen.extend(task.measure(point).gain_db[0] for point in (3, 3))
        return Geometric().plan(task)

    plain = run(beside[:1], Calls(answer))
    for conditions in (Conditions(gain_offset_db=7), Conditions(false_outage=True)):
        np.testing.assert_array_equal(
            run(beside[:1], Calls(answer), conditions=conditions).sums, plain.sums
        )
    assert np.array(seen) - seen[0] == pytest.approx([0, 0, 7, 7, -np.inf, 0])


def test_line_of_sight_splits_the_points(street):
    scores = run(street[:40], Geometric())
    (clear, _), (hidden, _) = scores.losses(sight=True), scores.losses(sight=False)
    assert len(clear) == sum(route.line_of_sight.sum() for route in street[:40])
    assert np.median(clear) < 0.01 < 3 < np.median(hidden)
    assert scores.summed(sight=False)[:, 1].sum() == pytest.approx(hidden.sum(), rel=1e-4)


def test_every_sweep_counts_and_equal_beams_share_a_region(beside):
    twice = Calls(lambda task: (task.measure(3), from_point(3).plan(task))[1])
    assert run(beside[:1], twice).counts.tolist() == [[2, 1, 3, 2, 0, 2 * 256]]
    everywhere = run(beside[:1], SweepEverywhere())
    assert everywhere.counts[0, 0] == 30 and everywhere.loss_db.max() < 1e-3


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (lambda task: task.measure(-1), "points are 0 to 29"),
        (lambda task: task.measure(0), r"Paths of shape \[30, beams\]"),
        (lambda task: None, "must return"),
        (
            lambda task: Paths(np.ones((30, 1)), *np.full((2, 30, 1, 3), np.nan), np.ones((30, 1))),
            "unit vectors",
        ),
    ],
)
def test_a_wrong_answer_is_refused(beside, answer, cause):
    with pytest.raises(BeamtrailError, match=cause):
        run(beside[:1], Calls(answer))

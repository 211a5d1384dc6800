import csv

import numpy as np
import pytest
from builders import traced

from beamtrail import BeamtrailError, load_routes, partition
from beamtrail.models.probability import risk, risk_distribution, similarity

ROUTE = traced()[1]


def test_similarity_is_that_of_the_published_table(samples):
    routes = {route.name: route for route in load_routes(samples / "tables" / "munich-street.csv")}
    with (samples / "tables" / "expected.csv").open() as file:
        for row in list(csv.DictReader(file))[::7]:
            found = similarity(routes[row["route"]], int(row["point"]), int(row["reference"]))
            assert found == pytest.approx(float(row["similarity"]), abs=2e-4)


def test_similarity_takes_arrays():
    table = similarity(ROUTE, np.arange(4)[:, None], [0, 30])
    assert table.shape == (4, 2)
    assert table[3, 1] == similarity(ROUTE, 3, 30) != similarity(ROUTE, 3, 0)


def test_one_sweep_gives_the_chance_that_the_similarity_is_at_most_gamma():
    routes = traced("test/etoile-hard.npz")[:40]
    stated = np.concatenate([risk(r.geometry, {8: r.paths[8]}, streets="hard") for r in routes])
    happened = np.concatenate([similarity(r, np.arange(len(r)), 8) <= 0.2 for r in routes])
    assert stated.mean() == pytest.approx(happened.mean(), abs=0.06)
    assert np.mean((stated - happened) ** 2) < 0.8 * happened.var()


@pytest.mark.parametrize("goal", [{}, {"gamma": 0.37}, {"preset": "recommended", "loss_db": 2.5}])
def test_the_risk_is_the_plans_and_the_distribution_adds_up_to_it(goal):
    plan = partition([ROUTE], **goal)
    sweeps = {point: ROUTE.paths[point] for point in plan.routes[0].measured}
    stated = risk(ROUTE.geometry, sweeps, **goal)
    assert stated == pytest.approx(plan.routes[0].risk, abs=2e-4)
    found = risk_distribution(ROUTE.geometry, sweeps, **goal)
    violating = plan.settings.violated(found.edges[1:], found.edges[1:])
    assert found.probabilities[:, violating].sum(axis=1) == pytest.approx(stated)
    assert found.probabilities.min() >= 0
    assert found.probabilities.sum(axis=1) == pytest.approx(1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: similarity(ROUTE, 40, 0), "x must be point numbers.*0 to 39"),
        (lambda: similarity(ROUTE, 0, -1), "reference must be point numbers"),
        (lambda: risk(ROUTE, {0: ROUTE.paths[0]}), "route.geometry"),
        (lambda: risk(ROUTE.geometry, {}), "at least one point"),
        (lambda: risk(ROUTE.geometry, {40: ROUTE.paths[0]}), "point=40 is out of range"),
        (lambda: risk(ROUTE.geometry, {0: ROUTE.paths}), "one point's Paths"),
        (lambda: risk(ROUTE.geometry, {0: ROUTE.paths[0]}, preset="drive"), "plan_drive"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(BeamtrailError, match=message):
        call()

import numpy as np
import pytest
from builders import open_street, traced

from beamtrail import Model
from beamtrail.plan.scoring import noisy_lookup, score_route
from beamtrail.plan.settings import Settings
from beamtrail.planning.sweeps.blocks import Blocks, Risks
from beamtrail.planning.sweeps.bundle import Bundle
from beamtrail.planning.sweeps.query import Query
from beamtrail.planning.sweeps.stopping import settled
from beamtrail.radio.link import Link
from beamtrail.radio.sweeps import Sweep


def verdicts(severity, risk_limit=0.1):
    """Of one point at a risk of 0.5, and of 26 points at 0.08."""
    bundle = Bundle.of([open_street().geometry], 3)
    query = Query.whole(bundle, Blocks.between(bundle.starts, [[0, 2, 29]]), Link(), Settings.preset())
    risk = np.r_[0.5, np.full(26, 0.08)]
    severity = None if severity is None else np.full(27, severity)
    return settled(query, Risks(risk, risk, 0 * risk, severity), risk_limit).tolist()


@pytest.mark.parametrize(
    ("severity", "expected"),
    [(None, [False, True]), (1, [True, False]), (3, [False, False]), (0.4, [True, True])],
)
def test_pooled_blocks_are_judged_by_their_sum_and_others_by_their_worst_point(severity, expected):
    assert verdicts(severity) == expected


def test_level_zero_sweeps_every_point():
    assert verdicts(0, risk_limit=0) == [False, False]


def test_more_sweeps_keep_paying_under_location_error():
    """A terminal may be several metres off, where sweeps beyond its point's two nearest know the paths."""
    planner = Model.load().planner(Settings.preset(streets="hard", location_sigma=2.04))
    routes, rng = traced("test/etoile-hard.npz")[:30], np.random.default_rng(0)
    fixes = [noisy_lookup(route.geometry, 2.04, 4, rng) for route in routes]

    def loss_db(step):
        sweeps = [{p: Sweep(r.paths[p].first(3)) for p in range(step // 2, 40, step)} for r in routes]
        plans = zip(planner.conclude([r.geometry for r in routes], sweeps), routes, fixes, strict=True)
        return np.nanmean(
            [score_route(p, [r], planner.link, planner.settings, f).loss_db for p, r, f in plans]
        )

    assert loss_db(2) < 0.7 * loss_db(5)

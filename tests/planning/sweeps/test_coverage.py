import numpy as np
import pytest
from masts import mast

from beamtrail import Link
from beamtrail.planning.stations import Stretch
from beamtrail.planning.sweeps.coverage import SPREAD_DB, BsCoverage, against_the_best, rivals_db
from beamtrail.planning.sweeps.shadows import DEPTHS_DB, Shadows

CLEAR = list(DEPTHS_DB).index(0)
FITTED = Shadows()


def given(x, depths_db, first=0, shadows=FITTED):
    stretch = Stretch(0, 0, first, mast(x).geometry[first:])
    free_db = BsCoverage.of(stretch, {}, Link(), 0, shadows).level_db[:, CLEAR]
    return BsCoverage.of(stretch, {p: free_db[p] - d for p, d in depths_db.items()}, Link(), 0, shadows)


def test_a_sweep_is_certain_on_the_spot_and_fades_with_distance():
    own = given(30, {10: 0, 50: 23})
    assert own.chance[[10, 50]] @ DEPTHS_DB == pytest.approx([0, 23], abs=0.01)
    assert (np.diff(own.chance[10:51:5, CLEAR]) < 0).all()
    assert own.missed[50] == 0 < own.missed[47] < own.missed[40] < given(30, {10: 0}).missed[40] == 1


def test_the_loss_against_the_best_is_that_of_random_draws():
    all_three = [given(5, {20: 10}), given(30, {}), given(55, {10: 0}, first=30)]
    rng, point, levels = np.random.default_rng(0), 35, []
    for own in all_three:
        chance = own.chance[point - own.stretch.first].astype(float)
        state = rng.choice(len(DEPTHS_DB), 40_000, p=chance / chance.sum())
        levels.append(own.level_db[point - own.stretch.first, state] + rng.logistic(0, SPREAD_DB[state]))
    behind = np.maximum(levels[1], levels[2])[:, None] - all_three[0].level_db[point]
    loss_db, beaten = against_the_best(all_three, 60, 3.0)[0]
    assert loss_db[point] == pytest.approx(behind.clip(0, 30).mean(axis=0), abs=0.3)
    assert beaten[point] == pytest.approx((behind > 3).mean(axis=0), abs=0.06)
    expected = [own.expected_db[point - own.stretch.first] for own in all_three]
    rivals = [
        db[point - own.stretch.first] for own, db in zip(all_three, rivals_db(all_three, 60), strict=True)
    ]
    assert rivals == [max(expected[1:]), max(expected[::2]), max(expected[:2])]


def test_a_sweep_is_worth_what_it_is_expected_to_add():
    """The plain way: take each outcome in turn, and work the whole stretch out again."""
    markov = Shadows(with_distance=(0,) * len(DEPTHS_DB), same_m=1e9, similar_m=10, radial=1, variety=0)
    own, rival_db = given(30, {5: 0, 55: 0}, shadows=markov), given(60, {30: 0}).expected_db
    after = np.array([given(30, {5: 0, 55: 0, 35: db}, shadows=markov).expected_db for db in DEPTHS_DB])
    gained = own.chance[35] @ np.maximum(after, rival_db) - np.maximum(own.expected_db, rival_db)
    assert own.worth(np.array([35]), rival_db) == pytest.approx([gained.sum()], rel=0.1)
    assert own.worth(np.array([35]), own.level_db[:, CLEAR] + 11) == pytest.approx([0], abs=1e-3)

import numpy as np
import pytest
from builders import open_street

from beamtrail import Link, Settings
from beamtrail.planning.drive.batch import Batch
from beamtrail.planning.drive.hindsight import new_day
from beamtrail.planning.drive.model import LEVEL_EDGES_DB, Belief
from beamtrail.planning.drive.pilots import TWIN_SHARE, likeliest, most_useful
from beamtrail.planning.drive.possible_days import possible_days

(VIEW, _, _), *_ = new_day(Batch.of([open_street(3).geometry], Link(), Settings.preset("drive")))
SHAPE = VIEW.candidates.valid.shape


def belief(best, reaching=0.5):
    logits = np.full((*SHAPE, len(LEVEL_EDGES_DB) - 1), np.log(reaching / (1 - reaching)), dtype=np.float32)
    return Belief(
        best * VIEW.candidates.valid, np.full(SHAPE, 8.0), np.zeros((*SHAPE, 3)), np.zeros(3), logits
    )


@pytest.mark.parametrize("reaching", [0.1, 0.5, 0.9])
def test_each_path_is_there_on_as_many_days_as_the_belief_says(reaching):
    _, level_db = possible_days(VIEW, belief(np.full(SHAPE, 0.02), reaching))
    assert np.mean(level_db == LEVEL_EDGES_DB[-1]) == pytest.approx(reaching, abs=0.02)
    assert np.mean(level_db == LEVEL_EDGES_DB[0]) == pytest.approx(1 - reaching, abs=0.02)


def test_a_trip_in_service_sends_no_near_twins():
    share = VIEW.candidates.share
    first_guess = VIEW.candidates.guesses.start
    around_a_guess = belief(share[:, first_guess] / share[:, first_guess].sum(axis=1, keepdims=True))

    def closest(choose):
        slots = choose(VIEW.candidates, around_a_guess, 4)[0][0]
        return np.triu(share[0][np.ix_(slots, slots)], 1).max()

    assert closest(most_useful) <= TWIN_SHARE < closest(likeliest)

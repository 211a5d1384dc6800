from dataclasses import replace

import numpy as np
import pytest
from builders import open_street

from beamtrail import Link, Settings
from beamtrail.planning.drive.batch import Batch
from beamtrail.planning.drive.earlier_trips import HALF_LIFE, NEARBY_M, with_history
from beamtrail.planning.drive.log import TripLog

ROWS = np.arange(30)


def after(levels_db):
    """The history of trips that each read the direct beam at these levels [30] over free space."""
    batch = Batch.of([open_street(30).geometry], Link(), Settings.preset("drive", pilots=1))
    logs = [TripLog.empty(batch) for _ in levels_db]
    for log, level_db in zip(logs, levels_db, strict=True):
        log.note_pilots(
            ROWS, replace(batch.direct, gain=np.ones((30, 1))), (batch.free_db + level_db)[:, None]
        )
    return with_history(batch, logs).history


def test_the_usual_level_is_a_mean_over_trips_and_metres():
    levels_db = np.random.default_rng(0).uniform(-25, 0, (5, 30))
    by_age = 0.5 ** (np.arange(5)[::-1] / HALF_LIFE)
    metres = np.abs(ROWS[:, None] - ROWS)
    by_distance = np.exp(-metres / NEARBY_M) * (metres <= 3)  # beyond that a row weighs under a twentieth
    expected = by_distance @ (by_age @ levels_db) / by_distance.sum(axis=1) / by_age.sum()
    assert after(levels_db).usual_db[:, 0] == pytest.approx(expected, abs=0.05)


def test_the_expected_best_follows_recent_trips_most():
    clear, hidden = np.zeros(30), np.full(30, -20.0)
    assert after([hidden] * 3 + [clear] * 3).usual_best_db.mean() > -8
    assert after([clear] * 3 + [hidden] * 3).usual_best_db.mean() < -12


def test_a_street_is_always_clear_only_after_some_trips_and_away_from_a_van():
    clear, van = np.zeros(30), np.where(ROWS < 5, -20.0, 0)
    assert not after([clear] * 2).always_clear.any()
    assert after([van] + [clear] * 4).always_clear[[0, 4, 29]].tolist() == [False, False, True]

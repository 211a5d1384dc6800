import numpy as np
import pytest

from beamtrail.survey.changes import column_medians, find_steps


def steps(table):
    trip, point = np.indices(table.shape).reshape(2, -1)
    return find_steps(trip, point.astype(float), table.ravel())


def with_vans(trips, seed):
    """Levels [trips, 60] with 1 dB of noise, and one van a trip."""
    rng = np.random.default_rng(seed)
    table = rng.normal(20, 1, (trips, 60))
    for row, start in zip(table, rng.integers(0, 54, trips), strict=True):
        row[start : start + 6] -= 15
    return table


def test_traffic_is_taken_for_a_change_only_where_vans_stood_on_three_trips_of_five():
    for seed in range(40):
        table = with_vans(20, seed)
        for step in steps(table):
            vans = (table[:, int(step.from_m) : int(step.to_m)] < 15).any(axis=1)
            assert np.convolve(vans, np.ones(5)).max() >= 3


@pytest.mark.parametrize(("trips", "since"), [(12, 6), (500, 317)])
def test_a_step_is_placed_and_dated_however_old_the_line_is(trips, since):
    table = with_vans(trips, 1)
    table[since:, 20:30] = 11
    (step,) = steps(table)
    assert (step.from_m, step.to_m, step.since) == (20, 30, since)
    assert step.step_db == pytest.approx(table[since:, 20:30].mean() - table[:since, 20:30].mean(), abs=1.6)


def test_a_change_that_has_gone_again_is_not_named():
    table = np.full((30, 10), 20.0)
    table[12:26] = 5
    assert not [step for step in steps(table) if step.step_db < 0]


def test_medians_agree_with_numpy():
    table = np.random.default_rng(0).normal(size=(7, 50))
    table[1:][table[1:] > 0.3] = np.nan
    assert column_medians(table) == pytest.approx(np.nanmedian(table, axis=0))

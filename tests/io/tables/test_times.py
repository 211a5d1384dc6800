from datetime import UTC, datetime

import numpy as np
import pytest

from beamtrail.errors import BeamtrailError, BeamtrailWarning
from beamtrail.io.tables.times import TIME_COLUMNS, read_times, time_order

MOMENT = datetime(2025, 4, 19, 14, 0, 5, tzinfo=UTC).timestamp()


@pytest.mark.parametrize(
    "text",
    [
        "time\n2025-04-19T14:00:05Z",
        "time\n2025-04-19 16:00:05.000+02:00",
        "time\n2025-04-19 14:00:05 UTC",
        "time\n2025/04/19 14:00:05+00",
        "time\n20250419T140005Z",
        "Timestamp\n2025.04.19_14.00.05",
        "time\n19.04.2025 14:00:05",
        "time\n19/04/25 14:00:05",
        "time\n4/19/2025 2:00:05 PM",
        "time\n19-Apr-2025 14:00:05",
        'time\n"Sat, 19 Apr 2025 14:00:05 GMT"',
        f"timestamp\n{MOMENT:.0f}",
        f"timestamp\n{MOMENT:.0f}000",
        f"timestamp\n{MOMENT:.0f}000000000",
        f"time (ms)\n{MOMENT:.0f}000",
        "Date,Time\n2025/04/19,14:00:05",
        "Date,Time\n2025-04-19 00:00:00,14:00:05",
        "Date,Time\n20250419,140005",
        "Date,Time\n190425,140005.00",
        "Date,Time\n45766,14:00:05",
        "time\n45766.583391204\n45766.583402778",
        "Date\n2025-04-19 14:00:05",
    ],
)
def test_one_moment_as_tools_write_it(table, text):
    assert read_times(table(text, TIME_COLUMNS))[0] == pytest.approx(MOMENT, abs=1e-3)


def test_a_clock_runs_on_past_midnight_and_may_have_gaps(table):
    times = read_times(table("time,n\n23:59:59,1\nNA,2\n00:00:01.5,3\n", TIME_COLUMNS))
    np.testing.assert_array_equal(times, [86399, np.nan, 86401.5])


def test_an_ambiguous_date_is_read_aloud_and_nonsense_is_refused(table):
    with pytest.warns(BeamtrailWarning, match="month/day"):
        times = read_times(table("time\n04/09/2025 10:00\n04/10/2025 10:00\n", TIME_COLUMNS))
    assert np.diff(times) == 86400
    with pytest.raises(BeamtrailError, match="line 3, column time: 'noon' is not a time"):
        read_times(table("time\n10:00:00\nnoon\n", TIME_COLUMNS))


def test_fixes_are_ordered_by_a_clock_that_can_be_believed():
    def order(times, xs):
        found = time_order(np.array(times, dtype=float), np.c_[xs, np.zeros(len(xs))])
        return None if found is None else np.array(xs)[found].tolist()

    assert order([0, 3, np.nan, 1, 2], [0, 3, 4, 1, 2]) == [0, 1, 2, 3, 4]
    assert order([2, 2, 1, 1, 0], [4, 3, 2, 1, 0]) == [0, 1, 2, 3, 4]
    assert order([5, 6, 7, 0, 1, 2], [0, 1, 2, 3, 4, 5]) is None

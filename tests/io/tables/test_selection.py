import numpy as np
import pytest

from beamtrail.errors import BeamtrailError, BeamtrailWarning
from beamtrail.io.tables.selection import at_frequency, refuse_false_repeats


@pytest.mark.parametrize(
    "cells", ["24.25 28 39", "24250 28000 39000", "24.25e9 28e9 39e9", "2016667 2079165 2262499"]
)
def test_the_rows_of_the_links_frequency_are_taken(table, cells):
    rows = table("\n".join(["frequency", *cells.split()]), ["frequency_ghz"])
    assert at_frequency(rows, 27.5).lines.tolist() == [3]
    with pytest.raises(BeamtrailError, match="choose one with frequency_ghz="):
        at_frequency(rows, 60)


def test_one_other_frequency_is_read_with_a_warning(table):
    with pytest.warns(BeamtrailWarning, match="is for 60 GHz"):
        assert len(at_frequency(table("Freq [GHz]\n60\n", ["frequency_ghz"]), 28)) == 1


@pytest.mark.parametrize(
    ("heading", "cells", "repeats"),
    [
        ("pol", "HHHVVV", False),
        ("pol", "HVHHVH", True),
        ("sample", "111222", True),
        ("row", "123456", True),
    ],
)
def test_rows_that_differ_in_an_unread_column_are_no_repeats(table, heading, cells, repeats):
    text = f"x,{heading}\n" + "".join(f"{row % 3},{cell}\n" for row, cell in enumerate(cells))
    rows, key = table(text, ["x"], others=True), np.arange(6) % 3
    if repeats:
        refuse_false_repeats(rows, key, "beam")
        return
    with pytest.raises(
        BeamtrailError, match="line 5: has the same beam as line 2, but 'V' in place of 'H'"
    ):
        refuse_false_repeats(rows, key, "beam")

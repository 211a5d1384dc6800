import io
import time

import pytest

from beamtrail.jobs.progress import progress


@pytest.mark.parametrize("on_terminal", [True, False])
def test_a_bar_is_drawn_only_on_a_terminal(monkeypatch, on_terminal):
    stream = io.StringIO()
    stream.isatty = lambda: on_terminal
    monkeypatch.setattr("sys.stderr", stream)
    for _ in progress(range(2), 2, "route"):
        time.sleep(0.6)
    assert ("route" in stream.getvalue()) == on_terminal

import sqlite3
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest

from beamtrail.errors import BeamtrailError
from beamtrail.survey.store import DRIVE, LINE, Store

WRITER = """
import contextlib, sys
from beamtrail.survey.store import Store
store = Store(sys.argv[1], "line")
with store.held_alone() if sys.argv[3] == "alone" else contextlib.nullcontext():
    with store.writing():
        store.heading() or store.set_heading({})
    for trip in range(int(sys.argv[2])):
        print(store.append({"trip": trip}, key=str(trip)), flush=True)
"""


def writer(path, trips, how="shared"):
    return subprocess.Popen([sys.executable, "-c", WRITER, path, str(trips), how], stdout=subprocess.PIPE)


@pytest.fixture(params=["file", "memory"])
def store(request, tmp_path):
    store = Store(tmp_path / "new" / "line.db" if request.param == "file" else None, LINE)
    assert (store.heading(), store.entries(), store.count()) == (None, [], 0)
    store.set_heading({"route": "r"})
    return store


def test_an_entry_counts_once_and_stays_out_once_it_is_withdrawn(store):
    assert [store.append({"n": n}, key=key) for n, key in enumerate("abac")] == [1, 2, None, 3]
    assert store.append({}, key="a", arrays={"snr": np.arange(3.0)}, topic="other") == 4
    store.withdraw(store.number_of("b"))
    assert store.append({}, key="b") is None
    assert [entry.values["n"] for entry in store.entries()] == [0, 3]
    assert [entry.key for entry in store.entries(latest=1) + store.entries(withdrawn=True)] == ["c", "b"]
    assert (store.count(), store.arrays(4)["snr"].tolist(), store.arrays(1)) == (2, [0, 1, 2], {})
    store.withdraw(2, withdrawn=False)
    assert [entry.number for entry in store.entries(after=1)] == [2, 3]


def test_an_error_undoes_the_whole_step(store):
    with pytest.raises(BeamtrailError, match="no entry 7"), store.writing():
        store.append({})
        store.withdraw(7)
    assert store.count() == 0


def test_reading_the_latest_entries_takes_as_many_steps_among_thousands(store):
    def steps(added):
        with store.writing() as database:
            for _ in range(added):
                store.append({}, topic="a")
                store.append({}, topic="b")
            counted = []
            database.set_progress_handler(lambda: counted.append(1), 1)
            assert len(store.entries(latest=8, topic="a")) == 8
            database.set_progress_handler(None, 1)
        return len(counted)

    assert steps(20) >= steps(2000) > 0


def test_writers_at_once_add_each_trip_once(tmp_path):
    writers = [writer(tmp_path / "line.db", 20) for _ in range(3)]
    told = [word for each in writers for word in each.communicate()[0].split()]
    assert sorted(int(word) for word in told if word != b"None") == list(range(1, 21))
    assert [entry.values["trip"] for entry in Store(tmp_path / "line.db", LINE).entries()] == list(
        range(20)
    )


@pytest.mark.parametrize("how", ["shared", "alone"])
def test_a_kill_loses_nothing_that_was_acknowledged(tmp_path, how):
    with writer(tmp_path / "line.db", 10**6, how) as killed:
        told = [killed.stdout.readline() for _ in range(10)]
        killed.kill()
        told += killed.stdout.readlines()
    assert 0 <= Store(tmp_path / "line.db", LINE).count() - len(told) <= 1


def test_other_files_are_refused_and_left_alone(tmp_path):
    path = tmp_path / "state"
    Store(path, LINE).set_heading({})
    with pytest.raises(BeamtrailError, match="holds a line, not a drive"):
        Store(path, DRIVE).append({})
    whole = path.read_bytes()
    for change, message in (("user_version = 3", "upgrade"), ("application_id = 1", "another program")):
        with closing(sqlite3.connect(path)) as database:
            database.execute(f"PRAGMA {change}")
        with pytest.raises(BeamtrailError, match=message):
            Store(path, LINE).heading()
    for content, message in ((whole[:5000], "damaged"), (b"x,y\n1,2\n", "not a line")):
        path.write_bytes(content)
        with pytest.raises(BeamtrailError, match=message):
            Store(path, LINE).set_heading({})
        assert path.read_bytes() == content

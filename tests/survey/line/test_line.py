import shutil
import signal
import subprocess
import sys
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from builders import open_street
from logged import TracedRadio

from beamtrail import BeamtrailError, BeamtrailWarning, CodebookRadio, Line, Link, Settings, Survey, score
from beamtrail.plan.planfile import route_to_json
from beamtrail.radio.codebook import Codebook
from beamtrail.radio.link import aligned_snr_db
from beamtrail.radio.simulated import Faults, NumberedRadio
from beamtrail.survey.line import history
from beamtrail.survey.store import LINE, Store

STREET = open_street(24)
VEHICLE = """
import sys, warnings
from builders import open_street
from logged import TracedRadio
from beamtrail import Line
warnings.simplefilter("ignore")
street = open_street(24)
line = Line(sys.argv[1], street.geometry)
line.drive(TracedRadio(street), name="given to all")
for trip in range(int(sys.argv[3])):
    line.drive(TracedRadio(street, trip), name=f"{sys.argv[2]} {trip}")
    print(trip, flush=True)
"""


def hidden(first, last):
    """The street with only its wall's path at some points."""
    gain = STREET.paths.gain.copy()
    gain[first:last, [0, 2]] = 0
    return replace(STREET, paths=replace(STREET.paths, gain=gain).strongest(3))


def driven(days, state=None, faults=()):
    line = Line(state, STREET.geometry)
    for seed, day in enumerate(days):
        line.drive(TracedRadio(day, seed, dict(faults).get(seed)))
    return line


def stored(line):
    return [route_to_json(route) for route in line.plan().routes]


def test_a_line_plans_for_a_new_day_and_resumes_with_the_same_plan(tmp_path):
    line = driven([hidden(8, 16)] * 3, tmp_path / "line.db")
    plan = line.plan()
    assert plan.risks_for == "a new day"
    assert score(plan, hidden(8, 16)).loss_db < 0.5
    assert stored(Line.resume(tmp_path / "line.db")) == stored(line)
    assert [trip.sweeps > 0 for trip in line.trips()] == [True, False, False]


def test_a_trip_given_twice_counts_once_and_one_taken_out_not_at_all():
    line = driven([STREET])
    before = stored(line)
    assert line.drive(TracedRadio(hidden(4, 20)), name="tram 7") == 2
    assert line.drive(TracedRadio(hidden(4, 20)), name="tram 7") is None
    assert stored(line) != before
    line.remove("tram 7")
    assert stored(line) == before
    assert line.drive(TracedRadio(STREET), name="tram 7") is None
    line.remove(2, removed=False)
    assert [trip.removed for trip in line.trips()] == [False, False]
    with pytest.raises(BeamtrailError, match="no trip 3"):
        line.remove(3)


def test_vehicles_add_trips_at_once_and_a_kill_loses_none_that_was_acknowledged(tmp_path):
    def vehicle(name, trips):
        words = [sys.executable, "-c", f"import sys; sys.path[:0] = {sys.path!r}{VEHICLE}"]
        return subprocess.Popen([*words, tmp_path / "line.db", name, trips], stdout=subprocess.PIPE)

    with vehicle("a", "3") as finishing, vehicle("b", "1000") as killed:
        acknowledged = [int(killed.stdout.readline()) for _ in range(3)]
        killed.send_signal(signal.SIGKILL)
        assert finishing.wait() == 0
    line = Line.resume(tmp_path / "line.db")
    names = [trip.name for trip in line.trips()]
    assert {f"{name} {trip}" for name in "ab" for trip in acknowledged} < set(names)
    assert names.count("given to all") == 1
    assert line.plan().routes


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("high", "10 dB above"),
        ("low", "10 dB below"),
        ("noise", "scatter"),
        ("dead", "nothing"),
        ("mirrored", "mirrored"),
    ],
)
def test_a_faulty_trip_is_set_aside_aloud(fault, cause):
    with pytest.warns(BeamtrailWarning) as caught:
        line = driven([STREET] * 5, faults={3: fault})
    (told,) = (str(own.message) for own in caught if "set aside" in str(own.message))
    assert "'trip 4'" in told
    assert cause in told
    with_it = stored(line)
    assert list(line.plan().model["set_aside"]) == ["trip 4"]
    line.remove(4)
    assert stored(line) == with_it


def test_a_kiosk_is_named_with_its_first_trip_and_a_van_is_not():
    line = driven([STREET] * 3 + [hidden(2, 8)] + [STREET] * 2 + [hidden(14, 20)] * 3)
    (change,) = line.changes()
    assert (change.from_m, change.to_m, change.since, change.trips) == pytest.approx((14, 20, "trip 7", 3))
    assert -14 < change.change_db < -8
    assert line.plan().model["changes"][0]["since"] == "trip 7"


def test_an_old_line_reads_only_its_latest_trips(tmp_path, monkeypatch):
    monkeypatch.setattr(history, "TRIPS_READ", 4)
    line = driven([STREET], tmp_path / "line.db")
    with line.writing():
        for record in line.earlier() * 9:
            line.add_trip(record)
    with Store(tmp_path / "line.db", LINE).writing() as database:
        database.execute("UPDATE entries SET arrays = x'00' WHERE number <= 6")
    assert Line.resume(tmp_path / "line.db").plan().routes
    line.remove(10)
    with pytest.raises(BeamtrailError, match="damaged in entry 6"):
        line.plan()


def test_a_survey_or_a_map_starts_a_line():
    day = hidden(0, 24)
    survey = Survey(None, STREET.geometry, Settings.preset("recommended"))
    while request := survey.ask():
        survey.tell(day.paths[request.point])
    surveyed = Line(None, STREET.geometry)
    assert (surveyed.add(survey), surveyed.add(survey)) == (1, 0)
    for line in (surveyed, Line(None, STREET.geometry, prior=day)):
        line.drive(TracedRadio(day))
        pilots = line.earlier()[-1].pilots
        wall_db = aligned_snr_db(day.paths[0], day.geometry.facing(Link())[0])[0]
        assert pilots.snr_db[pilots.point == 0].max() == pytest.approx(wall_db, abs=3)
        assert score(line.plan(), day).loss_db < 0.5


def test_a_line_takes_its_codebook_from_the_first_radio_and_holds_later_ones_to_it(tmp_path):
    def radio(oversampling):
        numbered = NumberedRadio(STREET, Codebook.dft(Link(), oversampling), Link(), Faults())
        return CodebookRadio(STREET.geometry, oversampling, Link(), numbered.pilots, numbered.sweep, "snr")

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", BeamtrailWarning)
        Line(tmp_path / "line.db", STREET.geometry).drive(radio(1))
        line = Line(tmp_path / "line.db", STREET.geometry)
        line.drive(radio(1))
        assert line.plan().routes[0].regions[0].beams[0].bs_index is not None
    with pytest.raises(BeamtrailError, match="trips were made with codebook="):
        line.drive(radio(2))


def test_a_file_keeps_its_route(tmp_path):
    with pytest.raises(BeamtrailError, match="holds no line"):
        Line.resume(tmp_path / "line.db")
    with pytest.raises(BeamtrailError, match="no trip yet"):
        Line(tmp_path / "line.db", STREET.geometry).plan()
    for other, cause in (
        (open_street(25), "other points"),
        (open_street(24, bs=np.array([3.0, 0, 6])), "other BSs"),
        (open_street(24, "closed"), "no route 'closed'"),
    ):
        with pytest.raises(BeamtrailError, match=cause):
            Line(tmp_path / "line.db", other.geometry)


def test_a_stored_line_opens_whole_under_any_later_model(tmp_path):
    shutil.copy(Path(__file__).parents[2] / "stored/line-v1.db", tmp_path)
    line = Line.resume(tmp_path / "line-v1.db")
    held = [(trip.name, trip.route, trip.removed) for trip in line.trips()]
    driven = [("trip 1", "driven", False), ("tram", "driven", False), ("trip 3", "driven", True)]
    assert held == [*driven, ("0 s", None, False), ("3600 s", None, False)]
    street = open_street(12, "driven")
    assert line.drive(TracedRadio(street), route="driven") == 6
    plan = line.plan()
    assert (plan.settings.epsilon, plan.settings.codebook) == (0.05, 2)
    back = replace(street[::-1], geometry=line.views("logged")[0])
    assert score(plan, [street, back]).loss_db < 0.7

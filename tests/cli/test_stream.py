import gzip
import io
import json
import runpy
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from builders import open_street, traced

from beamtrail import Link, Paths, load_plan, plan_drive
from beamtrail.files import shipped
from beamtrail.plan.plan import Beam, to_beams, to_paths
from beamtrail.plan.scoring import score_route
from beamtrail.radio.codebook import Codebook
from beamtrail.radio.link import mean_snr_db
from beamtrail.survey.line.line import Line
from beamtrail.survey.store import DRIVE, Store

CLIENT = Path(__file__).parents[2] / "examples" / "drive_client.py"
EXAMPLE, DEMO = runpy.run_path(str(CLIENT)), str(shipped("data/demo.csv"))
ROAD = "survey", "preset=drive", "stream=true", "route=road.csv", "bs=[10,10,6]", "pilots=1"
ASKED = {"point": 0}, {"readings": [40]}


@pytest.fixture
def stream(cli, monkeypatch):
    """Send messages to a command line; gives (status, answers, stderr)."""
    Path("road.csv").write_text("x,y\n" + "".join(f"{x},0\n" for x in range(20)))

    def run(words, *messages):
        lines = (message if isinstance(message, str) else json.dumps(message) for message in messages)
        monkeypatch.setattr("sys.stdin", io.StringIO("\n".join(lines)))
        status, out, err = cli(*words)
        return status, [json.loads(line) for line in out.splitlines()], err

    return run


def test_the_example_client_finishes_a_drive_that_was_killed(tmp_path):
    route = traced()[0]
    radio = EXAMPLE["TableRadio"](DEMO, route.name)
    command = [
        sys.executable,
        "-m",
        "beamtrail",
        "survey",
        "stream=true",
        f"route={DEMO}",
        f"name={route.name}",
    ]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, cwd=tmp_path
    ) as survey:

        def ask(message):
            if "finish" in message:
                return survey.kill()
            print(json.dumps(message), file=survey.stdin, flush=True)
            return json.loads(survey.stdout.readline())

        assert json.loads(survey.stdout.readline())["next_point"] == 0
        EXAMPLE["drive"](radio, ask, 0, 22)
    done = subprocess.run(
        [sys.executable, CLIENT, DEMO, route.name], cwd=tmp_path, capture_output=True, check=True
    )

    class Same:
        def pilots(self, point, beams):
            return radio.pilots(point, [vars(beam) for beam in to_beams(beams[None])[0]])

        def sweep(self, point):
            return route.paths[point]

    (streamed,), (direct,) = (
        load_plan(tmp_path / "plan.json").routes,
        plan_drive(route.geometry, Same()).routes,
    )
    assert json.loads(done.stdout)["sweeps"] == len(direct.measured) > 0
    assert (streamed.measured, streamed.pilots) == (direct.measured, direct.pilots)
    np.testing.assert_allclose(streamed.risk, direct.risk, atol=0.01)


def test_positions_skipped_points_and_mistakes(stream):
    mistakes = "[1", [], {"readings": [1]}, {"point": 20}, {"x": "1", "y": 0}, {"lat": 1, "lon": 1}
    status, (ready, *answers, done), _ = stream(
        ROAD,
        *mistakes,
        {"x": 3.2, "y": 1},
        {"readings": [1, 2]},
        {"readings": [-60]},
        {"readings": [42]},
        {"point": 1},
        {"x": 9, "y": 80},
        {"point": 9},
        {"readings": [None]},
        {"finish": True},
    )
    assert (status, ready["points"]) == (0, 20)
    steps = [answer.get("do", "error") for answer in answers]
    assert steps == ["error"] * 6 + ["pilots", "error", "error", "move", "move", "move", "pilots", "move"]
    assert (answers[6]["point"], round(answers[6]["beams"][0]["aod_az_deg"])) == (3, -125)
    assert (done["pilots"], done["skipped"]) == (2, 18)
    assert all(region.beams for region in load_plan("plan.json").routes[0].regions)


def test_a_stored_drive_keeps_its_terms_and_names_its_damage(stream):
    assert "Go on with" in stream(ROAD, *ASKED)[2]
    again = "survey", "stream=true"
    assert stream(again)[1][0]["next_point"] == 1
    assert "was started with pilots=1" in stream((*again, "pilots=2"))[2]
    assert stream((*again, "finish=true"))[1][0]["done"]
    Store("survey.json", DRIVE).append({"point": 0})
    assert "survey.json: the drive is damaged in entry 3" in stream(again)[2]
    assert "stream=true" in stream(("survey", *ROAD[3:5], "preset=drive", "state=new.json"))[2]


def test_a_prior_outlives_its_file(stream):
    stream(ROAD, *ASKED, {"finish": True})
    Path("plan.json").rename("first.json")
    stream((*ROAD, "prior=first.json", "state=second.json"), *ASKED)
    Path("first.json").unlink()
    assert stream(("survey", "stream=true", "state=second.json", "finish=true"))[0] == 0
    assert load_plan("plan.json").model["prior"]


@pytest.mark.parametrize(("unit", "zero_db"), [("dbm", -94), ("db", 31), ("rsrp subcarrier_khz=60", -126)])
def test_a_radio_with_beam_numbers_and_its_own_unit(cli, monkeypatch, capsys, unit, zero_db):
    route, link = traced()[0], Link()
    powers = (
        np.maximum(Codebook.dft(link, 2).pair_snr_db(route.paths, route.geometry.facing(link)), -10)
        + zero_db
    )

    def messages():
        for point in range(len(route)):
            yield {"point": point}
            beams = json.loads(capsys.readouterr().out.splitlines()[-1])["beams"]
            yield {"readings": [powers[point, beam["bs_index"], beam["ue_index"]] for beam in beams]}
            if json.loads(capsys.readouterr().out)["do"] == "sweep":
                yield {"powers": powers[point].tolist()}

    class Input:
        lines = map(json.dumps, messages())

        def readline(self, limit):
            return next(self.lines, "")

    monkeypatch.setattr("sys.stdin", Input())
    words = f"route={DEMO}", f"name={route.name}", "codebook=2", *f"power_unit={unit}".split()
    assert cli("survey", "stream=true", *words)[0] == 0
    plan = load_plan("plan.json")
    assert plan.routes[0].measured
    assert np.nanmean(score_route(plan.routes[0], [route], plan.link, plan.settings).loss_db) < 2


@pytest.mark.parametrize(
    ("name", "ending"), [("drive", b"\n"), ("drive-prior", b'{"po'), ("drive-refined", b"")]
)
def test_a_drive_of_the_second_release_gives_its_plan_and_goes_on(stream, name, ending):
    stored = Path(__file__).parents[1] / "stored" / "surveys-v1"
    Path("survey.json").write_bytes(gzip.decompress((stored / f"{name}.jsonl.gz").read_bytes()) + ending)
    Path("old.json").write_bytes(gzip.decompress((stored / f"{name}-plan.json.gz").read_bytes()))
    again = "survey", "stream=true"
    assert stream((*again, "finish=true"))[0] == 0
    new, old = load_plan("plan.json"), load_plan("old.json")
    assert (new.model["id"], new.routes[0].measured) == (old.model["id"], old.routes[0].measured)
    assert (np.abs(new.routes[0].risk - old.routes[0].risk) < 0.005).mean() > 0.9
    ready, asked = stream(again, {"point": 22})[1]
    assert stream(again, {"point": 22}, {"readings": [20] * len(asked["beams"])})[0] == 0
    assert (ready["next_point"], stream(again)[1][0]["next_point"]) == (22, 23)


@pytest.fixture
def play(cli, monkeypatch, capsys):
    """Run a stream whose radio is a generator that is sent each answer; gives (status, last, stderr)."""

    def run(words, radio):
        class Input:
            def readline(self, limit):
                answer = json.loads(capsys.readouterr().out.splitlines()[-1])
                try:
                    return json.dumps(radio.send(None if "ready" in answer else answer))
                except StopIteration:
                    return ""

        monkeypatch.setattr("sys.stdin", Input())
        status, out, err = cli(*words)
        return status, json.loads(out.splitlines()[-1]) if out else None, err

    return run


def levels(route, point, beams):
    asked = to_paths([[Beam(*(beam[key] for key in EXAMPLE["ANGLES"])) for beam in beams]])[0]
    return np.maximum(
        mean_snr_db(asked, route.paths[point], route.geometry.facing(Link())[point]), -10
    ).tolist()


def paths(route, point):
    found = route.paths[point]
    beams = to_beams(found[None])[0]
    return [
        vars(beam) | {"gain_db": gain} for beam, gain in zip(beams, found.gain_db.tolist(), strict=False)
    ]


def ideal_radio(routes, points, heard=None):
    """`routes` has the truth by BS name."""
    for point in points:
        answer = yield {"point": point}
        readings = [levels(routes[beam.get("bs", "")], point, [beam])[0] for beam in answer["beams"]]
        answer = yield {"readings": readings}
        if heard is not None:
            heard.append(answer)
        if answer["do"] == "sweep":
            yield {"paths": paths(routes[answer.get("bs", "")], point)}
    yield {"finish": True}


def test_several_bs_are_named_in_each_request_and_the_hidden_one_does_not_serve(play):
    near, far = open_street(20, "road"), open_street(20, "road", np.array([15.0, -10, 6]))
    routes = {"near": replace(near, paths=Paths.none(20, 3)), "far": far}
    Path("road.csv").write_text("x,y\n" + "".join(f"{x},{y}\n" for x, y, _ in near.geometry.points))
    Path("masts.csv").write_text("name,x,y,height_m\nnear,0,0,6\nfar,15,-10,6\n")
    words, answers = ("survey", "stream=true", "route=road.csv", "stations=masts.csv"), []
    status, done, _ = play(words, ideal_radio(routes, range(20), answers))
    (route,) = load_plan("plan.json").routes
    assert (status, done["skipped"]) == (0, 0)
    assert all(answer["bs"] in routes for answer in answers if answer["do"] == "sweep")
    assert {route.base_stations[region.bs].name for region in route.regions} == {"far"}
    assert play(("survey", "stream=true", "finish=true"), None)[1] == done


def test_trips_of_a_line_start_from_the_earlier_ones_and_count_once(play):
    route = traced()[0]
    first = "survey", "stream=true", "line=line.db", f"route={DEMO}", f"name={route.name}", "state=1.db"
    sweeps = [play(first, ideal_radio({"": route}, range(40)))[1]["sweeps"]]
    assert "in its line already" in play(first, None)[2]
    assert play(("survey", "stream=true", "state=1.db", "finish=true"), None)[1]["done"]
    second = "survey", "stream=true", "line=line.db", "state=2.db"
    sweeps.append(play(second, ideal_radio({"": route}, range(40)))[1]["sweeps"])
    assert sweeps[1] < sweeps[0]
    assert [trip.sweeps for trip in Line.resume("line.db").trips()] == sweeps
    assert load_plan("plan.json").risks_for == "a new day"


@pytest.mark.parametrize("named_by", ["point", "time_s"])
def test_late_readings_go_to_their_own_request(play, named_by):
    route = open_street(20, "road")
    Path("road.csv").write_text("x,y\n" + "".join(f"{x},{y}\n" for x, y, _ in route.geometry.points))
    told = []

    def radio():
        waiting = None
        for point in range(20):
            beams = (yield {"point": point, "time_s": point})["beams"]
            if waiting:
                assert "error" not in (yield waiting)
            told.extend(readings := levels(route, point, beams))
            waiting = {"readings": readings, named_by: point}
        yield waiting
        assert "were not asked for" in (yield waiting)["error"]
        yield {"finish": True}

    words = "survey", "stream=true", "route=road.csv", "bs=[0,0,6]"
    done = play(words, radio())[1]
    plan = load_plan("plan.json")
    assert (done["pilots"], done["skipped"]) == (len(told), 0)
    assert "came late" in plan.model["withdrawn"]
    assert score_route(plan.routes[0], [route], plan.link, plan.settings).loss_db.mean() < 0.2


def test_noisy_fixes_and_silence_give_the_same_plan_after_a_restart(play):
    route, rng = traced()[0], np.random.default_rng(0)

    def radio():
        for step in range(120):
            x, y = route.geometry.points[point := step // 3, :2] + rng.normal(0, 2, 2)
            answer = yield {"x": x, "y": y, "time_s": step / 10, "speed_m_s": 3.3, "accuracy_m": 2}
            if answer["do"] == "pilots":
                readings = levels(route, point, answer["beams"])
                answer = yield {"readings": [level if level > 0 else "silent" for level in readings]}
            if answer["do"] == "sweep":
                yield {"paths": paths(route, point)}
        yield {"finish": True}

    done = play(("survey", "stream=true", f"route={DEMO}", f"name={route.name}"), radio())[1]
    assert done["skipped"] <= 2
    assert play(("survey", "stream=true", "finish=true", "out=again.json"), None)[0] == 0
    assert Path("again.json").read_text() == Path("plan.json").read_text()


def test_impossible_values_and_empty_sweeps(stream):
    weak = [message for point in range(2, 20) for message in ({"point": point}, {"readings": [-10]})]
    answers = stream(ROAD, {"point": 0}, {"readings": [127]}, {"point": 1}, {"readings": [-32768]}, *weak)[
        1
    ]
    assert not any("error" in answer for answer in answers)
    swept = [answer["point"] for answer in answers if answer.get("do") == "sweep"][-3:]
    loud = dict.fromkeys(EXAMPLE["ANGLES"], 90) | {"gain_db": -20}
    results = {"paths": [loud]}, {"paths": None}, {"powers": {}}
    late = [result | {"point": point} for result, point in zip(results, swept, strict=True)]
    _, refused, *taken, done = stream(("survey", "stream=true"), *late, {"finish": True})[1]
    assert "a gain of -20.0 dB is impossible" in refused["error"]
    assert (done["sweeps"], ["error" in answer for answer in taken]) == (2, [False, False])
    assert any("2 reading(s) were impossible" in text for text in done["warnings"])


def test_a_full_disk_is_told_to_the_radio_and_loses_nothing(stream):
    resource = pytest.importorskip("resource")
    messages = [message for point in range(20) for message in ({"point": point}, {"readings": [40]})]
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    stream(ROAD)  # loads all modules, which may write their caches
    resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, limits[1]))
    try:
        status, (*taken, last), err = stream(ROAD, *messages)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (status, "survey.json: cannot write" in last["error"], last["error"] in err) == (2, True, True)
    assert stream(ROAD)[1][0]["next_point"] == sum(answer.get("do") == "move" for answer in taken) > 0

import gzip
import io
import json
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from builders import traced

from beamtrail import Link, load_plan, plan_drive
from beamtrail.files import shipped
from beamtrail.plan.plan import to_beams
from beamtrail.plan.scoring import score_route
from beamtrail.radio.codebook import Codebook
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


@pytest.mark.parametrize(("unit", "zero_db"), [("dbm", -94), ("db", 31)])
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
    words = f"route={DEMO}", f"name={route.name}", "codebook=2", f"power_unit={unit}"
    assert cli("survey", "stream=true", *words)[0] == 0
    plan = load_plan("plan.json")
    assert plan.routes[0].measured
    assert np.nanmean(score_route(plan.routes[0], [route], link, plan.settings).loss_db) < 2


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

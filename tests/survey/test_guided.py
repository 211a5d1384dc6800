import gzip
import json
import shutil
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from builders import traced

from beamtrail.errors import BeamtrailError
from beamtrail.io.traces.formats import save_routes
from beamtrail.plan.planfile import load_plan, route_to_json
from beamtrail.plan.scoring import score_route
from beamtrail.plan.settings import Settings
from beamtrail.planning.traced import plan_routes
from beamtrail.radio.link import Link
from beamtrail.radio.paths import Paths
from beamtrail.radio.simulated import sweep_powers_dbm
from beamtrail.survey.guided import Survey

STORED = Path(__file__).parents[1] / "stored"
STRICT = Settings(gamma=1.5, epsilon=0.02)
WORKER = """
import sys
from beamtrail.survey.guided import Survey
from beamtrail.io.traces.formats import load_routes
survey, (route,) = Survey.resume(sys.argv[1]), load_routes(sys.argv[2])
print("ready", flush=True)
sys.stdin.readline()
while request := survey.ask():
    survey.tell(route.paths[request.point])
    print(request.point, flush=True)
"""


def finish(survey, measure):
    while request := survey.ask():
        survey.tell(measure(request.point))
    return survey.plan().routes[0]


def points(survey):
    return [entry.point for entry in survey.entries]


@pytest.fixture
def route(shadowed):
    return shadowed[0]


@pytest.fixture
def state(tmp_path):
    return tmp_path / "state.json"


@pytest.fixture
def start_worker(tmp_path, state, route):
    save_routes([route], tmp_path / "route.npz")
    words = [sys.executable, "-c", WORKER, state, tmp_path / "route.npz"]
    return lambda: subprocess.Popen(
        words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, bufsize=1
    )


@pytest.mark.parametrize("settings", [STRICT, Settings.preset(), Settings.preset(budget=4, codebook=2)])
def test_resumed_at_every_step_it_gives_the_plan_of_partition(tmp_path, shadowed, shipped_model, settings):
    for route, expected in zip(
        shadowed, plan_routes(shadowed, shipped_model.planner(settings)), strict=True
    ):
        state = tmp_path / f"{route.name}.json"
        survey = Survey(state, route.geometry, settings, checkpoint=shipped_model)
        while request := survey.ask():
            survey.tell(route.paths[request.point])
            survey = Survey.resume(state, checkpoint=shipped_model)
        assert route_to_json(survey.plan().routes[0]) == route_to_json(expected)


def test_real_kills_lose_and_repeat_nothing(state, route, start_worker, shipped_model):
    survey, (expected,) = (
        Survey(state, route.geometry, STRICT),
        plan_routes([route], shipped_model.planner(STRICT)),
    )
    assert len(expected.measured) > 12
    acknowledged = []
    for pause in (0, 0.002, 0.005, 0.009):
        with start_worker() as worker:
            worker.stdin.write("go\n")
            lines = [worker.stdout.readline() for _ in range(2)][1:]
            time.sleep(pause)
            worker.kill()
            acknowledged += map(int, "".join([*lines, worker.stdout.read()]).split())
        assert set(acknowledged) <= set(points(survey))
        assert points(survey) == list(expected.measured[: len(points(survey))])
    assert len(set(acknowledged)) == len(acknowledged) >= 2
    assert route_to_json(finish(survey, route.paths.__getitem__)) == route_to_json(expected)


def test_two_processes_share_one_file(state, route, start_worker, shipped_model):
    survey, (expected,) = (
        Survey(state, route.geometry, STRICT),
        plan_routes([route], shipped_model.planner(STRICT)),
    )
    with start_worker() as first, start_worker() as second:
        assert first.stdout.readline() == second.stdout.readline() == "ready\n"
        for worker in (first, second):
            worker.stdin.write("go\n")
        assert all(worker.stdout.read() and worker.wait() == 0 for worker in (first, second))
    assert points(survey) == list(expected.measured)


def test_a_repeat_is_harmless_and_a_contradiction_is_refused(state, route):
    survey, other = Survey(state, route.geometry, STRICT), Survey.resume(state)
    point = survey.ask().point
    assert other.ask().point == point
    survey.tell(route.paths[point])
    other.tell(route.paths[point])
    with pytest.raises(BeamtrailError, match="another entry already"):
        other.tell(Paths.none(1))
    assert points(survey) == [point]


def test_undo_restores_each_earlier_entry_and_question(state, route):
    survey, history = Survey(state, route.geometry, STRICT), []
    for _ in range(6):
        history.append((survey.entries, survey.ask()))
        survey.tell(route.paths[history[-1][1].point])
    for content, request in reversed(history):
        assert survey.undo() == request.point
        assert (Survey.resume(state).entries, survey.ask()) == (content, request)
    with pytest.raises(BeamtrailError, match="no entry to undo"):
        survey.undo()


def test_unreachable_points_are_never_asked_again_but_get_beams(route):
    survey, barred = Survey(None, route.geometry, STRICT), []
    while request := survey.ask():
        assert request.point not in barred
        if 10 <= request.point < 30:
            survey.unreachable()
            barred.append(request.point)
        else:
            survey.tell(route.paths[request.point])
    plan = survey.plan().routes[0]
    assert barred
    assert set(barred) & set(plan.at_risk)
    assert len(plan.region_of_points()) == len(route)
    survey.undo(barred[0])
    assert barred[0] not in points(survey)


def test_a_sweep_off_the_spot_is_carried_from_where_it_was_taken(streets):
    def distance(route):
        return np.linalg.norm(route.geometry.points[15] - route.geometry.bs)

    route = min((r for r in streets if len(r) >= 30 and r.line_of_sight.all()), key=distance)
    exact, misplaced = (Survey(None, route.geometry, Settings.preset(budget=1)) for _ in range(2))
    exact.tell(route.paths[18], point=18)
    misplaced.tell(route.paths[18], point=15, position=route.geometry.points[18, :2])
    first, second = (survey.plan().routes[0].offered().aod[:, 0] for survey in (exact, misplaced))
    np.testing.assert_allclose(first, second, atol=0.03)
    with pytest.raises(BeamtrailError, match="past the limit of 10 m"):
        misplaced.tell(route.paths[0], point=0, position=route.geometry.points[20])


def test_powers_of_a_linear_array_with_unknown_facing_and_one_antenna(state, streets):
    link, rng = Link("16x1", "1x1"), np.random.default_rng(0)
    settings = Settings.preset(codebook=4, budget=3)
    route = next(r for r in streets if len(r) >= 30 and r.line_of_sight.all())
    true = replace(route.geometry, bs_az_deg=route.geometry.bs_az_deg + 20)
    codebook = settings.codebook_for(link)
    survey = Survey(state, route.geometry, settings, link=link, learn_facing=True)
    plan = finish(survey, lambda p: sweep_powers_dbm(route.paths[p], codebook, true.facing(link)[p], rng))
    assert plan.base_stations[0].az_deg == pytest.approx(true.bs_az_deg, abs=2)
    assert score_route(plan, [route], link, settings).loss_db.mean() < 0.7
    best = codebook.indices(route.paths.first(1), true.facing(link))[0][:, 0]
    offered = np.array([plan.regions[region].beams[0].bs_index for region in plan.region_of_points()])
    assert np.median(np.abs(offered - best)) <= 1
    assert not survey.plan().settings.delays


def test_the_state_pins_route_settings_and_model(state, route, shipped_model):
    Survey(state, route.geometry).tell(route.paths[3], point=3)
    before, other = state.read_bytes(), replace(shipped_model, promises=(), training={})
    with pytest.raises(BeamtrailError, match=r"started with epsilon=0\.1"):
        Survey(state, route.geometry, Settings(epsilon=0.2))
    with pytest.raises(BeamtrailError, match="other route values"):
        Survey(state, route.geometry[1:])
    with pytest.raises(BeamtrailError, match="adopt_model=true"):
        Survey.resume(state, checkpoint=other)
    assert state.read_bytes() == before
    assert points(Survey.resume(state, checkpoint=other, adopt_model=True)) == [3]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:-20], "not valid JSON"),
        (lambda text: "[]", "not a survey"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "upgrade beamtrail"),
        (lambda text: text.replace('"point": 2', '"point": 999'), "damaged in entry 1"),
        (lambda text: text.replace('"gain": ', '"gain": -'), "damaged in entry 1"),
        (lambda text: text.replace('"link"', '"radio"'), "'link' is missing"),
    ],
)
def test_a_damaged_file_of_version_1_is_refused_and_left_alone(state, damage, message):
    state.write_text(text := damage((STORED / "survey-v1.json").read_text()))
    with pytest.raises(BeamtrailError, match=message):
        Survey.resume(state, adopt_model=True)
    assert state.read_text() == text


def test_a_survey_stored_by_the_first_release_still_opens(state):
    shutil.copy(STORED / "survey-v1.json", state)
    assert json.loads(state.read_text())["version"] == 1
    survey = Survey.resume(state, adopt_model=True)
    assert [(e.point, e.kind) for e in survey.entries] == [
        (2, "paths"),
        (4, "unreachable"),
        (0, "powers"),
    ]
    assert survey.entries[0].sweep.position.tolist() == [2.5, 0.5, 1]
    assert survey.entries[0].sweep.paths.gain_db == pytest.approx([-83, -95])
    assert finish(survey, lambda _: Paths.none(1)).measured[:2] == (2, 0)


def test_a_survey_of_the_second_release_goes_on_with_its_model_to_the_same_plan(state, tmp_path):
    for name, path in (("guided", state), ("guided-plan", tmp_path / "plan.json")):
        path.write_bytes(gzip.decompress((STORED / "surveys-v1" / f"{name}.json.gz").read_bytes()))
    survey = Survey.resume(state)
    assert (points(survey), survey.ask().point, state.read_bytes()[:1]) == ([1, 36, 8], 28, b"{")
    new = finish(survey, traced()[0].paths.__getitem__)
    old = load_plan(tmp_path / "plan.json")
    assert new.measured == old.routes[0].measured == tuple(points(Survey.resume(state)))
    assert survey.plan().model["id"] == old.model["id"]


def test_one_with_a_codebook_keeps_its_sweeps_and_goes_on(state):
    # Its further requests may differ, since a codebook's loss is now taken against its best pair.
    state.write_bytes(gzip.decompress((STORED / "surveys-v1" / "guided-codebook.json.gz").read_bytes()))
    plan = finish(Survey.resume(state), traced()[0].paths.__getitem__)
    assert plan.measured[:3] == (1, 15, 35) and len(plan.measured) > 3


def test_numbers_that_another_processor_rounds_otherwise_are_the_same(state, route):
    Survey(state, route.geometry).tell(route.paths[3].astype(float), point=3)
    moved = replace(route.geometry, points=np.nextafter(route.geometry.points.astype(float), np.inf))
    again = Survey(state, replace(moved, bs_az_deg=np.nextafter(moved.bs_az_deg, 999)))
    paths = route.paths[3].astype(float)
    again.tell(replace(paths, gain=paths.gain * (1 + 1e-15)), point=3)
    assert points(again) == [3]


def test_an_impossible_gain_is_refused_and_silence_is_an_outage(route):
    survey = Survey(None, route.geometry, Settings(codebook=1))
    with pytest.raises(BeamtrailError, match=r"-20\.0 dB is impossible"):
        survey.tell(Paths.from_degrees(-20, 0, 90, 0, 90), point=0)
    for point, silence in enumerate((None, {}, np.full(47, np.nan))):
        assert survey.tell(silence, point=point).outage
    assert points(survey) == [0, 1, 2]

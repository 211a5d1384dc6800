import json
import os
import signal
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pytest
from builders import traced

from beamtrail import Model, Settings, load_plan, partition, save_routes
from beamtrail.cli.options import Command

TINY = ["recipe=quick", "epoch_examples=2048", "odds_examples=1024", "episodes=2", "calibration_routes=1"]


@pytest.fixture(scope="module")
def routes(tmp_path_factory):
    path = tmp_path_factory.mktemp("routes") / "routes.npz"
    save_routes([route[:10] for route in traced("train/munich-street.npz")[:60]], path)
    return f"routes={path}"


def in_a_process(folder, *words, **environment):
    done = subprocess.run(
        [sys.executable, "-m", "beamtrail", *words],
        cwd=folder,
        env=os.environ | environment,
        capture_output=True,
        text=True,
        timeout=300,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    return done


def weights(path):
    return Model.load(path).risk.network.weights[0]


def test_seeds_repeat_and_a_terminated_run_resumes_exactly(cli, routes, monkeypatch, capsys):
    from beamtrail.training.wandb_log import Log

    words = ["train", routes, *TINY, "wandb=disabled", "max_epochs=3"]
    handler = signal.getsignal(signal.SIGTERM)
    assert cli(*words, "-m", "seed=0,1", "out=whole")[0] == 0
    assert not np.array_equal(weights("whole-0"), weights("whole-1"))

    with monkeypatch.context() as patched:
        patched.setattr(Log, "epoch", lambda *_: signal.raise_signal(signal.SIGTERM))
        with pytest.raises(SystemExit, match="143"):
            cli(*words, "out=cut")
    assert "run the same command with resume=true" in capsys.readouterr().err
    assert signal.getsignal(signal.SIGTERM) == handler
    assert "other routes" in cli(*words, "out=cut", "resume=true", "seed=5")[2]
    status, out, _ = cli(*words, "out=cut", "resume=true")
    assert (status, "Epoch 1" in out, "Epoch 2" in out) == (0, False, True)
    assert Model.load("cut").identity == Model.load("whole-0").identity


def test_training_stops_early_for_good_and_other_arrays_need_no_warning(cli, routes, monkeypatch):
    monkeypatch.setenv("SLURM_NTASKS", "2")
    words = ["max_epochs=30", "patience=1", "learning_rate=1", "bs_array=16x1", "ue_array=1x1", "paths=2"]
    status, out, _ = cli("train", routes, *TINY, "wandb=disabled", *words)
    assert (status, "Epoch 2" in out, "Epoch 30" in out) == (0, True, False)
    stopped = Model.load("outputs/model").identity
    status, out, _ = cli("train", routes, *TINY, "wandb=disabled", *words, "resume=true")
    assert (status, "Epoch" in out, Model.load("outputs/model").identity) == (0, False, stopped)
    status, _, err = cli("partition", "checkpoint=outputs/model.safetensors", "draw=0")
    assert (status, "retrain" in err) == (0, False)
    assert str(load_plan("plan.json").link.bs_array) == "16x1"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["-m", "seed=0,1", "trainer=ddp"], "--multirun cannot train with DDP"),
        (["objective=planner/K"], "choose from validation/loss, planner/paper/sweeps"),
        (["drive_networks.offline=[8]"], "choose from online, hindsight"),
        (["resume=true"], "nothing to resume"),
        (["model._target_=my.Net", "width=8"], "model.NAME"),
        (["model._target_=my.Net", "recipe=finetune"], "keeps the checkpoint's network"),
    ],
)
def test_what_cannot_work_gets_one_line(cli, words, message):
    status, _, err = cli("train", *words)
    assert (status, len(err.splitlines()), message in err) == (2, 1, True)


def test_finetuning_and_calibrating_on_a_few_routes(cli):
    save_routes([route[:10] for route in traced("test/etoile-street.npz")[:60]], "mine.npz")
    words = [
        "recipe=finetune",
        "max_epochs=1",
        "epoch_examples=2048",
        "calibration_routes=1",
        "drive=false",
    ]
    assert cli("train", "routes=mine.npz", *words, "wandb=disabled", "out=tuned")[0] == 0
    tuned = Model.load("tuned")
    assert tuned.training["fine_tuned_from"] == Model.load().identity["id"]
    assert (held_out := tuned.training["routes"]["calibration"]) >= 15
    assert np.array_equal(tuned.risk.platt, Model.load().risk.platt)
    assert 0 < np.abs(weights("tuned") - weights(None)).max() < 0.01

    goal = ["preset=recommended", "loss_db=2.5"]
    status, _, err = cli("calibrate", "routes=mine.npz", "checkpoint=tuned", *goal)
    used = Model.load("outputs/calibrated").promises[0].places
    assert (status, f"left out {60 - used} of 60 routes" in err) == (0, True)
    assert (
        held_out <= used <= 60 - tuned.training["routes"]["train"] - tuned.training["routes"]["validation"]
    )
    _, out, _ = cli("partition", "checkpoint=outputs/calibrated", *goal, "draw=0")
    assert f"routes like the {used} used for calibration" in out


def test_training_for_a_drive_gives_networks_and_a_calibration_of_its_own(cli, routes, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    layers = "nn.LayerNorm(inputs), nn.Linear(inputs, outputs)"
    Path("normed.py").write_text(
        f"from torch import nn\ndef net(inputs, outputs):\n return nn.Sequential({layers})"
    )
    own = ["drive_networks.hindsight._target_=normed.net", "drive_networks.online=[12,5]"]
    status, _, err = cli("train", routes, *TINY, "max_epochs=1", "wandb=disabled", "preset=drive", *own)
    assert status == 0, err
    assert "add trust=normed.net" in cli("partition", "checkpoint=outputs/model", "preset=drive")[2]
    model = Model.load("outputs/model", trust="normed.net")
    networks = model.extensions["drive"].networks
    assert [len(bias) for bias in networks["online"].biases[:-1]] == [12, 5]
    assert networks["hindsight"].weights["0.weight"].std() > 0  # it began as all ones
    assert partition([traced()[0][:5]], checkpoint=model, preset="drive").routes[0].pilots
    assert list(model.extensions) == ["drive"]
    assert model.promise_for(Settings.preset("drive"), model.link).places == 1


@pytest.mark.parametrize(
    ("words", "trust"),
    [
        (["model=trees", "model.max_iter=2"], ["trust=sklearn.ensemble.HistGradientBoostingClassifier"]),
        (["model=raw_paths", "model.width=8", "max_epochs=1"], []),
    ],
)
def test_the_shipped_examples_of_other_estimators_train_and_plan(cli, routes, monkeypatch, words, trust):
    returned, run = [], Command.run
    monkeypatch.setattr(Command, "run", lambda *arguments: returned.append(run(*arguments)))
    status, _, err = cli("train", routes, *TINY, "wandb=disabled", "objective=planner/paper/sweeps", *words)
    assert status == 0, err
    model = Model.load("outputs/model", [word.removeprefix("trust=") for word in trust])
    assert returned == [model.training["scores"]["planner/paper/sweeps"]]
    assert ("near1.aod_x" in model.features.risk_names) == ("model=raw_paths" in words)
    assert model.promise_for(Settings.preset(), model.link).places == 1
    save_routes([traced()[0][:8]], "one.npz")
    planning = ["partition", "routes=one.npz", "checkpoint=outputs/model", "preset=recommended", "draw=0"]
    assert cli(*planning, *trust)[0] == 0
    assert load_plan("plan.json").model["id"] == model.identity["id"]
    if trust:
        assert f"add {trust[0]}" in cli(*planning)[2]


def test_two_processes_and_the_offline_wandb_run(tmp_path, routes):
    loopback = {
        "GLOO_SOCKET_IFNAME": "lo0" if sys.platform == "darwin" else "lo",
        "MASTER_ADDR": "127.0.0.1",
    }
    done = in_a_process(tmp_path, "train", routes, *TINY, "devices=2", "strategy=ddp", **loopback)
    assert done.stdout.count("Epoch 2") == 1
    (log,) = tmp_path.glob("outputs/model.run/wandb/offline-run-*/*.wandb")
    model = Model.load(tmp_path / "outputs/model")
    for logged in (
        "train/loss",
        "validation/brier_snr_loss_near",
        "calibration/similarity_near",
        "model.safetensors",
        *("train/learning_rate", "best_path/loss", "sweeps/loss", "budget/learning_rate"),
        *("planner/recommended/sweeps", "planner/recommended/loss_db", "train model", "recipe=quick"),
    ):
        assert logged.encode() in log.read_bytes()
    assert model.identity["wandb_run"] in log.name


@pytest.mark.parametrize("starts", [False, True])
def test_a_wandb_outage_does_not_cost_the_run(tmp_path, routes, starts):
    """A stand-in server that is down from the start, or goes down once the run has begun."""
    asked = []

    class StandIn(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            up = starts and not any(b"upsertBucket" in earlier for earlier in asked)
            asked.append(body)
            project = {"name": "beamtrail", "entity": {"name": "me"}}
            run = {"upsertBucket": {"bucket": {"id": "x", "name": "x", "project": project}}}
            answer = json.dumps({"data": run if b"upsertBucket" in body else {"viewer": {"entity": "me"}}})
            self.send_response(200 if up else 503)
            self.end_headers()
            self.wfile.write(answer.encode())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), StandIn) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        account = {"WANDB_BASE_URL": f"http://127.0.0.1:{server.server_port}", "WANDB_API_KEY": "k" * 40}
        done = in_a_process(tmp_path, "train", routes, *TINY, "wandb=online", "wandb_timeout=3", **account)
        server.shutdown()
    assert asked
    assert ("logging offline instead" in done.stderr) != starts
    assert Model.load(Path(tmp_path, "outputs/model")).promises

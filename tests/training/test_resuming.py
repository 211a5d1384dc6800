import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from builders import traced

from beamtrail import BeamtrailError
from beamtrail.training import first_release, recipe
from beamtrail.training.api import train
from beamtrail.training.job import Job
from beamtrail.training.recipe import Recipe

# Written by the first release after the first of two epochs, with the routes and options below.
RELEASED = Path(__file__).parents[1] / "stored" / "training-state-v1-interrupted.safetensors"
SECOND = RELEASED.with_name("training-state-v2-interrupted.safetensors")  # likewise, by the second
OPTIONS = {
    "width": 8,
    "epoch_examples": 4096,
    "odds_examples": 2048,
    "episodes": 1,
    "calibration_routes": 1,
}


@pytest.fixture
def out(tmp_path):
    (tmp_path / "old.run").mkdir()
    shutil.copy(RELEASED, tmp_path / "old.run" / "state.safetensors")
    return tmp_path / "old"


def job(name, out):
    return Job.of(name, {}, out=out, resume=True, checkpoint=None, trust=None)


def streets(factor=1.0):
    routes = [route[:10] for route in traced("train/munich-street.npz")[:60]]
    return [replace(r, paths=replace(r.paths, gain=r.paths.gain * factor)) for r in routes]


class Resumed(Exception):
    """Ends a training as soon as an epoch is reported."""


def next_epoch(routes, out, **options):
    def report(line):
        if line.startswith("Epoch"):
            raise Resumed(line)

    with pytest.raises(Resumed) as stopped:
        train(routes, out, recipe="quick", resume=True, report=report, **OPTIONS | options)
    words = str(stopped.value).split()
    return words[1], float(words[3]), float(words[6])


def test_a_state_resumes_where_gains_round_otherwise_but_not_on_other_data(out):
    shutil.copy(SECOND, out.with_suffix(".run") / "state.safetensors")
    last_bit = 1 + 3e-16
    with pytest.raises(BeamtrailError, match=r"saved for other routes.*validation loss was 0\.6497"):
        train(streets(), out, recipe="quick", resume=True, seed=5, **OPTIONS)
    # The second release went on to 0.6241 and 0.6424, with other labels for the examples with a codebook.
    assert next_epoch(streets(last_bit), out) == pytest.approx(("2:", 0.6457, 0.6496), abs=5e-3)

    # The state is now of the current version, and describes its data.
    with pytest.raises(BeamtrailError, match="differs in gains"):
        train(streets(1.01), out, recipe="quick", resume=True, **OPTIONS)
    assert next_epoch(streets(1 / last_bit), out, max_epochs=3)[0] == "3:"


def test_a_released_state_resumes_with_its_own_recipe(out, monkeypatch):
    monkeypatch.setitem(recipe.RECIPES, "quick", {"features": "v2", "max_epochs": 5, "batch_size": 64})
    said = []
    model = train(streets(), out, recipe="quick", resume=True, report=said.append, **OPTIONS)
    (epoch,) = (line.split() for line in said if line.startswith("Epoch"))
    # As the first release went on to print them.
    assert (epoch[1], float(epoch[3]), float(epoch[6])) == pytest.approx(("2:", 0.6619, 0.6550), abs=5e-4)
    assert model.features.name == "v1"

    # The state is now of the current version, and names that recipe itself.
    kept = job("quick", out).recipe
    assert (kept.features, kept.max_epochs, kept.width, len(kept.shipped_routes)) == ("v1", 2, 8, 6)
    with pytest.raises(BeamtrailError, match="saved by recipe=quick"):
        job("full", out)


def test_a_released_state_keeps_the_defaults_that_it_began_with(out):
    assert first_release.RECIPES["full"].keys() == Recipe().lasting().keys()
    assert job("finetune", out).start.identity["id"] == "5d056f7a966b6c452ea2"
    routes = job("full", out).shipped_routes()
    assert len(routes) == len({route.name for route in routes}) == 2570


@pytest.mark.parametrize("keep", [0, 300, -1])
def test_a_damaged_state_is_refused(out, keep):
    state = out.with_suffix(".run") / "state.safetensors"
    state.write_bytes(state.read_bytes()[:keep])
    with pytest.raises(BeamtrailError, match=r"state\.safetensors: cannot resume.*damaged"):
        job("full", out)

from pathlib import Path

import pytest

from beamtrail.cli.main import main
from beamtrail.files import shipped
from beamtrail.io.traces.formats import load_routes
from beamtrail.models.model import Model

SAMPLES = Path(__file__).resolve().parents[2] / "shared" / "samples"


@pytest.fixture(scope="session", autouse=True)
def nothing_in_the_home_folder(tmp_path_factory):
    """Ray would keep a token there, and wandb its artifacts. Ray reads the token once a process."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("RAY_AUTH_TOKEN", "for-these-tests")
        for name in ("DATA", "CACHE", "CONFIG"):
            patch.setenv(f"WANDB_{name}_DIR", str(tmp_path_factory.mktemp("wandb")))
        for name in ("MODE", "PROJECT", "ENTITY", "DIR"):
            patch.delenv(f"WANDB_{name}", raising=False)
        yield


@pytest.fixture(scope="session")
def samples():
    """The folder of real files from other tools. It is not part of the project."""
    if not SAMPLES.is_dir():
        pytest.skip("the sample files (../shared/samples) are absent")
    return SAMPLES


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command line in an empty folder; gives (status, stdout, stderr)."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        status = main([str(word) for word in words])
        return status, *capsys.readouterr()

    return run


@pytest.fixture(scope="session")
def streets():
    return load_routes(shipped("data/train/munich-street.npz"))


@pytest.fixture(scope="session")
def shadowed(streets):
    """Long routes that a building hides in part, which take several rounds of sweeps."""
    return [route for route in streets if len(route) >= 40 and 0.2 < route.line_of_sight.mean() < 0.9][:3]


@pytest.fixture(scope="session")
def shipped_model():
    return Model.load()

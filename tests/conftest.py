from pathlib import Path

import pytest

from beamtrail.cli.main import main

SAMPLES = Path(__file__).resolve().parents[2] / "shared" / "samples"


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

import importlib.util

import pytest


@pytest.fixture(autouse=True)
def offline(monkeypatch):
    monkeypatch.setenv("WANDB_MODE", "offline")


def test_offline_mode_is_refused_before_any_contact(cli):
    pytest.importorskip("wandb_workspaces", reason="the 'dashboard' extra is not installed")
    status, _, err = cli("dashboard", "wandb_entity=team")
    assert status == 2 and "WANDB_MODE=offline" in err


def test_a_missing_extra_gives_its_command(cli, monkeypatch):
    find = importlib.util.find_spec
    monkeypatch.setattr(
        importlib.util, "find_spec", lambda n, *a: None if n == "wandb_workspaces" else find(n, *a)
    )
    status, _, err = cli("dashboard")
    assert status == 2 and 'pip install ".[dashboard]"' in err

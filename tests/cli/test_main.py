import subprocess
import sys

import pytest
import yaml

from beamtrail.cli.launch import launch
from beamtrail.cli.main import COMMANDS
from beamtrail.cli.options import Command
from beamtrail.files import shipped


@pytest.mark.parametrize("name", COMMANDS)
def test_every_option_has_help(cli, name):
    status, out, _ = cli(name, "--help")
    declared = set(yaml.safe_load(shipped(f"configs/{name}.yaml").read_text(encoding="utf-8"))) - {
        "defaults"
    }
    assert status == 0
    assert declared <= set(Command.load(name).options)
    assert all(f"  {option}=" in out for option in Command.load(name).options)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["partiton"], "not a command"),
        (["partition", "epsilom=0.1"], "did you mean epsilon="),
        (["partition", "--epsilon", "0.1"], "did you mean epsilon="),
        (["partition", "epsilon"], "needs a value"),
        (["partition", "epsilon=abc"], "must be a finite number"),
        (["partition", "epsilon=nan"], "must be a finite number"),
        (["partition", "epsilon=[1"], "cannot read"),
        (["partition", "epsilon=0,1"], "decimal point"),
        (["partition", "out="], "not empty"),
    ],
)
def test_a_bad_command_line_gets_one_line(cli, words, message):
    status, _, err = cli(*words)
    assert (status, err.count("\n")) == (2, 1)
    assert message in err


@pytest.mark.parametrize(
    ("words", "unwanted"),
    [
        (["partition", "--help"], "numpy hydra"),
        (["partition", "draw=0"], "torch lightning wandb sklearn matplotlib"),
    ],
)
def test_commands_import_no_more_than_they_need(tmp_path, words, unwanted):
    code = (
        f"import sys; from beamtrail.cli.main import main; assert main({words}) == 0; print(*sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert not set(done.stdout.splitlines()[-1].split()) & set(unwanted.split())


@pytest.mark.parametrize(
    "words",
    [
        *([name] for name in COMMANDS),
        [
            "partition",
            "routes=~/a b,[é]${x}\\'\\",
            "out='007'",
            "epsilon=0.05",
            "delays=false",
            "bs=[1, -2.5,3]",
        ],
        ["trace", "routes=12", "length=30", "ray=null"],
    ],
)
def test_the_short_cut_gives_what_hydra_gives(words, monkeypatch):
    command, composed = Command.load(words[0]), []
    monkeypatch.setattr(Command, "run", lambda _, options: composed.append(options))
    launch(command, command.to_hydra(words[1:]))
    direct = command.without_hydra(words[1:])
    assert composed == [direct] or (direct is None and words == [words[0]] and words[0] != "lookup")

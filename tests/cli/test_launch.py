"""Hydra as its users know it. The commands' own work is replaced by writing the output."""

import re
from pathlib import Path

import pytest
import yaml

from beamtrail.cli.arguments import Arguments, parsed
from beamtrail.cli.options import Command
from beamtrail.files import shipped, write_atomically

GLOBAL = "# @package _global_\n"


@pytest.fixture
def jobs(cli, monkeypatch):
    """Run a command line, and give the options that each job received."""
    received = []

    def run(_, options):
        received.append(options)
        if options.get("out"):
            write_atomically(options["out"], "result")

    def launch(*words):
        received.clear()
        status, _, err = cli(*words)
        assert (status, err) == (0, "")
        return list(received)

    monkeypatch.setattr(Command, "run", run)
    return launch


def files():
    return sorted(str(path) for path in Path().rglob("*") if path.is_file() or not any(path.iterdir()))


@pytest.mark.parametrize("name", ["a b,c [é] (1) #{x}:$y.csv", "it's=a\\b\\", "1e3", "true"])
def test_a_file_name_needs_no_quotes(jobs, name):
    (options,) = jobs("partition", f"routes={name}", f"columns.x={name}")
    assert (options["routes"], options["columns"]) == (name, {"x": name})
    assert files() == ["plan.json", "plan.json.config.yaml"]
    assert jobs("partition", "--config-name", "plan.json.config.yaml") == [options]


def test_interpolation_and_its_escape(jobs, monkeypatch):
    monkeypatch.setenv("DATA", "my data")
    (options,) = jobs(
        "partition", "out=${oc.env:DATA}/a, ${seed}.json", "seed=${draw}", r"routes=\${x}.csv"
    )
    assert (options["out"], options["seed"], options["routes"]) == ("my data/a, 3.json", 3, "${x}.csv")
    assert jobs("partition", "-cn", "my data/a, 3.json.config.yaml") == [options]


def test_pythons_none_is_null(jobs):
    assert [options["codebook"] for options in jobs("partition", "-m", "codebook=None,2")] == [None, "2"]
    (options,) = jobs("partition", "codebook=None", "budget=None", "routes=None,1.csv")
    assert (options["codebook"], options["budget"], options["routes"]) == (None, None, "None,1.csv")


@pytest.mark.filterwarnings("ignore:.*declarative_base")  # in Optuna 2, which the plug-in needs
def test_optuna_finds_the_least_objective_and_its_trials_are_one_group(cli, monkeypatch):
    pytest.importorskip("hydra_plugins.hydra_optuna_sweeper")
    trials = []

    def run(_, options):
        trials.append(options)
        return (options["learning_rate"] - 0.3) ** 2

    monkeypatch.setattr(Command, "run", run)
    sweeper = ["hydra/sweeper=optuna", "++hydra.sweeper.n_trials=3", "hydra.sweeper.n_jobs=1"]
    status, _, err = cli(
        "train", "-m", *sweeper, "learning_rate=interval(0.1,0.9)", "hydra.sweep.dir=study"
    )
    assert status == 0, err
    found = yaml.safe_load(Path("study/optimization_results.yaml").read_text())
    best = min((trial["learning_rate"] for trial in trials), key=lambda rate: abs(rate - 0.3))
    assert found["best_params"] == {"learning_rate": pytest.approx(best)}
    assert found["best_value"] == pytest.approx((best - 0.3) ** 2)
    assert len({trial["wandb_group"] for trial in trials}) == 1
    assert len({trial["out"] for trial in trials}) == len({trial["wandb_name"] for trial in trials}) == 3


def test_a_multirun_is_one_group_whose_runs_are_named_by_what_varies(jobs):
    first, second = jobs("train", "-m", "seed=3,4", "recipe=quick")
    assert (first["wandb_name"], second["wandb_name"]) == ("#0 seed=3", "#1 seed=4")
    assert re.fullmatch(r"train [\d-]+ [\d-]+", first["wandb_group"])
    assert first["wandb_group"] == second["wandb_group"]


def test_a_sweep_takes_null_and_nested_lists(jobs):
    ran = jobs("partition", "-m", "codebook=null,2", "bs=[[0,0,6],[9,0,6]]", "length=10")
    assert [(options["codebook"], options["bs"], options["length"]) for options in ran] == [
        (codebook, [[0, 0, 6], [9, 0, 6]], [10]) for codebook in (None, "2")
    ]


@pytest.mark.parametrize(
    ("word", "values"),
    [
        ("bs=[[0,0,6],[9,0,6]],[1,2,3]", [[[0, 0, 6], [9, 0, 6]], [1, 2, 3]]),
        ("polyline=[[0,0],[30,5]],[[1,1],[2,2]]", ["[[0,0],[30,5]]", "[[1,1],[2,2]]"]),
        ("polyline=[[0,0],[30,5]]", ["[[0,0],[30,5]]"]),
        ("routes='a,b.csv',c d.csv,null", ["a,b.csv", "c d.csv", None]),
        (r"routes=a\,b.csv", ["a,b.csv"]),
        ("routes=007,é (1).csv", ["007", "é (1).csv"]),
        ("codebook=range(1,3)", ["1", "2"]),
    ],
)
def test_a_sweep_follows_hydras_grammar(word, values):
    (override,) = map(parsed, Arguments.of(Command.load("partition"), ["-m", word]).overrides)
    swept = override.sweep_iterator() if override.is_sweep_override() else [override.value()]
    assert [getattr(value, "text", value) for value in swept] == values


@pytest.mark.parametrize(
    ("words", "outputs"),
    [
        (["out=${oc.env:NOWHERE,d}/p.json"], ["d/p-0.json", "d/p-1.json"]),
        (["out=s${seed}.json"], ["s4.json", "s5.json"]),
        (["out=d${draw}.json"], ["d3-0.json", "d3-1.json"]),
        (["out=${hydra:runtime.output_dir}/p.json"], ["all/0/p.json", "all/1/p.json"]),
        (["out=p.json", "hydra.job.chdir=true"], ["all/0/p.json", "all/1/p.json"]),
    ],
)
def test_no_job_of_a_sweep_overwrites_another(jobs, words, outputs):
    jobs("partition", "seed=4,5", "hydra.sweep.dir=all", "-m", *words)
    assert [name for name in files() if name.endswith(".json")] == outputs
    assert [yaml.safe_load(Path(f"{name}.config.yaml").read_text())["seed"] for name in outputs] == [4, 5]


def test_a_job_in_its_own_folder_finds_its_input_and_keeps_its_plan(cli):
    Path("mine.csv").symlink_to(shipped("data/demo.csv"))
    status, out, _ = cli("partition", "routes=mine.csv", "draw=0", "hydra.job.chdir=true")
    (plan,) = Path().glob("outputs/*/*/plan.json")
    assert status == 0
    assert f"Wrote {plan.absolute()}" in out


def test_an_experiment_and_a_config_of_ones_own(jobs):
    write_atomically("conf/experiment/mine.yaml", GLOBAL + "epsilon: 0.05\nlength: 30\ncolumns: {x: E}\n")
    write_atomically("conf/bare.yaml", "gamma: 0.5\nout: e${seed}.json\n")
    write_atomically("conf/full.yaml", "defaults: [partition, _self_]\ngamma: 0.5\nout: e${seed}.json\n")
    write_atomically("conf/partition.yaml", "defaults: [_self_]\ngamma: 0.5\nout: e${seed}.json\n")
    (options,) = jobs("partition", "--config-dir", "conf", "+experiment=mine", "draw=1")
    assert [options[key] for key in ("epsilon", "length", "columns", "draw")] == [0.05, [30], {"x": "E"}, 1]
    Path("conf/partition.yaml").rename("partition.yaml")
    for words in (["-cd", "conf", "-cn", "bare"], ["-cp", "conf", "-cn", "full"], ["-cp", "."]):
        (options,) = jobs("partition", *words, "draw=1")
        assert [options[key] for key in ("gamma", "out", "draw", "rays")] == [0.5, "e0.json", 1, 50000]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (GLOBAL + "epsilom: 0.1", "experiment/mine: 'epsilom' is not an option of partition; did you mean"),
        (GLOBAL + "epsilon: low", "experiment/mine: epsilon=low must be a finite number"),
        (GLOBAL + "seed: 1\nepsilon: [", "mine.yaml, line 3: not valid YAML"),
        (GLOBAL + "out: ${nothing}", "out: Interpolation key 'nothing' not found"),
        ("epsilon: 0.1", "first line must be '# @package _global_'"),
    ],
)
def test_a_faulty_experiment_gets_one_line(cli, content, message):
    write_atomically("conf/experiment/mine.yaml", content)
    status, _, err = cli("partition", "--config-dir=conf", "+experiment=mine")
    assert (status, err.count("\n")) == (2, 1)
    assert message in err


def test_hydra_shows_the_config_and_runs_nothing(cli):
    status, out, _ = cli(
        "train", "--cfg", "job", "--resolve", "trainer=ddp", "out=m${seed}", "model.depth=2"
    )
    shown = yaml.safe_load(out)
    assert (status, shown["strategy"], shown["out"], shown["model"]["depth"]) == (0, "ddp", "m0", 2)
    assert "_target_" in shown["model"]
    assert "partition_schema" in cli("partition", "--info", "defaults")[1]
    assert files() == []


def test_a_kept_config_replaces_only_an_unedited_one(jobs):
    kept = Path("plan.json.config.yaml")
    jobs("partition", "seed=1")
    jobs("partition", "seed=2")
    kept.write_text(edited := kept.read_text().replace("seed: 2", "seed: 20"))
    for _ in range(2):
        assert jobs("partition", "--config-name", kept)[0]["seed"] == 20
    assert kept.read_text() == edited
    assert files() == ["plan.json", "plan.json.config-1.yaml", kept.name]


def test_a_failed_run_leaves_the_config_of_the_earlier_output(cli):
    Path("plan.json").write_text("earlier")
    assert cli("partition", "routes=absent.csv")[0] == 2
    assert files() == ["plan.json"]


def test_a_kept_config_repeats_a_training_with_its_own_network(jobs):
    first = jobs("train", "model._target_=my.Net", "+model.hidden=[8,8]")
    assert jobs("train", "--config-name", "outputs/model.safetensors.config.yaml") == first


def test_wandbs_environment_applies_unless_an_option_says_otherwise(jobs, monkeypatch):
    def chosen(*words):
        (options,) = jobs("train", *words)
        return [options[name] for name in ("wandb", "wandb_project", "wandb_dir")]

    monkeypatch.setenv("WANDB_MODE", "")
    assert chosen() == ["offline", "beamtrail", None]
    for name, value in (("MODE", "disabled"), ("PROJECT", "trams"), ("DIR", "logs")):
        monkeypatch.setenv(f"WANDB_{name}", value)
    assert chosen() == ["disabled", "trams", "logs"]
    assert chosen("wandb=offline", "wandb_project=beamtrail", "wandb_dir=x") == [
        "offline",
        "beamtrail",
        "x",
    ]


@pytest.mark.parametrize("form", ["args_no_hyphens", "args", "args_override_hydra"])
def test_the_sweep_file_takes_what_wandbs_agent_passes(jobs, monkeypatch, form):
    from wandb.sdk.launch.sweeps.utils import create_sweep_command, create_sweep_command_args

    sweep = yaml.safe_load(shipped("configs/sweep.yaml").read_text())
    drawn = {name: rule.get("min") or rule["values"][0] for name, rule in sweep["parameters"].items()}
    drawn |= {"delays": False, "codebook": None, "mend": ["radians"], "epsilon": 1e-05}
    passed = create_sweep_command_args({"args": {name: {"value": value} for name, value in drawn.items()}})
    command = create_sweep_command(sweep["command"])
    assert command.pop() == "${args_no_hyphens}"
    monkeypatch.setenv("WANDB_RUN_ID", "r1")
    (options,) = jobs(*command[command.index("train") :], *passed[form])
    assert {name: options[name] for name in drawn} == drawn
    assert (options["wandb"], Path(options["out"]).parent.name) == ("online", "r1")


@pytest.mark.parametrize("path", sorted(shipped("configs").glob("experiment/*.yaml")), ids=lambda p: p.stem)
def test_each_shipped_experiment_composes_as_it_says(jobs, path):
    said = re.search(rf"^# beamtrail (\w+) .*\+experiment={path.stem}\b", path.read_text(), re.MULTILINE)
    assert said, "its second line names its command"
    for options in jobs(said[1], f"+experiment={path.stem}"):
        inside = [value for value in options.values() if str(value).startswith(str(shipped("data")))]
        assert all(Path(value).exists() for value in inside)

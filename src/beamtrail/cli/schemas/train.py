"""The options of `beamtrail train`."""

from dataclasses import dataclass
from typing import Any

from beamtrail.cli.schemas.fields import group, option, output, source, trusted_classes
from beamtrail.cli.schemas.goal import GoalOptions
from beamtrail.cli.schemas.reading import ReadingOptions
from beamtrail.cli.schemas.wandb import WandbOptions


@dataclass
class TrainOptions(GoalOptions, ReadingOptions, WandbOptions):
    """Train a model on traced routes.

    One checkpoint serves every criterion, threshold and epsilon, and a range of location and sweep
    errors. The goal options below name settings to train for and calibrate in particular.
    """

    GROUPS = (("trainer", "a file of configs/trainer/ that sets the hardware options: gpu or ddp"),)

    routes: str | None = source(
        None, "traces, or a folder of them (default: the shipped Munich and San Francisco routes)"
    )
    out: str = output(
        "outputs/model.safetensors", "the checkpoint; its .json and its .run folder go beside it"
    )
    recipe: str = option(
        "full",
        "full; quick (seconds, to try things out); finetune (adapt a checkpoint to a few dozen routes)",
    )
    checkpoint: str | None = source(
        None, "model to start from (with recipe=finetune the default is the shipped one)"
    )
    trust: list[str] | None = trusted_classes()
    model: dict[str, Any] = group(
        "what predicts the risks: mlp, trees, raw_paths, or your own network or classifier as "
        "model._target_=my.Net; "
        "model.NAME=VALUE passes it an argument"
    )
    resume: bool = option(False, "go on from the last finished epoch of a run with the same out")
    seed: int = option(0, "the same seed gives the same model")
    max_epochs: int | None = option(None, "most epochs (this and the next eight default to the recipe's)")
    epoch_examples: int | None = option(None, "examples drawn in each epoch")
    batch_size: int | None = option(None, "examples a step")
    learning_rate: float | None = option(None, "peak learning rate")
    patience: int | None = option(None, "stop after this many epochs without gain")
    width: int | None = option(None, "units in each of the risk network's three hidden layers")
    odds_examples: int | None = option(None, "examples from which to learn which paths last")
    episodes: int | None = option(None, "routes on which to learn the dynamic program's values")
    calibration_routes: int | None = option(
        None, "most routes of each kind of street on which to calibrate"
    )
    drive: bool | None = option(
        None,
        "also train the networks of preset=drive (default: true, but false with recipe=quick); a "
        "checkpoint without them drives with the shipped ones",
    )
    drive_networks: dict[str, Any] = option(
        {},
        "changes to the drive's networks, by name: hidden widths as drive_networks.online=[96,48], or a "
        "class as drive_networks.online._target_=my.Net",
    )
    days: str | None = source(
        None,
        "a folder of the same routes on several days (day-00.npz, ...), from which the drive learns what "
        "lasts (default: the shipped ones)",
    )
    objective: list[str] = option(
        ["validation/loss"],
        "what the job returns to a sweeper such as Optuna: validation/loss, or planner/PRESET/ followed by "
        "sweeps, loss_db or violated",
    )
    workers: int = option(2, "processes that prepare examples; the model does not depend on it")
    accelerator: str = option("cpu", "Lightning's accelerator: cpu, gpu, auto, ...")
    devices: Any = option(1, "Lightning's devices")
    strategy: str = option("auto", "Lightning's strategy, such as ddp")
    num_nodes: int = option(1, "Lightning's num_nodes")

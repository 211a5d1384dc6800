"""Run Lightning on the risk network, with early stopping and resuming."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import lightning
import numpy as np
import torch
from lightning.pytorch.callbacks import Callback, EarlyStopping, ModelCheckpoint
from torch import nn

from beamtrail.errors import BeamtrailError
from beamtrail.jobs.chunked import fingerprint
from beamtrail.models.feature_sets import FEATURE_SETS
from beamtrail.models.histograms import SHAPE
from beamtrail.models.mlp import Network
from beamtrail.models.model import Model
from beamtrail.radio.link import Link
from beamtrail.radio.route import Route
from beamtrail.training.export import Blueprint, trainable
from beamtrail.training.job import run_header
from beamtrail.training.recipe import Recipe
from beamtrail.training.resuming import SafeCheckpoints
from beamtrail.training.risk_data import RiskData
from beamtrail.training.risk_module import RiskNetwork
from beamtrail.training.state import STATE, opened
from beamtrail.training.trainer import StopOnSignal, new_trainer, quiet_lightning
from beamtrail.training.wandb_log import Log

MONITORED = "validation/loss"
SAME_GAINS_DB = 1e-4  # in the mean over all paths: well above the rounding of single precision
SAME_LOSS = 0.02  # relative; another processor learns the best path a little differently
# The most by which the loss of examples with a codebook has changed, now that they are judged against its
# best pair. The releases that wrote those states judged them against an exactly aimed beam.
CODEBOOK_CHANGE = 0.25


@dataclass(frozen=True, eq=False)
class RiskFit:
    """One run of the risk network's training. `prepare` refuses what it can before any work is done."""

    recipe: Recipe
    start: Model | None
    blueprint: Blueprint
    untrained: nn.Module | None  # unless there is a start
    experiment: dict[str, Any]
    state: Path
    resumed: dict[str, Any] | None = None
    unchecked: bool = False  # whether the resumed state is too old to describe its experiment

    @classmethod
    def prepare(
        cls,
        routes: Sequence[Route],
        link: Link,
        recipe: Recipe,
        start: Model | None,
        folder: Path,
        resume: bool,
    ) -> "RiskFit":
        with quiet_lightning():
            new_trainer(recipe, [])
        names = (start.features if start else FEATURE_SETS[recipe.features]).risk_names
        blueprint = Blueprint(recipe.architecture, names, int(np.prod(SHAPE)))
        untrained = None if start else blueprint.build(recipe.seed)
        experiment = _experiment(routes, link, recipe, start)
        state = folder / STATE
        if not resume:
            return cls(recipe, start, blueprint, untrained, experiment, state)
        with opened(state) as (header, _):
            described = header["version"] >= 3
            differences = _differences(header["run"]["experiment"], experiment) if described else []
        if differences:
            raise _another_run(state, f"it differs in {', '.join(differences)}")
        resumed = SafeCheckpoints().load_checkpoint(state)
        return cls(recipe, start, blueprint, untrained, experiment, state, resumed, not described)

    def run(self, data: RiskData, log: Log) -> Network:
        """The network of the best epoch. Under DDP, every process but the first exits here."""
        recipe = self.recipe
        network = self.untrained
        scaling = data.scaling
        if self.start:
            network, scaling = trainable(self.start.risk.network, scaling)
        assert network is not None
        with quiet_lightning(), torch.random.fork_rng(devices=[]):
            trainer = self._trainer(log)
            steps = recipe.max_epochs * max(data.batches // trainer.world_size, 1)
            module = RiskNetwork(network, scaling, data.train.link.paths, recipe.learning_rate, steps)
            if self.resumed:
                if self.unchecked:
                    self._check_by_loss(module, data, _kept(self.resumed))
                self._restore(module, self.resumed["state_dict"])
            if finished := self._finished():
                log.say(finished)
            else:
                trainer.fit(module, data, ckpt_path=self.state if self.resumed else None)
                if torch.distributed.is_available() and torch.distributed.is_initialized():
                    torch.distributed.destroy_process_group()
        if not trainer.is_global_zero:
            raise SystemExit(0)
        weights = _kept(SafeCheckpoints().load_checkpoint(self.state))["weights"]
        if weights is None:
            raise BeamtrailError("training diverged in its first epoch; lower learning_rate")
        self._restore(module, weights)
        return self.blueprint.export(network, scaling, data.validation[0])

    def _trainer(self, log: Log) -> lightning.Trainer:
        return new_trainer(
            self.recipe,
            [SafeCheckpoints(run_header(self.recipe, self.start) | {"experiment": self.experiment})],
            max_epochs=self.recipe.max_epochs,
            num_sanity_val_steps=0,
            use_distributed_sampler=False,
            reload_dataloaders_every_n_epochs=1,
            default_root_dir=self.state.parent,
            callbacks=[
                StopOnSignal(),
                _SeedEachEpoch(self.recipe.seed),
                _KeepBest(),
                EarlyStopping(MONITORED, patience=self.recipe.patience),
                _EveryEpoch(self.state, log),
            ],
        )

    def _finished(self) -> str | None:
        """Why a resumed run has no epoch left, if so. Lightning would run one past an early stop."""
        if not self.resumed:
            return None
        done = self.resumed["epoch"] + 1
        callbacks = self.resumed["callbacks"]
        stopping = next(state for key, state in callbacks.items() if key.startswith(EarlyStopping.__name__))
        if stopping.get("stopping_reason") or stopping["wait_count"] >= stopping["patience"]:
            return f"The risk network had stopped early, after {done} epoch(s)"
        return (
            f"The risk network had finished its {done} epoch(s)" if done >= self.recipe.max_epochs else None
        )

    def _check_by_loss(self, module: RiskNetwork, data: RiskData, best: dict[str, Any]) -> None:
        """An old state names its data only by a hash that depends on the processor.

        But it holds its best weights and their validation loss, which the same data gives again.
        """
        if best["weights"] is None:
            return
        self._restore(module, best["weights"])
        features, bins = map(torch.from_numpy, data.validation)
        with torch.no_grad():
            loss = float(module.eval().loss(module(features), bins))
        module.train()
        if abs(loss / best["loss"] - 1) > SAME_LOSS + CODEBOOK_CHANGE * data.codebook_share:
            raise _another_run(self.state, f"its validation loss was {best['loss']:.4f}, not {loss:.4f}")

    def _restore(self, module: RiskNetwork, weights: dict[str, Any]) -> None:
        try:
            module.load_state_dict(weights)
        except RuntimeError as error:
            raise BeamtrailError(
                f"{self.state}: its weights do not fit {self.blueprint.architecture.name} as it is now; "
                "run without resume=true"
            ) from error


class _SeedEachEpoch(Callback):
    """So that a network with dropout resumes to the same model too."""

    def __init__(self, seed: int) -> None:
        self._seed = seed

    def on_train_epoch_start(self, trainer: lightning.Trainer, module: lightning.LightningModule) -> None:
        seeds = np.random.SeedSequence([self._seed, trainer.current_epoch, trainer.global_rank])
        torch.manual_seed(int(seeds.generate_state(1)[0]))


class _KeepBest(Callback):
    """Keeps the best weights in the training state, under this class's name."""

    def __init__(self) -> None:
        self._state: dict[str, Any] = {"loss": float("inf"), "weights": None}

    def on_train_epoch_end(self, trainer: lightning.Trainer, module: lightning.LightningModule) -> None:
        loss = float(trainer.callback_metrics[MONITORED])
        if loss < self._state["loss"]:
            weights = {name: value.clone() for name, value in module.state_dict().items()}
            self._state |= {"loss": loss, "weights": weights}

    def state_dict(self) -> dict[str, Any]:
        return self._state

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self._state = state_dict


class _EveryEpoch(ModelCheckpoint):
    """Saves the state and only then reports the epoch, so that one that was reported is never lost."""

    FILE_EXTENSION = ".safetensors"

    def __init__(self, state: Path, log: Log) -> None:
        super().__init__(state.parent, state.stem, enable_version_counter=False)
        self._log = log

    def on_train_epoch_end(self, trainer: lightning.Trainer, module: lightning.LightningModule) -> None:
        super().on_train_epoch_end(trainer, module)
        if trainer.is_global_zero:
            metrics = {name: float(value) for name, value in trainer.callback_metrics.items()}
            self._log.epoch({"epoch": trainer.current_epoch + 1, **metrics})


def _kept(state: dict[str, Any]) -> dict[str, Any]:
    return state["callbacks"][_KeepBest.__qualname__]


def _experiment(routes: Sequence[Route], link: Link, recipe: Recipe, start: Model | None) -> dict[str, Any]:
    """All that a resumed run must share, as JSON. Computed numbers are not hashed: see `_differences`."""
    heard = np.concatenate([route.paths.gain_db[route.paths.valid] for route in routes])
    return {
        "routes": fingerprint([(route.name, len(route)) for route in routes]),
        "gains": float(heard.mean(dtype=float)),
        "link": link.to_json(),
        "seed": recipe.seed,
        "odds_examples": recipe.odds_examples,
        "features": recipe.features,
        "network": start.identity["id"] if start else recipe.architecture.config,
    }


def _differences(stored: dict[str, Any], current: dict[str, Any]) -> list[str]:
    """The keys in which two experiments differ by more than one processor's rounding from another's."""
    return [
        key
        for key, value in current.items()
        if (abs(stored[key] - value) > SAME_GAINS_DB if key == "gains" else stored[key] != value)
    ]


def _another_run(state: Path, sign: str) -> BeamtrailError:
    return BeamtrailError(
        f"{state}: saved for other routes, arrays, seed or network ({sign}); use the same options, "
        "or run without resume=true"
    )

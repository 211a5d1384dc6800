"""Fit a small network through Lightning, in one process, on batches that are already in memory."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from copy import deepcopy
from typing import Any

import lightning
import numpy as np
import torch
from lightning.pytorch.plugins.environments import LightningEnvironment
from torch import Tensor, nn

from beamtrail.errors import BeamtrailError
from beamtrail.models.mlp import Mlp, new_mlp
from beamtrail.training.export import Blueprint, Scaling, to_numpy, to_torch
from beamtrail.training.trainer import StopOnSignal, quiet_lightning

__all__ = ["Batch", "Loss", "fit", "new_mlp", "reporting_to", "sampled_rows"]

Batch = tuple[Tensor, ...]
Loss = Callable[[nn.Module, Batch], Tensor]
Report = Callable[[str, int, float, float], None]  # a network's name, the steps taken, their loss and rate
WARM_UP_STEPS = 20
REPORTED_STEPS = 50
_REPORT: ContextVar[Report | None] = ContextVar("report", default=None)


@contextmanager
def reporting_to(report: Report) -> Iterator[None]:
    """Within the block, every `fit` calls `report` as it goes."""
    token = _REPORT.set(report)
    try:
        yield
    finally:
        _REPORT.reset(token)


class Regression(lightning.LightningModule):
    """Any network under any loss: AdamW, at a rate that warms up and then falls linearly to zero."""

    def __init__(self, network: nn.Module, loss: Loss, steps: int, rate: float, name: str) -> None:
        super().__init__()
        self.network = network
        self._loss = loss
        self._steps = steps
        self._rate = rate
        self._name = name
        self._unreported: list[float] = []

    def training_step(self, batch: Batch, index: int) -> Tensor:
        loss = self._loss(self.network, batch)
        if report := _REPORT.get():
            self._unreported.append(loss.item())
            if len(self._unreported) == REPORTED_STEPS or index + 1 == self._steps:
                rate = self.trainer.optimizers[0].param_groups[0]["lr"]
                report(self._name, len(self._unreported), float(np.mean(self._unreported)), rate)
                self._unreported.clear()
        return loss

    def configure_optimizers(self) -> Any:
        optimiser = torch.optim.AdamW(self.parameters(), self._rate, fused=True)
        schedule = torch.optim.lr_scheduler.LambdaLR(
            optimiser, lambda step: min((step + 1) / WARM_UP_STEPS, 1 - step / self._steps)
        )
        return {"optimizer": optimiser, "lr_scheduler": {"scheduler": schedule, "interval": "step"}}


def fit(
    start: Any, batches: Iterable[Batch], loss: Loss, steps: int, rate: float, name: str = "drive"
) -> Any:
    """Descend a loss.

    Args:
        start: the `Mlp` or `TorchNetwork` to begin with.
        batches: at least `steps` of them.
        loss: `loss(network, batch)`.
        steps: how many to take.
        rate: the peak learning rate.
        name: under which the loss is logged.
    """
    plain = isinstance(start, Mlp)
    if not plain and start.columns:
        raise BeamtrailError(f"{start.architecture.name} reads an earlier release's inputs; train it anew")
    network = to_torch(start) if plain else deepcopy(start.module).train()
    with quiet_lightning(), torch.random.fork_rng(devices=[]):
        torch.manual_seed(0)  # for a network with dropout
        trainer = lightning.Trainer(
            accelerator="cpu",
            devices=1,
            max_epochs=1,
            max_steps=steps,
            barebones=True,
            plugins=[LightningEnvironment()],  # alone, whatever cluster this is
            callbacks=[StopOnSignal()],
        )
        # Lightning would take a list for several loaders.
        trainer.fit(Regression(network, loss, steps, rate, name), iter(batches))
    if plain:
        return to_numpy(network)
    blueprint = Blueprint(start.architecture, start.names, start.known_outputs.shape[1])
    return blueprint.export(network, Scaling(start.shift, start.scale), start.known_inputs)


def sampled_rows(arrays: Sequence[np.ndarray], size: int, rng: np.random.Generator) -> Iterator[Batch]:
    """Endless batches of `size` random rows, the same rows of each array [N, ...]."""
    while True:
        rows = rng.integers(len(arrays[0]), size=size)
        yield tuple(torch.from_numpy(array[rows]) for array in arrays)

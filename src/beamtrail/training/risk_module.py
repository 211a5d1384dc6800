"""The risk network as a LightningModule."""

from typing import Any

import lightning
import numpy as np
import torch
from torch import Tensor, nn

from beamtrail.models.histograms import BINS, EDGES, SHAPE, SOURCES, UNLABELLED, violating_share
from beamtrail.plan.settings import Settings
from beamtrail.radio.shapes import Floats, Ints
from beamtrail.training.export import Scaling

USUAL_WEIGHT = 6.0  # of each criterion's default threshold in the loss


class RiskNetwork(lightning.LightningModule):
    """Predicts a histogram of similarity and one of SNR loss for each source of beams."""

    def __init__(self, network: nn.Module, scaling: Scaling, paths: int, rate: float, steps: int) -> None:
        super().__init__()
        self.layers = network  # training states know it by this name
        self._rate = rate
        self._steps = steps
        self.mean, self.spread = map(_constant, scaling)
        self.usual = _constant([violating_share(Settings(criterion), paths) for criterion in EDGES])
        stress = np.array([edges[1:] == Settings(name).threshold for name, edges in EDGES.items()])
        weight = np.where(stress, USUAL_WEIGHT, 1)
        self.weight = _constant((weight / weight.sum(axis=1, keepdims=True))[:, None, :, None])

    def training_step(self, batch: tuple[Tensor, Tensor], index: int) -> Tensor:
        loss = self.loss(self(batch[0]), batch[1])
        self.log("train/loss", loss, on_step=False, on_epoch=True, sync_dist=True)
        rate = self.trainer.optimizers[0].param_groups[0]["lr"]
        self.log("train/learning_rate", rate, on_step=False, on_epoch=True, sync_dist=True)
        return loss

    def validation_step(self, batch: tuple[Tensor, Tensor], index: int) -> None:
        logits = self(batch[0])
        bins = batch[1]
        self.log("validation/loss", self.loss(logits, bins), sync_dist=True)
        for row, criterion in enumerate(EDGES):
            for source in ("near", "carried"):
                column = SOURCES.index(source)
                risk = self.usual[row] @ logits[row, column].softmax(dim=0)
                brier = ((risk - self.usual[row, bins[:, row, column]]) ** 2).mean()
                self.log(f"validation/brier_{criterion}_{source}", brier, sync_dist=True)

    def configure_optimizers(self) -> Any:
        optimiser = torch.optim.AdamW(self.parameters(), self._rate, weight_decay=0.01, fused=True)
        schedule = torch.optim.lr_scheduler.LambdaLR(
            optimiser, lambda step: max(min((step + 1) / 100, 1 - step / self._steps), 0.01)
        )
        return {"optimizer": optimiser, "lr_scheduler": {"scheduler": schedule, "interval": "step"}}

    def forward(self, features: Tensor) -> Tensor:
        """[criteria, sources, BINS, T]: torch is several times faster with the long axis last."""
        return self.layers((features - self.mean) / self.spread).T.reshape(*SHAPE, -1)

    def loss(self, logits: Tensor, bins: Tensor) -> Tensor:
        """Log loss at every threshold, which unlike the histogram's own knows that bins are ordered."""
        below = logits.new_ones(BINS - 1, BINS).tril() @ logits.contiguous().softmax(dim=2)
        labels = bins.permute(1, 2, 0).contiguous()[:, :, None]
        above = (labels > torch.arange(BINS - 1, device=bins.device)[:, None]).float()
        known = (labels != UNLABELLED).float()
        likelihood = (below - above).abs() + 1e-6
        return -(likelihood.log() * (known * self.weight)).sum() / known.sum()


def histogram_loss(logits: Floats, bins: Ints, paths: int) -> float:
    """The training loss of `logits` [T, outputs] on `bins` [T, criteria, sources], for L `paths`."""
    module = RiskNetwork(nn.Identity(), Scaling.none(1), paths, 0, 1)
    return float(module.loss(module(torch.tensor(logits, dtype=torch.float32)), torch.from_numpy(bins)))


def _constant(values: Any) -> Tensor:
    """Moves with its module to any device, but is neither learned nor stored."""
    return torch.nn.Buffer(torch.tensor(np.array(values), dtype=torch.float32), persistent=False)

"""The risk network as a LightningModule, and its data as a DataModule."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import lightning
import numpy as np
import torch
from torch import Tensor
from torch.utils.data import DataLoader, IterableDataset, TensorDataset

from beamtrail.learning.conditions import random_conditions
from beamtrail.learning.distribution import BINS, EDGES, SHAPE, SOURCES, to_bins, violating_share
from beamtrail.learning.examples import POINTS_A_BLOCK, Examples
from beamtrail.learning.fitting import to_numpy, to_torch
from beamtrail.learning.mlp import Mlp
from beamtrail.planning.blocks import NO_END
from beamtrail.planning.settings import Settings
from beamtrail.radio.shapes import Floats

UNLABELLED = -1
USUAL_WEIGHT = 6.0  # of each criterion's default threshold in the loss
LEAST_SPREAD = 0.1  # keeps a feature that hardly varies from being blown up
DRAW = 1536  # examples that share their conditions
POOL = 32  # draws shuffled together


def labelled(
    examples: Examples, conditions: Settings, count: int, rng: np.random.Generator
) -> tuple[Tensor, Tensor]:
    """Features [T, RISK_FEATURES] and bins [T, criteria, sources], under a mix of conditions."""
    features, labels = [], []
    size = min(DRAW, max(count // 8, 64))
    for _ in range(-(-count // size)):
        drawn = examples.draw(size, random_conditions(rng, conditions), rng)
        bins = np.full((len(drawn.features), *SHAPE[:2]), UNLABELLED)
        bins[..., :3] = to_bins(drawn.similarity, drawn.loss_db, examples.link.paths)
        bins[drawn.query.ends[:, 1] == NO_END, :, SOURCES.index("far")] = UNLABELLED
        # The floor costs a second choice of beams, and matters little where sweeps are exact.
        rows = np.arange(
            0, len(bins), POINTS_A_BLOCK * (4 if drawn.query.settings.measuring_suffices else 1)
        )
        bins[rows, :, 3:] = to_bins(*examples.floors(drawn, rows, rng), examples.link.paths)
        features.append(drawn.features)
        labels.append(bins)
    return torch.from_numpy(np.concatenate(features)), torch.from_numpy(np.concatenate(labels))


class Scaling(NamedTuple):
    """Standardises the features while training. A stored network has it folded into its first layer."""

    mean: Floats  # [RISK_FEATURES]
    spread: Floats  # [RISK_FEATURES]


class RiskNetwork(lightning.LightningModule):
    """Predicts a histogram of similarity and one of SNR loss for each source of beams."""

    def __init__(self, start: Mlp, scaling: Scaling, paths: int, rate: float, steps: int) -> None:
        super().__init__()
        self.layers = to_torch(start.after(-scaling.mean / scaling.spread, 1 / scaling.spread))
        self._scaling, self._rate, self._steps = scaling, rate, steps
        self.mean, self.spread = map(_constant, scaling)
        self.usual = _constant([violating_share(Settings(criterion), paths) for criterion in EDGES])
        stress = np.array([edges[1:] == Settings(name).threshold for name, edges in EDGES.items()])
        weight = np.where(stress, USUAL_WEIGHT, 1)
        self.weight = _constant((weight / weight.sum(axis=1, keepdims=True))[:, None, :, None])

    def export(self) -> Mlp:
        return to_numpy(self.layers).after(*self._scaling)

    def training_step(self, batch: tuple[Tensor, Tensor], index: int) -> Tensor:
        loss = self.loss(self(batch[0]), batch[1])
        self.log("train/loss", loss, on_step=False, on_epoch=True, sync_dist=True)
        return loss

    def validation_step(self, batch: tuple[Tensor, Tensor], index: int) -> None:
        logits, bins = self(batch[0]), batch[1]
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


def _constant(values: Any) -> Tensor:
    """Moves with its module to any device, but is neither learned nor stored."""
    return torch.nn.Buffer(torch.tensor(np.array(values), dtype=torch.float32), persistent=False)


class RiskData(lightning.LightningDataModule):
    """Fresh examples for every epoch and every process, and one fixed set for validation."""

    def __init__(
        self, train: Examples, validation: Examples, conditions: Settings, epoch_examples: int,
        batch_size: int, seed: int, workers: int,
    ) -> None:  # fmt: skip
        super().__init__()
        self.train, self.conditions, self.seed = train, conditions, seed
        self.workers = workers
        self.batch_size, self.batches = batch_size, max(epoch_examples // batch_size, 1)
        count = min(epoch_examples // 2, 100_000)
        self.validation = labelled(validation, conditions, count, np.random.default_rng([seed, 3]))
        sample = labelled(train, conditions, count // 4, np.random.default_rng([seed, 5]))[0].numpy()
        self.scaling = Scaling(sample.mean(axis=0), np.maximum(sample.std(axis=0), LEAST_SPREAD))

    def train_dataloader(self) -> DataLoader:
        """One epoch's. With a second worker, a process draws the next pools while this one learns."""
        assert self.trainer is not None
        seed = [self.seed, 4, self.trainer.current_epoch, self.trainer.global_rank]
        batches = max(self.batches // self.trainer.world_size, 1)
        stream = Stream(self.train, self.conditions, batches, self.batch_size, seed)
        if self.workers == 1 or batches * self.batch_size < 2 * POOL * DRAW:
            return DataLoader(stream, batch_size=None)
        return DataLoader(
            stream, batch_size=None, num_workers=1, prefetch_factor=2 * POOL * DRAW // self.batch_size + 1
        )

    def val_dataloader(self) -> DataLoader:
        rows = torch.arange(len(self.validation[0])).split(4096)
        return DataLoader(TensorDataset(*self.validation), sampler=rows, batch_size=None)


@dataclass(eq=False)
class Stream(IterableDataset):
    """The batches of one epoch."""

    examples: Examples
    conditions: Settings
    batches: int
    batch_size: int
    seed: list[int]

    def __iter__(self) -> Iterator[tuple[Tensor, Tensor]]:
        rng, remaining = np.random.default_rng(self.seed), self.batches
        while remaining:
            count = min(max(POOL * DRAW // self.batch_size, 1), remaining)
            features, bins = labelled(self.examples, self.conditions, count * self.batch_size, rng)
            for rows in torch.from_numpy(rng.permutation(len(bins))).split(self.batch_size)[:count]:
                yield features[rows], bins[rows]
            remaining -= count

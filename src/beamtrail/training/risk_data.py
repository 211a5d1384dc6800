"""The risk network's examples as a DataModule."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import lightning
import numpy as np
import torch
from torch import Tensor
from torch.utils.data import DataLoader, Dataset, TensorDataset

from beamtrail.plan.settings import Settings
from beamtrail.radio.shapes import Floats, Ints
from beamtrail.training.export import Scaling
from beamtrail.training.sampling import DRAW, ExampleSource, labelled

LEAST_SPREAD = 0.1  # keeps a feature that hardly varies from being blown up
POOL = 32  # draws shuffled together


class RiskData(lightning.LightningDataModule):
    """Fresh examples for every epoch and every process, and one fixed set for validation."""

    def __init__(
        self,
        train: ExampleSource,
        validation: ExampleSource,
        conditions: Settings,
        epoch_examples: int,
        batch_size: int,
        seed: int,
        workers: int,
    ) -> None:
        super().__init__()
        self.train = train
        self.conditions = conditions
        self.seed = seed
        self.workers = workers
        self.batch_size = batch_size
        self.batches = max(epoch_examples // batch_size, 1)
        count = min(epoch_examples // 2, 100_000)
        self.validation = labelled(validation, conditions, count, np.random.default_rng([seed, 3]))
        self.codebook_share = float(np.mean(validation.with_codebook))
        sample, _ = labelled(train, conditions, max(count // 4, 1), np.random.default_rng([seed, 5]))
        self.scaling = Scaling(sample.mean(axis=0), np.maximum(sample.std(axis=0), LEAST_SPREAD))
        if train.features.raw:  # in fixed units, so that all paths can share weights
            self.scaling = Scaling.none(sample.shape[1])

    def train_dataloader(self) -> "Epoch":
        assert self.trainer is not None
        seed = [self.seed, 4, self.trainer.current_epoch, self.trainer.global_rank]
        batches = max(self.batches // self.trainer.world_size, 1)
        return Epoch(Pools(self.train, self.conditions, batches, self.batch_size, seed), self.workers)

    def val_dataloader(self) -> DataLoader:
        dataset = TensorDataset(*map(torch.from_numpy, self.validation))
        return DataLoader(dataset, sampler=torch.arange(len(dataset)).split(4096), batch_size=None)


@dataclass(eq=False)
class Pools(Dataset):
    """An epoch's examples. Each pool has its own seed, so any process may draw it."""

    examples: ExampleSource
    conditions: Settings
    batches: int
    batch_size: int
    seed: list[int]

    def __len__(self) -> int:
        return min(-(-self.batches * self.batch_size // (POOL * DRAW)), self.batches)

    def __getitem__(self, index: int) -> tuple[Floats, Ints]:
        count = len(range(index, self.batches, len(self))) * self.batch_size
        rng = np.random.default_rng([*self.seed, index])
        features, bins = labelled(self.examples, self.conditions, count, rng)
        rows = rng.permutation(len(bins))[:count]
        return features[rows], bins[rows]


@dataclass(eq=False)
class Epoch:
    """The batches of the pools, which `workers` processes draw while this one learns."""

    pools: Pools
    workers: int

    def __len__(self) -> int:
        return self.pools.batches

    def __iter__(self) -> Iterator[tuple[Tensor, ...]]:
        workers = self.workers if self.workers > 1 and len(self.pools) > 2 else 0
        for pool in DataLoader(self.pools, batch_size=None, num_workers=workers, collate_fn=_as_it_is):
            features, bins = (torch.from_numpy(part).split(self.pools.batch_size) for part in pool)
            yield from zip(features, bins, strict=True)


def _as_it_is(pool: Any) -> Any:
    """Arrays come through a pipe. Tensors would need more shared memory than a container has."""
    return pool

"""`Examples` for torch and for Lightning."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import lightning
import torch
from torch.utils.data import DataLoader, Dataset, TensorDataset

from beamtrail.errors import check_choice, check_count

if TYPE_CHECKING:
    from beamtrail.training.examples import Examples


def dataset_of(examples: "Examples", columns: Sequence[str]) -> Dataset:
    """The `columns` of the `examples`, as float32 tensors."""
    arrays = examples.arrays()
    names = [columns] if isinstance(columns, str) else columns
    for name in names:
        check_choice("column", name, arrays)
    return TensorDataset(*(torch.tensor(arrays[name], dtype=torch.float32) for name in names))


class ExampleData(lightning.LightningDataModule):
    """The training, validation and test `parts`, in batches of `batch_size`."""

    def __init__(self, parts: Sequence[Dataset], batch_size: int) -> None:
        super().__init__()
        check_count("batch_size", batch_size, 1)
        self.train, self.validation, self.test = parts
        self.batch_size = batch_size

    def train_dataloader(self) -> DataLoader:
        return DataLoader(self.train, self.batch_size, shuffle=True)

    def val_dataloader(self) -> DataLoader:
        return DataLoader(self.validation, self.batch_size)

    def test_dataloader(self) -> DataLoader:
        return DataLoader(self.test, self.batch_size)

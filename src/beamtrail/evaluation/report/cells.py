"""A table of figures with their intervals, as the terminal, the report and wandb all show it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from beamtrail.plan.intervals import ConfidenceInterval
from beamtrail.radio.shapes import Floats


@dataclass(frozen=True)
class Cell:
    """A figure, its 95% interval, and its number format. NaN stands for none."""

    value: float = math.nan
    form: str = ".2f"
    low: float = math.nan
    high: float = math.nan

    @classmethod
    def of(cls, draws: Floats, form: str = ".2f") -> "Cell":
        found = ConfidenceInterval.of(draws)
        return cls(found.value, form, found.low, found.high)

    @property
    def interval(self) -> str:
        low, high = (self._text(end).rstrip("%") for end in (self.low, self.high))
        return "" if math.isnan(self.value + self.low) or low == high else f"{low} to {high}"

    def __str__(self) -> str:
        return "" if math.isnan(self.value) else self._text(self.value)

    def _text(self, value: float) -> str:
        """A saving far below -100% is a share of next to nothing, and its size says nothing."""
        return "under -100%" if self.form.endswith("%") and value < -1 else format(value, self.form)


Cells = list[Cell | str]


@dataclass(frozen=True)
class ReportTable:
    name: str  # tables of one name share their header, and one table in wandb
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell | str]]
    notes: Sequence[str] = ()

"""Wireless InSite's point-to-multipoint text files."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from beamtrail.errors import BeamtrailError
from beamtrail.io.tables.decoding import numbered_lines
from beamtrail.io.traces.recording import check_slots
from beamtrail.radio.shapes import Floats

NO_SIGNAL_DB = 250.0  # the path loss, and minus the power, that stands for none


@dataclass
class ReceiverPaths:
    power_dbm: float = math.nan  # of all its paths together
    position: list[float] | None = None  # m; only a path tells it
    direct: bool = False  # whether its first path has no interactions
    paths: Floats = field(default_factory=lambda: np.zeros((0, 6)))  # as PATH_COLUMNS, but in dBm


class _Lines:
    def __init__(self, path: Path) -> None:
        self.path, self.number = path, 1
        self._lines = (line for line in numbered_lines(path) if not line[1].startswith("#"))

    def __iter__(self) -> Iterator[str]:
        for number, text in self._lines:
            self.number = number
            yield text

    def error(self, cause: str) -> BeamtrailError:
        return BeamtrailError(f"{self.path}, line {self.number}: {cause}")

    def take(self, what: str) -> str:
        self.number, text = next(self._lines, (self.number, ""))
        if not text:
            raise self.error(f"the file ends here, and {what} should follow; is it cut off?")
        return text

    def numbers(self, what: str, *counts: int, text: str = "") -> list[float]:
        text = text or self.take(what)
        try:
            values = [float(word) for word in text.split()]
        except ValueError:
            values = []
        if len(values) not in counts or not all(abs(value) < 1e15 for value in values):
            raise self.error(f"expected {what}, but found '{text[:60]}'")
        return values

    def counts(self, what: str, count: int) -> list[int]:
        values = self.numbers(what, count)
        if not all(value >= 0 and value.is_integer() for value in values):
            raise self.error(f"expected {what} as whole numbers")
        return [int(value) for value in values]


def read_paths(path: Path) -> tuple[dict[int, ReceiverPaths], list[float] | None]:
    """The receivers of a `paths` file by their numbers, and the transmitter's position if a path has it."""
    lines = _Lines(path)
    receivers: dict[int, ReceiverPaths] = {}
    transmitter = None
    for _ in range(*lines.counts("the number of receivers", 1)):
        number, count = lines.counts("a receiver's number and its number of paths", 2)
        if number in receivers:
            raise lines.error(f"receiver {number} is repeated")
        check_slots(f"{path}, line {lines.number}", 1, count)
        receiver = receivers[number] = ReceiverPaths()
        if not count:
            continue
        receiver.power_dbm = lines.numbers("a receiver's power, mean delay and delay spread", 3)[0]
        rows: list[list[float]] = []
        for _ in range(count):
            # Older versions have no phase between the power and the time.
            _, bounces, power, *_, seconds, aoa_zen, aoa_az, aod_zen, aod_az = lines.numbers("a path", 8, 9)
            chain = lines.take("a path's interactions")
            if not chain.lower().startswith("tx") or "-" not in chain:
                raise lines.error(f"expected interactions like Tx-R-Rx, but found '{chain[:60]}'")
            corners = [lines.numbers("a position", 3) for _ in range(chain.count("-") + 1)]
            transmitter, receiver.position = transmitter or corners[0], corners[-1]
            if power > -NO_SIGNAL_DB:
                receiver.direct |= not rows and not bounces
                rows.append([power, aod_az, aod_zen, aoa_az, aoa_zen, round(seconds * 1e9, 9)])
        receiver.paths = np.array(rows).reshape(-1, 6)
    for text in lines:
        raise lines.error(f"'{text[:60]}' follows the last of the {len(receivers)} receivers")
    return receivers, transmitter


def read_losses(path: Path) -> dict[int, list[float]]:
    """x, y and z in m and the path loss in dB, by receiver number, from a `pl` file."""
    lines, losses = _Lines(path), {}
    for text in lines:
        number, x, y, z, _, loss = lines.numbers("a number, x, y, z, distance and path loss", 6, text=text)
        losses[int(number)] = [x, y, z, loss]
    return losses

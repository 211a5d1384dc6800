"""What every reader gives: some routes, with their paths in the source's own numbers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from beamtrail.errors import BeamtrailError
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.paths import Paths
from beamtrail.radio.route import Route
from beamtrail.radio.shapes import Bools, Floats, Ints

MAX_COORDINATE_M = 1e8
MAX_PATHS = 10_000  # at one point
MAX_SLOTS = 10_000_000  # a route's points, times the paths of its richest point
PATH_COLUMNS = ("gain_db", "aod_az_deg", "aod_zen_deg", "aoa_az_deg", "aoa_zen_deg", "delay_ns")


@dataclass(frozen=True, eq=False)
class Heading:
    """A `Route` but for its paths."""

    geometry: Geometry
    frequency_ghz: float | None = None
    scene: str = ""
    layout: str = ""
    map_frame: dict[str, Any] | None = None


@dataclass(frozen=True, eq=False)
class Recording:
    source: str
    headings: Sequence[Heading]
    point: Ints  # [paths] rising; counts through the points of all headings
    values: Floats  # [6, paths] as PATH_COLUMNS
    assumed: Sequence[str] = ()  # the conventions that the reader took for granted
    elevation: Sequence[int] = ()  # rows of `values` that hold elevations in place of zeniths
    lines: Ints | None = None  # [paths] where each stands in the source
    usual_mends: Sequence[str] = ()  # slips of angle that the tool which wrote it is known for

    @classmethod
    def of_padded(
        cls, source: object, headings: Sequence[Heading], padded: Sequence[Floats], assumed: Sequence[str]
    ) -> "Recording":
        """From an array [6, points, slots] for each heading, in which a NaN gain marks padding."""
        held = [~np.isnan(values[0]) for values in padded]
        counts = np.concatenate([mask.sum(axis=1) for mask in held])
        flat = np.concatenate([values[:, mask] for values, mask in zip(padded, held, strict=True)], axis=1)
        return cls(str(source), headings, np.repeat(np.arange(len(counts)), counts), flat, assumed)

    @cached_property
    def starts(self) -> Ints:
        """[headings + 1] the first point of each."""
        return np.cumsum([0, *(len(heading.geometry) for heading in self.headings)])

    def heading_at(self, points: Ints) -> Ints:
        return np.searchsorted(self.starts, points, side="right") - 1

    def place(self, path: int) -> str:
        if self.lines is not None:
            return f"{self.source}, line {self.lines[path]}"
        index = int(self.heading_at(self.point[path]))
        name = self.headings[index].geometry.name
        return f"{self.source}, route {name!r}, point {self.point[path] - self.starts[index]}"

    def only(self, kept: Bools) -> "Recording":
        """Without the other paths."""
        if kept.all():
            return self
        lines = None if self.lines is None else self.lines[kept]
        return replace(self, point=self.point[kept], values=self.values[:, kept], lines=lines)

    def routes(self) -> Iterator[Route]:
        """The values must be in beamtrail's conventions by now."""
        counts = np.bincount(self.point, minlength=self.starts[-1])
        sizes, slots = np.diff(self.starts), np.maximum.reduceat(counts, self.starts[:-1]).clip(1)
        for heading, size, most in zip(self.headings, sizes.tolist(), slots.tolist(), strict=True):
            check_slots(f"{self.source}, route {heading.geometry.name!r}", size, most)
        # Routes of equal width are built together: one by one would take most of a read's time.
        width_at = np.repeat(slots, sizes)
        paths: dict[int, Paths] = {}
        for width in np.unique(slots).tolist():
            held = np.arange(width) < counts[width_at == width, None]
            padded = np.full((len(self.values), *held.shape), np.nan)
            padded[:, held] = self.values[:, width_at[self.point] == width]
            built, chosen = Paths.from_degrees(*padded), np.flatnonzero(slots == width)
            for index, end in zip(chosen.tolist(), np.cumsum(sizes[chosen]).tolist(), strict=True):
                paths[index] = built[end - sizes[index] : end]
        for index, h in enumerate(self.headings):
            yield Route(h.geometry, paths.pop(index), h.frequency_ghz, h.scene, h.layout, h.map_frame)


def check_slots(place: str, points: int, paths: int) -> None:
    if paths > MAX_PATHS:
        raise BeamtrailError(f"{place}: a point has {paths:,} paths, more than the limit of {MAX_PATHS:,}")
    if points * paths > MAX_SLOTS:
        raise BeamtrailError(
            f"{place}: {points:,} points times {paths:,} paths is more than the limit of "
            f"{MAX_SLOTS:,}; split the route, or keep fewer paths"
        )

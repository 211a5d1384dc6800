"""Routes over a set of receivers: each point of a route takes its nearest receiver."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from beamtrail.errors import BeamtrailError
from beamtrail.io.maps import read_tracks
from beamtrail.io.maps.polylines import point_count, resample
from beamtrail.io.traces.reading import Reading
from beamtrail.io.traces.recording import MAX_COORDINATE_M, Heading, Recording
from beamtrail.jobs.chunked import chunked
from beamtrail.radio.angles import direction, norm
from beamtrail.radio.geometry import MAX_POINTS, Geometry, heading_deg
from beamtrail.radio.shapes import Bools, Floats, Ints

OPTIONS = ("nodes", "polyline", "grid_routes")
PROPOSALS, ROUNDS = 64, 100
_HOW = "give polyline=[[X,Y],[X,Y]] or polyline=FILE, or draw routes with grid_routes=N"


@dataclass(frozen=True, eq=False)
class Transmitter:
    name: str
    position: Floats  # [3] m
    reached: Bools  # [receivers]
    paths: Callable[[Ints], Floats]  # [6, N, slots] of some receivers [N]; a NaN gain is padding


@dataclass(frozen=True, eq=False)
class Grid:
    source: Path
    scene: str
    name: str  # of the receiver set
    receivers: Floats  # [receivers, 3] m
    stations: Sequence[Transmitter]
    frequency_ghz: float | None
    assumed: Sequence[str]

    @cached_property
    def tree(self) -> Any:
        from scipy.spatial import KDTree  # slow to import

        return KDTree(self.receivers[:, :2])

    @cached_property
    def step_m(self) -> float:
        """The usual distance on the ground from a receiver to the next."""
        some = self.receivers[:: 1 + len(self.receivers) // 2000, :2]
        gaps = self.tree.query(some, k=8)[0]
        nearest = np.where(gaps > 1e-6, gaps, np.inf).min(axis=1)
        return float(np.median(nearest)) if np.isfinite(np.median(nearest)) else 1.0

    @property
    def extent(self) -> str:
        low, high = self.receivers.min(axis=0), self.receivers.max(axis=0)
        return (
            f"{len(self.receivers):,} receivers {self.step_m:.3g} m apart, with x from {low[0]:.1f} to "
            f"{high[0]:.1f} and y from {low[1]:.1f} to {high[1]:.1f}"
        )


def choose_sets(
    source: Path, stations: Sequence[str], sizes: dict[str, int], reading: Reading
) -> tuple[list[str], str, list[str]]:
    """The BSs and the receiver set that `nodes` names, by default all and the largest; and a note."""
    named = [str(node) for node in reading.nodes]
    sets = [name for name in named if name in sizes]
    if len(sets) > 1 or any(name not in sizes and name not in stations for name in named):
        raise BeamtrailError(
            f"{source}: nodes=[{','.join(named)}] may name BSs ({', '.join(stations[:50])}) and one "
            f"receiver set ({', '.join(sizes)})"
        )
    chosen = sets[0] if sets else max(sizes, key=lambda name: sizes[name])
    others = ", ".join(name for name in sizes if name != chosen)
    note = [f"receiver set {chosen}; nodes=NAME reads another ({others})"] if others else []
    return [name for name in stations if name in named] or list(stations), chosen, note


def recordings(grid: Grid, reading: Reading) -> Iterator[Recording]:
    positions = np.vstack([grid.receivers, *(station.position for station in grid.stations)])
    if not (len(grid.receivers) and (np.abs(positions) < MAX_COORDINATE_M).all()):
        raise BeamtrailError(f"{grid.source}: a position is missing, or out of range for metres")
    if reading.polyline is not None:
        tracks = [(name, *_snap(grid, name, line, reading)) for name, line in _polylines(reading)]
    elif reading.grid_routes:
        tracks = [_draw(grid, index, reading) for index in range(reading.grid_routes)]
    elif _in_a_line(grid):
        tracks = [(grid.name, np.arange(len(grid.receivers)), heading_deg(grid.receivers))]
    else:
        raise BeamtrailError(f"{grid.source}: this is a grid, not a route ({grid.extent}); {_HOW}")
    assumed = [*grid.assumed, grid.extent]
    if reading.polyline is not None or reading.grid_routes:
        assumed.append("a route's points are the receivers nearest to it, each once")
    # A BS's matrices can be large: each is read once, for all routes.
    cuts = np.cumsum([len(receivers) for _, receivers, _ in tracks])[:-1]
    wanted, place = np.unique(np.concatenate([track[1] for track in tracks]), return_inverse=True)
    held = [station.paths(wanted) for station in grid.stations]
    for some in chunked(zip(tracks, np.split(place, cuts), strict=True), 256):
        headings, padded = [], []
        for (name, receivers, ahead), rows in some:
            serving = [i for i, station in enumerate(grid.stations) if station.reached[receivers].any()]
            for index in serving or [0]:
                station = grid.stations[index]
                bs_name = station.name if len(grid.stations) > 1 else ""
                points = grid.receivers[receivers]
                geometry = Geometry.of(name, points, station.position, None, ahead + 90, bs_name)
                headings.append(Heading(geometry, grid.frequency_ghz, grid.scene))
                padded.append(held[index][:, rows])
        yield Recording.of_padded(grid.source, headings, padded, assumed)


def _polylines(reading: Reading) -> list[tuple[str, Floats]]:
    if isinstance(reading.polyline, str | PathLike):
        tracks = read_tracks(reading.polyline, columns=reading.columns, encoding=reading.encoding)
        if tracks[0].frame:
            raise BeamtrailError(f"{reading.polyline}: a grid has no latitudes; give x and y in its metres")
        return [(track.name, track.points[:, :2]) for track in tracks]
    try:
        corners = np.array(reading.polyline, dtype=float)
    except (ValueError, TypeError, OverflowError):
        corners = np.zeros(0)
    if (
        corners.ndim != 2
        or corners.shape[1] not in (2, 3)
        or not (np.abs(corners) < MAX_COORDINATE_M).all()
    ):
        raise BeamtrailError("polyline must be a file, or corners in metres like [[0,0],[30,5]]")
    return [("polyline", corners[:, :2])]


def _snap(grid: Grid, name: str, line: Floats, reading: Reading) -> tuple[Ints, Floats]:
    """The receivers [M] along a line [N, 2], and its heading [M] at each, which does not zigzag."""
    if point_count(line, grid.step_m) > MAX_POINTS:
        raise BeamtrailError(f"route {name!r}: more than the limit of {MAX_POINTS:,} points on this grid")
    points = resample(line, grid.step_m)
    gaps, receivers = grid.tree.query(points)
    allowed = _allowed_m(grid, reading)
    if gaps.max() > allowed:
        x, y = points[gaps.argmax()]
        raise BeamtrailError(
            f"{grid.source}: route {name!r} leaves the grid: ({x:.1f}, {y:.1f}) is {gaps.max():.1f} m from "
            f"the nearest receiver, more than grid_distance={allowed:.3g}. The grid has {grid.extent}"
        )
    moved = np.diff(receivers, prepend=-1) != 0
    return receivers[moved], heading_deg(points)[moved]


def _allowed_m(grid: Grid, reading: Reading) -> float:
    return grid.step_m if reading.grid_distance is None else reading.grid_distance


def _draw(grid: Grid, index: int, reading: Reading) -> tuple[str, Ints, Floats]:
    """A straight route that stays on receivers which some BS reaches, since the others may be indoors."""
    rng, name = np.random.default_rng([reading.grid_seed, index]), f"grid-{index:04}"
    reached = np.any([station.reached for station in grid.stations], axis=0)
    starts = np.flatnonzero(reached)
    count = max(round(reading.grid_length / grid.step_m), 1)
    for _ in range(ROUNDS if len(starts) and count <= MAX_POINTS else 0):
        start = grid.receivers[rng.choice(starts, PROPOSALS), :2]
        ahead = direction(rng.uniform(0, 360, PROPOSALS), 90)[:, :2] * grid.step_m
        # Most proposals fail; a few points of each show it.
        for marks in (np.linspace(0, count - 1, 8).round(), np.arange(count)):
            lines = start[:, None] + marks[:, None] * ahead[:, None]
            gaps, receivers = grid.tree.query(lines)
            fits = (reached[receivers] & (gaps < 0.99 * _allowed_m(grid, reading))).all(axis=1)
            start, ahead, lines = start[fits], ahead[fits], lines[fits]
        if len(lines):
            return name, *_snap(grid, name, lines[0], reading)
    raise BeamtrailError(
        f"{grid.source}: found no straight route of {reading.grid_length:g} m over receivers that a path "
        f"reaches; lower grid_length, or give polyline=. The grid has {grid.extent}"
    )


def _in_a_line(grid: Grid) -> bool:
    """Whether the receivers already are a route: no jumps, and no neighbours to the sides."""
    if len(grid.receivers) < 3:
        return True
    steps = norm(np.diff(grid.receivers, axis=0))
    some = grid.receivers[:: 1 + len(grid.receivers) // 2000, :2]
    around = grid.tree.query_ball_point(some, 1.5 * grid.step_m, return_length=True)
    return bool(steps.max() <= 3 * np.median(steps) and np.median(around) <= 3)

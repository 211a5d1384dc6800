"""Routes that are driven side by side, and all that is known of them before the drive.

A route has one *stretch* for each BS within reach. The points of all stretches are numbered in one
sequence, and such a number is a *row*. Directions are in the world frame, and positions count from the
stretch's BS.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from beamtrail.plan.settings import Settings
from beamtrail.planning.batching import EndToEnd
from beamtrail.planning.drive.history import History
from beamtrail.planning.drive.priors import Prior
from beamtrail.planning.drive.rows import concatenate, take
from beamtrail.planning.stations import Stretch
from beamtrail.radio.angles import direction, norm, unit
from beamtrail.radio.codebook import Codebook
from beamtrail.radio.geometry import Geometry, heading_deg
from beamtrail.radio.link import Facing, Link, aligned_snr_db, overlap
from beamtrail.radio.paths import Paths, free_space_gain
from beamtrail.radio.shapes import Bools, Floats, Ints

NO_ROW = -1
TRACKED = 3  # paths of each sweep that are followed along the route
FOUND = 0.9  # the overlap at which a path is a proposed one
MISSES_ALLOWED = 4  # sweeps in a row that may refute a prior, once one has confirmed it
DENSE_M = 0.9  # points that are closer together than this count for less than one each


@dataclass(frozen=True, eq=False)
class Batch(EndToEnd):
    """N rows of S stretches, which are laid end to end."""

    link: Link
    settings: Settings
    codebook: Codebook | None
    stretches: Sequence[Stretch]
    terminal: Ints  # [N] one drives each route, past all its BSs
    point: Ints  # [N] on the route
    rivals: Ints  # [N, any] the rows of the other BSs at the same point, or NO_ROW
    position: Floats  # [N, 3] m
    remaining: Floats  # [N] m to the end of the route
    spacing: Floats  # [N] m of the route that each point stands for
    heading: Floats  # [N, 3] unit vector of travel
    facing: Facing  # [N]
    direct: Paths  # [N, 1] the path of free space, blocked or not
    free_db: Floats  # [N] its SNR, above which a drive counts every level that it hears
    prior: Prior | None  # [N]
    misses_left: Ints  # [S] for the prior, which is ignored while this is negative; sweeps change it
    history: History | None = None  # [N] of a line's earlier trips

    @classmethod
    def of(
        cls,
        parts: Sequence[Stretch | Geometry],
        link: Link,
        settings: Settings,
        priors: Sequence[Prior | None] | None = None,
    ) -> "Batch":
        """From stretches that come route by route. A bare geometry is a whole route with one BS."""
        stretches = [p if isinstance(p, Stretch) else Stretch(i, 0, 0, p) for i, p in enumerate(parts)]
        geometries = [stretch.geometry for stretch in stretches]
        sizes = [len(geometry) for geometry in geometries]
        starts, stretch_of_row, along = cls.numbered(geometries)

        def joined(columns: list[Floats]) -> Floats:
            return np.concatenate(columns).astype(np.float32)

        position = joined([geometry.points - geometry.bs for geometry in geometries])
        bs_az = np.repeat([geometry.bs_az_deg for geometry in geometries], sizes).astype(np.float32)
        facing = Facing(link, bs_az, joined([geometry.ue_az_deg for geometry in geometries]))
        gain = free_space_gain(norm(position), link.frequency_ghz)
        direct = Paths(gain, unit(position), -unit(position), gain * np.nan)[:, None]
        terminal = np.repeat([stretch.route for stretch in stretches], sizes)
        point = np.concatenate([np.arange(s.points.start, s.points.stop) for s in stretches])
        prior = None
        misses_left = np.zeros(len(sizes), dtype=int)
        if priors and any(priors):
            prior = concatenate([own or Prior.none(size) for own, size in zip(priors, sizes, strict=True)])
            # A prior that has the direct path somewhere is at least about this BS and this route.
            plausible = np.logical_or.reduceat(_shares_a_path(prior.paths, direct, facing), starts[:-1])
            misses_left[plausible] = MISSES_ALLOWED
        return cls(
            starts,
            stretch_of_row,
            along.astype(np.float32),
            link,
            settings,
            settings.codebook_for(link),
            stretches,
            terminal=terminal,
            point=point,
            rivals=_same_place(terminal * (point.max() + 1) + point),
            position=position,
            remaining=joined([s.beyond_m + s.geometry.along[-1] - s.geometry.along for s in stretches]),
            spacing=joined([np.gradient(g.along) if len(g) > 1 else np.ones(1) for g in geometries]),
            heading=joined([direction(heading_deg(geometry.points), 90) for geometry in geometries]),
            facing=facing,
            direct=direct,
            free_db=aligned_snr_db(direct, facing)[:, 0].astype(np.float32),
            prior=prior,
            misses_left=misses_left,
        )

    def __len__(self) -> int:
        return len(self.route)

    @property
    def stretch(self) -> Ints:
        """[N] the stretch of each row."""
        return self.route

    @property
    def several_bs(self) -> bool:
        """Whether any point has more than one BS within reach."""
        return self.rivals.shape[1] > 0

    def rows_of(self, stretch: int) -> slice:
        return slice(self.starts[stretch], self.starts[stretch + 1])

    def rows_by_point(self) -> list[Ints]:
        """For each point number, the rising rows of all routes that have such a point."""
        return np.split(np.argsort(self.point, kind="stable"), np.cumsum(np.bincount(self.point))[:-1])

    def strongest_rival(self, values: Floats, rows: Ints) -> Floats:
        """[R] the highest of values [N] among the other BSs at the same points; NaN if none has one."""
        rivals = self.rivals[rows]
        return np.fmax.reduce(np.where(rivals == NO_ROW, np.nan, values[rivals]), axis=1, initial=np.nan)

    def weight(self, rows: Ints) -> Floats:
        """[R] how much each row counts: 1, unless points lie closer than about a metre."""
        return np.minimum(self.spacing[rows] / np.float32(DENSE_M), 1)

    def proposed(self, rows: Ints) -> Prior | None:
        """The prior [R], where sweeps have not refuted it."""
        if self.prior is None:
            return None
        prior = take(self.prior, rows)
        return prior if self.history else prior.only_at(self.misses_left[self.stretch[rows]] >= 0)

    def judge_prior(self, rows: Ints, skeletons: Paths) -> None:
        """A sweep at rows [R] confirms the prior if it finds any proposed path, and else refutes it."""
        if self.prior and not self.history:
            proposed = self.prior.paths[rows]
            found = _shares_a_path(proposed, skeletons.first(TRACKED), self.facing[rows])
            missed = proposed.valid.any(axis=1) & ~skeletons.outage & ~found
            left = self.misses_left[self.stretch[rows]] - missed
            self.misses_left[self.stretch[rows]] = np.maximum(left, np.where(found, MISSES_ALLOWED, -1))

    def nearest_rows(self, rows: Ints, metres: Floats | float) -> Ints:
        """The rows [R] of the same stretches that are nearest to `metres` further along."""
        return self.shifted(rows, np.reshape(metres, (-1, 1)))[:, 0].round().astype(int)

    def formed(self, beams: Paths, rows: Ints) -> Paths:
        """Beams [R, B] as the radio can form them."""
        return self.codebook.snap(beams, self.facing[rows]) if self.codebook else beams


def _same_place(place: Ints) -> Ints:
    """[N, any] the other rows that have each row's place [N], filled up with NO_ROW."""
    order = np.argsort(place, kind="stable")
    _, first, group, size = np.unique(
        place[order], return_index=True, return_inverse=True, return_counts=True
    )
    step = np.arange(1, size.max())
    own, members = (np.arange(len(place)) - first[group])[:, None], size[group, None]
    others = np.empty((len(place), len(step)), dtype=int)
    others[order] = np.where(step < members, order[first[group, None] + (own + step) % members], NO_ROW)
    return others


def _shares_a_path(proposed: Paths, paths: Paths, facing: Facing) -> Bools:
    """[R] of paths [R, any]."""
    return np.asarray(overlap(proposed, paths, facing).max(axis=(1, 2)) > FOUND)

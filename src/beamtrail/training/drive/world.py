"""The true channels behind a batch of training drives, and the faults of the radios that drive them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from beamtrail.plan.settings import Settings
from beamtrail.planning.drive.batch import Batch
from beamtrail.planning.drive.log import sighted
from beamtrail.planning.motion import Motion
from beamtrail.radio.link import best_snr_db, clipped_loss_db, mean_snr_db, similarity
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Bools, Floats, Ints
from beamtrail.radio.simulated import SimulatedRadios
from beamtrail.training.drive.conditions import random_faults

SLOTS = 8
REACH = 24  # points on each side of a sweep at which its savings are counted
MISPLACED_SHARE = 0.06  # of the routes, whose readings come from a metre or two off, as with GPS
SKIPPING_SHARE = 0.06  # of the routes, on which a stream skips points


def point_cost(loss_db: Floats, violated: Bools, settings: Settings) -> Floats:
    """What the recursion charges for a point: about 1 for a violation, and more for a deeper one."""
    depth = np.minimum(np.nan_to_num(loss_db), 20)
    cost = violated + depth / 30 if settings.criterion == "similarity" else 0.5 * violated + depth / 12
    return cost.astype(np.float32)


class Day:
    """The paths of one day at a batch's rows. Every stretch spans its whole route."""

    def __init__(self, channels: Sequence[Paths], batch: Batch) -> None:
        """`channels` [M, P] are those of each stretch."""
        self.batch = batch
        self.channel = Paths.join([channel.first(SLOTS) for channel in channels]).astype(np.float32)
        self.own_best_db = best_snr_db(self.channel, batch.facing)
        self.best_db = np.fmax(
            self.own_best_db, batch.strongest_rival(self.own_best_db, np.arange(len(batch)))
        )
        self.served = np.isfinite(self.best_db)

    def loss_db(self, beams: Paths, rows: Ints) -> Floats:
        """[R, B] of each beam [R, B] alone, against the best BS; NaN in an outage."""
        achieved = mean_snr_db(beams, self.channel[rows], self.batch.facing[rows])
        return clipped_loss_db(self.best_db[rows, None], achieved)

    def cost(self, beams: Paths, rows: Ints) -> Floats:
        """[R] `point_cost` of offering all the beams [R, B]."""
        settings, loss = self.batch.settings, self.loss_db(beams, rows).min(axis=1)
        by_rank = settings.criterion == "similarity"
        alike = similarity(self.channel[rows], beams, self.batch.facing[rows]) if by_rank else loss
        return point_cost(loss, settings.violated(alike, loss), settings)

    def by_stretch(self, values: np.ndarray) -> np.ndarray:
        """Values [N] as [S, M], with zeros past the end of a stretch."""
        batch = self.batch
        table = np.zeros((len(batch.stretches), batch.point.max() + 1), dtype=values.dtype)
        table[batch.stretch, batch.point] = values
        return table

    def cost_table(self, unswept: Floats, motion: Motion) -> Floats:
        """[S, M, M] a point's cost after a sweep at each point.

        Args:
            unswept: [N] its cost without one.
            motion: [N, any] what a sweep finds at each row, on this day or another.
        """
        batch, own = self.batch, self.by_stretch(unswept)
        table = np.repeat(own[:, None], own.shape[1], axis=1)
        index = np.arange(own.shape[1])
        near = np.abs(index[:, None] - index) <= REACH
        # Even this BS's best beam saves nothing where another BS is far stronger.
        curable = self.by_stretch((unswept > 0.01) & (self.own_best_db > self.best_db - 20))
        exists = self.by_stretch(np.ones(len(batch), dtype=bool))
        stretch, swept, point = np.nonzero(exists[..., None] & near & curable[:, None])
        rows = batch.starts[stretch] + point
        carried = motion[batch.starts[stretch] + swept].carry(batch.position[rows, None])
        table[stretch, swept, point] = np.minimum(
            self.cost(batch.formed(carried, rows), rows), unswept[rows]
        )
        return table


class World(Day):
    """A day with radios. Every error is drawn beforehand, so drives that part ways meet the same ones."""

    def __init__(self, channels: Sequence[Paths], batch: Batch, rng: np.random.Generator) -> None:
        super().__init__(channels, batch)
        settings, routes = batch.settings, batch.terminal[-1] + 1
        faults = [random_faults(rng, settings) for _ in range(routes)]
        misplaced = rng.random(routes) < MISPLACED_SHARE
        seeds = rng.integers(1 << 30, size=routes)
        self._radios = SimulatedRadios(
            [replace(stretch.geometry, name=str(number)) for number, stretch in enumerate(batch.stretches)],
            [
                _misplaced(channel, seeds[stretch.route]) if misplaced[stretch.route] else channel
                for stretch, channel in zip(batch.stretches, channels, strict=True)
            ],
            batch.link,
            settings.pilots,
            [faults[stretch.route] for stretch in batch.stretches],
            settings.quality,
            int(seeds[0]),
        )
        # A stream skips a run of points, or every other one or more.
        start, length = (rng.integers(most, size=routes)[batch.terminal] for most in (40, 20))
        gaps = np.where(
            length < 5, batch.point % (2 + length // 3) > 0, np.abs(batch.point - start) < length / 2
        )
        self.skipped = gaps & (rng.random(routes) < SKIPPING_SHARE)[batch.terminal]
        self.skeletons = self._radios.sweep_everywhere(rng).astype(np.float32)
        if settings.codebook and rng.random() < 0.3:  # a report of a few beams shows one or two paths
            kept = np.arange(self.skeletons.slots) < rng.integers(1, 3, (len(batch), 1))
            self.skeletons = replace(self.skeletons, gain=self.skeletons.gain * kept)
        self.motion = sighted(batch, np.arange(len(batch)), self.skeletons)

    def pilots(self, routes: Ints, points: Ints, beams: Paths) -> Floats:
        skipped = self.skipped[self.batch.starts[routes] + points, None]
        return np.where(skipped, np.nan, self._radios.pilots(routes, points, beams))

    def sweep(self, routes: Ints, points: Ints) -> Paths:
        return self.skeletons[self.batch.starts[routes] + points]


def _misplaced(channel: Paths, seed: int) -> Paths:
    """The channel [M, P] as a terminal hears it whose idea of its place drifts by about a point."""
    rng, points = np.random.default_rng(seed), np.arange(len(channel.gain))
    drift = np.interp(
        points, np.arange(0, len(points) + 10, 10), rng.normal(0, 0.9, (len(points) + 19) // 10)
    )
    return channel[(points + drift.round().astype(int)).clip(0, len(points) - 1)]

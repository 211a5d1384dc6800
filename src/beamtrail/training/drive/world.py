"""The true channel behind a batch of training drives, and a radio with the faults of real ones."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from beamtrail.plan.settings import Settings
from beamtrail.planning.drive.batch import Batch, sighted
from beamtrail.radio.link import OUTAGE_SNR_DB, best_snr_db, clipped_loss_db, mean_snr_db, similarity
from beamtrail.radio.paths import Paths
from beamtrail.radio.route import Route
from beamtrail.radio.shapes import Bools, Floats, Ints

SLOTS = 8
REACH = 24  # points on each side of a sweep at which its savings are counted


def point_cost(loss_db: Floats, violated: Bools, settings: Settings) -> Floats:
    """What the recursion charges for a point: about 1 for a violation, and more for a deeper one."""
    depth = np.minimum(np.nan_to_num(loss_db), 20)
    cost = violated + depth / 30 if settings.criterion == "similarity" else 0.5 * violated + depth / 12
    return cost.astype(np.float32)


class World:
    """Every error is drawn beforehand, so drives that part ways at a point meet the same ones later."""

    def __init__(self, routes: Sequence[Route], batch: Batch, rng: np.random.Generator) -> None:
        self.batch, settings, count = batch, batch.settings, len(batch)
        self.channel = Paths.join([route.paths.first(SLOTS) for route in routes]).astype(np.float32)
        self.best_db = best_snr_db(self.channel, batch.facing)
        self.served = np.isfinite(self.best_db)
        self.point = np.arange(count) - batch.starts[batch.route]

        def now_and_then(share: float, values: Floats) -> Floats:
            """[N] each route's value [routes] for that share of the routes, else 0."""
            return (values * (rng.random(len(routes)) < share))[batch.route].astype(np.float32)

        level_db = now_and_then(0.2, rng.uniform(-9, 9, len(routes)))
        passing = rng.random(count) < now_and_then(0.15, rng.uniform(0, 0.08, len(routes)))
        passing |= np.roll(passing, 1) & (rng.random(count) < 0.6) | np.roll(passing, 2) & (
            rng.random(count) < 0.3
        )
        hidden = (self.channel.aoa * self.channel.aoa[:, :1]).sum(axis=-1) > rng.choice(
            [0.9, 0.9, -2], (count, 1)
        )
        change_db = level_db[:, None] - (passing[:, None] & hidden) * rng.uniform(10, 30, (count, 1))
        self._heard = replace(self.channel, gain=self.channel.gain * 10 ** (change_db / 10)).astype(
            np.float32
        )

        shape = count, settings.pilots
        self._lost = rng.random(shape) < now_and_then(0.2, rng.uniform(0, 0.15, len(routes)))[:, None]
        self._lost_as = np.where(now_and_then(0.6, np.ones(len(routes))), OUTAGE_SNR_DB, np.nan)
        # A stream skips points: a stretch of them, or every other one or more.
        start, length = (rng.integers(most, size=len(routes))[batch.route] for most in (40, 20))
        gaps = np.where(
            length < 5, self.point % (2 + length // 3) > 0, np.abs(self.point - start) < length / 2
        )
        self.skipped = gaps & (now_and_then(0.06, np.ones(len(routes))) > 0)
        self._lost[self.skipped], self._lost_as[self.skipped] = True, np.nan
        unknown = now_and_then(0 if settings.level_known else 1, rng.uniform(-40, 40, len(routes)))
        miscounted = now_and_then(0.05, rng.uniform(-8, 8, len(routes)))  # as by a wrong transmit power
        self._error_db = rng.normal(0, settings.pilot_error_db, shape) + (unknown + miscounted)[:, None]
        seen = settings.quality.observe(self._heard, batch.facing, rng)
        self.skeletons = replace(seen, gain=seen.gain * 10 ** (unknown[:, None] / 10))
        self.motion = sighted(batch, np.arange(count), self.skeletons)

    def pilots(self, routes: Ints, points: Ints, beams: Paths) -> Floats:
        rows = self.batch.starts[routes] + points
        snr = np.maximum(mean_snr_db(beams, self._heard[rows], self.batch.facing[rows]), OUTAGE_SNR_DB)
        snr = np.where(self._lost[rows], self._lost_as[rows, None], snr)
        return np.where(beams.valid, snr + self._error_db[rows], np.nan)

    def sweep(self, routes: Ints, points: Ints) -> Paths:
        return self.skeletons[self.batch.starts[routes] + points]

    def loss_db(self, beams: Paths, rows: Ints) -> Floats:
        """[R, B] of each beam [R, B] alone; NaN in an outage."""
        achieved = mean_snr_db(beams, self.channel[rows], self.batch.facing[rows])
        return clipped_loss_db(self.best_db[rows, None], achieved)

    def cost(self, beams: Paths, rows: Ints) -> Floats:
        """[R] `point_cost` of offering all the beams [R, B]."""
        settings, loss = self.batch.settings, self.loss_db(beams, rows).min(axis=1)
        by_rank = settings.criterion == "similarity"
        alike = similarity(self.channel[rows], beams, self.batch.facing[rows]) if by_rank else loss
        return point_cost(loss, settings.violated(alike, loss), settings)

    def by_route(self, values: np.ndarray) -> np.ndarray:
        """Values [N] as [routes, M], with zeros past the end of a route."""
        batch = self.batch
        table = np.zeros((len(batch.starts) - 1, np.diff(batch.starts).max()), dtype=values.dtype)
        table[batch.route, self.point] = values
        return table

    def cost_table(self, unswept: Floats) -> Floats:
        """[routes, M, M] a point's cost after a sweep at each point, from its cost [N] without one."""
        batch, own = self.batch, self.by_route(unswept)
        table, index = np.repeat(own[:, None], own.shape[1], axis=1), np.arange(own.shape[1])
        near = np.abs(index[:, None] - index) <= REACH
        route, swept, point = np.nonzero(
            self.by_route(np.ones(len(batch), bool))[..., None] & near & (table > 0.01)
        )
        rows = batch.starts[route] + point
        carried = self.motion[batch.starts[route] + swept].carry(batch.position[rows, None])
        table[route, swept, point] = np.minimum(self.cost(batch.formed(carried, rows), rows), unswept[rows])
        return table

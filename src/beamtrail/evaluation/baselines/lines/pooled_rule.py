"""A rule with no trained part, which pools the readings of all trips for each path and point."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from beamtrail.evaluation.lines.in_step import Pass, drive_in_step
from beamtrail.evaluation.lines.method import Choices
from beamtrail.evaluation.lines.tracks import Tracks
from beamtrail.evaluation.task import Offer, Task
from beamtrail.radio.link import MAX_LOSS_DB, OUTAGE_SNR_DB
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Bools, Floats, Ints

DAYS = 48  # possible days that are drawn
BLOCKED_SHARE = 1 / 8  # of those days, for each track
MOST_TRACKS = 512  # with draws of their own
_NORMAL = np.random.default_rng(0).normal(size=(MOST_TRACKS, DAYS))
_BLOCKED = np.random.default_rng(1).permuted(
    np.tile(np.arange(DAYS) < BLOCKED_SHARE * DAYS, (MOST_TRACKS, 1)), axis=1
)


@dataclass(frozen=True)
class PooledRule:
    """It draws days from each track's mean and spread, and takes the beams of highest expected best.

    It sweeps where the best pilot is far short of free space, unless a sweep nearby explained as much.
    """

    shortfall_db: float = 11.0  # by which a BS must promise more than the best pilot, to be swept
    explained_m: float = 6.0  # how far a sweep explains a shortfall
    smoothing_m: float = 1.5
    recall_m: float = 1.5  # over which what was just heard fades
    guess_weight: float = 0.1  # readings' worth of the level at which a track was found
    guess_spread_db: float = 5.0
    fade_db: float = 0.3  # of that level, a metre from there

    title: ClassVar[str] = "Pooled rule"
    choices: ClassVar[Choices] = {
        "shortfall_db": (4.0, 6.0, 8.0, 11.0, 14.0),
        "explained_m": (3.0, 6.0, 10.0, 16.0),
        "smoothing_m": (0.6, 1.0, 1.5, 2.5),
        "recall_m": (0.7, 1.5, 3.0, 6.0),
        "guess_weight": (0.03, 0.1, 0.3, 1.0),
        "guess_spread_db": (3.0, 5.0, 8.0, 12.0),
        "fade_db": (0.1, 0.3, 0.6),
    }

    def drive(self, tasks: Sequence[Task]) -> None:
        for task in tasks:
            if not task.trips:
                task.notes["tracks"] = Tracks(task)
        drive_in_step(tasks, [self._pass(task, task.notes["tracks"]) for task in tasks])

    def offers(self, tasks: Sequence[Task]) -> list[Offer]:
        return [self._offer(task, task.notes["tracks"]) for task in tasks]

    def pilots_for(self, task: Task, point: int, days: Floats, alike: Bools) -> list[int]:
        """The tracks to try, given their SNR [T, DAYS] on the possible days."""
        return best_few(days, alike, np.ones(len(days), dtype=bool), task.settings.pilots)[0]

    def hear(self, task: Task, point: int, heard: Ints, snr_db: Floats) -> None:
        """Told the SNR [n] of the tracks [n] that were piloted or found at a point."""

    def sweepable(self, task: Task, point: int) -> Bools:
        """[S] the BSs that may be swept."""
        return np.ones(len(task.views), dtype=bool)

    def stored_at(
        self, task: Task, point: int, days: Floats, alike: Bools, bs: int
    ) -> tuple[list[int], float]:
        """The tracks to store for a BS, and what they are worth."""
        return best_few(days, alike, task.notes["tracks"].bs == bs, task.settings.probes)

    def serving(self, task: Task, worth: Floats) -> Ints:
        """The plan's BS [M], from the worth [M, S] of each one's stored beams."""
        return worth.argmax(axis=1)

    def _pass(self, task: Task, tracks: Tracks) -> Pass:
        shift_db = np.zeros(len(tracks.bs))  # how this trip differs from the mean
        for point, step_m in enumerate(np.diff(tracks.along, prepend=0)):
            shift_db *= np.exp(-step_m / self.recall_m)
            mean_db, spread_db = self._moments(tracks, point)
            alike = tracks.alike(point)
            days = _days(tracks, point, mean_db + shift_db, spread_db)
            heard = np.array(self.pilots_for(task, point, days, alike))
            snr_db = yield tracks.bs[heard], tracks.beams[point, heard]
            if (bs := self._to_sweep(task, tracks, point, snr_db.max())) is not None:
                found, found_db = tracks.sweep(task, point, bs)
                heard = np.r_[heard, found]
                snr_db = np.r_[snr_db, found_db]
                alike = tracks.alike(point)
                mean_db = self._moments(tracks, point)[0]
                shift_db = np.r_[shift_db, np.zeros(len(mean_db) - len(shift_db))]
            self.hear(task, point, heard, snr_db)
            level_db = (
                np.where(alike[heard], snr_db[:, None], -np.inf).max(axis=0)
                - tracks.free_db[point, tracks.bs]
            )
            read = np.isfinite(level_db)
            tracks.sums[point, read] += level_db[read, None] ** np.arange(3)
            shift_db[read] = (level_db - mean_db)[read]

    def _moments(self, tracks: Tracks, point: int) -> tuple[Floats, Floats]:
        """The mean [T] and the spread [T] of each track's level near a point."""
        weight = np.exp(-(((tracks.along - tracks.along[point]) / self.smoothing_m) ** 2) / 2)
        near = weight > 0.01
        count, total, squares = np.einsum("m,mtk->kt", weight[near], tracks.sums[near])
        guess_db = tracks.found_db - self.fade_db * tracks.away_m[point]
        count = count + self.guess_weight
        mean_db = (total + self.guess_weight * guess_db) / count
        squares = squares + self.guess_weight * (guess_db**2 + self.guess_spread_db**2)
        return mean_db, np.sqrt(np.maximum(squares / count - mean_db**2, 0))

    def _to_sweep(self, task: Task, tracks: Tracks, point: int, best_db: float) -> int | None:
        if len(task.measured) == task.settings.budget:
            return None
        explained_db = np.zeros(len(task.views))
        for swept, bs, level_db in tracks.sweeps:
            if abs(tracks.along[swept] - tracks.along[point]) <= self.explained_m:
                explained_db[bs] = min(explained_db[bs], level_db)
        hope_db = np.where(self.sweepable(task, point), tracks.free_db[point] + explained_db, -np.inf)
        return int(hope_db.argmax()) if hope_db.max() > best_db + self.shortfall_db else None

    def _offer(self, task: Task, tracks: Tracks) -> Offer:
        points = np.arange(len(tracks.along))
        stored = np.full((len(points), len(task.views), task.settings.probes), -1)
        worth = np.empty(stored.shape[:2])
        for point in points.tolist():
            days = _days(tracks, point, *self._moments(tracks, point))
            alike = tracks.alike(point)
            for bs in range(len(task.views)):
                chosen, worth[point, bs] = self.stored_at(task, point, days, alike, bs)
                stored[point, bs, : len(chosen)] = chosen
        serving = self.serving(task, worth)
        beams = Paths.join([tracks.beams, Paths.none(len(points), 1)], axis=-1)  # the last is none
        return Offer(points, beams[points[:, None], stored[points, serving]], bs=serving)


def best_few(days: Floats, alike: Bools, usable: Bools, count: int) -> tuple[list[int], float]:
    """Up to `count` distinct tracks whose best SNR is highest over `days` [T, D], and its mean."""
    chosen: list[int] = []
    reached = np.full(days.shape[1], OUTAGE_SNR_DB)
    alone = 1e-3 * days.sum(axis=1)  # decides among those that add nothing
    while len(chosen) < count and usable.any():
        best = int(np.where(usable, np.maximum(days, reached).sum(axis=1) + alone, -np.inf).argmax())
        chosen.append(best)
        reached = np.maximum(reached, days[best])
        usable = usable & ~alike[best]
    return chosen, float(reached.mean())


def _days(tracks: Tracks, point: int, mean_db: Floats, spread_db: Floats) -> Floats:
    """[T, DAYS] the SNR in dB on each possible day. No path is stronger than free space."""
    draws = np.arange(len(mean_db)) % MOST_TRACKS
    level_db = np.minimum(mean_db[:, None] + spread_db[:, None] * _NORMAL[draws], 0)
    return tracks.free_db[point, tracks.bs, None] + level_db - MAX_LOSS_DB * _BLOCKED[draws]

"""One drive without a model: pilot the direct direction and the last sweep's paths, and sweep on a debt."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from beamtrail.evaluation.shared.spacing import direct_beams
from beamtrail.evaluation.task import Offer, Task, TaskRadios
from beamtrail.planning.drive.priors import Prior, best_distinct
from beamtrail.planning.motion import Motion
from beamtrail.planning.path_types import confirm, infer_motion
from beamtrail.radio.angles import norm
from beamtrail.radio.link import OUTAGE_SNR_DB, Facing, mean_snr_db, overlap
from beamtrail.radio.paths import Paths, free_space_gain
from beamtrail.radio.shapes import Bools, Floats, Ints

CARRIED = 3  # paths of each sweep
SAME_BEAM = 0.95  # beams that overlap this much are not both piloted, or both stored
FADE_DB_A_METRE = 0.3  # of the trust in a carried path that no pilot tried
NO_SWEEP = -1  # indexes a spare last row, which holds no path


@dataclass(frozen=True, eq=False)
class Hearing:
    """What R drives know at their present points. Levels are SNRs in dB."""

    best_db: Floats  # [R] of the best pilot
    predicted_db: Floats  # [R] of the best path carried from the last sweep
    free_space_db: Floats  # [R]
    swept_before: Bools  # [R]
    loss_db: float  # that the goal allows


class PilotedDrive:
    """Sweeps when a debt passes `price`. The plan stores each point's winning pilot, and carried beams."""

    price: float

    def debt(self, debt: Floats, heard: Hearing) -> Floats:
        """The debt [R] after a point, from that before it. A sweep clears it."""
        raise NotImplementedError

    def offers(self, tasks: Sequence[Task]) -> list[Offer]:
        drives = _Drives(tasks)
        debt = np.zeros(len(tasks))
        spent = np.zeros(len(tasks), dtype=int)
        for point in range(drives.sizes.max()):
            routes = np.flatnonzero(drives.sizes > point)
            debt[routes] = self.debt(debt[routes], drives.listen(routes, point))
            due = routes[((debt > self.price) & (spent < (drives.settings.budget or np.inf)))[routes]]
            if len(due):
                drives.sweep(due, point)
                debt[due] = 0
                spent[due] = spent[due] + 1
        beams = drives.stored_beams()
        ends = zip(drives.starts.tolist(), drives.sizes.tolist(), strict=True)
        return [Offer.of(beams[start : start + size], size) for start, size in ends]


class _Drives:
    """The N points of R routes, laid end to end, and all that was heard on them."""

    def __init__(self, tasks: Sequence[Task]) -> None:
        self.radios = TaskRadios(tasks)
        self.link = tasks[0].link
        self.settings = tasks[0].settings
        geometries = [task.geometry for task in tasks]
        self.sizes = np.array([len(geometry) for geometry in geometries])
        self.starts = np.cumsum(self.sizes) - self.sizes
        self.offset = np.concatenate([g.points - g.bs for g in geometries])  # [N, 3] m from the BS
        bs_az = np.repeat([g.bs_az_deg for g in geometries], self.sizes)
        self.facing = Facing(self.link, bs_az, np.concatenate([g.ue_az_deg for g in geometries]))
        count = len(self.offset)
        slots = self.settings.pilots
        direct = direct_beams(self.offset[:, None])
        gain = free_space_gain(norm(self.offset), self.link.frequency_ghz)[:, None]
        self.direct = Paths(gain, direct.aod, direct.aoa, direct.delay_ns)
        self.free_space_db = mean_snr_db(self.direct, self.direct, self.facing)[:, 0]
        self.guessed = Paths.join([(task.prior or Prior.none(len(task.geometry))).paths for task in tasks])
        self.piloted = Paths.none(count, slots)
        self.heard_db = np.full((count, slots), -np.inf)
        self.motion = self._infer(Paths.none(1, CARRIED), self.offset[:1])[np.zeros(count + 1, dtype=int)]
        self.timed = np.zeros((count + 1, CARRIED), dtype=bool)
        self.swept = np.zeros(count, dtype=bool)
        self.last = np.full(len(tasks), NO_SWEEP)

    def listen(self, routes: Ints, point: int) -> Hearing:
        rows = self.starts[routes] + point
        facing = self.facing[rows]
        carried = self.motion[self.last[routes]].carry(self.offset[rows, None])
        candidates = Paths.join([self.direct[rows], carried, self.guessed[rows]], axis=-1)
        if codebook := self.settings.codebook_for(self.link):
            candidates = codebook.snap(candidates, facing)
        in_order = np.where(candidates.valid, -np.arange(candidates.slots), -np.inf)
        beams = _best_distinct(candidates, in_order, facing, self.settings.pilots)
        heard = self.radios.pilots(routes, np.full(len(routes), point), beams)
        _write(self.piloted, rows, beams)
        self.heard_db[rows] = np.where(np.isnan(heard), -np.inf, heard)
        return Hearing(
            np.maximum(self.heard_db[rows].max(axis=1), OUTAGE_SNR_DB),
            np.maximum(mean_snr_db(carried, carried, facing).max(axis=1), OUTAGE_SNR_DB),
            self.free_space_db[rows],
            self.last[routes] != NO_SWEEP,
            self.settings.loss_db,
        )

    def sweep(self, routes: Ints, point: int) -> None:
        rows = self.starts[routes] + point
        found = self.radios.sweep(routes, np.full(len(routes), point)).first(CARRIED)
        _write(self.motion, rows, self._infer(found, self.offset[rows]))
        self.timed[rows] = ~np.isnan(found.delay_ns)
        self.swept[rows] = True
        self.last[routes] = rows

    def stored_beams(self) -> Paths:
        """[N, probes] the winning pilot, then the most promising paths of the sweeps on either side."""
        pairs, pair = np.unique(self._sweeps_around(), axis=0, return_inverse=True)
        motion = confirm(self.motion[pairs], self.timed[pairs], self.settings.quality)
        carried = motion.reshape(-1, 2 * CARRIED)[pair].carry(self.offset[:, None])
        away = np.repeat(norm(self.offset[pairs[pair]] - self.offset[:, None]), CARRIED, axis=1)
        expected_db = mean_snr_db(carried, carried, self.facing) - FADE_DB_A_METRE * away
        # A path that lost among the pilots is known to add nothing, so untried ones go first.
        tried = (overlap(carried, self.piloted, self.facing) > SAME_BEAM).any(axis=-1) & (away > 0)
        won = np.arange(self.piloted.slots) == self.heard_db.argmax(axis=1)[:, None]
        won &= ~self.swept[:, None]
        close = self.heard_db > self.heard_db.max(axis=1, keepdims=True) - 2 * self.settings.pilot_error_db
        close &= self.heard_db > OUTAGE_SNR_DB + 2 * self.settings.pilot_error_db
        merit = np.c_[
            self.heard_db + np.where(won, 1000, np.where(close, -6, -100)),
            np.where(tried, -np.inf, expected_db + 1000 * (away == 0)),
        ]
        candidates = Paths.join([self.piloted, carried], axis=-1)
        merit = np.where(candidates.valid, merit, -np.inf)
        return _best_distinct(candidates, merit, self.facing, self.settings.probes)

    def _sweeps_around(self) -> Ints:
        """[N, 2] the row of the route's last sweep up to each point, and of its next, or `NO_SWEEP`."""
        rows = np.arange(len(self.swept))
        first = np.repeat(self.starts, self.sizes)
        before = np.maximum.accumulate(np.where(self.swept, rows, NO_SWEEP))
        after = np.minimum.accumulate(np.where(np.r_[self.swept[1:], False], rows + 1, len(rows))[::-1])[
            ::-1
        ]
        stop = first + np.repeat(self.sizes, self.sizes)
        return np.c_[np.where(before >= first, before, NO_SWEEP), np.where(after < stop, after, NO_SWEEP)]

    def _infer(self, skeletons: Paths, offset: Floats) -> Motion:
        return infer_motion(skeletons, offset, self.link.frequency_ghz, self.settings.quality)


def _best_distinct(candidates: Paths, merit: Floats, facing: Facing, count: int) -> Paths:
    """The `count` candidates [T, C] of most merit that differ from each other; -inf bars one."""
    cosines = facing.cosines(candidates.astype(np.float32))
    slots, held = best_distinct(cosines, merit, facing, count, SAME_BEAM)
    beams = candidates.take(slots)
    return Paths(beams.gain * held, beams.aod, beams.aoa, beams.delay_ns)


def _write(into: Paths | Motion, rows: Ints, values: Paths | Motion) -> None:
    for name, column in vars(values).items():
        getattr(into, name)[rows] = column

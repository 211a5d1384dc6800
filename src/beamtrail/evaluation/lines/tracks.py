"""What the rules for a line remember: swept paths, carried along the route, and how they were heard."""

import numpy as np

from beamtrail.evaluation.shared.spacing import direct_beams
from beamtrail.evaluation.task import Task
from beamtrail.radio.angles import norm
from beamtrail.radio.link import Facing, aligned_snr_db, mean_snr_db
from beamtrail.radio.paths import Paths, free_space_gain
from beamtrail.radio.shapes import Bools, Floats, Ints

SAME_BEAM = 0.9  # beams of one BS that overlap this much are one


class Tracks:
    """T paths of S BSs, each at all M points. A BS starts with its direct path alone.

    Levels count from the SNR that the track's BS would have in free space.
    """

    def __init__(self, task: Task) -> None:
        offsets = np.stack([view.points - view.bs for view in task.views], axis=1)
        direct = direct_beams(offsets)
        gain = free_space_gain(norm(offsets), task.link.frequency_ghz)
        self.along = task.geometry.along  # [M] m
        self.beams = Paths(gain, direct.aod, direct.aoa, direct.delay_ns)  # [M, T]
        self.bs = np.arange(len(task.views))  # [T]
        self._facings = [view.facing(task.link) for view in task.views]
        own = [self.beams[:, bs, None] for bs in self.bs]
        self.free_db = np.hstack(list(map(aligned_snr_db, own, self._facings)))  # [M, S]
        self._cosines = np.concatenate(list(map(Facing.cosines, self._facings, own)), axis=-1)
        self.away_m = np.zeros_like(gain)  # [M, T] from where the track was found
        self.found_db = np.zeros(len(self.bs))  # [T] its level there
        self.sums = np.zeros(
            (*gain.shape, 3)
        )  # [M, T] the count of its readings, their sum and their squares
        self.sweeps: list[tuple[int, int, float]] = []  # the point, the BS, and the best level found

    def alike(self, point: int) -> Bools:
        """[T, T] the tracks that share a beam at a point."""
        cosines = self._cosines[:, point]
        overlap = self._facings[0].match(cosines[:, :, None], cosines[:, None])
        return ((overlap > SAME_BEAM) & (self.bs[:, None] == self.bs)) | np.eye(len(self.bs), dtype=bool)

    def sweep(self, task: Task, point: int, bs: int) -> tuple[Ints, Floats]:
        """Sweep a BS, and start a track for each new path. Gives the paths' tracks and SNR [n] in dB."""
        found = task.measure(point, bs)
        found = found[found.valid]
        facing = self._facings[bs]
        snr_db = mean_snr_db(found, found, facing[point]) if found.slots else np.zeros(0)
        self.sweeps.append((point, bs, snr_db.max(initial=-np.inf) - self.free_db[point, bs]))
        carried = task.carry(found, point, np.arange(len(self.along)), bs)
        cosines = facing.cosines(carried)
        tracks = []
        for path in range(found.slots):
            overlap = facing.match(cosines[:, point, path, None], self._cosines[:, point]) * (self.bs == bs)
            tracks.append(overlap.argmax() if overlap.max() > SAME_BEAM else len(self.bs))
            if tracks[-1] == len(self.bs):
                self.beams = Paths.join([self.beams, carried[:, path, None]], axis=-1)
                self._cosines = np.concatenate([self._cosines, cosines[..., path, None]], axis=-1)
                self.bs = np.r_[self.bs, bs]
                self.away_m = np.c_[self.away_m, np.abs(self.along - self.along[point])]
                self.found_db = np.r_[self.found_db, snr_db[path] - self.free_db[point, bs]]
                self.sums = np.pad(self.sums, [(0, 0), (0, 1), (0, 0)])
        return np.array(tracks, dtype=int), snr_db

"""Pool the paths of several sweeps, and keep the beams with most votes."""

import numpy as np

from beamtrail.evaluation.task import Task
from beamtrail.radio.link import Facing, overlap
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Floats


def regrouped(paths: Paths, rows: int) -> Paths:
    """All slots of each of `rows` equal groups, side by side: [rows, C]."""
    gain = paths.gain.reshape(rows, -1)
    delay = paths.delay_ns.reshape(rows, -1)
    return Paths(gain, paths.aod.reshape(rows, -1, 3), paths.aoa.reshape(rows, -1, 3), delay)


def elect(candidates: Paths, votes: Floats, facing: Facing, same: float, task: Task) -> Paths:
    """The beams [Q, probes] with most votes [Q, C]; candidates that are the `same` pool theirs."""
    light = candidates.astype(np.float32)
    alike = overlap(light, light, facing) >= same
    rows = np.arange(len(votes))
    standing = candidates.valid
    chosen = []
    held = []
    for _ in range(task.settings.probes):
        pooled = np.einsum("qbc,qc->qb", alike, votes * standing) + 1e-3 * votes
        chosen.append(np.where(standing, pooled, -1).argmax(axis=1))
        held.append(standing[rows, chosen[-1]])
        standing = standing & ~alike[rows, chosen[-1]]
    beams = candidates.take(np.stack(chosen, axis=1))
    return Paths(beams.gain * np.stack(held, axis=1), beams.aod, beams.aoa, beams.delay_ns)

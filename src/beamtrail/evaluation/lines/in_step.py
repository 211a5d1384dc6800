"""Drive many lines side by side with a rule written for one, so that one call answers all pilots."""

from collections.abc import Generator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from beamtrail.evaluation.task import Task, TaskRadios
from beamtrail.planning.drive.record import Pilots, TripRecord
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Floats, Ints

# For each point in turn it yields the BSs [B] and the beams [B] to try, and is sent their SNR [B] in dB.
Pass = Generator[tuple[Ints, Paths], Floats, None]


def drive_in_step(tasks: Sequence[Task], passes: Sequence[Pass]) -> None:
    """Run one pass on each task, and leave its record there. A pass sweeps through its task."""
    radios = TaskRadios(tasks)
    first_radio = np.cumsum([0, *(len(task.views) for task in tasks)])
    sizes = np.array([len(task.geometry) for task in tasks])
    shape = len(tasks), sizes.max(), tasks[0].settings.pilots
    sent = Paths.none(*shape)
    stations = np.zeros(shape, dtype=int)
    heard_db = np.full(shape, np.nan)
    asked = [next(own) for own in passes]
    for point in range(sizes.max()):
        going = np.flatnonzero(sizes > point).tolist()
        for row in going:
            bs, beams = asked[row]
            stations[row, point, : len(bs)] = bs
            for name in ("gain", "aod", "aoa"):
                getattr(sent, name)[row, point, : len(bs)] = getattr(beams, name)
        # Each BS's radio gets all slots of its task, and those of other BSs are emptied.
        radio = np.where(sent.valid[:, point], first_radio[:-1, None] + stations[:, point], -1)
        used = np.unique(radio[radio >= 0])
        owner = np.searchsorted(first_radio, used, side="right") - 1
        own = radio[owner] == used[:, None]
        beams = sent[owner, point]
        if len(used):
            snr_db = radios.pilots(used, np.full(len(used), point), replace(beams, gain=beams.gain * own))
            rows, slots = np.nonzero(own)
            heard_db[owner[rows], point, slots] = snr_db[own]
        for row in going:
            with suppress(StopIteration):
                asked[row] = passes[row].send(heard_db[row, point, : len(asked[row][0])])
    for row, task in enumerate(tasks):
        filled = sent.valid[row]
        pilots = Pilots(
            np.nonzero(filled)[0], stations[row][filled], sent[row][filled], heard_db[row][filled]
        )
        task.logged = TripRecord(pilots, task.record().sweeps)

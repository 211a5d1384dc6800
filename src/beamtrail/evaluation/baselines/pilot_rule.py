"""One drive by a rule: pilots that fall short of free space run up a debt, and a sweep pays it off."""

from dataclasses import dataclass

import numpy as np

from beamtrail.evaluation.baseline import DRIVE, Baseline, Dial
from beamtrail.evaluation.shared.piloting import Hearing, PilotedDrive
from beamtrail.radio.shapes import Floats

SURPRISE_DB = 5.0  # below what the last sweep predicted


@dataclass(frozen=True)
class PilotRule(PilotedDrive):
    """No path is stronger than free space, so a pilot near that level all but settles its point."""

    price: float  # the debt at which it sweeps
    decay: float = 0.8  # of the debt, at a settled point
    surprise: float = 3.0  # the weight of a shortfall that no sweep predicted

    def debt(self, debt: Floats, heard: Hearing) -> Floats:
        short = np.maximum(heard.free_space_db - heard.loss_db - heard.best_db, 0)
        unforeseen = ~heard.swept_before | (heard.best_db < heard.predicted_db - SURPRISE_DB)
        return np.where(
            short > 0, debt + np.sqrt(short) * np.where(unforeseen, self.surprise, 1), debt * self.decay
        )


BASELINE = Baseline(
    "Pilot rule",
    lambda _, **knobs: PilotRule(**knobs),
    knobs=[{"decay": decay, "surprise": surprise} for decay in (0.7, 0.95) for surprise in (3.0, 6.0)],
    dial=Dial("price", start=50.0, step=1.5),
    modes=(DRIVE,),
)

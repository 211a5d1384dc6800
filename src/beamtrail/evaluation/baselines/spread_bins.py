"""2 m bins that keep, of their own and their neighbours' beams, those of least expected loss."""

from dataclasses import dataclass

import numpy as np

from beamtrail.evaluation.baseline import BOTH, Baseline
from beamtrail.evaluation.shared.spacing import bins, middles
from beamtrail.evaluation.shared.voting import regrouped
from beamtrail.evaluation.task import Offer, OneByOne, Task
from beamtrail.planning.least_loss import least_loss_choice
from beamtrail.radio.link import MAX_LOSS_DB, received_gain

MAX_NEIGHBOUR_BINS = 6  # on either side


@dataclass(frozen=True)
class SpreadBins(OneByOne):
    spread_m: float  # standard deviation of where the terminal is taken to be

    def plan(self, task: Task) -> Offer:
        geometry = task.geometry
        first = bins(task.geometry)
        swept = middles(first, geometry)
        rows = np.arange(len(first))
        reach = int(np.clip(np.ceil(self.spread_m), 1, MAX_NEIGHBOUR_BINS))
        around = rows[:, None] + np.arange(-reach, reach + 1)
        inside = (around >= 0) & (around < len(first))
        around = around.clip(0, len(first) - 1)
        near = task.measure_all(swept).astype(np.float32)[around]  # [Q, S, L]
        centre = (geometry.along[first] + geometry.along[np.r_[first[1:], len(geometry)] - 1]) / 2
        away = (geometry.along[swept[around]] - centre[:, None]) / self.spread_m
        weight = inside * ~near.outage * np.maximum(np.exp(-(away**2) / 2), 1e-6)

        candidates = regrouped(near, len(first))
        gain = received_gain(candidates[:, None], near, geometry.facing(task.link)[swept[around]])
        loss = -10 * np.log10(np.maximum(gain / np.maximum(gain.max(-1, keepdims=True), 1e-30), 1e-3))
        probes = task.settings.probes
        picks = least_loss_choice(
            loss.swapaxes(1, 2),
            weight / np.maximum(weight.sum(axis=1, keepdims=True), 1e-30),
            candidates.valid,
            probes,
            MAX_LOSS_DB,
            swaps=2 * probes,
        )
        return Offer(first, candidates.take(picks))


BASELINE = Baseline(
    "2 m bins, spread beams",
    lambda setup, spread: SpreadBins(spread * setup.gps_sigma),
    knobs=[{"spread": spread} for spread in (0.6, 1.0, 1.4)],  # in units of the location error
    tuned_for="gps",
    modes=BOTH,
)

"""Make each baseline as strong as its knobs allow, on training routes."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from beamtrail.evaluation.baseline import Baseline, Dial, Ingredients, Knobs
from beamtrail.evaluation.runner.ground_truth import GroundTruth
from beamtrail.evaluation.runner.trials import Trial
from beamtrail.radio.route import Route

MAX_NOTCHES = 12  # that a dial is turned from its start


class Tuner:
    """Finds the knobs of least loss, at the K that beamtrail spends on the same routes."""

    def __init__(self, routes: Sequence[Route], ours: Trial, setup: Ingredients, seed: int) -> None:
        self._truth = GroundTruth(routes, range(len(routes)), ours.link, seed)
        self._ours = ours
        self._setup = setup
        self._sweeps = self._truth.attempt(ours, [1] * len(routes)).counts[:, 0]
        self.knobs = cache(self._best_knobs)

    def _best_knobs(self, baseline: Baseline) -> Knobs:
        if baseline.dial is None:
            return min(baseline.knobs, key=lambda knobs: self._try(baseline, knobs)[1])
        found = []
        notches = 0.0
        for knobs in baseline.knobs:
            notches, loss = self._match_sweeps(baseline, knobs, baseline.dial, int(np.floor(notches)))
            found.append((loss, {**knobs, baseline.dial.name: round(baseline.dial.at(notches), 3)}))
        return min(found, key=lambda pair: pair[0])[1]

    def _match_sweeps(
        self, baseline: Baseline, knobs: Knobs, dial: Dial, notch: int
    ) -> tuple[float, float]:
        """The dial's position at which K is beamtrail's, and the loss there: both between two notches."""
        wanted = self._sweeps.mean()
        sweeps, loss = self._try(baseline, {**knobs, dial.name: dial.at(notch)})
        step = 1 if sweeps > wanted else -1
        while sweeps != wanted and abs(notch + step) <= MAX_NOTCHES:
            next_sweeps, next_loss = self._try(baseline, {**knobs, dial.name: dial.at(notch + step)})
            if (next_sweeps - wanted) * step <= 0:
                share = (wanted - sweeps) / (next_sweeps - sweeps)
                return notch + share * step, loss + share * (next_loss - loss)
            notch = notch + step
            sweeps = next_sweeps
            loss = next_loss
        return notch, loss

    def _try(self, baseline: Baseline, knobs: Knobs) -> tuple[float, float]:
        """The mean K, and the summed loss in dB."""
        sigma = self._setup.gps_sigma if baseline.tuned_for == "gps" else None
        trial = replace(self._ours, method=baseline.make(self._setup, **knobs), gps_sigma=sigma)
        scores = self._truth.score(self._truth.attempt(trial, np.maximum(self._sweeps, 1).tolist()), trial)
        return float(scores.counts[:, 0].mean()), float(scores.losses(baseline.tuned_for)[0].sum())

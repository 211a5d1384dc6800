"""The fairest comparison: a rival's loss at the mean K that beamtrail spends, paired over routes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from beamtrail.evaluation.metrics.statistics import share_less
from beamtrail.evaluation.runner.design import BY_EPSILON
from beamtrail.evaluation.runner.results import Results
from beamtrail.evaluation.runner.trials import OURS
from beamtrail.radio.shapes import Floats, Ints

OF_A_DRIVE = ("pilot_rule", "snr_trigger", "even_carried")
OF_ANY_ORDER = ("even_carried", "even_unlearned", "unlearned", *BY_EPSILON)


@dataclass(frozen=True, eq=False)
class SameSweeps:
    """Each figure is a draw; see `plan.intervals`."""

    setting: str
    rival: str
    sweeps: Floats
    own_loss_db: Floats
    rival_loss_db: Floats

    @classmethod
    def of(cls, results: Results, setting: str, rival: str, routes: Ints) -> "SameSweeps | None":
        """None unless the rival ran at a mean K on either side of beamtrail's."""
        if not results.covers((setting, OURS), routes):
            return None
        ours = results.draws((setting, OURS), routes)
        loss = results.at_mean_sweeps(rival, ours["sweeps"], routes, setting.split()[0])
        return None if loss is None else cls(setting, rival, ours["sweeps"], ours["mean_loss_db"], loss)

    @classmethod
    def at_the_rivals(cls, results: Results, preset: str, rival: str, routes: Ints) -> "SameSweeps | None":
        """beamtrail is read at the rival's K. Beyond its own curve it stays at that curve's end."""
        if not results.covers((preset, rival), routes):
            return None
        theirs = results.draws((preset, rival), routes)
        most = results.curve(OURS, routes, preset)[-1]["sweeps"]
        loss = results.at_mean_sweeps(OURS, np.minimum(theirs["sweeps"], most), routes, preset)
        return None if loss is None else cls(preset, rival, theirs["sweeps"], loss, theirs["mean_loss_db"])

    @property
    def saved_db(self) -> Floats:
        return self.rival_loss_db - self.own_loss_db

    @property
    def saved_share(self) -> Floats:
        return share_less(self.own_loss_db, self.rival_loss_db)


def at_same_sweeps(results: Results, preset: str, routes: Ints) -> Iterator[SameSweeps]:
    """beamtrail under a preset against each rival that can be read at its K, and a user's own."""
    for rival in OF_A_DRIVE if results.study.presets[preset].drives else OF_ANY_ORDER:
        if found := SameSweeps.of(results, preset, rival, routes):
            yield found
    for own in results.study.own:
        if found := SameSweeps.of(results, preset, own, routes) or SameSweeps.at_the_rivals(
            results, preset, own, routes
        ):
            yield found

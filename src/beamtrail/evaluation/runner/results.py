"""Everything that an evaluation measured, and the questions that tables and figures ask of it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import Any

import numpy as np

from beamtrail.evaluation.baseline import Knobs
from beamtrail.evaluation.metrics.forecasts import COUNT, FORECASTERS, SQUARED_ERROR
from beamtrail.evaluation.metrics.route_scores import RouteScores
from beamtrail.evaluation.metrics.statistics import measure, share_less
from beamtrail.evaluation.runner.catalogue import ABLATIONS, RIVALS
from beamtrail.evaluation.runner.design import label
from beamtrail.evaluation.runner.selection import HARD, layout_of
from beamtrail.evaluation.runner.study import Study
from beamtrail.evaluation.runner.trials import OURS, Key, Trial
from beamtrail.plan.intervals import pooled
from beamtrail.radio.link import Link
from beamtrail.radio.route import Route
from beamtrail.radio.shapes import Floats, Ints

Draws = dict[str, Floats]  # by measure; see `plan.intervals`


@dataclass(frozen=True, eq=False)
class Results:
    study: Study
    model: dict[str, Any]  # JSON: its identity, and what it promises
    routes: Sequence[Route]
    compared: Ints  # the routes of the tables and curves
    trials: Mapping[Key, Trial]
    scores: Mapping[Key, RouteScores]
    forecasts: Mapping[str, Floats]  # by setting: `Contest.judge` of the compared routes
    tuned: Mapping[str, Mapping[str, Knobs]]  # by preset and baseline
    failures: Mapping[int, str]  # the routes that were left out, and why
    _measured: dict[Any, Draws] = field(default_factory=dict, init=False, repr=False)

    @property
    def first(self) -> str:
        """The preset that is set beside the paper."""
        return (self.study.any_order or list(self.study.presets))[0]

    @property
    def lead(self) -> str:
        """The best preset that sweeps in any order or, if there is none, the drive."""
        return (self.study.any_order or list(self.study.presets))[-1]

    @property
    def featured(self) -> list[str]:
        """The presets of the headline."""
        return self.study.featured

    @property
    def link(self) -> Link:
        return self.trials[self.lead, OURS].link

    @property
    def gps_sigma(self) -> float:
        return self.trials[self.lead, OURS].gps_sigma or self.study.gps_sigma

    @cached_property
    def evaluated(self) -> Ints:
        return self.scores[self.lead, OURS].routes

    @cached_property
    def layouts(self) -> dict[str, Ints]:
        """The compared routes of each layout."""
        return self.by_layout(self.compared)

    def by_layout(self, numbers: Sequence[int] | Ints) -> dict[str, Ints]:
        names = [layout_of(self.routes[number]) for number in numbers]
        # The harder a layout, the earlier: in reverse, `street` comes before `beside`.
        order = sorted(set(names), key=lambda name: (name == HARD, name), reverse=True)
        return {name: np.asarray(numbers)[[own == name for own in names]] for name in order}

    def setting(self, preset: str, **changes: Any) -> str:
        return label(self.study.presets, preset, **changes)

    def methods(self, setting: str) -> list[str]:
        return [name for own, name in self.trials if own == setting and name not in ABLATIONS]

    def ran_on(self, key: Key, routes: Ints) -> Ints:
        return np.intersect1d(self.scores[key].routes, routes) if key in self.scores else routes[:0]

    def shared(self, keys: Iterable[Key], routes: Ints) -> Ints:
        """The routes common to those of the trials that ran on any of them."""
        ran = [own for key in keys if len(own := self.ran_on(key, routes))]
        return reduce(np.intersect1d, ran) if ran else routes[:0]

    def covers(self, key: Key, routes: Ints) -> bool:
        return len(self.ran_on(key, routes)) == len(routes)

    def draws(self, key: Key, routes: Ints, location: str = "exact", sight: bool | None = None) -> Draws:
        """Every measure, over those of the routes that the trial ran on."""
        routes = self.ran_on(key, routes)
        asked = key, routes.tobytes(), location, sight
        if asked not in self._measured:
            self._measured[asked] = measure(self.scores[key].only(routes), self.study.seed, location, sight)
        return self._measured[asked]

    def value(self, key: Key, routes: Ints, name: str, location: str = "exact") -> float:
        return float(self.draws(key, routes, location)[name][0])

    def against(
        self, key: Key, other: Key, routes: Ints, location: str = "exact", sight: bool | None = None
    ) -> Draws:
        """Paired differences, `key` less `other`, on the routes that both ran on."""
        shared = self.ran_on(other, self.ran_on(key, routes))
        theirs = self.draws(other, shared, location, sight)
        return {name: own - theirs[name] for name, own in self.draws(key, shared, location, sight).items()}

    def curve(self, name: str, routes: Ints, preset: str) -> list[Draws]:
        """A method's trials at other K, by rising K: under this preset, or else under one that has any."""
        keys = [key for key, trial in self.trials.items() if trial.name == name and trial.curve]
        if name in RIVALS and keys and not any(self.trials[key].curve == preset for key in keys):
            preset = str(self.trials[keys[-1]].curve)
        keys = [key for key in keys if self.trials[key].curve == preset and self.covers(key, routes)]
        return sorted((self.draws(key, routes) for key in keys), key=lambda point: point["sweeps"][0])

    def at_mean_sweeps(self, name: str, sweeps: Floats, routes: Ints, preset: str) -> Floats | None:
        """Draws of a method's mean loss at a mean K, by mixing its trials on either side of that K.

        No trial of the curve knows where beamtrail spent more. None if K lies outside the curve.
        """
        curve = self.curve(name, routes, preset)
        if not curve or not curve[0]["sweeps"][0] <= sweeps[0] <= curve[-1]["sweeps"][0]:
            return None
        spent, lost = (np.array([point[m] for point in curve]).T for m in ("sweeps", "mean_loss_db"))
        order = spent.argsort(axis=1, kind="stable")
        spent, lost = (np.take_along_axis(values, order, axis=1) for values in (spent, lost))
        return np.array([np.interp(*draw) for draw in zip(sweeps, spent, lost, strict=True)])

    def forecast_sums(self, setting: str, routes: Ints) -> Floats:
        return self.forecasts[setting][np.isin(self.compared, routes)]

    def brier(self, setting: str, routes: Ints) -> Draws:
        """The score of each forecaster, and the share by which the network's is lower than a rival's."""
        sums = self.forecast_sums(setting, routes).sum(axis=2)
        scores = pooled(sums[..., SQUARED_ERROR], sums[:, 0, COUNT], self.study.seed)
        found = dict(zip(FORECASTERS, scores, strict=True))
        return found | {f"below_{name}": share_less(scores[0], found[name]) for name in list(found)[1:]}

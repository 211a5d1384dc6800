"""Makes every method for any settings: fitted and tuned on training routes alone."""

import warnings
from dataclasses import replace
from functools import cache, partial

import numpy as np

from beamtrail.errors import BeamtrailWarning
from beamtrail.evaluation.baseline import Ingredients, Knobs, MakeClassifier
from beamtrail.evaluation.baselines.frequency_dp import Frequencies
from beamtrail.evaluation.baselines.trees_dp import trees
from beamtrail.evaluation.metrics.forecasts import Contest
from beamtrail.evaluation.runner.catalogue import RIVALS
from beamtrail.evaluation.runner.selection import HARD
from beamtrail.evaluation.runner.study import Group, Study
from beamtrail.evaluation.runner.trials import OURS, Trial
from beamtrail.evaluation.runner.tuning import Tuner
from beamtrail.evaluation.shared import planners
from beamtrail.evaluation.task import Method, UsersMethod
from beamtrail.plan.settings import Settings
from beamtrail.planning.sweeps.planner import Planner
from beamtrail.planning.sweeps.query import Policy, RiskModel
from beamtrail.radio.link import Link
from beamtrail.training.classifiers import with_classifier

EXAMPLES_A_TUNING_ROUTE = 750
TUNING_POINTS = 100  # of a training route, at most


class Methods:
    """Whatever is fitted is fitted once, when a method first needs it."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.planner = cache(partial(planners.planner_for, study.model))
        self._ours = cache(self._make_ours)
        self._rival = cache(self._fit_rival)
        self._policy = cache(self._fit_policy)
        self._tuner = cache(self._make_tuner)

    def method(
        self,
        name: str,
        group: Group,
        preset: str,
        settings: Settings,
        link: Link,
        gps_sigma: float,
        notches: int = 0,
    ) -> Method:
        """With the knobs that suit the group's preset, and the dial turned by `notches`."""
        if name in self.study.own:
            return UsersMethod(self.study.own[name])
        if name == OURS:
            return self._ours(settings, link)
        rival = RIVALS[name]
        knobs = dict(self.knobs(name, group, preset))
        if rival.dial:
            knobs[rival.dial.name] *= rival.dial.step**notches
        return rival.make(self._setup(settings, link, gps_sigma), **knobs)

    def knobs(self, name: str, group: Group, preset: str) -> Knobs:
        rival = RIVALS[name]
        if len(rival.knobs) == 1 and not rival.dial:
            return rival.knobs[0]
        if not rival.dial:  # only a dial follows the preset's K; the other knobs hardly depend on it
            preset = (self.study.any_order or [preset])[-1]
        return self._tuner(group.hard, group.presets[preset]).knobs(rival)

    def contest(self, settings: Settings) -> Contest:
        planner = self.planner(settings, self.study.link)
        goal = _goal(settings)
        rivals = {"frequencies": self._rival(Frequencies, goal), "trees": self._rival(trees, goal)}
        return Contest(planner, {"network": planner.risk} | rivals)

    def _make_ours(self, settings: Settings, link: Link) -> Method:
        if settings.drives:
            return planners.Driving.of(self.study.model, settings, link)
        return planners.Adaptive(self.planner(settings, link))

    def _setup(self, settings: Settings, link: Link, gps_sigma: float) -> Ingredients:
        settings = replace(settings, pilots=0)
        planner, carrying = (
            self.planner(goal, link) for goal in (settings, replace(settings, beams="carried"))
        )
        return Ingredients(planner, carrying, gps_sigma, partial(self._with_risk, planner))

    def _make_tuner(self, hard: bool, settings: Settings) -> Tuner:
        study = self.study
        routes = self.study.training_on(hard)
        count = max(study.examples // EXAMPLES_A_TUNING_ROUTE, 8)
        chosen = [
            routes[i][:TUNING_POINTS]
            for i in np.random.default_rng(study.seed).permutation(len(routes))[:count]
        ]
        setup = self._setup(settings, study.link, settings.location_sigma or study.gps_sigma)
        ours = Trial("tuning", OURS, self._ours(settings, study.link), settings, setup.planner.link)
        return Tuner(chosen, ours, setup, study.seed)

    def _with_risk(self, planner: Planner, fit: MakeClassifier) -> Planner:
        goal = _goal(planner.settings)
        policy = self._policy(fit, goal, planner.settings.streets) if self.study.episodes else None
        return planners.with_risk(planner, self._rival(fit, goal), policy)

    def _fit_rival(self, make: MakeClassifier, goal: Settings) -> RiskModel:
        """It gets the network's inputs, labels, Platt scaling and stopping rule."""
        study = self.study
        classifier = make(study.model.features.risk_names, study.examples)
        with warnings.catch_warnings(action="ignore", category=BeamtrailWarning):
            return with_classifier(
                study.model, classifier, study.training, goal, study.link, study.examples, 0, study.seed
            ).risk

    def _fit_policy(self, fit: MakeClassifier, goal: Settings, streets: str) -> Policy:
        study = self.study
        planner = planners.with_risk(
            self.planner(replace(goal, streets=streets), study.link), self._rival(fit, goal)
        )
        return planners.policy_for(
            planner, study.training_on(streets == HARD), study.episodes, study.seed, study.model.features
        )


def _goal(settings: Settings) -> Settings:
    """Without what a rival's fit does not depend on."""
    return replace(settings, epsilon=Settings.epsilon, budget=None, streets=Settings.streets)

"""Makes every method for any settings: fitted and tuned on training routes alone."""

from dataclasses import replace
from functools import cache, partial

import numpy as np

from beamtrail.evaluation.baseline import FitRisk, Knobs, Setup
from beamtrail.evaluation.baselines.frequency_dp import Frequencies
from beamtrail.evaluation.baselines.trees_dp import Trees
from beamtrail.evaluation.metrics.forecasts import Contest
from beamtrail.evaluation.runner.catalogue import RIVALS
from beamtrail.evaluation.runner.selection import HARD
from beamtrail.evaluation.runner.study import Group, Study
from beamtrail.evaluation.runner.trials import OURS, Trial
from beamtrail.evaluation.runner.tuning import Tuner
from beamtrail.evaluation.shared import planners
from beamtrail.evaluation.shared.risk_examples import TrainingExamples
from beamtrail.evaluation.task import Method, UsersMethod
from beamtrail.plan.settings import Settings
from beamtrail.planning.sweeps.planner import Planner
from beamtrail.planning.sweeps.query import Policy, RiskModel
from beamtrail.radio.link import Link

EXAMPLES_A_TUNING_ROUTE = 750
TUNING_POINTS = 100  # of a training route, at most


class Methods:
    """Whatever is fitted is fitted once, when a method first needs it."""

    def __init__(self, study: Study, groups: list[Group]) -> None:
        self.study = study
        self._streets = sorted(
            {goal.streets for group in groups for goal in group.presets.values() if not goal.drives}
        )
        self.planner, self._ours = cache(partial(planners.planner_for, study.model)), cache(self._make_ours)
        self._examples, self._rival = cache(self._gather), cache(self._fit_rival)
        self._policy, self._tuner = cache(self._fit_policy), cache(self._make_tuner)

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
        rival, knobs = RIVALS[name], dict(self.knobs(name, group, preset))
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
        planner, goal = self.planner(settings, self.study.link), _goal(settings)
        rivals = {"frequencies": self._rival(Frequencies.fit, goal), "trees": self._rival(Trees.fit, goal)}
        return Contest(planner, {"network": planners.risk_model(planner)} | rivals)

    def _make_ours(self, settings: Settings, link: Link) -> Method:
        if settings.drives:
            return planners.Driving.of(self.study.model, settings, link)
        return planners.Adaptive(self.planner(settings, link))

    def _setup(self, settings: Settings, link: Link, gps_sigma: float) -> Setup:
        settings = replace(settings, pilots=0)
        planner, carrying = (
            self.planner(goal, link) for goal in (settings, replace(settings, beams="carried"))
        )
        return Setup(planner, carrying, gps_sigma, partial(self._with_risk, planner))

    def _make_tuner(self, hard: bool, settings: Settings) -> Tuner:
        study, routes = self.study, self.study.training_on(hard)
        count = max(study.examples // EXAMPLES_A_TUNING_ROUTE, 8)
        chosen = [
            routes[i][:TUNING_POINTS]
            for i in np.random.default_rng(study.seed).permutation(len(routes))[:count]
        ]
        setup = self._setup(settings, study.link, settings.location_sigma or study.gps_sigma)
        ours = Trial("tuning", OURS, self._ours(settings, study.link), settings, setup.planner.link)
        return Tuner(chosen, ours, setup, study.seed)

    def _with_risk(self, planner: Planner, fit: FitRisk) -> Planner:
        goal = _goal(planner.settings)
        policy = self._policy(fit, goal, planner.settings.streets) if self.study.episodes else None
        return planners.with_risk(planner, self._rival(fit, goal), policy)

    def _gather(self, conditions: Settings) -> TrainingExamples:
        """Like the network, a rival is one model for both kinds of street."""
        study, parts = self.study, []
        for streets in self._streets:
            planner = self.planner(replace(conditions, streets=streets), study.link)
            count = study.examples // len(self._streets)
            parts.append(
                TrainingExamples.gather(study.training_on(streets == HARD), planner, count, study.seed)
            )
        return TrainingExamples.join(parts)

    def _fit_rival(self, fit: FitRisk, goal: Settings) -> RiskModel:
        # One draw serves every goal, unless only some of them need the risk on a measured point.
        conditions = replace(goal, beams="static", criterion="similarity", loss_db=Settings.loss_db)
        return fit(self._examples(conditions), self.planner(goal, self.study.link), self.study.seed)

    def _fit_policy(self, fit: FitRisk, goal: Settings, streets: str) -> Policy:
        study = self.study
        planner = planners.with_risk(
            self.planner(replace(goal, streets=streets), study.link), self._rival(fit, goal)
        )
        return planners.policy_for(planner, study.training_on(streets == HARD), study.episodes, study.seed)


def _goal(settings: Settings) -> Settings:
    """Without what a rival's fit does not depend on."""
    return replace(settings, epsilon=Settings.epsilon, budget=None, streets=Settings.streets)

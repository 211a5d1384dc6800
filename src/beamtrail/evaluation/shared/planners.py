"""beamtrail's planner as a method, whole or with a part exchanged."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from beamtrail.errors import BeamtrailWarning
from beamtrail.evaluation.shared.spacing import evenly_spaced
from beamtrail.evaluation.task import Method, Offer, Task, TaskRadios
from beamtrail.models.feature_sets import FeatureSet
from beamtrail.models.model import Model
from beamtrail.models.planners import drive_planner
from beamtrail.plan.plan import RoutePlan
from beamtrail.plan.settings import Settings
from beamtrail.planning.drive.planner import DrivePlanner
from beamtrail.planning.sweeps.beam_choice import ByStrength
from beamtrail.planning.sweeps.planner import Planner
from beamtrail.planning.sweeps.query import Policy, RiskModel
from beamtrail.planning.sweeps.tree import clairvoyant_sweeps
from beamtrail.radio.link import Link
from beamtrail.radio.paths import Paths
from beamtrail.radio.route import Route
from beamtrail.radio.sweeps import Sweep


@dataclass(frozen=True)
class Adaptive:
    """The planner chooses its own sweeps."""

    planner: Planner

    def offers(self, tasks: Sequence[Task]) -> list[Offer]:
        return offers_of(self.planner.plan_many([t.geometry for t in tasks], [t.measure for t in tasks]))


@dataclass(frozen=True)
class EvenlySpaced:
    """The planner's beams and regions, from sweeps that it did not choose."""

    planner: Planner

    def offers(self, tasks: Sequence[Task]) -> list[Offer]:
        sweeps = [{point: task.measure(point) for point in evenly_spaced(task).tolist()} for task in tasks]
        return concluded(self.planner, tasks, sweeps)


@dataclass(frozen=True, eq=False)
class Driving:
    """The planner of one drive."""

    planner: DrivePlanner

    @classmethod
    def of(cls, model: Model, settings: Settings, link: Link) -> "Driving":
        with warnings.catch_warnings(action="ignore", category=BeamtrailWarning):
            return cls(drive_planner(model, settings, link))

    def offers(self, tasks: Sequence[Task]) -> list[Offer]:
        geometries = [task.geometry for task in tasks]
        priors = [task.prior for task in tasks]
        return offers_of(self.planner.plan_many(geometries, TaskRadios(tasks), priors))


def planner_for(model: Model, settings: Settings, link: Link) -> Planner:
    """It warns of nothing: an evaluation measures what the warnings could only suspect."""
    with warnings.catch_warnings(action="ignore", category=BeamtrailWarning):
        return replace(model.planner(settings, link), warnings_on=None, forecasting=False)


def concluded(
    planner: Planner, tasks: Sequence[Task], sweeps: Sequence[Mapping[int, Paths]], rated: bool = False
) -> list[Offer]:
    """The planner's regions for the skeletons [L], by point, of each task; with risks if `rated`."""
    found = [{point: Sweep(skeleton) for point, skeleton in own.items()} for own in sweeps]
    return offers_of(replace(planner, rated=rated).conclude([task.geometry for task in tasks], found))


def offers_of(plans: Sequence[RoutePlan]) -> list[Offer]:
    return [Offer.of(plan, len(plan.points)) for plan in plans]


def fewest_sweeps(planner: Planner, task: Task) -> dict[int, Paths]:
    """The skeletons, by point, that would satisfy the planner. Every point is swept to find them."""
    needed = clairvoyant_sweeps(planner, task.geometry, task.measure_all(range(len(task.geometry))))
    return {point: sweep.paths for point, sweep in needed.items()}


def by_strength(planner: Planner) -> Planner:
    """With the strongest path taken for the likeliest best beam, in place of the network's choice."""
    return replace(planner, best_path=ByStrength())


def with_risk(planner: Planner, risk: RiskModel, policy: Policy | None = None) -> Planner:
    """It keeps the limit on the risk, so that it stops by the same rule."""
    return replace(planner, odds_factor=1.0, risk=risk, policy=policy or planner.policy)


def policy_for(
    planner: Planner, routes: Sequence[Route], episodes: int, seed: int, features: FeatureSet
) -> Policy:
    """A policy fitted to the planner's own risk model."""
    from beamtrail.training.value_iteration import fit_policy  # imports torch

    goals = [replace(planner.settings, epsilon=epsilon) for epsilon in (0.02, 0.05, 0.1, 0.1, 0.2)]
    return fit_policy(planner, routes, goals, episodes, seed, features)


def identity_of(method: Method) -> dict[str, Any]:
    """The model behind beamtrail's own method, and what it promises, in JSON."""
    assert isinstance(method, Adaptive | Driving)
    return dict(method.planner.identity)

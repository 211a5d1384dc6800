"""What rival risk models learn from: the network's own inputs and labels."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from beamtrail.models.feature_sets import FeatureSet
from beamtrail.models.predictors import LearnedRisk
from beamtrail.plan.settings import Settings
from beamtrail.planning.sweeps.blocks import NO_END, Risks
from beamtrail.planning.sweeps.planner import Planner
from beamtrail.planning.sweeps.query import Query
from beamtrail.radio.angles import azimuth_deg, norm
from beamtrail.radio.route import Route
from beamtrail.radio.shapes import Bools, Floats
from beamtrail.training.sampling import ExampleSource

# The columns of the labels: whose beams a point is served with, or that it was measured itself.
NEAR, FAR, CARRIED, STATIC_FLOOR, CARRIED_FLOOR = range(5)
DRAW = 4096


@dataclass(frozen=True, eq=False)
class TrainingExamples:
    """T examples from training routes, drawn as the network's are."""

    features: Floats  # [T, F] see `features_of`
    whereabouts: Floats  # [T, 5]
    similarity: Floats  # [T, 5] NaN where the column does not apply
    loss_db: Floats  # [T, 5] NaN in an outage

    @classmethod
    def gather(cls, routes: Sequence[Route], planner: Planner, count: int, seed: int) -> "TrainingExamples":
        examples, rng = examples_on(routes, planner), np.random.default_rng([seed, 1])
        parts = []
        for start in range(0, count, DRAW):
            drawn = examples.draw(min(DRAW, count - start), planner.settings, rng)
            inputs = features_of(planner, drawn.query), whereabouts(drawn.query)
            alike, loss = drawn.similarity.copy(), drawn.loss_db
            alike[drawn.query.ends[:, 1] == NO_END, FAR] = np.nan
            floors = np.full((2, len(loss), 2), np.nan)
            if not planner.settings.measuring_suffices:
                floors[:] = examples.floors(drawn, np.arange(len(loss)), rng)
            parts.append(cls(*inputs, np.c_[alike, floors[0]], np.c_[loss, floors[1]]))
        return cls.join(parts)

    @classmethod
    def join(cls, parts: Sequence["TrainingExamples"]) -> "TrainingExamples":
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def labels(self, goal: Settings, column: int, outages: bool) -> tuple[Bools, Bools]:
        """Which examples [T] count, and which of those were violated. An outage violates nothing."""
        known = ~np.isnan(self.similarity[:, column]) & (outages | ~np.isnan(self.loss_db[:, column]))
        return known, goal.violated(self.similarity[known, column], self.loss_db[known, column])


def examples_on(routes: Sequence[Route], planner: Planner) -> ExampleSource:
    return ExampleSource(routes, planner.link, planner.best_path, _feature_set(planner))


def features_of(planner: Planner, query: Query) -> Floats:
    """[T, F] the inputs of the planner's risk network, and whether the streets are hard."""
    features = _feature_set(planner).risk(query, planner.best_path.probabilities(query))
    return np.c_[features, np.full(len(features), query.settings.streets == "hard")]


def _feature_set(planner: Planner) -> FeatureSet:
    assert isinstance(planner.risk, LearnedRisk)
    return planner.risk.features


def whereabouts(query: Query) -> Floats:
    """[T, 5] m to the nearer and further end, the BS's range (m) and bearing (°), 1 on hard streets."""
    return np.c_[
        np.where(query.ends == NO_END, np.inf, query.distance),
        norm(query.position),
        np.abs(azimuth_deg(query.position)),
        np.full(len(query.points), query.settings.streets == "hard"),
    ]


def columns_for(goal: Settings) -> tuple[int, ...]:
    """The columns of the labels that a planner with this goal asks about."""
    return (CARRIED, CARRIED_FLOOR) if goal.carried else (NEAR, FAR, STATIC_FLOOR)


def as_risks(query: Query, predict: Callable[[int], Floats]) -> Risks:
    """From a function that gives the probability [T] of a violation in one column."""
    found = [predict(column) for column in columns_for(query.settings)]
    return Risks(*query.left_right(found[0], found[-2]), found[-1])

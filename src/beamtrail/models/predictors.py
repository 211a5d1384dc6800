"""The trained networks, in the roles that the planner asks for."""

from dataclasses import dataclass

import numpy as np

from beamtrail.models.feature_sets import V1, FeatureSet
from beamtrail.models.histograms import BINS, EDGES, SHAPE, SOURCES, severity, sources_for, violating_share
from beamtrail.models.mlp import Mlp, Network, logit, softmax
from beamtrail.plan.settings import Settings
from beamtrail.planning.sweeps.blocks import Risks
from beamtrail.planning.sweeps.query import Query
from beamtrail.radio.shapes import Floats

UNCALIBRATED = np.tile(np.array([1, 0], dtype=np.float32), (*SHAPE[:2], 1))


@dataclass(frozen=True, eq=False)
class LearnedBestPath:
    network: Mlp
    features: FeatureSet = V1

    def probabilities(self, query: Query) -> Floats:
        """What is left of 1 is the chance that none of the candidates serves."""
        if self not in query.notes:
            inputs = self.features.best_path(query)
            scores = np.where(query.candidates.valid, self.network(inputs)[..., 0], -60)
            query.notes[self] = softmax(np.c_[scores, np.zeros_like(scores[:, 0])])[:, :-1]
        return query.notes[self]


@dataclass(frozen=True, eq=False)
class LearnedRisk:
    network: Network
    best_path: LearnedBestPath
    paths: int  # the L that it was trained for
    platt: Floats  # [criteria, sources, 2] slope and intercept on the logit of a risk

    @property
    def features(self) -> FeatureSet:
        return self.best_path.features

    def logits(self, query: Query) -> Floats:
        """[T, criteria, sources, bins]"""
        if self.network not in query.notes:
            features = self.features.risk(query, self.best_path.probabilities(query))
            query.notes[self.network] = self.network(features).reshape(-1, *SHAPE)
        return query.notes[self.network]

    def probabilities(self, logits: Floats, settings: Settings, sources: list[int]) -> Floats:
        """[T, len(sources)] calibrated probability of a violation."""
        criterion = list(EDGES).index(settings.criterion)
        share = violating_share(settings, self.paths).astype(logits.dtype)
        raw = (softmax(logits[:, criterion, sources]).reshape(-1, BINS) @ share).reshape(-1, len(sources))
        slope, intercept = self.platt[criterion, sources].T
        return 1 / (1 + np.exp(-slope * logit(raw) - intercept))

    def risks(self, query: Query) -> Risks:
        return self.from_logits(query, self.logits(query))

    def from_logits(self, query: Query, logits: Floats) -> Risks:
        """The risks at the `query`'s T points, from any model's `logits` [T, criteria, sources, bins]."""
        settings = query.settings
        found = self.probabilities(logits, settings, sources_for(settings))
        pooled = None
        if self.features.general and settings.pooled:
            pooled = severity(_carried(logits, settings.criterion), settings)
        return Risks(*query.left_right(found[:, 0], found[:, -2]), found[:, -1], pooled)

    def histogram(self, query: Query, criterion: str) -> Floats:
        """[T, BINS] of the `criterion`'s quantity for carried beams, at the `query`'s points."""
        return _carried(self.logits(query), criterion)


def _carried(logits: Floats, criterion: str) -> Floats:
    return softmax(logits[:, list(EDGES).index(criterion), SOURCES.index("carried")])


@dataclass(frozen=True, eq=False)
class LearnedSweeps:
    """The expectation in the recursion: sweeps still needed in a block if the next is at this point."""

    network: Mlp
    features: FeatureSet = V1

    def cost(self, query: Query, risks: Risks, risk_limit: float) -> Floats:
        return self.network(self.features.policy(query, risks, risk_limit))[:, 0]


@dataclass(frozen=True, eq=False)
class LearnedBudget:
    network: Mlp
    features: FeatureSet = V1

    def remaining_risk(self, query: Query, risks: Risks, risk_limit: float) -> Floats:
        return np.exp(self.network(self.features.policy(query, risks, risk_limit)).clip(-20, 20))

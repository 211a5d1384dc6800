"""The sets of inputs that a checkpoint's networks may have been trained on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from beamtrail.models.candidate_inputs import clutter_inputs, path_inputs
from beamtrail.models.context_inputs import block_inputs, link_inputs
from beamtrail.models.inputs import Inputs
from beamtrail.models.policy_inputs import policy_inputs, street_inputs
from beamtrail.models.risk_inputs import best_path_inputs, risk_inputs
from beamtrail.plan.settings import Settings
from beamtrail.planning.sweeps.blocks import Blocks, Risks
from beamtrail.planning.sweeps.bundle import Bundle
from beamtrail.planning.sweeps.query import CANDIDATES, Query
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import Link
from beamtrail.radio.shapes import Floats


@dataclass(frozen=True)
class FeatureSet:
    name: str
    general: bool  # whether it tells the kind of street, the link and outages

    def best_path(self, query: Query) -> Floats:
        """[T, CANDIDATES, len(best_path_names)]"""
        return best_path_inputs(*self._described(query)).values

    def risk(self, query: Query, best: Floats) -> Floats:
        """[T, len(risk_names)], given the probability [T, CANDIDATES] that each candidate is best."""
        return risk_inputs(query, *self._described(query), best).values

    def policy(self, query: Query, risks: Risks, level: float) -> Floats:
        """[T, len(policy_names)] for a query about whole blocks."""
        return self._policy(query, risks, level).values

    @cached_property
    def best_path_names(self) -> tuple[str, ...]:
        return best_path_inputs(*self._described(_any_query())).names

    @cached_property
    def risk_names(self) -> tuple[str, ...]:
        query = _any_query()
        return risk_inputs(query, *self._described(query), np.zeros((1, CANDIDATES))).names

    @cached_property
    def policy_names(self) -> tuple[str, ...]:
        return self._policy(_any_query(), Risks(*np.ones((3, 1))), 0.1).names

    def _described(self, query: Query) -> tuple[Inputs, Inputs]:
        """The candidates [T, CANDIDATES, C] and their context [T, X]."""
        if self not in query.notes:
            candidates, context = path_inputs(query), block_inputs(query)
            if self.general:
                candidates = Inputs.join([candidates, clutter_inputs(query)])
                context = Inputs.join([context, link_inputs(query)])
            query.notes[self] = candidates, context
        return query.notes[self]

    def _policy(self, query: Query, risks: Risks, level: float) -> Inputs:
        inputs = policy_inputs(query, risks, level)
        return Inputs.join([inputs, street_inputs(query, risks, level)]) if self.general else inputs


def _any_query() -> Query:
    """The names stand beside their formulas, so they are read off a query about one point."""
    bundle = Bundle.of([Geometry.of("", np.array([[10.0, 0, 1]]), np.array([0.0, 0, 6]))], 3)
    return Query.whole(bundle, Blocks.between(bundle.starts, [[]]), Link(), Settings())


FEATURE_SETS = {"v1": FeatureSet("v1", general=False), "v2": FeatureSet("v2", general=True)}
V1 = FEATURE_SETS["v1"]  # that of a checkpoint which names none

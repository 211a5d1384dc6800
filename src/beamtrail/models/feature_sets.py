"""The list of named inputs of the sweeping planner's networks, and its versions.

A stored network names the inputs that it reads, and ignores any others. Those of the first two releases
name only a version of the list, so a new input goes into a group of a new version.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from beamtrail.models.candidate_inputs import clutter_inputs, path_inputs
from beamtrail.models.context_inputs import block_inputs, link_inputs
from beamtrail.models.inputs import Inputs, check_known
from beamtrail.models.policy_inputs import policy_inputs, street_inputs
from beamtrail.models.raw_inputs import raw_inputs
from beamtrail.models.risk_inputs import best_path_inputs, risk_inputs
from beamtrail.plan.settings import Settings
from beamtrail.planning.sweeps.blocks import Blocks, Risks
from beamtrail.planning.sweeps.bundle import Bundle
from beamtrail.planning.sweeps.query import CANDIDATES, Query
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import Link
from beamtrail.radio.shapes import Floats

# Each group of inputs, after the version that added it.
CANDIDATE_GROUPS = ((1, path_inputs), (2, clutter_inputs))
CONTEXT_GROUPS = ((1, block_inputs), (2, link_inputs))
POLICY_GROUPS = ((1, policy_inputs), (2, street_inputs))


@dataclass(frozen=True)
class FeatureSet:
    """The inputs of one model's networks."""

    name: str
    version: int
    raw: bool = False  # whether the risk network reads the paths as they were measured
    stored: Mapping[str, tuple[str, ...]] = field(default_factory=dict, hash=False)  # names, by network

    @property
    def general(self) -> bool:
        """Whether it tells the kind of street, the link and outages."""
        return self.version >= 2

    def best_path(self, query: Query) -> Floats:
        """[T, CANDIDATES, len(best_path_names)] for the `query`'s T points."""
        return self._best_path(query).values

    def risk(self, query: Query, best: Floats) -> Floats:
        """[T, len(risk_names)], given `best` [T, CANDIDATES]: the chance that each candidate is best."""
        return self._risk(query, best).values

    def policy(self, query: Query, risks: Risks, risk_limit: float) -> Floats:
        """[T, len(policy_names)] for a `query` about whole blocks, whose `risks` must meet `risk_limit`."""
        return self._policy(query, risks, risk_limit).values

    @cached_property
    def best_path_names(self) -> tuple[str, ...]:
        return self._best_path(_any_query()).names

    @cached_property
    def risk_names(self) -> tuple[str, ...]:
        return self._risk(_any_query(), np.zeros((1, CANDIDATES))).names

    @cached_property
    def policy_names(self) -> tuple[str, ...]:
        return self._policy(_any_query(), Risks(*np.ones((3, 1))), 0.1).names

    @property
    def names(self) -> dict[str, tuple[str, ...]]:
        """By network. The two value networks share those of "policy"."""
        return {"best_path": self.best_path_names, "risk": self.risk_names, "policy": self.policy_names}

    def reading(self, names: Mapping[str, Sequence[str]]) -> "FeatureSet":
        """For networks that read these `names`, as a checkpoint lists them."""
        for network, known in self.names.items():
            check_known(network, names[network], known)
        return replace(self, stored={network: tuple(own) for network, own in names.items()})

    def _best_path(self, query: Query) -> Inputs:
        return best_path_inputs(*self._described(query)).only(self.stored.get("best_path"))

    def _risk(self, query: Query, best: Floats) -> Inputs:
        candidates, context = self._described(query)
        inputs = raw_inputs(query, context) if self.raw else risk_inputs(query, candidates, context, best)
        return inputs.only(self.stored.get("risk"))

    def _policy(self, query: Query, risks: Risks, risk_limit: float) -> Inputs:
        return self._joined(POLICY_GROUPS, query, risks, risk_limit).only(self.stored.get("policy"))

    def _described(self, query: Query) -> tuple[Inputs, Inputs]:
        """The candidates [T, CANDIDATES, C] and their context [T, X]."""
        key = "inputs", self.version
        if key not in query.notes:
            query.notes[key] = self._joined(CANDIDATE_GROUPS, query), self._joined(CONTEXT_GROUPS, query)
        return query.notes[key]

    def _joined(self, groups: Sequence[tuple[int, Any]], *arguments: Any) -> Inputs:
        return Inputs.join([group(*arguments) for since, group in groups if since <= self.version])


def _any_query() -> Query:
    """The names stand beside their formulas, so they are read off a query about one point."""
    bundle = Bundle.of([Geometry.of("", np.array([[10.0, 0, 1]]), np.array([0.0, 0, 6]))], 3)
    return Query.whole(bundle, Blocks.between(bundle.starts, [[]]), Link(), Settings())


FEATURE_SETS = {"v1": FeatureSet("v1", 1), "v2": FeatureSet("v2", 2), "raw": FeatureSet("raw", 2, raw=True)}
V1 = FEATURE_SETS["v1"]  # that of a checkpoint which names none

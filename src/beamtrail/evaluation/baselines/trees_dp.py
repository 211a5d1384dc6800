"""The DP on gradient-boosted trees, in place of the risk network."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier

from beamtrail.evaluation.baseline import Baseline
from beamtrail.evaluation.shared.planners import Adaptive
from beamtrail.evaluation.shared.risk_examples import TrainingExamples, as_risks, columns_for, features_of
from beamtrail.planning.sweeps.blocks import Risks
from beamtrail.planning.sweeps.planner import Planner
from beamtrail.planning.sweeps.query import Query
from beamtrail.radio.shapes import Floats

MIN_EXAMPLES = 20  # of each outcome


@dataclass(frozen=True, eq=False)
class Trees:
    """scikit-learn's boosted trees on the network's inputs and labels, for one criterion and threshold."""

    forests: Mapping[int, HistGradientBoostingClassifier | float]  # a constant, for want of examples
    planner: Planner  # makes the inputs

    @classmethod
    def fit(cls, examples: TrainingExamples, planner: Planner, seed: int) -> "Trees":
        goal = planner.settings
        forests: dict[int, HistGradientBoostingClassifier | float] = {}
        for column in columns_for(goal):
            known, violated = examples.labels(goal, column, outages=True)
            if min(violated.sum(), (~violated).sum()) < MIN_EXAMPLES:
                forests[column] = float(violated.sum() / max(len(violated), 1))
                continue
            forest = HistGradientBoostingClassifier(
                max_iter=int(np.clip(len(violated) ** 0.5 / 2.5, 40, 400)),
                min_samples_leaf=60,
                l2_regularization=10,
                max_features=0.3,
                max_bins=63,
                early_stopping=False,
                random_state=seed % 2**32,
            )
            forests[column] = forest.fit(examples.features[known], violated)
        return cls(forests, planner)

    def risks(self, query: Query) -> Risks:
        features = features_of(self.planner, query).astype(float)

        def predict(column: int) -> Floats:
            forest = self.forests[column]
            if isinstance(forest, float):
                return np.full(len(features), forest)
            return forest.predict_proba(features)[:, 1]

        return as_risks(query, predict)


BASELINE = Baseline("DP on boosted trees", lambda setup: Adaptive(setup.with_risk(Trees.fit)))

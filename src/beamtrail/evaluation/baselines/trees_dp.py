"""The DP on gradient-boosted trees, in place of the risk network."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from beamtrail.evaluation.baseline import Baseline
from beamtrail.evaluation.shared.planners import Adaptive


def trees(names: Sequence[str], examples: int) -> Any:
    """scikit-learn's boosted trees, on all the network's inputs."""
    from sklearn.ensemble import HistGradientBoostingClassifier  # slow to import

    return HistGradientBoostingClassifier(
        max_iter=int(np.clip(examples**0.5 / 2.5, 40, 400)),
        min_samples_leaf=60,
        l2_regularization=10,
        max_features=0.3,
        max_bins=63,
        early_stopping=False,
    )


BASELINE = Baseline("DP on boosted trees", lambda setup: Adaptive(setup.with_risk(trees)))

"""Judge risk models as forecasters, on random blocks of the evaluated routes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from beamtrail.models.predictors import LearnedRisk
from beamtrail.planning.sweeps.blocks import NO_END
from beamtrail.planning.sweeps.planner import Planner
from beamtrail.planning.sweeps.query import RiskModel
from beamtrail.radio.route import Route
from beamtrail.radio.shapes import Floats
from beamtrail.training.sampling import ExampleSource

FORECASTERS = {"network": "Network", "frequencies": "Table of frequencies", "trees": "Boosted trees"}
RISK_EDGES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9)
COUNT, PREDICTED, OBSERVED, SQUARED_ERROR = range(4)
EXAMPLES_A_ROUTE = 120


@dataclass(frozen=True, eq=False)
class Contest:
    """The `FORECASTERS`, under the settings of a planner."""

    planner: Planner
    models: Mapping[str, RiskModel]

    def judge(self, routes: Sequence[Route], rng: np.random.Generator) -> Floats:
        """Sums [routes, FORECASTERS, risk bins, 4] of `COUNT` to `SQUARED_ERROR`."""
        settings = self.planner.settings
        network = self.planner.risk
        assert isinstance(network, LearnedRisk)
        examples = ExampleSource(
            routes, self.planner.link, network.best_path, network.features, faults=False
        )
        drawn = examples.draw(EXAMPLES_A_ROUTE * len(routes), settings, rng)
        query = drawn.query
        columns = [2] if settings.carried else [0, 1]
        asked = (query.ends != NO_END)[:, : len(columns)] & ~np.isnan(drawn.loss_db[:, columns])
        violated = settings.violated(drawn.similarity, drawn.loss_db)[:, columns][asked]
        route = query.bundle.route[query.points][np.nonzero(asked)[0]]
        sums = np.zeros((len(routes), len(FORECASTERS), len(RISK_EDGES) + 1, 4))
        for index, name in enumerate(FORECASTERS):
            risks = self.models[name].risks(query)
            # Swapping the sides twice gives the nearer and the further end's again.
            risk = np.stack(query.left_right(risks.left, risks.right), axis=1)[:, : len(columns)][asked]
            terms = np.c_[np.ones(len(risk)), risk, violated, (risk - violated) ** 2]
            np.add.at(sums[:, index], (route, np.digitize(risk, RISK_EDGES)), terms)
        return sums

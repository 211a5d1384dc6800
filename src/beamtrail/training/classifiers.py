"""Exchange a model's risk network for a classifier, for one goal. It takes seconds, and no torch."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from beamtrail.models.classifiers import ClassifierNetwork
from beamtrail.models.model import Model
from beamtrail.models.predictors import UNCALIBRATED
from beamtrail.plan.settings import Settings
from beamtrail.radio.link import Link
from beamtrail.radio.route import Route
from beamtrail.training.calibration import Goal, calibrate_planner, fit_platt
from beamtrail.training.places import split_by_place
from beamtrail.training.sampling import ExampleSource, labelled


def with_classifier(
    model: Model,
    classifier: Any,
    routes: Sequence[Route],
    settings: Settings,
    link: Link,
    examples: int,
    calibration_routes: int,
    seed: int = 0,
) -> Model:
    """The model with other risks, which get the same Platt scaling, stopping rule and promise.

    It keeps the networks of the best path and of the DP's values, which read any model's risks.

    Args:
        model: whose inputs the classifier reads.
        classifier: unfitted, with scikit-learn's `fit` and `predict_proba`.
        routes: to split by place into training, validation and calibration routes.
        settings: the one goal that it learns; ε and the kind of street may differ later.
        link: the radios.
        examples: how many to learn from.
        calibration_routes: the most of each kind of street; 0 for no promise.
        seed: for the split and the examples.
    """
    split = split_by_place(routes, seed)
    rng = np.random.default_rng([seed, 6])

    def drawn(part: Sequence[Route], count: int) -> Any:
        source = ExampleSource(part, link, model.risk.best_path, model.features, settings.streets)
        return labelled(source, settings, count, rng, varied=False)

    features, bins = drawn(split.train, examples)
    network = ClassifierNetwork.fit(classifier, features, bins, settings, link.paths, only_goal=True)
    risk = replace(model.risk, network=network, platt=UNCALIBRATED)
    risk = fit_platt(risk, *drawn(split.validation, examples // 4))
    model = replace(model, risk=risk, promises=(), odds_factors={})
    if not calibration_routes:
        return model
    held_out = [split.calibration[index] for index in rng.permutation(len(split.calibration))]
    goals = [Goal(settings, link)]
    return calibrate_planner(
        model, held_out, settings, seed, link=link, goals=goals, most_routes=calibration_routes
    )[0]

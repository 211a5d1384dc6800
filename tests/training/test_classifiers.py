import numpy as np
from builders import traced
from sklearn.linear_model import LogisticRegression

from beamtrail import Link, Model, Settings
from beamtrail.training.classifiers import with_classifier
from beamtrail.training.sampling import ExampleSource


def test_a_classifier_gets_the_pooled_stopping_rule_and_a_promise():
    goal = Settings.preset(streets="hard", epsilon=0.5)
    routes = [route[:12] for route in traced("train/munich-hard.npz")[:80]]
    classifier = LogisticRegression(C=0.01, solver="liblinear")
    model = with_classifier(Model.load(), classifier, routes, goal, Link(), 2000, 3)
    planner = model.planner(goal)
    assert planner.identity["promise"]["routes"] == 3
    assert not hasattr(classifier, "coef_")

    source = ExampleSource(
        traced("test/etoile-hard.npz")[:20], Link(), model.risk.best_path, model.features
    )
    drawn = source.draw(600, goal, np.random.default_rng(0))
    risks = planner.risks(drawn.query)
    violated = drawn.loss_db[:, 2] > 3
    assert risks.left[violated].mean() > 1.2 * risks.left[~violated].mean()
    assert risks.severity.std() > 0

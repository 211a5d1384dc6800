import io
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.svm import LinearSVC
from sklearn.utils import shuffle

from beamtrail import BeamtrailError, Model, Settings
from beamtrail.models.classifiers import ClassifierNetwork
from beamtrail.models.histograms import SHAPE, SOURCES, severity, to_bins
from beamtrail.models.mlp import softmax
from beamtrail.models.predictors import UNCALIBRATED

GOAL = Settings.preset(streets="hard")
SHIPPED = Model.load()


def fitted(classifier, count=4000):
    """The first input is the logit of a violation, and the second decides between 5 and 25 dB."""
    rng = np.random.default_rng(0)
    inputs = rng.normal(0, 1.5, (count, 2))
    violated = rng.random(count) < 1 / (1 + np.exp(-inputs[:, 0]))
    loss = np.tile((violated * np.where(inputs[:, 1] > 0, 25.0, 5.0))[:, None], len(SOURCES))
    return ClassifierNetwork.fit(classifier, inputs, to_bins(0 * loss, loss, 3), GOAL, 3, only_goal=True)


def saved(network, path):
    return replace(SHIPPED, risk=replace(SHIPPED.risk, network=network)).save(path)


def test_a_classifier_gives_the_true_risk_and_the_severity_for_the_stopping_rule():
    inputs = np.array([[-2.0, -2], [0, -2], [1, 2]])
    logits = fitted(LogisticRegression())(inputs).reshape(-1, *SHAPE)
    carried = SOURCES.index("carried")
    risks = replace(SHIPPED.risk, platt=UNCALIBRATED).probabilities(logits, GOAL, [carried])[:, 0]
    assert risks == pytest.approx(1 / (1 + np.exp(-inputs[:, 0])), abs=0.03)
    # A half, and a half for each 10 dB.
    assert severity(softmax(logits[:, 1, carried]), GOAL) == pytest.approx([0.73, 0.73, 1.75], abs=0.03)


def test_it_is_stored_without_a_pickle_and_keeps_its_id(tmp_path):
    network = fitted(LogisticRegression(), 300)
    path = saved(network, tmp_path / "own")
    with zipfile.ZipFile(io.BytesIO(network.tensors("a")["a.classifiers"].tobytes())) as packed:
        for name in set(packed.namelist()) - {"schema.json"}:
            np.load(io.BytesIO(packed.read(name)), allow_pickle=False)
    with pytest.raises(BeamtrailError, match=r"add trust=sklearn\.linear_model\.LogisticRegression"):
        Model.load(path)
    model = Model.load(path, LogisticRegression)
    assert np.array_equal(model.risk.network(np.eye(2)), network(np.eye(2)))
    assert Model.load(model.save(tmp_path / "again"), LogisticRegression).identity == model.identity


def test_a_function_inside_it_needs_trust_of_its_own(tmp_path):
    steps = FunctionTransformer(inverse_func=shuffle, check_inverse=False), LogisticRegression()
    path = saved(fitted(make_pipeline(*steps), 300), tmp_path / "own")
    with pytest.raises(BeamtrailError, match=r"also hold sklearn\.utils\..*shuffle"):
        Model.load(path, "sklearn.pipeline.Pipeline")
    Model.load(path, ["sklearn.pipeline.Pipeline", "sklearn.utils.shuffle"])


@pytest.mark.parametrize(
    ("classifier", "message"),
    [(LinearSVC(), "needs fit and predict_proba"), (LogisticRegression(C=-1), "failed to fit.*'C'")],
)
def test_what_cannot_serve_is_refused(classifier, message):
    with pytest.raises(BeamtrailError, match=message):
        fitted(classifier, 300)

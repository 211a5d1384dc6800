"""Any classifier with `fit` and `predict_proba`, in the place of the risk network.

A classifier answers one question, and the planner asks for histograms. So each histogram starts as the
training examples' own, and copies of the classifier then divide it: one between violated and not, and one
more between mild and severe losses. From there on the planner cannot tell it from a network.
"""

import inspect
import pkgutil
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from beamtrail.errors import BeamtrailError
from beamtrail.models.architecture import (
    Architecture,
    Trust,
    cause,
    dotted_name,
    look_in_current_folder,
    trusted_names,
)
from beamtrail.models.histograms import (
    BINS,
    EDGES,
    SOURCES,
    UNLABELLED,
    sources_for,
    violating_share,
)
from beamtrail.models.mlp import agree
from beamtrail.plan.settings import Settings
from beamtrail.radio.shapes import Bools, Floats, Ints

FEWEST_CASES = 20  # of each answer; with fewer, the examples' own shares stand
SEVERE_DB = 12.0  # about halves the violations on hard streets
KNOWN_ROWS = 16


@dataclass(frozen=True, eq=False)
class ClassifierNetwork:
    """Q fitted classifiers. Each divides some bins of one histogram in two parts."""

    classifiers: Sequence[Any]
    questions: Ints  # [Q, 2] the criterion and the source of that histogram
    parts: Bools  # [Q, 2, BINS] the bins of the answers no and yes
    shares: Floats  # [criteria, sources, BINS] among the training examples
    known_inputs: Floats  # [n, inputs] whose outputs are stored, to notice a changed library by
    architecture: Architecture

    @classmethod
    def fit(
        cls,
        classifier: Any,
        features: Floats,
        bins: Ints,
        goal: Settings,
        paths: int,
        only_goal: bool = False,
    ) -> "ClassifierNetwork":
        """Fit copies of a classifier.

        Args:
            classifier: unfitted, with scikit-learn's `fit` and `predict_proba`; or its `Architecture`.
            features: [T, inputs]
            bins: [T, criteria, sources] from `to_bins`, or `UNLABELLED`.
            goal: whose thresholds the classifiers learn. Risks at others are cruder.
            paths: L.
            only_goal: whether to learn only what a planner with that goal's criterion and beams asks.
        """
        architecture = classifier if isinstance(classifier, Architecture) else Architecture.of(classifier)
        counts = (bins[..., None] == np.arange(BINS)).sum(axis=0) + 0.5
        classifiers = []
        questions = []
        parts = []
        for criterion, source, answers in _questions(goal, paths, only_goal):
            label = bins[:, criterion, source]
            no, yes = answers[:, label] & (label != UNLABELLED)
            if min(no.sum(), yes.sum()) >= FEWEST_CASES:
                classifiers.append(_fitted(architecture, features[no | yes], yes[no | yes]))
                questions.append((criterion, source))
                parts.append(answers)
        return cls(
            classifiers,
            np.array(questions, dtype=int).reshape(-1, 2),
            np.array(parts, dtype=bool).reshape(-1, 2, BINS),
            (counts / counts.sum(axis=-1, keepdims=True)).astype(np.float32),
            features[:KNOWN_ROWS].astype(np.float32),
            architecture,
        )

    def __call__(self, inputs: Floats) -> Floats:
        """The logits [T, criteria · sources · BINS] for `inputs` [T, inputs]."""
        histograms = np.tile(self.shares.astype(inputs.dtype), (len(inputs), 1, 1, 1))
        asked = zip(self.classifiers if len(inputs) else (), self.questions, self.parts, strict=False)
        for classifier, (criterion, source), (no, yes) in asked:
            histogram = histograms[:, criterion, source]
            chance = _chance(classifier, inputs)
            total = histogram[:, no | yes].sum(axis=1)
            for part, share in ((no, 1 - chance), (yes, chance)):
                histogram[:, part] *= (share * total / histogram[:, part].sum(axis=1))[:, None]
        return np.log(histograms).reshape(len(inputs), self.shares.size)

    def tensors(self, name: str) -> dict[str, Any]:
        """What a checkpoint stores, under keys that start with `name`."""
        arrays = {key: getattr(self, key) for key in _ARRAYS} | self._packed
        return {f"{name}.{key}": values for key, values in arrays.items()}

    @classmethod
    def from_tensors(
        cls, tensors: Mapping[str, Any], name: str, architecture: Architecture, trust: Trust
    ) -> "ClassifierNetwork":
        """The inverse of `tensors`. It builds scikit-learn's classes, and those that `trust` names."""
        packed = {key: tensors[f"{name}.{key}"] for key in ("classifiers", "known_outputs")}
        classifiers = _unpacked(packed["classifiers"].tobytes(), trusted_names(trust))
        questions, parts, shares, known_inputs = (tensors[f"{name}.{key}"] for key in _ARRAYS)
        network = cls(classifiers, questions, parts, shares, known_inputs, architecture)
        if not agree(np.exp(network(known_inputs)), packed["known_outputs"]):
            raise BeamtrailError(
                f"{architecture.name} predicts otherwise than when it was trained: its code has changed"
            )
        vars(network)["_packed"] = packed  # packing again would give other bytes, and so another id
        return network

    @cached_property
    def _packed(self) -> dict[str, Any]:
        """In the format of skops, which holds no code and is no pickle."""
        from skops.io import dumps

        try:
            packed = dumps(list(self.classifiers))
        except Exception as error:  # the user's object may hold anything
            raise BeamtrailError(f"cannot store {self.architecture.name}: {cause(error)}") from error
        outputs = np.exp(self(self.known_inputs))
        return {"classifiers": np.frombuffer(packed, dtype=np.uint8), "known_outputs": outputs}


_ARRAYS = ("questions", "parts", "shares", "known_inputs")


def _questions(goal: Settings, paths: int, only_goal: bool) -> list[tuple[int, int, Bools]]:
    """The criterion, the source and the answers' bins [2, BINS] of each classifier, in their order."""
    found = []
    for row, criterion in enumerate(EDGES):
        if only_goal and criterion != goal.criterion:
            continue
        violated = violating_share(Settings(criterion, goal.gamma, goal.loss_db), paths) > 0.5
        for source in sources_for(goal) if only_goal else range(len(SOURCES)):
            found.append((row, source, np.stack([~violated, violated])))
            if (criterion, SOURCES[source]) == ("snr_loss", "carried"):
                severe = violating_share(Settings(criterion, loss_db=SEVERE_DB), paths) > 0.5
                found.append((row, source, np.stack([violated & ~severe, violated & severe])))
    return found


def _fitted(architecture: Architecture, features: Floats, answers: Bools) -> Any:
    classifier = architecture.classifier()
    try:
        classifier.fit(features, answers.astype(int))
    except Exception as error:  # the user's code may raise anything
        raise BeamtrailError(f"{architecture.name} failed to fit: {cause(error)}") from error
    return classifier


def _chance(classifier: Any, inputs: Floats) -> Floats:
    """[T] of the answer yes; never quite 0 or 1, so that every logit is finite."""
    name = dotted_name(type(classifier))
    try:
        chances = np.asarray(classifier.predict_proba(inputs), dtype=float)
    except Exception as error:  # the user's code may raise anything
        raise BeamtrailError(f"{name} failed to predict: {cause(error)}") from error
    if chances.shape != (len(inputs), 2) or not np.isfinite(chances).all():
        raise BeamtrailError(f"{name}.predict_proba must give finite probabilities [rows, 2]")
    return chances[:, 1].clip(1e-5, 1 - 1e-5)


def _unpacked(packed: bytes, trusted: Collection[str]) -> list[Any]:
    from skops.io import get_untrusted_types, loads

    look_in_current_folder()
    try:
        needed = get_untrusted_types(data=packed)
        unnamed = [name for name in needed if dotted_name(name) not in trusted and not _is_sklearns(name)]
        if not unnamed:
            return list(loads(packed, trusted=needed))
    except Exception as error:  # skops lets the errors of zipfile, JSON and the classes through
        raise BeamtrailError(f"cannot restore its classifiers: {cause(error)}") from error
    raise BeamtrailError(
        f"its classifiers also hold {' and '.join(unnamed)}; if you trust that, add "
        f"trust=[{','.join([*sorted(trusted), *unnamed])}] (in Python, to Model.load)"
    )


def _is_sklearns(name: str) -> bool:
    """Whether it names one of scikit-learn's own classes. Its functions can do too much to be trusted."""
    found = pkgutil.resolve_name(name) if name.startswith("sklearn.") else None
    return inspect.isclass(found) and found.__module__.startswith("sklearn.")

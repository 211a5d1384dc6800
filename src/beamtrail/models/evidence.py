"""How strongly a sweep's result speaks for hard streets against ordinary ones."""

from dataclasses import replace

import numpy as np

from beamtrail.models.histograms import EDGES, to_bins
from beamtrail.models.predictors import LearnedRisk
from beamtrail.plan.scoring import Outcome
from beamtrail.planning.sweeps.query import Query
from beamtrail.radio.shapes import Bools, Floats
from beamtrail.radio.sweeps import EXACT

MOST_NATS = 3.0  # from one sweep: a probability near 0 is not to be trusted


def hard_street_evidence(risk: LearnedRisk, query: Query, outcome: Outcome, violated: Bools) -> Floats:
    """[T] nats: the log likelihood ratio of what sweeps at the query's points found."""
    both = query, replace(query, settings=replace(query.settings, streets="hard"))
    chances = [np.where(violated, p, 1 - p) for p in (risk.risks(q).left for q in both)]
    evidence = _log_ratio(*chances)
    if query.settings.quality != EXACT:  # errors make any two skeletons look unlike
        return evidence
    bins = to_bins(outcome.similarity[:, None], outcome.loss_db[:, None], risk.paths)
    found = np.arange(len(bins)), bins[:, list(EDGES).index("similarity"), 0]
    return evidence + _log_ratio(*(risk.histogram(q, "similarity")[found] for q in both))


def _log_ratio(ordinary: Floats, hard: Floats) -> Floats:
    return np.log((hard + 1e-9) / (ordinary + 1e-9)).clip(-MOST_NATS, MOST_NATS)

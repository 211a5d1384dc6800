"""Learn which of the carried paths will turn out to be the best beam."""

import numpy as np
from torch import Tensor, nn

from beamtrail.models.mlp import softmax
from beamtrail.models.predictors import LearnedBestPath
from beamtrail.plan.settings import Settings
from beamtrail.training.fitting import Batch, fit, new_mlp, sampled_rows
from beamtrail.training.sampling import ExampleSource

HIDDEN = (48, 32)
GENERAL_HIDDEN = (64, 48)
TIE_DB = 0.4  # candidates this close count as equally good
USELESS_DB = 6.0  # past this loss, "none of them" is the right answer
DRAW = 1024
BATCH = 512


def fit_best_path(examples: ExampleSource, conditions: Settings, count: int, seed: int) -> LearnedBestPath:
    """A softmax over the candidates and "none", fitted on about `count` examples."""
    rng = np.random.default_rng([seed, 1])
    features = examples.features
    parts = []
    size = DRAW // 2 if features.general else DRAW
    for _ in range(max(count // size, 1)):
        varied, settings = examples.varied(conditions, rng)
        query, true = varied.ask(size, settings, rng)
        valid = query.candidates.valid
        loss = np.where(valid, np.nan_to_num(varied.candidate_losses(query, true), nan=30), 99)
        wanted = softmax(-np.c_[loss, np.full_like(loss[:, 0], USELESS_DB)] / TIE_DB)
        parts.append((features.best_path(query).astype(np.float16), valid, wanted))
    arrays = [np.concatenate(part) for part in zip(*parts, strict=True)]
    hidden = GENERAL_HIDDEN if features.general else HIDDEN
    start = new_mlp([len(features.best_path_names), *hidden, 1], seed)
    steps = 5 * len(arrays[0]) // BATCH
    return LearnedBestPath(
        fit(start, sampled_rows(arrays, BATCH, rng), _loss, steps, 1e-2, "best_path"), features
    )


def _loss(network: nn.Module, batch: Batch) -> Tensor:
    inputs, valid, wanted = batch
    scores = network(inputs.float())[..., 0].masked_fill(~valid, -60)
    return nn.functional.cross_entropy(nn.functional.pad(scores, (0, 1)), wanted)

"""Learn the probability that the beams which a plan stores are violated, at every threshold."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from torch import Tensor, nn
from torch.nn import functional

from beamtrail.models.drive.belief_features import risk_features
from beamtrail.models.drive.inputs import point_inputs
from beamtrail.models.drive.networks import THRESHOLDS, DriveNetworks
from beamtrail.models.mlp import Mlp
from beamtrail.plan.scoring import score_beams
from beamtrail.planning.drive.hindsight import Pieces, hindsight, new_day
from beamtrail.planning.drive.rows import concatenate
from beamtrail.planning.drive.storing import store_beams
from beamtrail.training.drive.conditions import random_use
from beamtrail.training.drive.episodes import Episode
from beamtrail.training.drive.stopping import Targets
from beamtrail.training.drive.world import Day
from beamtrail.training.fitting import Batch, fit

SERVING_DB = 6.0  # a BS that is expected to lose this much more than another will hardly serve


def violations_of(
    episode: Episode, networks: DriveNetworks, rng: np.random.Generator
) -> dict[str, Targets]:
    """By network: whether each point of the plans is violated at each of `THRESHOLDS`."""
    batch, found = episode.world.batch, {}
    settings = random_use(rng, batch.settings)
    if not batch.history:
        views = hindsight(replace(batch, settings=settings), episode.log)
        found["violation"] = _targets(networks, views, [episode.world], rng)
    if episode.later_days:
        views = new_day(replace(episode.later_days[0].batch, settings=settings))
        found["later_violation"] = _targets(networks, views, episode.later_days, rng)
    return found


def _targets(
    networks: DriveNetworks, views: Iterable[Pieces], days: Sequence[Day], rng: np.random.Generator
) -> Targets:
    parts = []
    for view, piece, own in views:
        batch, settings, rows = view.batch, view.batch.settings, view.candidates.rows
        belief = networks.belief(view)
        kept = store_beams(view, belief, piece, own)
        inputs = point_inputs(view, risk_features(view, belief, kept.shortfall))
        expected_db = np.full(len(batch), np.nan)
        expected_db[rows] = kept.loss_db
        may_serve = ~(kept.loss_db > SERVING_DB - batch.strongest_rival(-expected_db, rows))
        day = days[int(rng.integers(len(days)))]
        true = batch.nearest_rows(rows, rng.normal(0, settings.location_sigma, len(rows)))
        outcome = score_beams(
            kept.beams, day.channel[true], batch.facing[true], settings, day.best_db[true]
        )
        violated = [
            replace(settings, criterion=criterion, gamma=threshold, loss_db=threshold or 1).violated(
                outcome.similarity, outcome.loss_db
            )
            for criterion, thresholds in THRESHOLDS.items()
            for threshold in thresholds
        ]
        taken = may_serve & day.served[true]
        parts.append(Targets(inputs[taken], np.stack(violated, axis=1).astype(np.float32)[taken]))
    return concatenate(parts)


def fit_violation(name: str, start: Mlp, targets: Targets, steps: int, rng: np.random.Generator) -> Mlp:
    def loss(network: nn.Module, batch: Batch) -> Tensor:
        return functional.binary_cross_entropy_with_logits(network(batch[0]), batch[1])

    return fit(start, targets.batches(rng), loss, steps, 4e-3, f"drive/{name}")

"""Learn the probability that the beams which a drive stores are violated, at every threshold."""

from dataclasses import replace

import numpy as np
from torch import Tensor, nn
from torch.nn import functional

from beamtrail.models.drive.networks import THRESHOLDS, DriveNetworks
from beamtrail.models.drive.point_features import risk_features, stacked
from beamtrail.models.mlp import Mlp
from beamtrail.plan.scoring import score_beams
from beamtrail.planning.drive.model import Belief, View
from beamtrail.planning.drive.planner import store
from beamtrail.radio.shapes import Floats
from beamtrail.training.drive.conditions import random_use
from beamtrail.training.drive.episodes import Episode
from beamtrail.training.drive.stopping import ROWS_A_STEP, Targets
from beamtrail.training.fitting import Batch, fit, sampled_rows


def violations_of(episode: Episode, networks: DriveNetworks, rng: np.random.Generator) -> Targets:
    """At every point of the final plans: whether it is violated at each of `THRESHOLDS`."""
    world, inputs = episode.world, []
    settings = random_use(rng, world.batch.settings)
    batch, rows = replace(world.batch, settings=settings), np.arange(len(world.batch))

    class Noting(DriveNetworks):
        def risk(self, view: View, belief: Belief, shortfall: Floats) -> Floats:
            inputs.append(stacked(risk_features(view, belief, shortfall), (len(shortfall),)).T)
            return np.zeros(len(shortfall))

    # No training route is long enough to be taken in pieces, so each row is noted once, in order.
    beams = store(Noting(**vars(networks)), batch, episode.log).beams
    true = batch.shifted(rows, rng.normal(0, settings.location_sigma, len(rows)))
    outcome = score_beams(beams, world.channel[true], batch.facing[true], settings)
    violated = [
        replace(settings, criterion=criterion, gamma=level, loss_db=level or 1).violated(
            outcome.similarity, outcome.loss_db
        )
        for criterion, levels in THRESHOLDS.items()
        for level in levels
    ]
    return Targets(np.concatenate(inputs), np.stack(violated, axis=1).astype(np.float32))


def fit_violation(start: Mlp, targets: Targets, steps: int, rng: np.random.Generator) -> Mlp:
    def loss(network: nn.Module, batch: Batch) -> Tensor:
        return functional.binary_cross_entropy_with_logits(network(batch[0]), batch[1])

    return fit(start, sampled_rows((targets.inputs, targets.values), ROWS_A_STEP, rng), loss, steps, 4e-3)

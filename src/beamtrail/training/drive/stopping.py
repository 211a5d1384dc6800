"""Learn when to sweep: the values of `v(x, s) = min(wait, sweep)`, by policy iteration.

The first policy sweeps where the learned savings of a sweep exceed its price. It overlooks that a sweep
a little later may save more. So wherever the call is close, the drive is played on from both choices,
with the same errors, and the difference in total cost is the next policy's target.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import torch
from torch import Tensor, nn

from beamtrail.models.drive.belief_features import stopping_features
from beamtrail.models.drive.inputs import point_inputs
from beamtrail.models.drive.networks import CLOSE_CALL, DriveNetworks, first_verdict
from beamtrail.models.mlp import Mlp
from beamtrail.planning.drive.candidates import Candidates
from beamtrail.planning.drive.log import TripLog
from beamtrail.planning.drive.rows import concatenate, take
from beamtrail.planning.drive.stepping import Drive, DriveState
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Bools, Floats, Ints
from beamtrail.training.drive.episodes import DriveStep, Episode
from beamtrail.training.drive.world import Day, World
from beamtrail.training.fitting import Batch, fit, sampled_rows

NEXT_M = 4.0
HORIZON = 12  # points for which the other choice is played on; then it rejoins the drive
ROWS_A_STEP = 1024


@dataclass(frozen=True, eq=False)
class Targets:
    inputs: Floats  # [n, inputs]
    values: Floats  # [n, outputs]

    def batches(self, rng: np.random.Generator) -> Iterator[Batch]:
        """Endless random rows, for steps of descent."""
        return sampled_rows((self.inputs, self.values), ROWS_A_STEP, rng)


def savings_of(episode: Episode) -> Targets:
    """At every point: the cost that a sweep there would save, beside the earlier sweeps alone."""
    world, batch = episode.world, episode.world.batch
    saved = _saved(episode, *_costs(episode))
    along = world.by_stretch(batch.along)
    ahead = along[:, None] - along[..., None]
    parts = ahead <= 0, (ahead > 0) & (ahead <= NEXT_M + 0.01), ahead > NEXT_M + 0.01
    savings = [(saved * part).sum(axis=2) for part in parts]
    if episode.later_days:
        day = episode.later_days[0]
        unswept = _unswept_cost(day, episode, lambda step: _known_slots(step.view.candidates))
        savings.append(
            _saved(episode, day.by_stretch(unswept), day.cost_table(unswept, world.motion)).sum(axis=2)
        )
    else:
        savings.append(np.full_like(savings[0], np.nan))
    rows = np.concatenate([step.rows for step in episode.steps])
    inputs = [point_inputs(s.view, stopping_features(s.view, s.belief, s.unseen)) for s in episode.steps]
    return Targets(
        np.concatenate(inputs), np.stack(savings, axis=-1)[batch.stretch[rows], batch.point[rows]]
    )


def _saved(episode: Episode, unswept: Floats, table: Floats) -> Floats:
    """[S, M, M] what a sweep at each point saves at each point, after the earlier sweeps of any BS."""
    world, batch = episode.world, episode.world.batch
    after = np.where(world.by_stretch(episode.log.swept)[..., None], table, unswept[:, None])
    earlier = np.concatenate([unswept[:, None], np.minimum.accumulate(after, axis=1)[:, :-1]], axis=1)
    route = batch.terminal[batch.starts[:-1]]
    earlier = np.minimum.reduceat(earlier, np.flatnonzero(np.diff(route, prepend=-1)))[route]
    return np.maximum(earlier - table, 0)


def advantages_of(episode: Episode, networks: DriveNetworks) -> Targets:
    """At every close call: `v(wait) - v(sweep)` in sweeps, less the savings' own verdict."""
    world, found = episode.world, []
    for step in episode.steps:
        inputs, ratio = networks.stopping_inputs(step.view, step.belief, step.unseen, step.start.price)
        close = (ratio > CLOSE_CALL[0]) & (ratio < CLOSE_CALL[1]) & ~world.skipped[step.rows]
        found.append((step.rows[close], inputs[close], ratio[close], take(step.start, close)))
    rows, inputs, ratio, states = (concatenate(list(column)) for column in zip(*found, strict=True))
    route, chosen = world.batch.stretch[rows], episode.log.swept[rows]
    taken = world.by_stretch(episode.log.swept)[route]
    otherwise = _played_on(world, networks, states, rows, ~chosen, taken.copy())
    unswept, table = _costs(episode)

    def total(sweeps: Bools) -> Floats:
        cost = np.where(sweeps[..., None], table[route], unswept[route, None]).min(axis=1)
        return sweeps.sum(axis=1) + cost.sum(axis=1) / states.price

    advantage = np.where(chosen, 1, -1) * (total(otherwise) - total(taken))
    return Targets(inputs, (advantage - first_verdict(ratio)).astype(np.float32)[:, None])


def _played_on(
    world: World, networks: DriveNetworks, states: DriveState, rows: Ints, first: Bools, sweeps: Bools
) -> Bools:
    """The sweeps [F, M] of each terminal's route, had it chosen `first` [F] at its row."""
    batch = world.batch
    drive = Drive(batch, networks, replace(TripLog.empty(batch), motion=world.motion), states)
    forks = np.arange(len(rows))
    for step in range(HORIZON):
        going = rows[forks] + step < batch.starts[batch.stretch[rows[forks]] + 1]
        forks, drive.state = forks[going], take(drive.state, going)
        if not len(forks):
            break
        here = rows[forks] + step
        beams = drive.arrive(here)
        wanted = drive.hear(beams, world.pilots(batch.stretch[here], batch.point[here], beams))
        sweeps[forks, batch.point[here]] = wanted = (wanted if step else first) & ~world.skipped[here]
        if wanted.any():
            drive.sweep(np.flatnonzero(wanted), None)
    return sweeps


def _costs(episode: Episode) -> tuple[Floats, Floats]:
    """Each point's cost without any sweep [S, M], and after one at each point [S, M, M]."""
    unswept = _unswept_cost(episode.world, episode, _slots_without_sweeps)
    return episode.world.by_stretch(unswept), episode.world.cost_table(unswept, episode.world.motion)


def _slots_without_sweeps(step: DriveStep) -> Ints:
    """[R, any] the direct beam, a prior's first three, and the pilots that were on no track."""
    candidates = step.view.candidates
    proposed = range(candidates.paths.slots)[candidates.proposals][: 0 if step.view.batch.history else 3]
    free = np.broadcast_to([0, *proposed], (len(step.rows), 1 + len(proposed)))
    return np.c_[free, np.where(step.slots >= candidates.tracks.stop, step.slots, 0)]


def _known_slots(candidates: Candidates) -> Ints:
    """[R, any] the direct beam and the remembered paths."""
    known = [0, *range(candidates.proposals.start, candidates.proposals.stop)]
    return np.broadcast_to(known, (len(candidates.rows), len(known)))


def _unswept_cost(day: Day, episode: Episode, slots_of: Callable[[DriveStep], Ints]) -> Floats:
    """[N] on that day, of the best of some of each step's candidates."""
    rows = np.concatenate([step.rows for step in episode.steps])
    offered = Paths.join([step.view.candidates.beams.take(slots_of(step)) for step in episode.steps])
    cost = np.zeros(len(rows), dtype=np.float32)
    cost[rows] = day.cost(offered, rows)
    return cost


def fit_savings(start: Mlp, targets: Targets, steps: int, rng: np.random.Generator) -> Mlp:
    """Poisson's loss: it fits the logarithm of a mean, and tells small savings from none."""

    def loss(network: nn.Module, batch: Batch) -> Tensor:
        logarithm, known = network(batch[0]), batch[1].isfinite()
        return ((torch.exp(logarithm.clamp(max=6)) - batch[1].nan_to_num() * logarithm) * known).mean()

    return fit(start, targets.batches(rng), loss, steps, 4e-3, "drive/savings")


def fit_stopping(start: Mlp, targets: Targets, steps: int, rng: np.random.Generator) -> Mlp:
    def loss(network: nn.Module, batch: Batch) -> Tensor:
        # One drive's outcome is mostly luck, which the penalty keeps the network from learning.
        penalty = sum((weights**2).sum() for weights in network.parameters() if weights.ndim == 2)
        return ((network(batch[0]) - batch[1].clamp(-12, 12)) ** 2).mean() + 2e-3 * penalty

    if not len(targets.inputs):
        return start
    return fit(start, targets.batches(rng), loss, steps, 3e-3, "drive/stopping")

"""Learn which candidate is the best beam: while driving, in hindsight, and on a new day."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from beamtrail.models.drive.inputs import candidate_inputs, point_inputs
from beamtrail.models.drive.networks import BELIEF_OUTPUTS, GAP_UNIT_DB
from beamtrail.models.mlp import Mlp
from beamtrail.planning.drive.batch import NO_ROW, TRACKED
from beamtrail.planning.drive.candidates import GUESSES
from beamtrail.planning.drive.hindsight import hindsight, new_day
from beamtrail.planning.drive.model import LEVEL_EDGES_DB, View
from beamtrail.planning.drive.remembered import REMEMBERED_PATHS
from beamtrail.planning.drive.rows import concatenate, filled
from beamtrail.planning.drive.stepping import TRACKED_SWEEPS
from beamtrail.radio.link import MAX_LOSS_DB, clipped_loss_db, overlap, skeleton
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Bools, Floats, Ints
from beamtrail.training.drive.episodes import LATER_DAYS, Episode
from beamtrail.training.drive.world import Day
from beamtrail.training.export import is_perceptron
from beamtrail.training.fitting import Batch, fit, sampled_rows

TIE_DB = 0.5  # candidates whose losses differ by about this much share the probability of being best
UNKNOWN_DB = 2.0  # if every candidate loses more, the best path counts as unknown
EASY_SHARE = 0.15  # of the points far from any shadow, which teach little
LATER_TRIP_SHARE = 0.5  # of a line's points after its first trip, which are much alike
POINTS_A_STEP = 192
SLOTS = 1 + TRACKED_SWEEPS * TRACKED + REMEMBERED_PATHS + GUESSES  # the most that a view has
IN_THE_BEAM = 0.3  # the share of a path's power from which it counts as a beam's own, and no side lobe's
LEVELS_WEIGHT = 0.04


@dataclass(frozen=True, eq=False)
class BeliefExamples:
    """n points with C candidates each, and the truth on D days."""

    own: Floats  # [n, C, inputs]
    shared: Floats  # [n, inputs]
    valid: Bools  # [n, C]
    has_rival: Bools  # [n] whether another BS is within reach
    loss_db: Floats  # [n, D, C + 2] of each candidate, then of another BS and of an unknown path
    overlaps: Floats  # [n, C, 3] with the three strongest paths
    reached: Ints  # [n, C, bands or 0] how far up each band of `LEVEL_EDGES_DB` its level gets, 0 to 255
    weight: Floats  # [n] the inverse of the probability with which it was drawn


def examples_of(episode: Episode, rng: np.random.Generator) -> dict[str, BeliefExamples]:
    """By network. Half of those for the online one are from before the pilots."""
    world, batch = episode.world, episode.world.batch
    share = LATER_TRIP_SHARE if batch.history else 1.0
    chance = _chances([world])
    views = [step.before if rng.random() < 0.5 else step.view for step in episode.steps]
    found = {"online": [_examples([world], view, chance, share, rng) for view in views]}
    if not batch.history:
        late = hindsight(batch, episode.log)
        found["hindsight"] = [_examples([world], view, chance, 1.0, rng) for view, _, _ in late]
    if episode.later_days:
        days = [episode.later_days[day % len(episode.later_days)] for day in range(LATER_DAYS)]
        chance = _chances(episode.later_days)
        found["later"] = [
            _examples(days, view, chance, share, rng) for view, _, _ in new_day(days[0].batch)
        ]
    return {name: concatenate(parts) for name, parts in found.items()}


def _chances(days: Sequence[Day]) -> Floats:
    """[N] the probability of taking each row as an example."""
    batch, rows = days[0].batch, np.arange(len(days[0].batch))
    direct_db = np.array([day.loss_db(batch.direct, rows)[:, 0] for day in days])
    in_the_running = np.array([day.own_best_db > day.best_db - 10 for day in days])
    telling = ((direct_db > 0.5) & in_the_running).any(axis=0)
    served = np.all([day.served for day in days], axis=0)
    return np.where(np.convolve(telling, np.ones(5))[2:-2] > 0, 1, EASY_SHARE) * served


def _examples(
    days: Sequence[Day], view: View, chance: Floats, share: float, rng: np.random.Generator
) -> BeliefExamples:
    batch, candidates = view.batch, view.candidates
    kept = np.flatnonzero(rng.random(len(candidates.rows)) < share * chance[candidates.rows])
    rows, beams = candidates.rows[kept], candidates.beams[kept]
    overlaps = [
        overlap(beams, skeleton(d.channel[rows], batch.facing[rows]).first(3), batch.facing[rows])
        for d in days
    ]

    def padded(values: np.ndarray, dtype: type = np.float16) -> np.ndarray:
        """So that all examples have one shape."""
        table: np.ndarray = np.zeros((len(values), SLOTS, *values.shape[2:]), dtype)
        table[:, : values.shape[1]] = values
        return table

    losses = [_losses(day, view, kept) for day in days]
    return BeliefExamples(
        padded(candidate_inputs(view)[kept]),
        point_inputs(view)[kept].astype(np.float16),
        padded(beams.valid, bool),
        (batch.rivals[rows] != NO_ROW).any(axis=1),
        np.stack([np.c_[padded(loss[:, :-2]), loss[:, -2:]] for loss in losses], axis=1).astype(np.float16),
        padded(np.mean(overlaps, axis=0)),
        padded(
            np.zeros((len(rows), 0, 0))
            if view.ahead
            else np.mean([_reached(day, beams, rows) for day in days], axis=0) * 255,
            np.uint8,
        ),
        (1 / chance[rows]).astype(np.float32),
    )


def _losses(day: Day, view: View, kept: Ints) -> Floats:
    """[n, C + 2] `BeliefExamples.loss_db` of some of the view's rows [n] on one day."""
    batch, rows = view.batch, view.candidates.rows
    unknown_db = clipped_loss_db(day.best_db[rows], day.own_best_db[rows]) + UNKNOWN_DB
    if not batch.several_bs:
        loss_db = day.loss_db(view.candidates.beams[kept], rows[kept])
        return np.c_[loss_db, np.full(len(kept), MAX_LOSS_DB), unknown_db[kept]]
    loss_db = day.loss_db(view.candidates.beams, rows)
    least_db = np.full(len(batch), np.nan)
    least_db[rows] = np.minimum(loss_db.min(axis=1), unknown_db)
    elsewhere_db = filled(-batch.strongest_rival(-least_db, rows), MAX_LOSS_DB)
    return np.c_[loss_db, elsewhere_db, unknown_db][kept]


def _reached(day: Day, beams: Paths, rows: Ints) -> Floats:
    """[n, C, bands] from 0 to 1, for the paths that lie in the beams [n, C]."""
    batch, channel, facing = day.batch, day.channel[rows], day.batch.facing[rows]
    share = overlap(beams, channel, facing) ** 2
    gain = (share * (share > IN_THE_BEAM)) @ facing.heard(channel).gain[..., None]
    level_db = batch.link.budget_db + 10 * np.log10(gain + 1e-30) - batch.free_db[rows, None, None]
    return ((level_db - LEVEL_EDGES_DB[:-1]) / np.diff(LEVEL_EDGES_DB)).clip(0, 1)


def fit_belief(
    name: str, start: Mlp, examples: BeliefExamples, steps: int, rate: float, rng: np.random.Generator
) -> Mlp:
    if not len(examples.weight):
        return start
    batches = sampled_rows(list(vars(examples).values()), POINTS_A_STEP, rng)
    return fit(start, batches, belief_loss, steps, rate, f"drive/{name}")


def belief_loss(network: nn.Module, batch: Batch) -> Tensor:
    own, shared, valid, has_rival, all_losses, overlaps, reached, weight = batch
    point, slot = valid.nonzero(as_tuple=True)  # a third of the slots are empty
    outputs = _outputs(network, own[point, slot].float(), shared.float(), point)

    all_losses = all_losses.float()
    loss_db = torch.where(valid[:, None], all_losses[..., :-2], MAX_LOSS_DB)
    all_losses = torch.cat([loss_db, all_losses[..., -2:]], dim=2)
    scores = torch.full(valid.shape, -60.0).index_put((point, slot), outputs[:, 0])
    elsewhere = torch.where(has_rival, outputs[slot == 0, 5], -60)[:, None]
    logits = torch.cat([scores, elsewhere, torch.zeros_like(elsewhere)], dim=1)
    target = (-all_losses / TIE_DB).softmax(dim=2).mean(dim=1)
    per_point = -(target * logits.log_softmax(dim=1)).sum(dim=1)

    least_db = all_losses[..., :-1].min(dim=2, keepdim=True).values
    beaten = 1 - torch.exp(-(loss_db - least_db)[point, :, slot] / TIE_DB)
    gap = beaten * (outputs[:, 1:2] - loss_db[point, :, slot].clamp(max=25) / GAP_UNIT_DB) ** 2
    ranks = functional.binary_cross_entropy_with_logits(
        outputs[:, 2:5], overlaps[point, slot].float(), reduction="none"
    )
    per_candidate = 0.04 * gap.mean(dim=1) + 0.02 * ranks.sum(dim=1)
    if reached.shape[2]:
        levels = outputs[:, len(BELIEF_OUTPUTS) :]
        misses = functional.binary_cross_entropy_with_logits(
            levels, reached[point, slot] / 255, reduction="none"
        )
        per_candidate = per_candidate + LEVELS_WEIGHT * misses.sum(dim=1)
    return ((per_point * weight).sum() + (per_candidate * weight[point]).sum()) / weight.sum()


def _outputs(network: nn.Module, own: Tensor, shared: Tensor, point: Tensor) -> Tensor:
    """Of candidates with their `own` inputs [n, inputs], and those `shared` at their `point` [n]."""
    if type(network) is not nn.Sequential or not is_perceptron(network):
        return network(torch.cat([own, shared[point]], dim=1))
    first, count = network[0], own.shape[-1]
    assert isinstance(first, nn.Linear)
    of_points = functional.linear(shared, first.weight[:, count:], first.bias)
    return network[1:](torch.addmm(of_points.index_select(0, point), own, first.weight[:, :count].T))

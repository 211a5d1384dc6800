"""Choose the carried beams of least expected loss."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from beamtrail.planning.least_loss import least_loss_choice
from beamtrail.planning.sweeps.query import CANDIDATES, CARRIED, Query
from beamtrail.radio.link import Facing
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Bools, Floats, Ints

BEAMS = 3
MISS_DB = 25.0  # the loss of a beam that catches no path
DOUBT_DB = 2.0  # the price of falling back on a weaker path, which may be gone as well
OFFSETS = np.linspace(-2.2, 2.2, 9)  # where the terminal may really be, in units of sigma

# Given paths [T, J] at a query's points, the S equally likely beams for each: [T, J * S].
Scatter = Callable[[Query, Paths], Paths]


@dataclass(frozen=True, eq=False)
class Prospects:
    """What may be the best path at each of T points: J paths, at each of S true positions."""

    paths: Paths  # [T, J * S]
    weight: Floats  # [T, J * S] probability
    fallback_db: Floats  # [T, J, J, S] loss of settling for the first path when the second is best
    facing: Facing

    def __getitem__(self, rows: Ints) -> "Prospects":
        return Prospects(self.paths[rows], self.weight[rows], self.fallback_db[rows], self.facing[rows])

    def loss_db(self, beams: Paths) -> Floats:
        """[T, B, J * S] of beams [T, B] under each prospect."""
        own, theirs = self.facing.cosines(beams), self.facing.cosines(self.paths)
        matched = self.facing.match(own[..., None], theirs[..., None, :]) * beams.valid[..., None]
        missed = -20 * np.log10(np.maximum(matched, 10 ** (-MISS_DB / 20)))
        count, paths, _, positions = self.fallback_db.shape
        missed = missed.reshape(count, beams.slots, paths, positions)
        loss = missed.copy()
        for path in range(paths):
            np.minimum(loss, missed[:, :, path, None] + self.fallback_db[:, None, path], out=loss)
        return loss.reshape(count, beams.slots, -1)

    def expected_loss_db(self, beams: Paths) -> Floats:
        """[T] of offering all the beams [T, B]."""
        return (self.loss_db(beams).min(axis=1) * self.weight).sum(axis=-1)


class ByStrength:
    """The best path without learning: a path counts by its power, and fades from trust with distance."""

    def probabilities(self, query: Query) -> Floats:
        gain = query.heard.gain[:, :-1]
        carried = gain / np.maximum(gain.max(axis=1, keepdims=True), 1e-30)
        carried = np.sqrt(carried) * np.repeat(1 / (1 + query.distance / 10), CARRIED, axis=1)
        weight = np.c_[carried, np.full(len(gain), 0.2, dtype=gain.dtype)]
        return weight / weight.sum(axis=1, keepdims=True)


def worthwhile(beams: Paths, prospects: Prospects, least_db: float) -> Paths:
    """Beams [T, B] without those that lower the expected loss of the beams before them by less."""
    reached = np.minimum.accumulate(prospects.loss_db(beams), axis=1)
    gained = -np.diff((reached * prospects.weight[:, None]).sum(axis=-1), axis=1, prepend=np.inf)
    return Paths(beams.gain * (gained >= least_db), beams.aod, beams.aoa, beams.delay_ns)


def choose_beams(
    query: Query, probability: Floats, pointing: Scatter | None = None, borrowing: bool = False
) -> tuple[Paths, Prospects]:
    """Beams [T, probes], best first, given the probability [T, CANDIDATES] of each candidate.

    With `borrowing`, a terminal that may be some metres off has the paths of the point where it really
    is. That takes a query of every point in order, and probabilities for exact locations.
    """
    seen = np.c_[query.motion.gain > 0, np.zeros(len(probability), dtype=bool)]  # not the direct path
    prospects = _prospects(query.candidates, probability, seen[..., None], query.facing)
    loss = prospects.loss_db(prospects.paths)
    if pointing or query.settings.location_sigma:
        leading = _leading(prospects, loss)
        prospects = (
            _scattered(query, *leading, pointing) if pointing else _spread(query, *leading, borrowing)
        )
        loss = prospects.loss_db(prospects.paths)
    chosen, useful = _cover(loss, prospects, query.settings.probes)
    beams = prospects.paths.take(chosen)
    return Paths(beams.gain * useful, beams.aod, beams.aoa, beams.delay_ns), prospects


def _prospects(paths: Paths, weight: Floats, seen: Bools, facing: Facing) -> Prospects:
    """`seen` [T, J, S or 1] marks the paths that a sweep saw, which alone can be fallen back on."""
    count, kinds = seen.shape[:2]
    level = 10 * np.log10(np.maximum(facing.heard(paths).gain, 1e-30)).reshape(count, kinds, -1)
    weaker_by = level[:, None] - level[:, :, None]
    # If a much weaker path is the best one, the stronger must have vanished.
    usable = seen[:, :, None] & (weaker_by > -DOUBT_DB)
    fallback = np.where(usable, np.maximum(weaker_by, 0) + DOUBT_DB, MISS_DB)
    return Prospects(paths, weight, fallback, facing)


def _leading(exact: Prospects, loss: Floats) -> tuple[Ints, Floats]:
    """The candidates [T, BEAMS] that matter most, and the probability [T, BEAMS] that each serves best."""
    chosen, _ = _cover(loss, exact, BEAMS)
    rows = np.arange(len(chosen))[:, None]
    served = loss[rows, chosen]
    share = (served.argmin(axis=1)[:, None] == np.arange(BEAMS)[:, None]) & (served < MISS_DB - 5)
    return chosen, (share * exact.weight[:, None]).sum(axis=-1)


def _scattered(query: Query, chosen: Ints, probability: Floats, pointing: Scatter) -> Prospects:
    """The chosen candidates, in the directions where the radio may find them."""
    paths = pointing(query, query.candidates.take(chosen))
    each = paths.slots // BEAMS
    weight = np.repeat(probability / each, each, axis=1)
    return _prospects(paths, weight, chosen[..., None] != CANDIDATES - 1, query.facing)


def _spread(query: Query, chosen: Ints, probability: Floats, borrowing: bool) -> Prospects:
    """The chosen candidates, at the places where a terminal with this fix may be."""
    metres = query.settings.location_sigma * OFFSETS
    before, after = query.bundle.room(query.points)
    step = metres[1] - metres[0]
    inside = np.clip(np.minimum(before[:, None] + metres, after[:, None] - metres) / step + 1, 0, 1)
    density = (inside * np.exp(-(OFFSETS**2) / 2)).astype(query.position.dtype)
    places, count = query.bundle.shifted(query.points, metres[None]), len(chosen)
    position = query.bundle.position_at(places)[:, None]

    rows = (places.round().astype(int) if borrowing else np.arange(count)[:, None])[:, None]
    ranks = np.arange(BEAMS)[:, None]
    chosen, probability = chosen[rows, ranks], probability[rows, ranks]  # [T, BEAMS, S or 1]
    carried = query.motion[rows, np.minimum(chosen, CANDIDATES - 2)].carry(position)
    direct, pick = query.direct(position), chosen == CANDIDATES - 1
    paths = Paths(
        np.where(pick, direct.gain, carried.gain).reshape(count, -1),
        np.where(pick[..., None], direct.aod, carried.aod).reshape(count, -1, 3),
        np.where(pick[..., None], direct.aoa, carried.aoa).reshape(count, -1, 3),
        carried.delay_ns.reshape(count, -1),
    )
    weight = probability * (density / density.sum(axis=1, keepdims=True))[:, None]
    return _prospects(paths, weight.reshape(count, -1), ~pick, query.facing)


def _cover(loss: Floats, prospects: Prospects, count: int) -> tuple[Ints, np.ndarray]:
    """The choice [T, count] among the prospects' own beams, and which of them add anything."""
    rows = np.arange(len(loss))
    picks = least_loss_choice(loss, prospects.weight, prospects.paths.valid, count, MISS_DB)
    return picks, _distinct(loss[rows[:, None, None], picks[:, :, None], picks[:, None, :]])


def _distinct(mutual_db: Floats) -> np.ndarray:
    """[T, B] false for a beam that repeats an earlier one, which would waste a pilot."""
    return np.asarray(~np.triu(mutual_db < 0.01, k=1).any(axis=1))

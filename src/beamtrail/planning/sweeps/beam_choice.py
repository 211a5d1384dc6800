"""What the sweeps so far let the planner believe about the paths at a point, and the beams for that."""

from collections.abc import Callable

import numpy as np

from beamtrail.planning.beams import MISS_DB, PathBelief, one_path_is_best
from beamtrail.planning.sweeps.query import CANDIDATES, CARRIED, Query
from beamtrail.radio.link import Facing
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Bools, Floats, Ints

BEAMS = 3
FALLBACK_DB = 2.0  # the price of falling back on a weaker path, which may be gone as well
OFFSETS = np.linspace(-2.2, 2.2, 9)  # where the terminal may really be, in units of sigma

# Given paths [T, J] at a query's points, the S equally likely beams for each: [T, J * S].
Scatter = Callable[[Query, Paths], Paths]


class ByStrength:
    """The best path without learning: a path counts by its power, and fades from trust with distance."""

    def probabilities(self, query: Query) -> Floats:
        gain = query.heard.gain[:, :-1]
        carried = gain / np.maximum(gain.max(axis=1, keepdims=True), 1e-30)
        carried = np.sqrt(carried) * np.repeat(1 / (1 + query.distance / 10), CARRIED, axis=1)
        weight = np.c_[carried, np.full(len(gain), 0.2, dtype=gain.dtype)]
        return weight / weight.sum(axis=1, keepdims=True)


def worthwhile(beams: Paths, belief: PathBelief, least_db: float) -> Paths:
    """Beams [T, B] without those that lower the expected loss of the beams before them by less."""
    reached = np.minimum.accumulate(belief.loss_db(beams), axis=1)
    gained = -np.diff((reached * belief.chance[:, None]).sum(axis=-1), axis=1, prepend=np.inf)
    return Paths(beams.gain * (gained >= least_db), beams.aod, beams.aoa, beams.delay_ns)


def choose_beams(
    query: Query, probability: Floats, pointing: Scatter | None = None, by_true_place: bool = False
) -> tuple[Paths, PathBelief]:
    """Beams [T, probes], best first, and the belief that they were chosen for.

    Args:
        query: T points.
        probability: [T, CANDIDATES] that each candidate is the best path.
        pointing: how a refined site scatters the paths.
        by_true_place: whether a terminal that may be some metres off has the paths of the point where it
            really is. That takes a query of every point in order, and probabilities for exact locations.
    """
    paths = query.candidates
    seen = np.c_[query.motion.gain > 0, np.zeros(len(probability), dtype=bool)]  # not the direct path
    belief = _belief(paths, probability[..., None], seen[..., None], query.facing)
    if pointing or query.settings.location_sigma:
        chosen, probability = _leading(paths, belief)
        if pointing:
            paths, belief = _scattered(query, chosen, probability, pointing)
        else:
            paths, belief = _spread(query, chosen, probability, by_true_place)
    beams = paths.take(chosen := belief.choose(paths, query.settings.probes))
    mutual_db = np.take_along_axis(belief.loss_db(beams), chosen[:, None], axis=2)
    repeated = np.triu(mutual_db < 0.01, k=1).any(axis=1)  # such a beam would waste a pilot
    return Paths(beams.gain * ~repeated, beams.aod, beams.aoa, beams.delay_ns), belief


def _belief(paths: Paths, weight: Floats, seen: Bools, facing: Facing) -> PathBelief:
    """That each of paths [T, J * S] is the best with the probability `weight` [T, J, S].

    `seen` [T, J, S or 1] marks the paths that a sweep saw, which alone can be fallen back on.
    """
    level_db = 10 * np.log10(np.maximum(facing.heard(paths).gain, 1e-30)).reshape(weight.shape)
    weaker_by = level_db[:, None] - level_db[:, :, None]
    # If a much weaker path is the best one, the stronger must have vanished.
    usable = seen[:, :, None] & (weaker_by > -FALLBACK_DB)
    fallback_db = np.where(usable, np.maximum(weaker_by, 0) + FALLBACK_DB, MISS_DB)
    return PathBelief.of(paths, one_path_is_best(fallback_db), weight, facing)


def _leading(paths: Paths, exact: PathBelief) -> tuple[Ints, Floats]:
    """The candidates [T, BEAMS] that matter most, and the probability [T, BEAMS] that each serves best."""
    chosen = exact.choose(paths, BEAMS)
    served = exact.loss_db(paths.take(chosen))
    share = (served.argmin(axis=1)[:, None] == np.arange(BEAMS)[:, None]) & (served < MISS_DB - 5)
    return chosen, (share * exact.chance[:, None]).sum(axis=-1)


def _scattered(
    query: Query, chosen: Ints, probability: Floats, pointing: Scatter
) -> tuple[Paths, PathBelief]:
    """The chosen candidates, in the directions where the radio may find them."""
    paths = pointing(query, query.candidates.take(chosen))
    each = paths.slots // BEAMS
    weight = np.repeat(probability[..., None] / each, each, axis=2)
    return paths, _belief(paths, weight, chosen[..., None] != CANDIDATES - 1, query.facing)


def _spread(
    query: Query, chosen: Ints, probability: Floats, by_true_place: bool
) -> tuple[Paths, PathBelief]:
    """The chosen candidates, at the places where a terminal with this fix may be."""
    metres = query.settings.location_sigma * OFFSETS
    before, after = query.bundle.room(query.points)
    step = metres[1] - metres[0]
    inside = np.clip(np.minimum(before[:, None] + metres, after[:, None] - metres) / step + 1, 0, 1)
    density = (inside * np.exp(-(OFFSETS**2) / 2)).astype(query.position.dtype)
    places, count = query.bundle.shifted(query.points, metres[None]), len(chosen)
    position = query.bundle.position_at(places)[:, None]

    rows = (places.round().astype(int) if by_true_place else np.arange(count)[:, None])[:, None]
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
    return paths, _belief(paths, weight, ~pick, query.facing)

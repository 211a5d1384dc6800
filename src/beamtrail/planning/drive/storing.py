"""After the drive: from the model's belief to the beams that the plan stores."""

from dataclasses import dataclass

import numpy as np

from beamtrail.planning import regions
from beamtrail.planning.beams import MISS_DB, PathBelief, one_path_is_best
from beamtrail.planning.drive.batch import Batch
from beamtrail.planning.drive.candidates import NO_SWEEP
from beamtrail.planning.drive.model import Belief, View
from beamtrail.planning.drive.possible_days import DAYS, DAYS_WEIGHT, possible_days
from beamtrail.planning.least_loss import least_loss_choice
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Bools, Floats, Ints

LIKELIEST = 10  # candidates of a point that are weighed
MERGE_DB = 0.06  # expected loss that a point may add by taking a neighbour's beams
MERGE_POINTS = 16  # furthest that such a neighbour may be
# With location error: where the terminal may be, in sigmas, and the beams that each place puts forward.
OFFSETS = (0.0, -0.6, 0.6, -1.2, 1.2, -1.9, 1.9)
PUT_FORWARD = 4
DB_PER_OVERLAP = 8.0  # an overlap of 0.9 is about 1 dB
THRESHOLDS_DB = (0.5, 1.5, 3.0, 6.0, 12.0)
SHORTFALL = (
    "expected loss",
    *(f"probability of losing {loss_db:g} dB" for loss_db in THRESHOLDS_DB),
    "loss if an unknown path is best",
    "expected similarity",
    "expected overlap with the strongest path",
)


@dataclass(frozen=True, eq=False)
class StoredBeams:
    """What the plan holds for each of R rows."""

    beams: Paths  # [R, probes] best first
    centre: Ints  # [R] which of the R rows the beams were chosen for: the same within a region
    reference: Ints  # [R] the row of the sweep that found the first beam, or NO_SWEEP
    shortfall: Floats  # [R, len(SHORTFALL)] what the belief says of those beams

    @property
    def loss_db(self) -> Floats:
        """[R] their expected loss."""
        return self.shortfall[:, 0]


def store_beams(view: View, belief: Belief, piece: Ints, own: Bools) -> StoredBeams:
    """The beams of least expected loss, in as few regions as the settings allow.

    Args:
        view: of R rows, in order.
        belief: about them.
        piece: [R] labels. A region lies within a run of equal ones.
        own: [R] the rows that are merged. The others are a piece's margin.
    """
    settings = view.batch.settings
    by_rank = settings.criterion == "similarity"
    shortlist = Shortlist.of(view, belief)
    beams, reference = choose(shortlist, settings.probes, by_rank)
    centre = _merge(view, shortlist, beams, np.where(own, piece, -1 - np.arange(len(piece))))
    stored = beams[centre]
    if settings.region_db and not by_rank:
        stored = regions.shared_beams(shortlist.belief, beams, centre, settings.region_db)
    return StoredBeams(stored, centre, reference[centre], shortfall(shortlist, stored))


@dataclass(frozen=True, eq=False)
class Shortlist:
    """The J candidates that matter most at each of R points."""

    beams: Paths  # [R, J]
    best: Floats  # [R, J] the probability that each is the best
    gap_db: Floats  # [R, J] `Belief.gap_db`
    ranks: Floats  # [R, J, 3] `Belief.ranks`
    reference: Ints  # [R, J] the row of the sweep that found it, or NO_SWEEP
    places: Ints  # [R, S] where a terminal may be that believes itself at each point
    chance: Floats  # [S] of each place
    belief: PathBelief

    @classmethod
    def of(cls, view: View, belief: Belief) -> "Shortlist":
        """From the model's belief about all the view's candidates."""
        batch, candidates = view.batch, view.candidates
        slots, case_loss_db, case_weight = _cases(view, belief)
        own = np.arange(len(slots))[:, None], slots
        reference = np.full(belief.best.shape, NO_SWEEP)
        reference[:, candidates.tracks] = candidates.swept_at
        places, chance = _places(batch, candidates.rows)

        def at_places(values: Floats) -> Floats:
            return np.ascontiguousarray(np.moveaxis(values[places], 1, -1))

        paths = PathBelief(
            np.stack([at_places(cosine[own]) for cosine in candidates.cosines]),
            at_places(candidates.antenna[own]),
            at_places(case_loss_db),
            at_places(case_weight) * chance,
            batch.facing[candidates.rows[places]],
        )
        about = belief.best[own], belief.gap_db[own], belief.ranks[own], reference[own]
        return cls(candidates.beams.take(slots), *about, places, chance, paths)

    def overlaps(self, beams: Paths, points: Ints) -> Floats:
        """[n, B, 3] the expected overlap of beams [n, B] at points [n] with the three strongest paths."""
        caught = self.belief[points].caught(beams)
        overlaps = np.zeros((*caught.shape[:2], 3), dtype=caught.dtype)
        for place, chance in enumerate(self.chance):
            ranks = self.ranks[self.places[points, place], None]
            overlaps += chance * (caught[..., place, None] * ranks).max(axis=2)
        return overlaps


def _cases(view: View, belief: Belief) -> tuple[Ints, Floats, Floats]:
    """The shortlist's slots [R, J], their loss [R, J, K] in each case, and its probability [R, K]."""
    valid = view.candidates.valid
    by_rank = view.batch.settings.criterion == "similarity"
    if view.new_day and not by_rank:
        return _cases_of_a_new_day(view, belief)
    merit = belief.best + 0.02 * np.exp(-belief.gap_db / 3)
    if by_rank:
        merit = merit + belief.ranks.max(axis=2)
    slots = np.argsort(-merit * valid, axis=1, kind="stable")[:, :LIKELIEST]
    return slots, *_each_may_be_best(belief, slots)


def _each_may_be_best(belief: Belief, slots: Ints) -> tuple[Floats, Floats]:
    """The cases in which one of the slots [R, J] is the best, and the case in which none is."""
    rows = np.arange(len(slots))[:, None]
    best = belief.best[rows, slots]
    otherwise_db = np.repeat(belief.gap_db[rows, slots][..., None, None], slots.shape[1] + 1, axis=2)
    return one_path_is_best(otherwise_db)[..., 0], np.c_[best, np.maximum(1 - best.sum(axis=1), 0)]


def _cases_of_a_new_day(view: View, belief: Belief) -> tuple[Ints, Floats, Floats]:
    slots, level_db = possible_days(view, belief)
    table, weight = _each_may_be_best(belief, slots)
    drawn_db = np.minimum(level_db.max(axis=1, keepdims=True) - level_db, MISS_DB)
    table = np.concatenate([table, drawn_db], axis=2)
    weight = np.c_[weight * (1 - DAYS_WEIGHT), np.full((len(slots), DAYS), DAYS_WEIGHT / DAYS)].astype(
        np.float32
    )
    rows = np.arange(len(slots))[:, None]
    kept = least_loss_choice(table, weight, view.candidates.valid[rows, slots], LIKELIEST, MISS_DB, swaps=0)
    return slots[rows, kept], table[rows, kept], weight


def _places(batch: Batch, rows: Ints) -> tuple[Ints, Floats]:
    sigma, own = batch.settings.location_sigma, np.arange(len(rows))
    if not sigma:
        return own[:, None], np.ones(1, dtype=np.float32)
    places = np.stack([own + batch.nearest_rows(rows, sigma * offset) - rows for offset in OFFSETS], axis=1)
    chance = np.exp(-np.square(OFFSETS, dtype=np.float32) / 2)
    return places.clip(0, len(rows) - 1), chance / chance.sum()


def choose(shortlist: Shortlist, probes: int, by_rank: bool) -> tuple[Paths, Ints]:
    """Each point's own beams [R, probes], best first, and the sweep [R] that found the first.

    Similarity pairs beams and paths by rank. For that criterion, `by_rank` takes the likeliest of each.
    """
    points, places = np.arange(len(shortlist.best)), shortlist.places
    forward = [(0, LIKELIEST), *((place, PUT_FORWARD) for place in range(1, places.shape[1]))]
    options = Paths.join([shortlist.beams[places[:, place], :count] for place, count in forward], axis=-1)
    found_by = np.concatenate(
        [shortlist.reference[places[:, place], :count] for place, count in forward], axis=1
    )
    if by_rank:
        overlaps, picks = shortlist.overlaps(options, points), np.zeros((len(points), probes), dtype=int)
        for rank in range(probes):
            picks[:, rank] = overlaps[:, :, rank].argmax(axis=1)
            overlaps[points, picks[:, rank]] = -1
    else:
        picks = shortlist.belief.choose(options, probes)
    return options.take(picks), found_by[points, picks[:, 0]]


def _merge(view: View, shortlist: Shortlist, beams: Paths, stretch: Ints) -> Ints:
    """[R] the point whose beams [R, B] each point stores."""
    settings = view.batch.settings

    def cost(centres: Ints, points: Ints) -> Floats:
        if settings.criterion == "similarity":
            alike = np.trace(shortlist.overlaps(beams[centres], points), axis1=1, axis2=2)
            return -DB_PER_OVERLAP * alike[:, None] / beams.slots
        return shortlist.belief[points].expected_loss_db(beams[centres])[:, None]

    if settings.region_db is None:
        return regions.merge(cost, stretch, MERGE_DB, MERGE_POINTS)
    metres = view.batch.spacing[view.candidates.rows]
    return regions.merge(cost, stretch, settings.region_db, 2 * MERGE_POINTS, metres)


def shortfall(shortlist: Shortlist, beams: Paths) -> Floats:
    """[R, len(SHORTFALL)] what the belief says of the beams [R, B] that the points store."""
    belief = shortlist.belief
    loss_db = belief.joint_loss_db(beams)
    expected_db = (loss_db * belief.chance).sum(axis=1)
    losing = [((loss_db / limit - 0.5).clip(0, 1) * belief.chance).sum(axis=1) for limit in THRESHOLDS_DB]
    missed_db = -10 * np.log10(belief.caught(beams)[..., 0].max(axis=1))
    unknown_db = (missed_db + shortlist.gap_db).min(axis=1)
    overlaps = shortlist.overlaps(beams, np.arange(len(belief)))
    alike = np.trace(overlaps, axis1=1, axis2=2)
    return np.stack([expected_db, *losing, unknown_db, alike, overlaps[:, 0, 0]], axis=1)

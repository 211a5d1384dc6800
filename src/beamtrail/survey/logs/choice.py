"""The beams of least expected loss at each point, from the reports around it.

Reports of one point with one best beam are pooled into a *case*: one way in which the street has looked
there. A point's beams minimise the mean, over the cases near it, of the loss of the best of them. The cases
are weighted by how likely a terminal whose GPS says that it is at the point is truly at theirs.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from beamtrail.io.logs.trips import NO_BEAM
from beamtrail.plan.settings import Settings
from beamtrail.radio.link import MAX_LOSS_DB
from beamtrail.radio.shapes import Floats, Ints
from beamtrail.survey.logs.neighbours import Neighbours
from beamtrail.survey.logs.reports import Reports

BLUR_M = 0.25  # the least width of the weighting
TAILS = 8  # degrees of freedom of the weighting's Student's t: GPS is now and then far off
REACH = 5.0  # widths beyond which cases are left out
NEAR_M = 3.0  # a pass has been at a point if it reported within this distance
CHUNK = 64  # points that share one table of losses
# A beam that other passes heard much better than all in a report was blocked, or else not tried. This is
# the probability of the latter, for reports of one beam and of several.
UNTRIED_ALONE, UNTRIED = 0.8, 0.2
SAME_PLACE_M = 1.0
SURPLUS_DB = 4.0  # "much better": more than fading explains
UNSEEN_RISK = 0.15  # of a day unlike any so far; it counts as one more pass
SAME_DB = 0.005  # a point keeps the beams of the one before if they lose no more than this


@dataclass(frozen=True, eq=False)
class Cases:
    """C cases by rising point, over B beams."""

    point: Ints  # [C]
    best: Ints  # [C]
    weight: Floats  # [C]
    passes: Floats  # [C] how many made it, times the metres that each of their reports stands for
    level_db: Floats  # [C] of the best beam
    last_db: Floats  # [C] how far below that the weakest reported beam lies
    alone: Floats  # [C] the share of its reports that name one beam of its cell
    named: sparse.csr_array  # [C, B] the share that names each beam
    named_db: sparse.csr_array  # [C, B] that share times the beam's mean loss in them

    @classmethod
    def of(cls, reports: Reports, point: Ints, weight: Floats, metres: Floats, beams: int) -> "Cases":
        """From R reports. Those that count for nothing are left out.

        Args:
            reports: of the route.
            point: [R] of each.
            weight: [R] what each counts for.
            metres: [R] the length of route that it stands for.
            beams: B.
        """
        kept = slice(None) if weight.all() else weight > 0
        beam = reports.beam[kept]
        level_db = reports.level_db[kept]
        weight = weight[kept]
        case = point[kept].astype(np.int64) * beams + beam[:, 0]
        keys = np.unique(case)
        case = np.searchsorted(keys, case)
        part = (weight / np.bincount(case, weight)[case]).astype(np.float32)
        named = named_db = sparse.csr_array((len(keys), beams), dtype=np.float32)
        for rank in range(beam.shape[1]):
            held = beam[:, rank] != NO_BEAM
            cells = (case[held], beam[held, rank])
            loss_db = level_db[held, 0] - level_db[held, rank]
            named = named + sparse.csr_array((part[held], cells), named.shape)
            named_db = named_db + sparse.csr_array((part[held] * loss_db, cells), named.shape)

        def summed(values: np.ndarray) -> Floats:
            return np.bincount(case, values).astype(float)

        return cls(
            point=keys // beams,
            best=keys % beams,
            weight=summed(weight),
            passes=summed(metres[kept]),
            level_db=summed(part * level_db[:, 0]),
            last_db=summed(part * reports.last_db[kept]),
            alone=summed(part * reports.alone[kept]),
            named=named,
            named_db=named_db,
        )

    def losses(self, rows: slice, beams: Ints, neighbours: Neighbours, surplus_db: Floats) -> Floats:
        """[c, b] the mean loss in dB of some beams in some cases.
        `surplus_db` is as `_heard_there` gives it."""
        best = self.best[rows]
        last_db = self.last_db[rows][:, None]
        unnamed_db = neighbours.loss_db(best, self.level_db[rows], last_db[:, 0], beams)
        # Another path that was best on other days is still there, if it was too weak to be named today.
        apart = neighbours.nearness_db[best][:, beams].toarray() == 0
        unnamed_db = np.where(
            apart & (-surplus_db > last_db + 1), np.minimum(unnamed_db, -surplus_db), unnamed_db
        )
        named = self.named[rows][:, beams].toarray()
        return (self.named_db[rows][:, beams].toarray() + (1 - named) * unnamed_db).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Choice:
    """For the M points of a route and its S cells."""

    beams: Ints  # [M, S, probes] best first, filled up with NO_BEAM
    loss_db: Floats  # [M, S] expected, against the best beam of any cell
    risk: Floats  # [M, S]
    level_db: Floats  # [M, S] expected of the best of the beams
    passes: Floats  # [M] how many have reported from around each point
    alone: Floats  # [M] the share of the reports that name one beam of its cell
    untried_db: Floats  # [M] what the passes may have lost by not trying a beam that others heard


def choose(
    cases: Cases, along: Floats, cells: Ints, neighbours: Neighbours, sigma_m: float, settings: Settings
) -> Choice:
    """Each cell's beams at each point.

    Args:
        cases: of the route.
        along: [M] m.
        cells: [B] the cell of each beam, counted from 0.
        neighbours: of the beams.
        sigma_m: the error of a position along the route.
        settings: `probes`, `loss_db` and `region_db` apply.
    """
    shape = (len(along), int(cells.max()) + 1)
    choice = Choice(
        np.full((*shape, settings.probes), NO_BEAM),
        np.full(shape, MAX_LOSS_DB),
        np.ones(shape),
        np.full(shape, np.nan),
        np.zeros(len(along)),
        np.zeros(len(along)),
        np.zeros(len(along)),
    )
    slack_db = SAME_DB if settings.region_db is None else settings.region_db
    for point, beams, loss_db, level_db, weight in _surroundings(cases, along, neighbours, sigma_m, choice):
        passes = choice.passes[point]
        for cell in np.unique(cells[beams]).tolist():
            columns = np.flatnonzero(cells[beams] == cell)
            own_db = loss_db[:, columns]
            picked = _least_loss(own_db, weight, settings.probes)
            before = np.flatnonzero(beams[columns] == choice.beams[point - 1, cell][:, None]) % len(columns)
            if len(before) == len(picked) and _added_db(own_db, weight, before, picked) <= slack_db:
                picked = before
            lost_db = own_db[:, picked].min(axis=1)
            violated = weight @ (lost_db > settings.loss_db)
            choice.beams[point, cell, : len(picked)] = beams[columns[picked]]
            choice.loss_db[point, cell] = weight @ lost_db
            choice.risk[point, cell] = (passes * violated + UNSEEN_RISK + max(1 - passes, 0) / 3) / (
                passes + 1
            )
            choice.level_db[point, cell] = weight @ (level_db - lost_db)
    return choice


def _surroundings(
    cases: Cases, along: Floats, neighbours: Neighbours, sigma_m: float, choice: Choice
) -> Iterator[tuple[int, Ints, Floats, Floats, Floats]]:
    """Each point, with its candidate beams [b], and the losses [c, b], best levels [c] and weights [c] of
    the cases around it. It fills in what `choice` says of the evidence."""
    place = along[cases.point]
    after = np.minimum(np.searchsorted(place, along), len(place) - 1)
    gaps = np.abs(place[[np.maximum(after - 1, 0), after]] - along)
    width = np.hypot(np.hypot(sigma_m, BLUR_M), gaps.min(axis=0) / 2)
    low = np.searchsorted(place, along - REACH * width)
    high = np.searchsorted(place, along + REACH * width, side="right")
    for start in range(0, len(along), CHUNK):
        rows = slice(low[start : start + CHUNK].min(), high[start : start + CHUNK].max())
        named = np.unique(cases.named[rows].indices)
        beams = np.unique(neighbours.nearness_db[named].indices)
        surplus_db, passes = _heard_there(cases, rows, beams, place[rows])
        loss_db = cases.losses(rows, beams, neighbours, surplus_db)
        surplus_db, untried = _untried(cases, rows, beams, surplus_db, passes)
        gain_db = surplus_db.max(axis=1)
        hoped_db = np.where(surplus_db > 0, -surplus_db, loss_db) + gain_db[:, None]
        for point in range(start, min(start + CHUNK, len(along))):
            near = np.arange(low[point], high[point])
            own = near - rows.start
            kernel = (1 + ((place[near] - along[point]) / width[point]) ** 2 / TAILS) ** (-(TAILS + 1) / 2)
            weight = kernel * cases.weight[near]
            weight /= weight.sum()
            choice.passes[point] = (
                cases.passes[near] @ np.maximum(1 - np.abs(place[near] - along[point]) / NEAR_M, 0) / NEAR_M
            )
            choice.alone[point] = weight @ cases.alone[near]
            choice.untried_db[point] = weight @ (untried[own] * gain_db[own])
            hoping = own[untried[own] > 0]
            yield (
                point,
                beams,
                np.concatenate([loss_db[own], hoped_db[hoping]]),
                np.r_[cases.level_db[near], cases.level_db[rows][hoping] + gain_db[hoping]],
                np.r_[weight * (1 - untried[own]), (weight * untried[own])[untried[own] > 0]].astype("f4"),
            )


def _heard_there(cases: Cases, rows: slice, beams: Ints, place: Floats) -> tuple[Floats, Floats]:
    """By how much [c, b] beams were stronger than a case's best when they were best at its place [c],
    or -inf
    if they never were; and on how many passes [c, b]."""
    winners = sparse.csr_array(
        (cases.weight[rows], (np.arange(len(place)), np.searchsorted(beams, cases.best[rows]))),
        (len(place), len(beams)),
    )
    places, which = np.unique(place, return_inverse=True)
    near = sparse.csr_array((np.abs(places[:, None] - place) <= SAME_PLACE_M).astype(np.float32))
    weight = (near @ winners).toarray()
    heard_db = (near @ (winners * cases.level_db[rows][:, None])).toarray() / np.maximum(weight, 1e-12)
    passes = (near @ (winners * (cases.passes[rows] / cases.weight[rows])[:, None])).toarray()
    passes /= 2 * SAME_PLACE_M
    return np.where(weight > 0, heard_db, -np.inf)[which] - cases.level_db[rows][:, None], passes[which]


def _untried(
    cases: Cases, rows: slice, beams: Ints, surplus_db: Floats, passes: Floats
) -> tuple[Floats, Floats]:
    """The surplus [c, b] of those beams alone that are much stronger and that a case does not name, and the
    probability [c] that they were there, but were not tried."""
    surplus_db = np.where(
        (surplus_db < SURPLUS_DB) | (cases.named[rows][:, beams].toarray() > 0.5), 0, surplus_db
    )
    # A beam that was heard once may have come off a passing bus.
    seen = passes[np.arange(len(passes)), surplus_db.argmax(axis=1)]
    untried = (UNTRIED + (UNTRIED_ALONE - UNTRIED) * cases.alone[rows]) * seen / (seen + 0.5)
    return surplus_db, np.where(surplus_db.any(axis=1), untried, 0)


def _least_loss(loss_db: Floats, weight: Floats, count: int) -> Ints:
    """The columns of losses [c, b] whose least has the lowest mean: each is added, and then chosen anew."""
    picked: list[int] = []
    count = min(count, loss_db.shape[1])
    singly_db = weight @ loss_db
    for _ in range(3 * count):
        picked = picked[len(picked) == count :]
        others_db = loss_db[:, picked].min(axis=1, initial=2 * MAX_LOSS_DB)
        mean_db = weight @ np.minimum(loss_db, others_db[:, None]) + 1e-3 * singly_db
        mean_db[picked] = np.inf
        picked.append(int(mean_db.argmin()))
    return np.array(sorted(picked, key=singly_db.__getitem__))


def _added_db(loss_db: Floats, weight: Floats, kept: Ints, best: Ints) -> float:
    """What `kept` loses beyond `best`. The first beam counts too, since a terminal tries it first."""
    together = loss_db[:, kept].min(axis=1) - loss_db[:, best].min(axis=1)
    return float(weight @ (together + 0.1 * (loss_db[:, kept[0]] - loss_db[:, best[0]])))

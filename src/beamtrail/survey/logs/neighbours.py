"""Which beams stand in for which, learned from the reports alone.

A report names only a few beams, so the level of any other must be estimated. Beams that are often reported
together overlap. A main lobe is a parabola in dB, so along a chain of such beams the square roots of the
losses add up. A beam that no chain reaches hears only what the weakest reports of the log do.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from beamtrail.io.logs.trips import NO_BEAM, BeamName
from beamtrail.radio.shapes import Floats, Ints
from beamtrail.survey.logs.reports import Reports, cells_of

FAR_DB = 15.0  # the loss of a beam that has nothing to do with the best one: about that of sidelobes
LEAST_FAR_DB = 2.0
SWITCH_DB = 3.0  # the loss of the beam before or after the serving one, where reports name no other
TOGETHER = 0.15  # beams are neighbours if one comes with the other in this share of its reports
POOLED_REPORTS = 20.0  # what all pairs of beams whose numbers are as far apart count for, in reports
FLOOR_QUANTILE = 0.01
MOST_REPORTS = 200_000  # that are looked at


@dataclass(frozen=True, eq=False)
class Neighbours:
    """Of B beams."""

    nearness_db: sparse.csr_array  # [B, B] FAR_DB less the loss of a beam (column) where another is best
    floor_db: float  # the level of the weakest reports

    @classmethod
    def learn(cls, routes: Sequence[Reports], beams: Sequence[BeamName]) -> "Neighbours":
        """From the reports of all routes, whose beams are places in `beams`."""
        cells = cells_of(beams)
        stride = 1 + sum(map(len, routes)) // MOST_REPORTS
        columns = zip(*(_pairs(reports, cells, stride) for reports in routes), strict=True)
        best, missed_db, report_best, other, saved_db = map(np.concatenate, columns)
        numbers = np.array([(beam.bs_index << 16) + (beam.ue_index or 0) for beam in beams]) + (cells << 40)
        own = cells[report_best] == cells[other]
        steps = _steps_db(best, missed_db, report_best[own], other[own], saved_db[own], numbers)
        blocks = []
        for cell in range(cells.max() + 1):
            members = np.flatnonzero(cells == cell)
            chain = dijkstra(steps[members][:, members].sqrt(), directed=False, limit=FAR_DB**0.5)
            blocks.append(sparse.csr_array(np.maximum(FAR_DB - chain**2, 0).astype(np.float32)))
        levels = np.concatenate([reports.level_db[::stride].ravel() for reports in routes])
        return cls(
            sparse.csr_array(sparse.block_diag(blocks)), float(np.nanquantile(levels, FLOOR_QUANTILE))
        )

    def apart_db(self, best: Ints, other: Ints) -> Floats:
        """[N] the usual loss of beams [N] where others [N] are best."""
        return FAR_DB - np.asarray(self.nearness_db[best, other]).ravel()

    def loss_db(self, best: Ints, level_db: Floats, last_db: Floats, others: Ints) -> Floats:
        """[C, B] the expected loss of beams [B] that C reports do not name.

        Args:
            best: [C] the reports' best beams.
            level_db: [C] the levels of those.
            last_db: [C] how far below them the weakest reported beams lie.
            others: [B].
        """
        distinct, which = np.unique(best, return_inverse=True)
        apart_db = FAR_DB - self.nearness_db[distinct][:, others].toarray()[which]
        far_db = np.clip(level_db - self.floor_db, LEAST_FAR_DB, FAR_DB)[:, None]
        floor = 10 ** (-far_db / 10)
        heard_db = -10 * np.log10(floor + (1 - floor) * 10 ** (-apart_db / 10) * (apart_db < FAR_DB))
        return np.maximum(heard_db, last_db[:, None])


def _pairs(reports: Reports, cells: Ints, stride: int) -> tuple[Ints, Floats, Ints, Ints, Floats]:
    """Of some reports: the best beam [R] and the loss [R] of a neighbour that is left out. Then for each
    of N other beams in them: the report's best beam, itself, and by how much less than that it loses."""
    rows = np.arange(0, len(reports), stride)
    best = reports.beam[rows, 0]
    others = reports.beam[rows, 1:]
    others[cells[others] != cells[best, None]] = NO_BEAM
    # The next beam after a report's weakest lies about as far below it as each one lies
    # below the one before.
    step_db = reports.last_db[rows].sum() / max((others != NO_BEAM).sum(), 1)
    missed_db = reports.last_db[rows] + step_db
    saved_db = missed_db[:, None] - (reports.level_db[rows, :1] - reports.level_db[rows, 1:])
    report, rank = np.nonzero(others != NO_BEAM)
    if 2 * len(np.unique(report)) >= len(rows):
        return best, missed_db, best[report], others[report, rank], saved_db[report, rank]
    # Most reports name one beam, so only the switches from one to the next show which lie side by side.
    switches = np.flatnonzero((np.diff(reports.beam[:, 0]) != 0) & (np.diff(reports.passing) == 0))[
        ::stride
    ]
    best = reports.beam[np.r_[switches, switches + 1], 0]
    other = reports.beam[np.r_[switches + 1, switches], 0]
    return best, np.full(len(best), SWITCH_DB), best, other, np.zeros(len(best))


def _steps_db(
    best: Ints, missed_db: Floats, first: Ints, second: Ints, saved_db: Floats, numbers: Ints
) -> sparse.csr_array:
    """[B, B] the mean loss of each neighbour of a beam, from what `_pairs` gives.

    Most codebooks number their beams in rows, so each pair leans on all those whose numbers differ alike.
    `numbers` [B] hold each beam's cell and its two numbers in one.
    """
    shape = (len(numbers), len(numbers))
    if not len(first):
        return sparse.csr_array(shape)
    reports = np.bincount(best, minlength=len(numbers))
    mean_missed_db = np.bincount(best, missed_db, len(numbers)) + POOLED_REPORTS * missed_db.mean()
    together = sparse.csr_array((np.ones(len(first)), (first, second)), shape)
    saved = sparse.csr_array((saved_db, (first, second)), shape)
    differences, which = np.unique(numbers[second] - numbers[first], return_inverse=True)
    shares = np.bincount(which) / len(best)
    savings_db = np.bincount(which, saved_db) / len(best)
    for difference in np.flatnonzero(shares > TOGETHER / 4):
        _, *pair = np.intersect1d(numbers + differences[difference], numbers, return_indices=True)
        pooled = sparse.csr_array((np.full(len(pair[0]), POOLED_REPORTS), tuple(pair)), shape)
        together = together + pooled * shares[difference]
        saved = saved + pooled * savings_db[difference]
    pairs = together.tocoo()
    weight = reports[pairs.row] + POOLED_REPORTS
    loss_db = (mean_missed_db[pairs.row] - saved[pairs.row, pairs.col]) / weight
    near = pairs.data / weight > TOGETHER
    return sparse.csr_array((np.maximum(loss_db[near], 0.01), (pairs.row[near], pairs.col[near])), shape)

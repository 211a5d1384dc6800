"""What a plan is made from: every row's candidates, in the light of a whole trip or of a line's history."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from beamtrail.planning.batching import batches
from beamtrail.planning.drive.batch import Batch
from beamtrail.planning.drive.candidates import NO_SWEEP, Candidates
from beamtrail.planning.drive.log import TripLog
from beamtrail.planning.drive.memory import Identity, Memory, Observed
from beamtrail.planning.drive.model import View
from beamtrail.planning.drive.rows import put, take
from beamtrail.radio.shapes import Bools, Ints

EACH_WAY = 2  # sweeps before and after a point whose paths are its tracks
# Long routes are taken in pieces, which bounds the memory. Pieces overlap by more than is remembered.
PIECE, MARGIN, ROWS_AT_ONCE = 256, 32, 3000

# A view of R rows, the piece [R] of each, and which of them [R] are the piece's own and not its margin.
Pieces = tuple[View, Ints, Bools]


def hindsight(batch: Batch, log: TripLog) -> Iterator[Pieces]:
    """All rows as a finished trip shows them, a few pieces at a time."""
    sweeps = _sweeps_around(batch, log.swept)
    tops = np.fmax.reduceat(np.fmax.reduce(log.snr_db, axis=1) - batch.free_db, batch.starts[:-1])
    for rows, piece, own in _rows_in_pieces(batch):
        sizes = np.bincount(piece)
        starts = np.cumsum(sizes) - sizes
        candidates = Candidates.at(batch, log, rows, sweeps[rows])
        evidence = Observed.of(batch, log, candidates, log.pilots[rows], log.snr_db[rows])
        identity = Identity.of(candidates)
        behind = _remember(evidence, identity, starts, sizes, +1)
        ahead = _remember(evidence, identity, starts + sizes - 1, sizes, -1)
        # The level of free space is the same on all of a route. One reading overstates it by its error.
        top = np.fmax(np.maximum(behind.street.top, ahead.street.top), tops[batch.stretch[rows]] - 2)
        behind.street.top[:] = top
        yield View(batch, candidates, behind, ahead), piece, own


def new_day(batch: Batch) -> Iterator[Pieces]:
    """All rows as a trip to come will meet them, with the batch's history and nothing heard yet."""
    log = TripLog.empty(batch, 1)
    for rows, piece, own in _rows_in_pieces(batch):
        candidates = Candidates.at(batch, log, rows, np.full((len(rows), 1), NO_SWEEP))
        yield (
            View(batch, candidates, Memory.blank(len(rows), candidates.paths.slots), new_day=True),
            piece,
            own,
        )


def _rows_in_pieces(batch: Batch) -> Iterator[tuple[Ints, Ints, Bools]]:
    for pieces in batches(_pieces(batch.starts), lambda piece: piece[2] - piece[1], ROWS_AT_ONCE):
        low, first, stop, high = np.array(pieces).T
        sizes = high - low
        piece = np.repeat(np.arange(len(sizes)), sizes)
        rows = np.arange(sizes.sum()) + (low - np.cumsum(sizes) + sizes)[piece]
        yield rows, piece, (rows >= first[piece]) & (rows < stop[piece])


def _sweeps_around(batch: Batch, swept: Bools) -> Ints:
    """[N, 2 * EACH_WAY] the nearest swept rows of each row's stretch: up to it, then after it."""
    places = np.r_[[NO_SWEEP] * EACH_WAY, np.flatnonzero(swept), [NO_SWEEP] * EACH_WAY]
    found = places[np.cumsum(swept)[:, None] + np.arange(2 * EACH_WAY)]
    return np.where(batch.stretch[found] == batch.stretch[:, None], found, NO_SWEEP)


def _pieces(starts: Ints) -> Iterator[tuple[int, int, int, int]]:
    """(first row of the margin, first own row, end of the own rows, end of the margin) of each."""
    for start, end in pairwise(starts.tolist()):
        for first in range(start, end, PIECE):
            stop = min(first + PIECE, end)
            yield max(first - MARGIN, start), first, stop, min(stop + MARGIN, end)


def _remember(evidence: Observed, identity: Identity, starts: Ints, sizes: Ints, step: int) -> Memory:
    """The memory at every row, of terminals that set out from `starts` and move by `step`."""
    count, slots = evidence.heard.shape
    previous = np.arange(count) - step
    previous[starts] = starts
    predecessors, memory = identity.predecessors(take(identity, previous)), Memory.blank(count, slots)
    for offset in range(sizes.max()):
        rows = starts[sizes > offset] + step * offset
        put(
            memory,
            rows,
            take(memory, previous[rows]).inherited(predecessors[rows]).after(take(evidence, rows)),
        )
    return memory

"""A rival for logs: a table of the beams that were most often best in each square of 2 m."""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from beamtrail.planning.motion import Ground
from beamtrail.radio.shapes import Ints

SQUARE_M = 2.0
OTHER_READING = 0.01  # what a reading counts for that is not its report's best: it breaks ties


def commonest_beams(
    ground: Ground, beam: Ints, asked: Ground, count: int = 3, cells: Ints | None = None
) -> Ints:
    """The beams [A, count] for positions [A], or -1. An empty square takes those of the nearest other.

    Args:
        ground: [N] where the reports were made, in m.
        beam: [N, W] their beams, strongest first, filled up with -1.
        asked: [A] in m.
        count: how many to offer.
        cells: [B] the cell of each beam. Like a plan, a square then keeps to that of its commonest.
    """
    squares, square = np.unique(
        np.floor(ground.real / SQUARE_M) + 1j * np.floor(ground.imag / SQUARE_M), return_inverse=True
    )
    votes = sparse.csr_array((len(squares), int(beam.max()) + 1))
    for rank in range(beam.shape[1]):
        named = beam[:, rank] >= 0
        weight = np.full(named.sum(), OTHER_READING if rank else 1.0)
        votes = votes + sparse.csr_array((weight, (square[named], beam[named, rank])), votes.shape)
    table = np.full((len(squares), count), -1)
    for row, (start, stop) in enumerate(zip(votes.indptr[:-1], votes.indptr[1:], strict=True)):
        best = votes.indices[start:stop][np.argsort(-votes.data[start:stop], kind="stable")]
        best = (best if cells is None else best[cells[best] == cells[best[0]]])[:count]
        table[row, : len(best)] = best
    centres = (np.column_stack([squares.real, squares.imag]) + 0.5) * SQUARE_M
    return table[KDTree(centres).query(np.column_stack([asked.real, asked.imag]))[1]]

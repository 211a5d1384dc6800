"""Spend a fixed number of sweeps where they remove the most risk."""

import numpy as np

from beamtrail.planning.sweeps.blocks import NO_END, Blocks
from beamtrail.planning.sweeps.bundle import Bundle
from beamtrail.radio.shapes import Floats, Ints

NEGLIGIBLE_RISK = 1e-4  # summed over a block
UNEVEN_PRICE = 2.0  # the learned values are flat near their least, so their noise would pick the point


def point_widths(bundle: Bundle, points: Ints) -> Floats:
    """[T] metres of route that each point stands for."""
    route = bundle.route[points]
    before, after = (
        np.maximum(points - 1, bundle.starts[route]),
        np.minimum(points + 1, bundle.starts[route + 1] - 1),
    )
    return np.maximum((bundle.along[after] - bundle.along[before]) / np.maximum(after - before, 1), 0.01)


def next_sweep(blocks: Blocks, now: Floats, after: Floats, sweeps: int, evenly: bool = False) -> int | None:
    """The row at which one route should spend the next of its `sweeps`; None if nothing is to gain.

    `now` [B] is each block's risk as it stands. `after` [T, n] is its expected risk after 1 to n
    sweeps that begin at each row, and inf at a row that cannot be measured. With `evenly`,
    a row pays for its distance from where the block's sweeps would be if they were evenly spaced.
    """
    known = after.shape[1]
    left = np.c_[now, np.minimum.reduceat(after, blocks.row_starts)]
    # Past the learned horizon, risk is taken to fall in inverse proportion to the sweeps.
    left = np.c_[left, left[:, -1:] * known / np.arange(known + 1, max(sweeps, known) + 1)]
    left[(now < NEGLIGIBLE_RISK)[:, None] & (np.arange(left.shape[1]) > 0)] = np.inf
    left[np.arange(left.shape[1]) > blocks.sizes[:, None]] = np.inf
    shares = _share_out(left, sweeps)
    if not shares.any():
        return None
    gain = np.where(shares > 0, now - left[np.arange(len(now)), shares], -np.inf)
    block = int(gain.round(6).argmax())
    cost = after[:, min(shares[block], known) - 1]
    if evenly:
        cost = cost * (1 + UNEVEN_PRICE * _off_even(blocks, shares[block]) ** 2)
    return int(blocks.least(cost)[block])


def _off_even(blocks: Blocks, sweeps: int) -> Floats:
    """[T] steps to the nearest of that many even sweeps. An open end takes half a step."""
    before, after = (np.where(end == NO_END, 0.5, 1)[blocks.block] for end in (blocks.left, blocks.right))
    first, last = blocks.first[blocks.block] - before, blocks.last[blocks.block] + after
    place = (blocks.points - first) / (last - first) * (before + sweeps - 1 + after) - before
    return np.abs(place - place.round().clip(0, sweeps - 1))


def _share_out(left: Floats, sweeps: int) -> Ints:
    """Sweeps [B] for each block that minimise the total of `left` [B, sweeps + 1]: a knapsack."""
    spent = np.arange(sweeps + 1)
    rest = spent[:, None] - spent
    best, choices = np.where(spent == 0, 0.0, np.inf), []
    for row in left:
        totals = np.where(rest >= 0, best[rest] + row[: sweeps + 1], np.inf)
        choices.append(totals.round(6).argmin(axis=1))
        best = totals.min(axis=1)
    # A sweep never adds risk, so all that can be spent are spent.
    remaining, shares = int(np.flatnonzero(np.isfinite(best))[-1]), []
    for choice in reversed(choices):
        shares.append(choice[remaining])
        remaining -= shares[-1]
    return np.array(shares[::-1])

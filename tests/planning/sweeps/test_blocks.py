from itertools import product

import numpy as np
import pytest

from beamtrail.planning.sweeps.blocks import NO_END, Blocks, Risks, best_cut
from beamtrail.planning.sweeps.budget import next_sweep
from beamtrail.planning.sweeps.tree import Tree


def test_measured_points_leave_all_types_of_block():
    blocks = Blocks.between(np.array([0, 8, 11]), [[5, 2, 6], []])
    found = np.c_[blocks.first, blocks.last, blocks.left, blocks.right].tolist()
    assert found == [[0, 1, NO_END, 2], [3, 4, 2, 5], [7, 7, 6, NO_END], [8, 10, NO_END, NO_END]]


@pytest.mark.parametrize("seed", range(20))
def test_the_cut_is_the_best_of_all_cuts(seed):
    rng = np.random.default_rng(seed)
    blocks = Blocks.between(np.array([0, 25]), [rng.choice(25, 5, replace=False).tolist()])
    left, right = rng.random((2, len(blocks.points))) * 0.14
    goes_left, safe = best_cut(blocks, Risks(left, right, 0 * left), 0.1)
    for block in range(len(blocks)):
        rows = np.flatnonzero(blocks.block == block)
        cuts = (
            [0]
            if blocks.left[block] == NO_END
            else [len(rows)]
            if blocks.right[block] == NO_END
            else range(len(rows) + 1)
        )
        risks = [np.r_[left[rows[:cut]], right[rows[cut:]]] for cut in cuts]
        best = min(risks, key=lambda risk: ((risk > 0.1).sum(), risk.sum()))
        assert np.where(goes_left, left, right)[rows] == pytest.approx(best)
        assert safe[block] == (best <= 0.1).all()


def test_a_sweep_that_cannot_help_is_not_asked_for():
    blocks = Blocks.between(np.array([0, 2, 4]), [[0], [0]])
    risks = Risks(np.array([0.33, 0.33]), np.ones(2), np.array([0.3, 0.05]))
    assert best_cut(blocks, risks, 0.1)[1].tolist() == [True, False]


@pytest.mark.parametrize(("points", "gap"), [(1, 0), (7, 0), (7, 1), (12, 2), (14, 4)])
def test_the_recursion_on_a_tree_has_its_closed_form(points, gap):
    """If exactly the blocks of up to `gap` points are safe, K = ceil((M - gap) / (gap + 1))."""
    tree = Tree.of(points)
    tree = tree.pruned(tree.blocks.sizes > gap)
    cost = tree.sweeps()
    assert cost[-points:].min() == -(-(points - gap) // (gap + 1))


@pytest.mark.parametrize("seed", range(10))
def test_a_budget_goes_to_a_block_of_the_best_allocation(seed):
    rng = np.random.default_rng(seed)
    blocks = Blocks.between(np.array([0, 14]), [[4, 9]])
    now = rng.uniform(1, 2, 3)
    after = now[blocks.block, None] * np.cumprod(rng.uniform(0.3, 1, (12, 4)), axis=1)
    table = np.c_[now, [after[blocks.block == block].min(axis=0) for block in range(3)]]
    shares = min(
        (s for s in product(range(3), repeat=3) if sum(s) == 2), key=lambda s: table[range(3), s].sum()
    )
    row = next_sweep(blocks, now, after, 2)
    block = blocks.block[row]
    assert shares[block] > 0
    assert after[row, shares[block] - 1] == table[block, shares[block]]

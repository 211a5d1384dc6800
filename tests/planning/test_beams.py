from itertools import combinations

import numpy as np
import pytest

from beamtrail import Link, Paths
from beamtrail.planning.beams import MISS_DB, PathBelief, one_path_is_best
from beamtrail.radio.link import Facing, overlap

LINKS = [Link(), Link(bs_element="tr38901", ue_element="tr38901", ue_panels=2)]


def some_paths(rng, *shape):
    around = [rng.normal(mean, 8, shape) for mean in (0, 95, 180, 85)]
    return Paths.from_degrees(np.zeros(shape), *around)


@pytest.mark.parametrize("link", LINKS)
def test_a_beam_serves_by_the_path_that_suits_it_best(link):
    rng = np.random.default_rng(0)
    paths, beams = some_paths(rng, 4, 3 * 2), some_paths(rng, 4, 5)
    table, weight = rng.uniform(0, 12, (4, 3, 6, 2)), rng.dirichlet(np.ones(12), 4).reshape(4, 6, 2)
    facing = Facing(link, 5.0, rng.uniform(150, 210, 4))
    belief = PathBelief.of(paths, table, weight, facing)
    missed = np.minimum(-20 * np.log10(overlap(beams, paths, facing)), MISS_DB).reshape(4, 5, 3, 2)
    plain = np.empty((4, 5, 6, 2))
    for point, beam, case, place in np.ndindex(plain.shape):
        plain[point, beam, case, place] = min(missed[point, beam, :, place] + table[point, :, case, place])
    assert belief.loss_db(beams) == pytest.approx(plain.reshape(4, 5, -1))
    expected = (plain.min(axis=1) * weight).sum(axis=(1, 2))
    assert belief[np.array([3, 1])].expected_loss_db(beams[[3, 1]]) == pytest.approx(expected[[3, 1]])


def test_the_second_beam_hedges_against_the_case_that_fails_the_first():
    paths = Paths.from_degrees([[0, -1, -2]], [-30, 0, 30], 90, 180, 90)
    # Paths 0 and 1 are good on most days, but a van hides both at once.
    table = np.array([[0, 20], [1, 20], [6, 0]], dtype=float)[None, ..., None]
    belief = PathBelief.of(
        paths, table, np.array([[[0.85], [0.15]]]), Facing(Link(), 0.0, np.full(1, 180.0))
    )
    best = min(
        combinations(range(3), 2), key=lambda two: belief.expected_loss_db(paths.take(np.array([two])))
    )
    assert belief.choose(paths, 2).tolist() == [[0, 2]] == [list(best)]


def test_a_path_loses_nothing_in_its_own_case():
    assert one_path_is_best(np.full((1, 2, 3, 1), 7.0))[0, ..., 0].tolist() == [[0, 7, 7], [7, 0, 7]]

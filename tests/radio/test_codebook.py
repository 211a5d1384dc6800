import numpy as np
import pytest

from beamtrail.radio.angles import azimuth_deg, dot
from beamtrail.radio.codebook import Codebook
from beamtrail.radio.link import Facing, Link, overlap
from beamtrail.radio.paths import Paths


def test_dft_beams_are_orthonormal():
    link = Link("8x1", "1x1")
    codebook = Codebook.dft(link)
    vectors = link.bs_array.steering(codebook.bs)
    assert vectors @ vectors.conj().T == pytest.approx(np.eye(8), abs=1e-12)
    assert codebook.ue.shape == (2, 1)


def test_snapping_takes_the_best_entry_and_keeps_the_side():
    rng, link = np.random.default_rng(0), Link("8x4", "1x1")
    paths = Paths.from_degrees(np.zeros(50), rng.uniform(-180, 180, 50), rng.uniform(70, 110, 50), 0, 90)
    facing, codebook = Facing(link, 40.0, 0.0), Codebook.dft(link, 2)
    snapped = codebook.snap(paths, facing)
    every = np.abs(
        link.bs_array.steering(facing.cosines(paths)[:2]) @ link.bs_array.steering(codebook.bs).conj().T
    )
    assert np.diag(overlap(snapped, paths, facing)) == pytest.approx(every.max(axis=1))
    broadside = np.abs(np.cos(np.radians(azimuth_deg(paths.aod) - 40))) > 0.6
    assert (dot(snapped.aod, paths.aod)[broadside] > 0.98).all()


def test_a_codebook_is_the_same_whatever_its_last_bits():
    book = Codebook.dft(Link(), 2)
    assert Codebook(np.nextafter(book.bs, -2), book.ue) == book != Codebook(book.bs * 0.9999, book.ue)

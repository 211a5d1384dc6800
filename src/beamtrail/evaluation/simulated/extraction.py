"""What a radio would measure on a traced channel, and how good the skeleton extracted from it is."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from beamtrail.plan.scoring import score_beams
from beamtrail.plan.settings import Settings
from beamtrail.radio.codebook import Codebook
from beamtrail.radio.link import Facing, Link, aligned_snr_db, overlap, skeleton
from beamtrail.radio.paths import Paths
from beamtrail.radio.powers.directions import Spot
from beamtrail.radio.powers.extraction import extract_skeleton
from beamtrail.radio.route import Route
from beamtrail.radio.shapes import Floats

CLEAR_DB = 15.0  # a path is clear if its SNR is this high, and it is no further below the strongest
SAME_PATH = 0.7  # overlap: within 3 dB
NO_PATH = 0.5


@dataclass(frozen=True)
class ExtractionScore:
    sweeps: int
    loss_db: float  # mean, of the extracted beams
    found: float  # share of the true skeleton's clear paths
    spurious: float  # share of the extracted paths that overlap no traced path


def sweep_powers_dbm(
    channel: Paths, codebook: Codebook, facing: Facing, rng: np.random.Generator, pilots: int = 1
) -> Floats:
    """Received power [BS beams, UE beams] on a channel [P], averaged over some pilots.

    The paths add up with random phases that hold for the whole sweep, and each pilot has its own noise.
    Patterns give no phase, so on any radio but ideal arrays each beam draws its own.
    """
    link, amplitude = facing.link, np.sqrt(channel.gain * 10 ** (facing.link.isotropic_db / 10))
    fields = []
    for end, local in zip(codebook.on(link), facing.local(channel), strict=True):
        if link.ideal and codebook.steered:
            array = end.panels.array
            fields.append(
                array.steering(end.pointing) @ array.steering(local[:2]).conj().T * array.size**0.5
            )
        else:
            fields.append(np.sqrt(end.gains(local).T) * _phases(rng, len(end), channel.slots))
    signal = (fields[0] * amplitude * _phases(rng, channel.slots)) @ fields[1].conj().T
    noise = rng.normal(0, np.sqrt(0.5), (2, pilots, *signal.shape))
    return link.noise_dbm + 10 * np.log10((np.abs(signal + noise[0] + 1j * noise[1]) ** 2).mean(axis=0))


def _phases(rng: np.random.Generator, *shape: int) -> NDArray[np.complex128]:
    return np.exp(2j * np.pi * rng.random(shape))


def score_extraction(routes: Sequence[Route], link: Link, codebook: Codebook, seed: int) -> ExtractionScore:
    """One sweep at a random point of each route, among those that have a clear path."""
    rng, rows = np.random.default_rng(seed), []
    for route in routes:
        heard = np.flatnonzero(
            aligned_snr_db(route.paths, route.geometry.facing(link)).max(axis=1) > CLEAR_DB
        )
        if not len(heard):
            continue
        point = int(rng.choice(heard))
        channel, facing = route.paths[point].astype(float), route.geometry.facing(link)[point]
        powers = sweep_powers_dbm(channel, codebook, facing, rng)
        seen = extract_skeleton(powers, codebook, link, Spot.on(route.geometry, point))
        true = skeleton(channel, facing)
        level = aligned_snr_db(true, facing)
        clear = (level > CLEAR_DB) & (level > level[0] - CLEAR_DB)
        found = clear & (overlap(seen, true, facing).max(axis=0) > SAME_PATH)
        spurious = seen.valid & (overlap(seen, channel, facing).max(axis=1) < NO_PATH)
        loss_db = score_beams(seen, channel, facing, Settings()).loss_db
        rows.append([loss_db, *map(np.sum, (found, clear, spurious, seen.valid))])
    loss, hits, due, ghosts, paths = np.reshape(rows, (-1, 5)).sum(axis=0)
    return ExtractionScore(len(rows), loss / max(len(rows), 1), hits / max(due, 1), ghosts / max(paths, 1))

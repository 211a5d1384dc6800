"""DeepSense's radio, described as its owner would: a link, and a codebook's file."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from beamtrail import Link, read_codebook
from beamtrail.evaluation.measured.scenarios import Scenario
from beamtrail.radio.arrays import Array
from beamtrail.radio.codebook import Codebook
from beamtrail.radio.shapes import Floats

LINK = Link(Array(16, 1), Array(1, 1), frequency_ghz=60.0)
SECTOR_DEG = 90.0  # over which the beams are taken to be evenly spread; `refine` corrects it
STEPS = 2  # of a pattern, from one beam's angle to the next's
BEYOND = 8  # beams' steps by which patterns go on past each end of the sector
CLEAR = 2.0  # a sample shows the patterns if its peak is this many times its floor
COMMON_SAMPLES = 8  # the weight of the shape that all beams share, against an angle's own samples
LOWEST = 0.02  # of the peak: where the floor hides a pattern


def codebook_for(beams: int, others: Sequence[Scenario]) -> Codebook:
    """The beams' patterns as measured at `others` sites or, with none, their nominal angles."""
    power = np.concatenate([np.ones((0, beams)), *(o.power for o in others if o.power.shape[1] == beams)])
    power = power[power.max(axis=1) > CLEAR * np.median(power, axis=1)]
    step_deg = SECTOR_DEG / (beams - 1)
    if len(power) < COMMON_SAMPLES * beams:
        heading = "index,az_deg"
        rows = np.c_[np.arange(beams), np.arange(beams) * step_deg - SECTOR_DEG / 2]
    else:
        gain_db = 10 * np.log10(_patterns(power))
        angle, index = np.indices(gain_db.shape).reshape(2, -1)
        azimuth = (angle / STEPS - BEYOND) * step_deg - SECTOR_DEG / 2
        heading = "index,az_deg,gain_db"
        rows = np.c_[index, azimuth, gain_db.ravel()]
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "beams.csv"), rows, "%.6g", ",", header=heading, comments="")
        return read_codebook(Path(folder, "beams.csv"), LINK)


def peak_centre(power: Floats) -> Floats:
    """[...] the fractional beam index at the middle of the strongest lobe of powers [..., beams]."""
    index = np.arange(power.shape[-1])
    half = (power.max(axis=-1) + np.median(power, axis=-1))[..., None] / 2
    near = np.abs(index - power.argmax(axis=-1)[..., None]) <= len(index) / 10
    weight = (np.maximum(power - half, 0) + 1e-9 * half) * near
    return weight @ index / weight.sum(axis=-1)


def _patterns(power: Floats) -> Floats:
    """[angles, beams] linear gain. A sample's angle is that of its peak, so no position is read."""
    beams = power.shape[1]
    floor = np.quantile(power, 0.2, axis=1)[:, None]
    gain = (power - floor) / (power.max(axis=1, keepdims=True) - floor)
    angles = (beams - 1 + 2 * BEYOND) * STEPS + 1
    row = np.round((peak_centre(power) + BEYOND) * STEPS).astype(int)
    miss = np.arange(beams) * STEPS - np.arange(angles)[:, None] + angles
    counts = np.bincount(miss[row].ravel(), minlength=2 * angles)
    common = np.bincount(miss[row].ravel(), gain.ravel(), 2 * angles) / np.maximum(counts, 1)
    # Nothing was measured beyond the sector, so there the patterns get no sidelobes to mistake for a path.
    falling = np.minimum.accumulate(np.minimum(common[angles:], common[angles:0:-1]))
    beyond = np.abs(np.arange(angles) - angles // 2)[:, None] > (beams - 1) * STEPS / 2
    totals = COMMON_SAMPLES * np.where(beyond, falling[np.abs(miss - angles)], common[miss])
    np.add.at(totals, row, gain)
    return np.maximum(totals / (COMMON_SAMPLES + np.bincount(row, minlength=angles))[:, None], 0) + LOWEST

"""Place the direct path from three pilots: one aimed at it, and one to either side."""

import numpy as np

from beamtrail.radio.angles import turn
from beamtrail.radio.link import Facing, overlap
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Floats

GRID = np.linspace(-3, 3, 41)  # in standard deviations of the forecast
CONTRASTS = np.array([1.0, 0.6, 0.3, 0.0])  # how much of a pattern's dB shows above a receiver's floor
SIDELOBE_DB = -13.0  # real patterns have no deeper nulls to rely on
PATTERN_ERROR_DB = 0.4
TELLING = 0.7  # pilots that leave more of the forecast's variance say nothing


def turned(paths: Paths, angle_deg: Floats | float) -> Paths:
    """Paths [..., P] whose AoDs are turned by angles [..., P]. A single path is repeated for each angle."""
    aod = turn(paths.aod, angle_deg)
    gain, delay = (np.broadcast_to(values, aod.shape[:-1]) for values in (paths.gain, paths.delay_ns))
    return Paths(gain, aod, np.broadcast_to(paths.aoa, aod.shape), delay)


def probed_deg(
    beams: Paths, snr_db: Floats, direct: Paths, facing: Facing, sigma_deg: float, pilot_error_db: float
) -> tuple[float, float] | None:
    """How far the direct path lies from its forecast, and the error of that; None if the pilots cannot say.

    The readings are fitted as `level + contrast · pattern` at each azimuth that the forecast allows. The
    result is the one Gaussian measurement that would lead from the forecast to the same mean and variance.

    Args:
        beams, snr_db: [B] the pilots and their readings, at any level.
        direct: [1] the forecast path.
        facing: the arrays at the point.
        sigma_deg: the forecast's standard deviation.
        pilot_error_db: that of a reading.
    """
    caught = overlap(beams, turned(direct, GRID * sigma_deg), facing)
    pattern = np.maximum(20 * np.log10(caught + 1e-6), SIDELOBE_DB)
    left = snr_db[:, None] - CONTRASTS[:, None, None] * pattern
    misfit = len(snr_db) * left.var(axis=1) / (pilot_error_db**2 + PATTERN_ERROR_DB**2) + GRID**2
    weight = np.exp((misfit.min() - misfit) / 2).sum(axis=0)
    mean = weight @ GRID / weight.sum()
    variance = weight @ (GRID - mean) ** 2 / weight.sum() + np.diff(GRID)[0] ** 2 / 12
    if not variance < TELLING:
        return None
    return float(sigma_deg * mean / (1 - variance)), float(sigma_deg * np.sqrt(variance / (1 - variance)))

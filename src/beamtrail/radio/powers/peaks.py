"""The azimuth of a sweep's main lobe, which shows long before the sweep is clear enough to give paths."""

import numpy as np

from beamtrail.radio.angles import direction
from beamtrail.radio.patterns import MeasuredPatterns
from beamtrail.radio.shapes import Floats
from beamtrail.radio.switched import Switched

COARSE_DEG, FINE = 1.0, np.linspace(-4, 4, 33)  # the latter in steps of the former
WIDE_ARRAY = 32  # elements across; beyond that the steps shrink
SERVED = 0.2  # of the best gain of all: in weaker directions a sidelobe could pass for the main lobe
SIGNIFICANT = 14.0  # the fall in χ² that a lobe must bring


def main_lobe_deg(power_db: Floats, bs: Switched, zenith_deg: float) -> tuple[float, float] | None:
    """Its azimuth from boresight, and the error that noise leaves in that; None if no lobe stands out.

    The powers are fitted as `floor + level · gain(azimuth)`, by least squares.

    Args:
        power_db: [BS beams] at any level; NaN where a beam was not read.
        bs: the BS's beams.
        zenith_deg: at which the path is taken to leave.
    """
    read = ~np.isnan(power_db)
    if read.sum() < 4 or not np.isfinite(peak_db := power_db[read].max()):
        return None
    power = 10 ** ((power_db[read] - peak_db) / 10)
    power = np.maximum(power, np.quantile(power, 0.1))  # a dip below the floor is no sign of a path
    power -= power.mean()

    def gains(azimuth_deg: Floats) -> Floats:
        return bs.gains(bs.panels.to_local(direction(azimuth_deg, zenith_deg).astype(np.float32), 0.0))[
            :, read
        ]

    def explained(gain: Floats) -> Floats:
        shape = gain - gain.mean(axis=1, keepdims=True)
        return np.maximum(shape @ power, 0) ** 2 / ((shape**2).sum(axis=1) + 1e-20)

    widest = 180 if isinstance(bs.patterns, MeasuredPatterns) else 90
    step = COARSE_DEG * min(WIDE_ARRAY / bs.panels.array.horizontal, 1)
    coarse = np.arange(-widest, widest, step)
    gain = gains(coarse)
    fine = coarse[(explained(gain) * (gain.max(axis=1) > SERVED * gain.max())).argmax()] + step * FINE
    fit = explained(gains(fine))
    noise = max(power @ power - fit.max(), 1e-4 * fit.max(), 1e-20) / (len(power) - 3)
    if fit.max() < SIGNIFICANT * noise:
        return None
    weight = np.exp((fit - fit.max()) / (2 * noise))
    mean = weight @ fine / weight.sum()
    return float(mean), float(np.sqrt(weight @ (fine - mean) ** 2 / weight.sum()))

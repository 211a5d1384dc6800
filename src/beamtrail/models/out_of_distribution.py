"""Notice a route that lies outside what a model was trained on."""

from collections.abc import Mapping, Sequence

import numpy as np

from beamtrail.radio.angles import norm
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.paths import free_space_gain
from beamtrail.radio.route import Route
from beamtrail.radio.shapes import Floats
from beamtrail.radio.sweeps import Sweep

Ranges = dict[str, tuple[float, float]]
LEVEL = "strongest path over free space (dB)"
MARGINS = {
    "distance to the BS (m)": 3.0,
    "height of the BS above the terminal (m)": 1.5,
    LEVEL: 4.0,
}


def ranges_of(routes: Sequence[Route], frequency_ghz: float) -> Ranges:
    """The span of each quantity in `MARGINS`, less its rarest values."""
    found = [_quantities(r.geometry, slice(None), r.paths.gain[:, 0], frequency_ghz) for r in routes]
    pooled = {name: np.concatenate(values) for name, *values in zip(MARGINS, *found, strict=True)}
    return {
        name: (float(np.quantile(values, 0.0002)), float(np.quantile(values, 0.9998)))
        for name, values in pooled.items()
        if len(values)
    }


def range_warnings(
    ranges: Ranges,
    frequency_ghz: float,
    geometry: Geometry,
    sweeps: Mapping[int, Sweep],
    gain_error_db: float = 0.0,
) -> list[str]:
    """A sentence for each quantity that lies outside what training had.

    Args:
        ranges: the model's.
        frequency_ghz: the route's carrier.
        geometry: the route.
        sweeps: what was measured on it, by point.
        gain_error_db: of those sweeps, which widens the margin for their level.
    """
    gains = np.array([sweep.paths.gain.max(initial=0) for sweep in sweeps.values()])
    found = []
    for name, values in zip(
        MARGINS, _quantities(geometry, list(sweeps), gains, frequency_ghz), strict=True
    ):
        if name in ranges and len(values):
            low, high = ranges[name]
            beyond = np.maximum(low - values, values - high)
            if beyond.max() > MARGINS[name] + 3 * gain_error_db * (name == LEVEL):
                found.append(
                    f"{name} reaches {values[beyond.argmax()]:.0f}; training had {low:.0f} to {high:.0f}"
                )
    return found


def _quantities(
    geometry: Geometry, measured: slice | list[int], strongest: Floats, frequency_ghz: float
) -> tuple[Floats, Floats, Floats]:
    offset = geometry.bs - geometry.points
    distance = norm(offset)
    relative = strongest / free_space_gain(distance[measured], frequency_ghz)
    return distance, offset[:, 2], 10 * np.log10(relative[relative > 0])

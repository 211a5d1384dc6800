"""A streamed drive's prior and paths, as the JSON that its store holds."""

from typing import Any

import numpy as np

from beamtrail.planning.drive.priors import PROPOSALS, Prior
from beamtrail.radio.paths import Paths


def prior_to_json(prior: Prior | None) -> dict[str, Any] | None:
    if prior is None:
        return None
    levels = {name: listed(getattr(prior, name)) for name in ("snr_db", "nearby", "risk")}
    return {"paths": paths_to_json(prior.paths), **levels}


def prior_from_json(stored: dict[str, Any] | None, points: int) -> Prior | None:
    if stored is None:
        return None
    shape = points, PROPOSALS
    return Prior(
        paths_from_json(stored["paths"], shape).astype(np.float32),
        np.array(stored["snr_db"], dtype=np.float32).reshape(shape),
        np.array(stored["nearby"], dtype=np.float32).reshape(shape) > 0,
        np.array(stored["risk"], dtype=np.float32).reshape(points),
    )


def listed(values: np.ndarray) -> Any:
    """Nested lists, with null for NaN."""
    return np.where(values == values, values.astype(object), None).tolist()  # type: ignore[call-overload]


def paths_to_json(paths: Paths) -> dict[str, Any]:
    return {name: listed(values) for name, values in vars(paths).items()}


def paths_from_json(stored: dict[str, Any], shape: tuple[int, ...]) -> Paths:
    gain, delay = (np.array(stored[name], dtype=float).reshape(shape) for name in ("gain", "delay_ns"))
    aod, aoa = (np.array(stored[name], dtype=float).reshape(*shape, 3) for name in ("aod", "aoa"))
    if not all(np.isfinite(values).all() for values in (gain, aod, aoa)):
        raise ValueError("a gain or a direction is not a number")
    return Paths(gain, aod, aoa, delay)

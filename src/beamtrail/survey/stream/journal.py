"""A streamed drive's prior and paths, as the JSON that its store holds."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from beamtrail.planning.drive.priors import PROPOSALS, Prior
from beamtrail.radio.paths import Paths


def priors_to_json(priors: Sequence[Prior | None]) -> dict[str, Any]:
    """Keys for a heading, from the prior of each BS."""
    first, *others = map(_prior_to_json, priors)
    return {"prior": first, "other_priors": others}


def priors_from_json(heading: dict[str, Any], points: int) -> list[Prior | None]:
    """The prior of each BS, on a route of so many points."""
    return [_prior_from_json(each, points) for each in (heading["prior"], *heading.get("other_priors", ()))]


def _prior_to_json(prior: Prior | None) -> dict[str, Any] | None:
    if prior is None:
        return None
    levels = {name: listed(getattr(prior, name)) for name in ("snr_db", "nearby", "risk")}
    return {"paths": paths_to_json(prior.paths), **levels}


def _prior_from_json(stored: dict[str, Any] | None, points: int) -> Prior | None:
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

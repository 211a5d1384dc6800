"""Named columns of a network's input, and the scales that they share."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from beamtrail.errors import BeamtrailError
from beamtrail.radio.shapes import Floats


class Inputs(NamedTuple):
    names: tuple[str, ...]  # [F]
    values: Floats  # [..., F]

    @classmethod
    def of(cls, named: Mapping[str, Any], like: Floats) -> "Inputs":
        """Each value is broadcast to the shape of `like`, and takes its precision."""
        return cls(tuple(named), columns(list(named.values()), like))

    @classmethod
    def join(cls, parts: Sequence["Inputs"]) -> "Inputs":
        names = tuple(name for part in parts for name in part.names)
        return cls(names, np.concatenate([p.values for p in parts], axis=-1, dtype=parts[0].values.dtype))

    def only(self, names: tuple[str, ...] | None) -> "Inputs":
        """The columns of these `names`, in that order; all of them for None."""
        if names is None or names == self.names:
            return self
        return Inputs(names, self.values[..., [self.names.index(name) for name in names]])


def check_known(network: str, own: Sequence[str], given: Sequence[str]) -> None:
    """Refuse a stored `network` if some of its `own` inputs are not among those that are `given`."""
    if unknown := [name for name in own if name not in given]:
        raise BeamtrailError(
            f"its {network} network reads {unknown[0]!r}, which this release lacks; upgrade beamtrail"
        )


def columns(values: Sequence[Any], like: Floats) -> Floats:
    """[*like.shape, len(values)] in the precision of `like`."""
    stacked = np.empty((len(values), *like.shape), dtype=like.dtype)
    for row, value in zip(stacked, values, strict=True):
        row[...] = value
    return np.moveaxis(stacked, 0, -1)


def each(pattern: str, parts: Sequence[object], values: Any) -> dict[str, Any]:
    """
    >>> each("{}_distance", ["near", "far"], [1, 5])
    {'near_distance': 1, 'far_distance': 5}
    """
    return {pattern.format(part): value for part, value in zip(parts, values, strict=True)}


def decibels(ratio: Floats) -> Floats:
    """In units of 20 dB, within [-3, 3]."""
    return np.log10(np.clip(ratio, 1e-6, 1e6)) / 2


def signed_log(values: Floats, scale: float) -> Floats:
    return np.sign(values) * np.log1p(np.abs(values) / scale) / 2

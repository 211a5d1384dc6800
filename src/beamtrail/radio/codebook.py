"""The finite sets of beams that real radios can form."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from beamtrail.errors import BeamtrailError, check_count
from beamtrail.radio.angles import turn
from beamtrail.radio.arrays import Array, cosines
from beamtrail.radio.link import Facing, Link
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Floats, Ints

MAX_BEAMS = 16_384


@dataclass(frozen=True, eq=False)
class Codebook:
    """Each array's beams as direction cosines (u, v) in its own frame; a beam's index is its column."""

    bs: Floats  # [2, BS beams]
    ue: Floats  # [2, UE beams]

    def __post_init__(self) -> None:
        for beams in (self.bs, self.ue):
            if beams.ndim != 2 or len(beams) != 2 or not np.isfinite(beams).all():
                raise BeamtrailError("a codebook needs finite direction cosines of shape [2, beams]")
            check_count("beams in a codebook", beams.shape[1], 1, MAX_BEAMS)

    @staticmethod
    @cache
    def dft(link: Link, oversampling: int = 1) -> "Codebook":
        """DFT beams that point into real space, by rising v and, within a row, by rising u."""
        check_count("codebook", oversampling, 1, 16)
        return Codebook(_dft(link.bs_array, oversampling), _dft(link.ue_array, oversampling))

    def to_json(self) -> dict[str, Any]:
        return {"bs": self.bs.tolist(), "ue": self.ue.tolist()}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Codebook":
        return cls(np.array(stored["bs"], dtype=float), np.array(stored["ue"], dtype=float))

    def indices(self, beams: Paths, facing: Facing) -> tuple[Ints, Ints]:
        """The BS and the UE entry [..., B] nearest to each beam."""
        local, link = facing.cosines(beams), facing.link
        return _nearest(self.bs, local[:2], link.bs_array), _nearest(self.ue, local[2:], link.ue_array)

    def snap(self, beams: Paths, facing: Facing) -> Paths:
        """Beams [..., B] moved to their nearest entries."""
        bs, ue = self.indices(beams, facing)
        aod = _to_world(self.bs[:, bs], beams.aod, facing.bs_az_deg)
        aoa = _to_world(self.ue[:, ue], beams.aoa, facing.ue_az_deg)
        return Paths(beams.gain, aod, aoa, beams.delay_ns).astype(beams.gain.dtype)


def _dft(array: Array, oversampling: int) -> Floats:
    def axis(elements: int) -> Floats:
        count = elements * oversampling if elements > 1 else 1
        return (np.arange(count) - count // 2) * 2 / count

    u, v = np.meshgrid(axis(array.horizontal), axis(array.vertical))
    visible = u**2 + v**2 <= 1 + 1e-9
    return np.stack([u[visible], v[visible]])


def _nearest(entries: Floats, local: Floats, array: Array) -> Ints:
    """Steering phases wrap, so the nearest entry is the one of best overlap."""
    table = entries.astype(local.dtype)[:, None]
    flat = local.reshape(2, -1, 1)
    batches = np.array_split(flat, 1 + flat.shape[1] * entries.shape[1] // 200_000, axis=1)
    found = [array.match(batch, table).argmax(axis=-1) for batch in batches]
    return np.concatenate(found).reshape(local.shape[1:])


def _to_world(local: Floats, wanted: Floats, facing_deg: Floats | float) -> Floats:
    """Directions [..., B, 3] of cosines [2, ..., B], on the same side of the array as `wanted`."""
    facing = np.asarray(facing_deg)[..., None]
    ahead = cosines(wanted, facing - 90)[0]
    depth = np.copysign(np.sqrt(np.maximum(1 - local[0] ** 2 - local[1] ** 2, 0)), ahead)
    return turn(np.stack([depth, local[0], local[1]], axis=-1), facing)

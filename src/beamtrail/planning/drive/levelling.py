"""Readings of unknown level, moved so that no offset changes a plan."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from beamtrail.radio.angles import norm, unit
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import Link, aligned_snr_db
from beamtrail.radio.paths import Paths, free_space_gain
from beamtrail.radio.shapes import Floats, Ints


class Leveller:
    """Takes the first thing that a terminal hears for free space. The drive corrects that as it goes."""

    def __init__(self, views: Sequence[Geometry], link: Link, level_known: bool) -> None:
        self._views = views
        self._link = link
        self._zero_db: float | None = 0.0 if level_known else None

    def readings(self, point: int, bs: Ints, readings_db: Floats) -> Floats:
        """Readings [B] in dB at a point, of the BSs [B]; NaN stays."""
        if self._zero_db is None and np.isfinite(readings_db).any():
            self._settle(point, int(bs[np.nanargmax(readings_db)]), float(np.nanmax(readings_db)))
        return readings_db - (self._zero_db or 0)

    def skeleton(self, point: int, bs: int, paths: Paths) -> Paths:
        """A BS's paths [L] at a point, whose gains are in the unit of the readings."""
        if self._zero_db is None and not paths.outage:
            self._settle(point, bs, aligned_snr_db(paths, self._views[bs].facing(self._link)[point]).max())
        return replace(paths, gain=paths.gain * 10 ** (-(self._zero_db or 0) / 10))

    def _settle(self, point: int, bs: int, level_db: float) -> None:
        view = self._views[bs]
        offset = view.points[[point]] - view.bs
        gain = free_space_gain(norm(offset), self._link.frequency_ghz)
        direct = Paths(gain, unit(offset), -unit(offset), gain * np.nan)
        self._zero_db = float(level_db - aligned_snr_db(direct, view.facing(self._link)[point])[0])

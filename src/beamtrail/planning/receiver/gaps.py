"""Whether a pilot without a reading was lost, or too weak to be heard.

A receiver's floor shows in two ways. No reading lies below it, though a drive tries many weak beams. And it
spares the beams that were strong a moment ago, whereas pilots are lost on any beam alike.
"""

import math
from typing import Any

import numpy as np

from beamtrail.planning.receiver.heard import PilotRound
from beamtrail.radio.link import OUTAGE_SNR_DB
from beamtrail.radio.shapes import Floats

STRONG_DB = 6.0  # above the lowest reading
SURE_NATS, LIKELY_NATS = 8.0, 1.0  # for more gaps on weak beams than on strong ones
LOW_DB = OUTAGE_SNR_DB + 5  # a radio that reads this low has no floor to speak of
USUAL_FLOOR_DB, HIGHEST_FLOOR_DB = 5.0, 10.0
BELOW_FLOOR_DB = 5.0  # a beam that was not heard is taken to be this far below; tuned on training routes
LEAST_GAPS, FEW_GAPS = 2, 0.03  # one gap is no pattern; the latter is a share of the pilots


class Gaps:
    """The pattern of one radio's gaps so far. `floor_db` is its floor as an SNR, if it has stated one."""

    def __init__(self, floor_db: float | None, level_known: bool) -> None:
        self._stated_db = floor_db if level_known else None
        self._level_known = level_known
        self._lowest_db = math.inf
        self._names_silence = False
        self._sent = np.zeros(2)  # on weak beams, and on strong ones
        self._missing = np.zeros(2)
        self._last: PilotRound | None = None

    @property
    def floor_db(self) -> float | None:
        """The level below which the radio seems to give no reading; None if that accounts for few gaps."""
        return (
            self._floor_db
            if self._due_to_floor and self._missing.sum() > FEW_GAPS * self._sent.sum()
            else None
        )

    @property
    def spares_strong_beams(self) -> bool:
        """Whether gaps have been likelier on weak beams, which lost pilots would not be."""
        return self._nats > LIKELY_NATS

    def note(self, pilots: PilotRound) -> None:
        """Count a point's readings."""
        assert pilots.snr_db is not None
        snr_db, last = pilots.snr_db, self._last
        self._lowest_db = float(snr_db.min(initial=self._lowest_db, where=np.isfinite(snr_db)))
        self._names_silence |= bool(np.isneginf(snr_db).any())
        strong: Any = np.zeros(len(snr_db), dtype=bool)
        if last is not None and last.snr_db is not None:
            strong = (pilots.among(last) & (last.snr_db > self._lowest_db + STRONG_DB)).any(axis=1)
        self._last = pilots
        self._sent += np.bincount(strong, minlength=2)
        self._missing += np.bincount(strong, ~np.isfinite(snr_db), minlength=2)

    def filled(self, snr_db: Floats) -> Floats:
        """Readings [B], with a level below the floor where nothing was heard, and NaN for a lost pilot."""
        silent = np.isneginf(snr_db) if self._names_silence else np.isnan(snr_db) & self._due_to_floor
        level_db = self._floor_db - BELOW_FLOOR_DB
        if self._level_known:
            highest_db = USUAL_FLOOR_DB - BELOW_FLOOR_DB if self._stated_db is None else math.inf
            level_db = min(max(level_db, OUTAGE_SNR_DB), highest_db)
        return np.where(silent, level_db if math.isfinite(level_db) else np.nan, snr_db)

    @property
    def _due_to_floor(self) -> bool:
        if self._nats > SURE_NATS:
            return True
        if self._missing.sum() < LEAST_GAPS or not self._level_known:
            return False
        if self._lowest_db <= LOW_DB and self._stated_db is None:
            return False
        lost_alike = self._missing[1] > 1 and not self.spares_strong_beams
        return not lost_alike or self._lowest_db <= HIGHEST_FLOOR_DB

    @property
    def _floor_db(self) -> float:
        if self._stated_db is not None:
            return self._stated_db
        return (
            USUAL_FLOOR_DB if self._level_known and self._lowest_db > HIGHEST_FLOOR_DB else self._lowest_db
        )

    @property
    def _nats(self) -> float:
        sent, missing = self._sent.tolist(), self._missing.tolist()
        if missing[0] * sent[1] <= missing[1] * sent[0]:
            return 0.0
        return sum(map(_log_likelihood, missing, sent)) - _log_likelihood(sum(missing), sum(sent))


def _log_likelihood(missing: float, sent: float) -> float:
    """Of so many gaps, at the rate that suits them best."""
    return sum(count * math.log(count / sent) for count in (missing, sent - missing) if count)

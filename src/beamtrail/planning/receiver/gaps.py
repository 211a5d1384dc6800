"""Whether a pilot without a reading was lost, or too weak to be heard.

Pilots are lost on any beam alike. A receiver's floor takes those on weak beams, and spares the beams that
were strong a moment ago.
"""

import math

import numpy as np

from beamtrail.planning.receiver.heard import PilotRound
from beamtrail.radio.link import OUTAGE_SNR_DB
from beamtrail.radio.shapes import Bools, Floats

STRONG_DB = 6.0  # above the lowest reading
SURE_NATS, LIKELY_NATS = 8.0, 3.0  # for a floor; the latter suffices if no reading has been low
LOW_DB = OUTAGE_SNR_DB + 5
HIGHEST_FLOOR_DB = 10.0
OFTEN_LOST = 0.15  # of the pilots on strong beams; blockers silence fewer than this
BELOW_FLOOR_DB = 0.0


class Gaps:
    """The pattern of one radio's gaps so far. `floor_db` is its floor as an SNR, if it has stated one."""

    def __init__(self, floor_db: float | None, level_known: bool) -> None:
        self._stated_db = floor_db if level_known else None
        self._level_known = level_known
        self._lowest_db = math.inf
        self._names_silence = False
        self._sent = np.zeros(2)  # on weak beams, and on strong ones
        self._missing = np.zeros(2)
        self._strong: dict[PilotRound, Bools] = {}
        self._last: PilotRound | None = None

    @property
    def floor_db(self) -> float | None:
        """The level below which the radio gives no reading; None if no gap seems due to that."""
        if not (self._names_silence or self._follow_weakness):
            return None
        if not self._level_known:
            return self._lowest_db if math.isfinite(self._lowest_db) else None
        if self._stated_db is not None:
            return self._stated_db
        shown = self._follow_weakness and OUTAGE_SNR_DB < self._lowest_db <= HIGHEST_FLOOR_DB
        return self._lowest_db if shown else OUTAGE_SNR_DB

    def note(self, pilots: PilotRound) -> None:
        """Count a point's readings."""
        assert pilots.snr_db is not None
        snr_db, last = pilots.snr_db, self._last
        self._lowest_db = float(snr_db.min(initial=self._lowest_db, where=np.isfinite(snr_db)))
        self._names_silence |= bool(np.isneginf(snr_db).any())
        strong = np.zeros(len(snr_db), dtype=bool)
        if last is not None and last.snr_db is not None:
            least_db = min(self._lowest_db + STRONG_DB, np.fmax.reduce(last.snr_db))
            strong = (pilots.among(last) & (last.snr_db >= least_db) & np.isfinite(last.snr_db)).any(axis=1)
        self._strong[pilots] = strong
        self._last = pilots
        self._sent += np.bincount(strong, minlength=2)
        self._missing += np.bincount(strong, ~np.isfinite(snr_db), minlength=2)

    def filled(self, pilots: PilotRound) -> Floats:
        """Noted readings [B], with the floor where nothing was heard and NaN for a lost pilot."""
        assert pilots.snr_db is not None
        silent = np.isneginf(pilots.snr_db)
        floor_db = self.floor_db
        if floor_db is None:
            return np.where(silent, np.nan, pilots.snr_db)
        if not self._names_silence:
            lossy = self._missing[1] > OFTEN_LOST * self._sent[1]
            silent = np.isnan(pilots.snr_db) & ~(self._strong[pilots] & lossy)
        return np.where(silent, max(floor_db - BELOW_FLOOR_DB, min(floor_db, OUTAGE_SNR_DB)), pilots.snr_db)

    @property
    def _follow_weakness(self) -> bool:
        sent, missing = self._sent.tolist(), self._missing.tolist()
        if missing[0] * sent[1] <= missing[1] * sent[0]:
            return False
        nats = sum(map(_log_likelihood, missing, sent)) - _log_likelihood(sum(missing), sum(sent))
        suspected = self._stated_db is not None or (self._level_known and self._lowest_db > LOW_DB)
        return nats > (LIKELY_NATS if suspected else SURE_NATS)


def _log_likelihood(missing: float, sent: float) -> float:
    """Of so many gaps, at the rate that suits them best."""
    return sum(count * math.log(count / sent) for count in (missing, sent - missing) if count)

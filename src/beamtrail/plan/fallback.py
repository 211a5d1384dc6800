"""Run time: pilots on the candidates, keep the best, and fall back when all are blocked or weak."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import NamedTuple

from beamtrail.errors import check_count, check_number
from beamtrail.plan.lookup.matches import Match
from beamtrail.plan.plan import BaseStation, Beam

MIN_SNR_DB = 5.0
BETTER_DB = 3.0  # by how much another beam must win, or the level fall short, to count against the plan

Pilot = Callable[[Beam], float | None]  # the SNR in dB on one beam; None, -inf or NaN if nothing is heard
FullSweep = Callable[[], tuple[Beam | None, float | None] | None]  # the best beam of all, and its SNR in dB


@dataclass(frozen=True)
class Alignment:
    """The outcome of one frame.

    Attributes:
        beam: the one to use; None if nothing was heard.
        snr_db: on that beam.
        pilots: sent, apart from those of a sweep.
        swept: whether it fell back on a full sweep.
        bs: the BS that `beam` belongs to: the match's, or its backup's.
    """

    beam: Beam | None
    snr_db: float
    pilots: int
    swept: bool
    bs: BaseStation | None = None


@dataclass
class RegionCounts:
    """What happened in one region."""

    alignments: int = 0
    fallbacks: int = 0
    beaten: int = 0  # alignments in which a swept beam or the backup was clearly better than all the plan's


class Aligner:
    """Aligns one terminal, frame after frame: pilots on the stored beams, and a sweep if they fail.

    A swept beam gets a pilot of its own for as long as it beats the plan.

    Args:
        min_snr_db: it sweeps when the best pilot is below this,
        drop_db: or this far below the frame before.
        hold: frames for which a sweep that left the link weak is not repeated, so that a dead spot does
            not cost a sweep in each.

    Attributes:
        tallies: by (route, region), the counts of `alignments`, `fallbacks`, and frames in which the
            plan's beams were `beaten` by over 3 dB.
    """

    def __init__(self, *, min_snr_db: float = MIN_SNR_DB, drop_db: float = 10.0, hold: int = 10) -> None:
        check_number("min_snr_db", min_snr_db, -100, 100)
        check_number("drop_db", drop_db, 0, 200)
        check_count("hold", hold)
        self._min_snr_db = min_snr_db
        self._drop_db = drop_db
        self._hold = hold
        self.tallies: dict[tuple[str, int | None], RegionCounts] = defaultdict(RegionCounts)
        self._failures: Counter[tuple[str, int | None]] = Counter()  # alignments beaten, or too weak
        self.restart()

    def restart(self) -> None:
        """Begin a new drive. The tallies stay."""
        self._spare: Beam | None = None  # from a sweep of the BS below
        self._bs: BaseStation | None = None
        self._last_db = -math.inf
        self._wait = 0

    def align(
        self, match: Match, pilot: Pilot, sweep: FullSweep, backup_pilot: Pilot | None = None
    ) -> Alignment:
        """Align for one frame.

        Args:
            match: from `Lookup.at`.
            pilot: `pilot(beam)` gives the SNR in dB on a `Beam` of `match.bs`; None, -inf or NaN if
                nothing is heard.
            sweep: `sweep()` gives the best `Beam` of `match.bs`, or None, and its SNR in dB.
            backup_pilot: the same as `pilot`, for `match.backup.bs`. With it, a region's backup is tried
                before a sweep, and `Alignment.bs` may be that BS.
        """
        if match.bs and match.bs != self._bs:
            self._spare = None
            self._bs = match.bs
        planned = _best(match.beams, pilot)
        spare = [self._spare] if self._spare and self._spare not in match.beams else []
        own = max(planned, _best(spare, pilot), key=_level_of)
        pilots = len(match.beams) + len(spare)
        self._wait -= 1
        other = _NOTHING
        if backup_pilot and match.backup and self._is_poor(own.level_db, match.expected_db):
            other = _best(match.backup.beams, backup_pilot)
            pilots += len(match.backup.beams)
        heard_db = max(own.level_db, other.level_db)
        swept = heard_db < self._last_db - self._drop_db or (heard_db < self._min_snr_db and self._wait < 0)
        if swept:
            beam, level_db = sweep() or (None, None)
            own = max(own, _Heard(_level(level_db), beam) if beam else _NOTHING, key=_level_of)
            self._wait = self._hold if max(own.level_db, heard_db) < self._min_snr_db else 0
        best = max(own, other, key=_level_of)
        self._spare = own.beam if own.level_db > planned.level_db else None
        self._last_db = best.level_db
        self._count(match, planned.level_db, best.level_db, swept)
        bs = match.backup.bs if match.backup and best is not own else match.bs
        return Alignment(best.beam, best.level_db, pilots, swept, bs)

    def needs_survey(self, *, share: float = 0.5, at_least: int = 10) -> list[tuple[str, int]]:
        """The (route, region) pairs whose beams are often beaten, or often weaker than the plan expects.

        Either counts from 3 dB. A passing blocker stays below the share. A frame in which a sweep finds
        nothing better does not count, since a survey would not either.

        Args:
            share: of a region's alignments in which its beams failed so.
            at_least: alignments before a region is judged.
        """
        return sorted(
            (route, region)
            for (route, region), tally in self.tallies.items()
            if region is not None
            and tally.alignments >= at_least
            and self._failures[route, region] >= share * tally.alignments
        )

    def _is_poor(self, level_db: float, expected_db: float | None) -> bool:
        """Whether the serving BS is weak, or far below the frame before or below the plan's level."""
        usual_db = self._last_db if expected_db is None else max(self._last_db, expected_db)
        return level_db < max(self._min_snr_db, usual_db - self._drop_db)

    def _count(self, match: Match, planned_db: float, best_db: float, swept: bool) -> None:
        beaten = best_db > planned_db + BETTER_DB
        short = match.expected_db is not None and planned_db < match.expected_db - BETTER_DB
        searched = swept or (self._wait >= 0 and best_db < self._min_snr_db)
        tally = self.tallies[match.route, match.region]
        tally.alignments += 1
        tally.fallbacks += swept
        tally.beaten += beaten
        self._failures[match.route, match.region] += beaten or (short and not searched)


class _Heard(NamedTuple):
    level_db: float
    beam: Beam | None


_NOTHING = _Heard(-math.inf, None)
_level_of = attrgetter("level_db")


def _best(beams: Sequence[Beam], pilot: Pilot) -> _Heard:
    return max([_NOTHING, *(_Heard(_level(pilot(beam)), beam) for beam in beams)], key=_level_of)


def _level(snr_db: float | None) -> float:
    return -math.inf if snr_db is None or math.isnan(snr_db) else float(snr_db)

"""Run time: pilots on the candidates, keep the best, and sweep when all are blocked or weak."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

from beamtrail.errors import check_count, check_number
from beamtrail.plan.lookup.lookup import Match
from beamtrail.plan.plan import Beam

MIN_SNR_DB = 5.0
BETTER_DB = 3.0  # by how much another beam must win to count against the plan

Pilot = Callable[[Beam], float]  # the SNR in dB on one beam; -inf or NaN if nothing is heard
FullSweep = Callable[[], tuple[Beam | None, float]]  # the best beam of all, and its SNR in dB


@dataclass(frozen=True)
class Alignment:
    """The outcome of one frame.

    Attributes:
        beam: the one to use; None if nothing was heard.
        snr_db: on that beam.
        pilots: sent, apart from those of a sweep.
        swept: whether it fell back on a full sweep.
    """

    beam: Beam | None
    snr_db: float
    pilots: int
    swept: bool


@dataclass
class RegionCounts:
    """What happened in one region."""

    alignments: int = 0
    fallbacks: int = 0
    beaten: int = 0  # alignments in which a beam from a sweep was clearly better than all the plan's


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
        self._min_snr_db, self._drop_db, self._hold = min_snr_db, drop_db, hold
        self.tallies: dict[tuple[str, int | None], RegionCounts] = defaultdict(
            RegionCounts
        )  # by route and region
        self.restart()

    def restart(self) -> None:
        """Begin a new drive. The tallies stay."""
        self._spare: Beam | None = None
        self._last_db, self._wait = -math.inf, 0

    def align(self, match: Match, pilot: Pilot, sweep: FullSweep) -> Alignment:
        """Align for one frame.

        Args:
            match: from `Lookup.at`.
            pilot: `pilot(beam)` gives the SNR in dB on a `Beam`; -inf or NaN if nothing is heard.
            sweep: `sweep()` gives the best `Beam` of all, or None, and its SNR in dB.
        """
        spare = [self._spare] if self._spare and self._spare not in match.beams else []
        heard = [(_level(pilot(beam)), beam) for beam in (*match.beams, *spare)]
        planned_db = max((snr for snr, _ in heard[: len(match.beams)]), default=-math.inf)
        snr_db, beam = max(heard, key=lambda pair: pair[0], default=(-math.inf, None))
        self._wait -= 1
        swept = snr_db < self._last_db - self._drop_db or (snr_db < self._min_snr_db and self._wait < 0)
        if swept:
            found, found_db = sweep()
            if found is not None and found_db > snr_db:
                snr_db, beam = found_db, found
            self._wait = self._hold if snr_db < self._min_snr_db else 0
        self._spare, self._last_db = beam if snr_db > planned_db else None, snr_db
        tally = self.tallies[match.route, match.region]
        tally.alignments += 1
        tally.fallbacks += swept
        tally.beaten += snr_db > planned_db + BETTER_DB
        return Alignment(beam if snr_db > -math.inf else None, snr_db, len(heard), swept)

    def needs_survey(self, *, share: float = 0.5, at_least: int = 10) -> list[tuple[str, int]]:
        """The (route, region) pairs whose beams are often beaten.

        A passing blocker stays below the share; where sweeps find nothing better, a survey would not.

        Args:
            share: of a region's alignments in which its beams were beaten.
            at_least: alignments before a region is judged.
        """
        return sorted(
            (route, region)
            for (route, region), tally in self.tallies.items()
            if region is not None
            and tally.alignments >= at_least
            and tally.beaten >= share * tally.alignments
        )


def _level(snr_db: float) -> float:
    return -math.inf if math.isnan(snr_db) else float(snr_db)

"""What pilots and sweeps have shown so far: of each candidate, and of the street.

Memory has a fixed size, so a decision takes as long at the end of a route as at its start. It runs
forwards while driving, and both ways for the final plan. Levels are in dB over free space.
"""

from dataclasses import dataclass, fields

import numpy as np

from beamtrail.planning.drive.batch import TRACKED, Batch
from beamtrail.planning.drive.candidates import GUESSES, NO_SWEEP, Candidates
from beamtrail.planning.drive.log import TripLog
from beamtrail.planning.drive.rows import filled
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Bools, Floats, Ints

NEVER = np.float32(-1e6)  # m along the route
TRIED = 0.45  # the share of a candidate's power that a pilot must catch to count as a trial of it
SAME_PATH = 0.985  # mean cosine of two directions' departures and arrivals
CLEAR_DB = 3.0  # below the highest level: a point that is in clear sight
UNBOUNDED_DB = 20.0
PEAK_FADES = 0.4  # dB a metre
BOUND_LOOSENS = 3.0  # dB a metre
TRIAL_FADES_M = 6.0
MEAN_KEEPS = np.float32(0.7)  # the share of a running mean that a new point leaves


@dataclass(frozen=True, eq=False)
class Observed:
    """What was heard at R rows."""

    along: Floats  # [R] m
    weight: Floats  # [R] `Batch.weight`
    rival: Floats  # [R] the strongest reading of any other BS; NaN if there was none
    best: Floats  # [R] the strongest reading; NaN if there was none
    swept: Bools  # [R]
    expected_best: Floats  # [R] what a prior or earlier trips expect of the best; NaN if nothing
    tried: Bools  # [R, C]
    heard: Floats  # [R, C] on the nearest pilot, or in the sweep
    closeness: Floats  # [R, C] the share of the candidate that this pilot caught
    bound: Floats  # [R, C] were the candidate's path stronger, some pilot would have heard more
    expected: Floats  # [R, C] `Candidates.expected_db`

    @classmethod
    def of(
        cls, batch: Batch, log: TripLog, candidates: Candidates, beams: Paths, snr_db: Floats
    ) -> "Observed":
        """From the readings [R, B] on beams [R, B]. The log tells what the other BSs gave."""
        rows = candidates.rows
        level = (snr_db - batch.free_db[rows, None]).astype(np.float32)
        caught = candidates.caught_by(beams, batch.facing[rows]) * np.isfinite(level)[..., None]
        implied = filled(level, UNBOUNDED_DB)[..., None] - 10 * np.log10(np.maximum(caught, 3e-3))
        closeness = caught.max(axis=1)
        heard = np.take_along_axis(filled(level), caught.argmax(axis=1), axis=1)
        best, tried = np.fmax.reduce(level, axis=1), closeness > TRIED
        bound = np.minimum(implied.min(axis=1), UNBOUNDED_DB)

        found_here = candidates.swept_at == rows[:, None]
        swept = found_here.any(axis=1)
        if swept.any():
            power = filled(10 ** (candidates.expected_db[:, candidates.tracks] / 10)) * found_here
            strongest = power.max(axis=1)
            # A path that is not in the skeleton is weaker than those that are, but it may be there.
            total = (candidates.share[:, :, candidates.tracks] @ power[..., None])[..., 0]
            in_sweep = 10 * np.log10(np.maximum(total + strongest[:, None] / 50, 1e-9))
            told = (strongest > 0)[:, None] & (closeness < 0.95) & candidates.valid
            heard, closeness = np.where(told, in_sweep, heard), np.where(told, np.float32(1), closeness)
            best = np.fmax(best, np.where(told, in_sweep, np.nan).max(axis=1, initial=-np.inf, where=told))
            best, tried = np.where(np.isfinite(best), best, np.nan), tried | told
        return cls(
            along=batch.along[rows],
            weight=batch.weight(rows),
            rival=batch.strongest_rival(log.best_db, rows) - batch.free_db[rows],
            best=best,
            swept=swept,
            expected_best=candidates.expected_best_db,
            tried=tried,
            heard=heard,
            closeness=closeness,
            bound=bound,
            expected=candidates.expected_db,
        )


@dataclass(frozen=True, eq=False)
class Trials:
    """The record of each of C candidates at R rows."""

    at: Floats  # [R, C] m along the route of the latest trial, or NEVER
    heard: Floats  # [R, C] in that trial
    lead: Floats  # … over the best reading there
    surprise: Floats  # … over what was expected of it
    closeness: Floats
    change: Floats  # … over the trial before
    mean: Floats  # of recent trials
    peak: Floats  # of all trials, fading with distance: a path that was hidden often comes back
    wins: Floats  # recent trials in which it was about the best
    bound: Floats  # from recent pilots, loosened by the distance since

    @classmethod
    def blank(cls, rows: int, slots: int) -> "Trials":
        zeros = {field.name: np.zeros((rows, slots), dtype=np.float32) for field in fields(cls)}
        return cls(**zeros | {"at": zeros["at"] + NEVER, "bound": zeros["bound"] + UNBOUNDED_DB})

    def inherited(self, predecessors: Ints) -> "Trials":
        """Each slot with the record of the slot [R, C] that it succeeds; a blank one for -1."""
        count, slots = predecessors.shape
        records = np.array(list(vars(self).values())).reshape(len(_NO_TRIAL), -1)
        inherited = records.take(predecessors + slots * np.arange(count)[:, None], axis=1)
        return Trials(*np.where(predecessors < 0, _NO_TRIAL, inherited))

    def after(self, evidence: Observed, moved: Floats) -> "Trials":
        """`moved` [R] is the metres since the last update."""
        heard = evidence.heard
        along = evidence.along[:, None]
        weight = evidence.weight[:, None]
        since = np.abs(along - self.at)
        kept = np.exp(-np.minimum(since, 60) / TRIAL_FADES_M) * (self.at != NEVER)
        lead = heard - filled(evidence.best)[:, None]
        if_tried = {
            "at": along,
            "heard": heard,
            "lead": lead,
            "surprise": filled(heard - evidence.expected),
            "closeness": evidence.closeness,
            "change": (heard - self.heard) * (kept > 0),
            "mean": heard + MEAN_KEEPS**weight * kept * (self.mean - heard),
            "peak": np.maximum(heard, self.peak - PEAK_FADES * since),
            "wins": kept * self.wins + weight * (lead > -2),
        }
        return Trials(
            bound=np.minimum(evidence.bound, self.bound + BOUND_LOOSENS * moved[:, None]),
            **{name: np.where(evidence.tried, new, getattr(self, name)) for name, new in if_tried.items()},
        )


_NO_TRIAL = np.array(list(vars(Trials.blank(1, 1)).values()))


@dataclass(frozen=True, eq=False)
class Street:
    """The course of the best reading, at R rows."""

    at: Floats  # [R] m along the route of the latest reading, or NEVER
    best: Floats  # there
    before: Floats  # at the point before
    mean: Floats  # over the last few points
    top: Floats  # the highest so far, which shows the level of free space
    clear_at: Floats  # m: the latest point in clear sight, or NEVER
    shadow: Floats  # the share of recent points that were not
    swept_at: Floats  # m, or NEVER
    swept_best: Floats
    mismatch: Floats  # mean dB between recent readings in shadow and what was expected

    @classmethod
    def blank(cls, rows: int) -> "Street":
        usual = {"at": NEVER, "clear_at": NEVER, "swept_at": NEVER, "top": -60, "mismatch": 4}
        return cls(*(np.full(rows, usual.get(field.name, 0), dtype=np.float32) for field in fields(cls)))

    def after(self, evidence: Observed) -> "Street":
        along, weight = evidence.along, evidence.weight
        known = np.isfinite(evidence.best)
        first = self.at == NEVER
        best = np.where(known, evidence.best, self.best)
        before = np.where(first, best, self.best)
        top = np.maximum(self.top, np.maximum((best + before) / 2, best - 2))
        clear = best > np.maximum(top, -8) - CLEAR_DB
        error = np.minimum(np.abs(best - evidence.expected_best), 12)
        telling = np.isfinite(error) & (~clear | (error > CLEAR_DB))
        if_known = Street(
            at=along,
            best=best,
            before=before,
            mean=np.where(first, best, self.mean + (1 - MEAN_KEEPS) * weight * (best - self.mean)),
            top=top,
            clear_at=np.where(clear, along, self.clear_at),
            shadow=self.shadow + 0.07 * weight * (~clear - self.shadow),
            swept_at=np.where(evidence.swept, along, self.swept_at),
            swept_best=np.where(evidence.swept, best, self.swept_best),
            mismatch=np.where(
                telling, self.mismatch + 0.25 * weight * (error - self.mismatch), self.mismatch
            ),
        )
        return Street(*np.where(known, list(vars(if_known).values()), list(vars(self).values())))


@dataclass(frozen=True, eq=False)
class Rivals:
    """The course of the other BSs' best reading, at R rows. It counts from this BS's free space."""

    at: Floats  # [R] m along the route of the latest reading, or NEVER
    best: Floats  # there
    mean: Floats  # over the last few points

    @classmethod
    def blank(cls, rows: int) -> "Rivals":
        return cls(np.full(rows, NEVER), np.zeros(rows, dtype=np.float32), np.zeros(rows, dtype=np.float32))

    def after(self, evidence: Observed) -> "Rivals":
        known = np.isfinite(evidence.rival)
        if not known.any():
            return self
        best = np.where(known, evidence.rival, self.best)
        kept = np.exp(-np.minimum(np.abs(evidence.along - self.at), 60) / 3)
        return Rivals(
            at=np.where(known, evidence.along, self.at),
            best=best,
            mean=np.where(known, best + kept * (self.mean - best), self.mean),
        )


@dataclass(frozen=True, eq=False)
class Identity:
    """By what the candidates of R rows, guesses aside, are known again at the next point."""

    directions: Floats  # [R, K, 6] AoD and AoA; zero in an empty slot
    origin: Ints  # [R, K] the same number for the same track, or for the direct path

    @classmethod
    def of(cls, candidates: Candidates) -> "Identity":
        known = candidates.paths[:, : candidates.guesses.start]
        origin = np.full(known.gain.shape, NO_SWEEP)
        ranks = np.arange(candidates.swept_at.shape[1]) % TRACKED
        origin[:, 0], origin[:, candidates.tracks] = 0, (candidates.swept_at + 1) * TRACKED + ranks
        directions = np.concatenate([known.aod, known.aoa], axis=-1) * known.gain[..., None]
        return cls(directions, np.where(known.valid, origin, NO_SWEEP))

    def predecessors(self, earlier: "Identity") -> Ints:
        """[R, C] the earlier slot that each succeeds: its own track, else the nearest in angle, or -1."""
        alike = self.directions @ earlier.directions.swapaxes(1, 2) / 2
        alike += 2 * ((self.origin[..., None] == earlier.origin[:, None]) & (self.origin[..., None] >= 0))
        count, known = self.origin.shape
        found = np.where(alike.max(axis=2) > SAME_PATH, alike.argmax(axis=2), -1)
        return np.c_[found, np.broadcast_to(known + np.arange(GUESSES), (count, GUESSES))]


@dataclass(frozen=True, eq=False)
class Memory:
    trials: Trials
    street: Street
    rivals: Rivals

    @classmethod
    def blank(cls, rows: int, slots: int) -> "Memory":
        return cls(Trials.blank(rows, slots), Street.blank(rows), Rivals.blank(rows))

    def inherited(self, predecessors: Ints) -> "Memory":
        return Memory(self.trials.inherited(predecessors), self.street, self.rivals)

    def after(self, evidence: Observed) -> "Memory":
        moved = np.where(
            np.isfinite(evidence.best), np.minimum(np.abs(evidence.along - self.street.at), 20), 0
        )
        return Memory(
            self.trials.after(evidence, moved), self.street.after(evidence), self.rivals.after(evidence)
        )

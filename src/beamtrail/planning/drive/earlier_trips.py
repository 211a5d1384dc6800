"""Sum up a line's earlier trips for the next one: which paths to remember, and how each beam has fared."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from beamtrail.planning.drive.batch import Batch
from beamtrail.planning.drive.candidates import NO_SWEEP, Candidates
from beamtrail.planning.drive.history import BEAM_STATISTICS, LEVEL_SHIFT_DB, PLACE_STATISTICS, History
from beamtrail.planning.drive.log import TripLog
from beamtrail.planning.drive.memory import CLEAR_DB, Identity
from beamtrail.planning.drive.remembered import remembered_paths
from beamtrail.planning.drive.rows import concatenate, filled, take
from beamtrail.radio.link import mean_snr_db
from beamtrail.radio.shapes import Bools, Floats, Ints

HALF_LIFE, RECENT_HALF_LIFE = 12.0, 1.2  # trips after which a trip counts half, in two kinds of mean
NEARBY_M, FURTHER_M = 1.2, 5.0  # over which a row's weight in a mean falls by a factor of e
TRIED = 0.7  # the share of a candidate's power that a pilot must catch to stand for it
BAD_DAY_DB = 4.0  # a trip is a bad day at a row if it heard this much less than the best trip did
LEVELS_DB = -35.0, 6.0  # levels over free space are held within these
UNSEEN_DB = 17.0  # a beam on none of a sweep's paths is taken to be this far below the strongest
MOST_TRIPS = 6.0  # counts are held below this, which is as far as training goes
CLEAR_TRIPS = 4  # the fewest that can show a street to be always clear
FEW_BAD_DAYS = 0.06  # as many as the readings' errors make up, in the unit of the statistic
ROWS_AT_ONCE = 2000


def with_history(batch: Batch, logs: Sequence[TripLog]) -> Batch:
    """The batch as the next trip meets it, after trips with these logs, the oldest first."""
    if not logs:
        return batch
    trips = _Trips.of(batch, logs)
    pieces = np.array_split(np.arange(len(batch)), 1 + len(batch) // ROWS_AT_ONCE)
    bare = replace(batch, prior=None, history=None)
    prior = concatenate([remembered_paths(bare, logs, trips.zero_db, rows) for rows in pieces])
    bare = replace(bare, prior=prior, misses_left=np.zeros_like(batch.misses_left))
    beams = concatenate([_BeamSums.of(bare, logs, trips, rows) for rows in pieces])
    return replace(bare, history=_summary(bare, trips, beams))


@dataclass(frozen=True, eq=False)
class _Trips:
    """What each of H trips heard at N rows. Levels are in dB over free space, and NaN without a reading."""

    weight: Floats  # [H]
    recent_weight: Floats  # [H]
    zero_db: Floats  # [H, N] the reading that counts as free space
    best_db: Floats  # [H, N]
    overall_db: Floats  # [H, N] the best of any BS
    bad_day: Bools  # [H, N]
    swept: Bools  # [H, N]

    @classmethod
    def of(cls, batch: Batch, logs: Sequence[TripLog]) -> "_Trips":
        rows = np.arange(len(batch))
        age = np.arange(len(logs), dtype=np.float32)[::-1]
        zero_db = np.array([batch.free_db + _offset_db(batch, log) for log in logs])
        best_db = np.array([log.best_db for log in logs]) - zero_db
        rival_db = np.array([batch.strongest_rival(log.best_db, rows) for log in logs]) - zero_db
        return cls(
            weight=0.5 ** (age / HALF_LIFE),
            recent_weight=0.5 ** (age / RECENT_HALF_LIFE),
            zero_db=zero_db,
            best_db=best_db.clip(*LEVELS_DB),
            overall_db=np.fmax(best_db, rival_db).clip(LEVELS_DB[0], -LEVELS_DB[0]),
            bad_day=best_db < np.fmax.reduce(best_db, axis=0) - BAD_DAY_DB,
            swept=np.array([log.swept for log in logs]),
        )


def _offset_db(batch: Batch, log: TripLog) -> Floats:
    """[N] by how much a trip's readings are too high. The highest of a route is taken for free space."""
    firsts = np.flatnonzero(np.diff(batch.terminal, prepend=-1))
    top_db = filled(np.fmax.reduceat(log.best_db - batch.free_db, firsts))[batch.terminal]
    return np.maximum(top_db - 4, 0) if batch.settings.level_known else top_db - 2


@dataclass(frozen=True, eq=False)
class _BeamSums:
    """Weighted sums over the trips, for C candidates at N rows."""

    usual: Floats  # [N, C, 4] of 1, the level, the lead and the level's square
    recent: Floats  # [N, C, 3] the same, with recent trips weighing most
    bad_days: Floats  # [N, C, 3] the same, of bad days alone
    highest_db: Floats  # [N, C] NaN if it was never tried
    found_db: Floats  # [N, C] `Candidates.expected_db`
    identity: Identity

    @classmethod
    def of(cls, batch: Batch, logs: Sequence[TripLog], trips: _Trips, rows: Ints) -> "_BeamSums":
        candidates = Candidates.at(batch, logs[0], rows, np.full((len(rows), 0), NO_SWEEP))
        readings = zip(logs, trips.zero_db[:, rows, None], strict=True)
        level_db = np.array([_heard_db(batch, log, candidates) - zero for log, zero in readings])
        level_db = level_db.clip(*LEVELS_DB)
        lead = np.exp(np.minimum(level_db - trips.overall_db[:, rows, None], 0) / 3)
        level = (level_db + LEVEL_SHIFT_DB) / 10
        terms = filled(np.stack([level * 0 + 1, level, lead, level**2], axis=-1))
        return cls(
            usual=np.tensordot(trips.weight, terms, 1),
            recent=np.tensordot(trips.recent_weight, terms, 1)[..., :3],
            bad_days=np.tensordot(trips.weight, terms * trips.bad_day[:, rows, None, None], 1)[..., :3],
            highest_db=np.fmax.reduce(level_db, axis=0),
            found_db=candidates.expected_db,
            identity=Identity.of(candidates),
        )


def _heard_db(batch: Batch, log: TripLog, candidates: Candidates) -> Floats:
    """[R, C] the SNR that a trip heard on each candidate, by a pilot or in a sweep; else NaN."""
    rows = candidates.rows
    snr_db = log.snr_db[rows]
    caught = candidates.caught_by(log.pilots[rows], batch.facing[rows]) * np.isfinite(snr_db)[..., None]
    heard_db = np.take_along_axis(snr_db, caught.argmax(axis=1), axis=1)
    heard_db[caught.max(axis=1) <= TRIED] = np.nan
    swept = np.flatnonzero(log.swept[rows] & ~log.skeletons[rows].outage)
    if len(swept):
        in_sweep = mean_snr_db(
            candidates.beams[swept], log.skeletons[rows[swept]], batch.facing[rows[swept]]
        )
        in_sweep = np.maximum(in_sweep, in_sweep.max(axis=1, keepdims=True) - UNSEEN_DB)
        told = np.isnan(heard_db[swept]) & candidates.valid[swept]
        heard_db[swept] = np.where(told, in_sweep, heard_db[swept])
    return heard_db


def _summary(batch: Batch, trips: _Trips, beams: _BeamSums) -> History:
    along_beams = _Smoother.of(batch, beams.identity)
    sums = np.concatenate([beams.usual, beams.recent, beams.bad_days], axis=-1)
    usual, recent, bad_days = np.split(along_beams.mean(sums, NEARBY_M), [4, 7], axis=-1)
    sums = np.concatenate([beams.usual[..., :3], beams.bad_days], axis=-1)
    further, bad_days_further = np.split(along_beams.mean(sums, FURTHER_M), 2, axis=-1)
    of_beams = {
        "trials here": _count(beams.usual),
        "level here": _mean(beams.usual, 1),
        "lead here": _mean(beams.usual, 2),
        "highest level here": filled(beams.highest_db + LEVEL_SHIFT_DB) / 10,
        "trials nearby": _count(usual),
        "level nearby": _mean(usual, 1),
        "spread of its level nearby": _spread(usual, 1, 3),
        "lead nearby": _mean(usual, 2),
        "recent trials nearby": _count(recent),
        "recent level nearby": _mean(recent, 1),
        "recent lead nearby": _mean(recent, 2),
        "trials on bad days nearby": _count(bad_days),
        "level on bad days nearby": _mean(bad_days, 1),
        "lead on bad days nearby": _mean(bad_days, 2),
        "trials further off": _count(further),
        "level further off": _mean(further, 1),
        "lead further off": _mean(further, 2),
        "trials on bad days further off": _count(bad_days_further),
        "lead on bad days further off": _mean(bad_days_further, 2),
        "level when it was found": filled(beams.found_db.clip(*LEVELS_DB) + LEVEL_SHIFT_DB) / 10,
    }
    of_places, usual_best_db = _places(batch, trips)
    return History(
        np.stack([of_beams[name] for name in BEAM_STATISTICS], axis=-1).astype(np.float32),
        np.stack([of_places[name] for name in PLACE_STATISTICS], axis=-1).astype(np.float32),
        np.where(usual[..., 0] > 0.05, _level_db(usual), beams.found_db),
        usual_best_db,
        always_clear=(usual_best_db > -CLEAR_DB)
        & (of_places["share of bad days further off"] < FEW_BAD_DAYS)
        & (len(trips.weight) >= CLEAR_TRIPS),
    )


def _places(batch: Batch, trips: _Trips) -> tuple[dict[str, Floats], Floats]:
    """The statistics [N] of the rows by name, and the level [N] that the best beam has had of late."""
    along_rows = _Smoother.of(batch)
    level = (trips.best_db + LEVEL_SHIFT_DB) / 10
    overall = (trips.overall_db + LEVEL_SHIFT_DB) / 10
    heard, passed = np.isfinite(level), np.isfinite(overall)

    def means(weight: Floats, metres: float, *terms: Floats | Bools) -> Floats:
        """[N, terms]"""
        sums = np.tensordot(weight, filled(np.stack(terms, axis=-1)), 1)
        return along_rows.mean(sums[:, None], metres)[:, 0]

    own = heard, level, level**2, trips.bad_day
    any_bs = passed, overall, trips.best_db > trips.overall_db - 1
    swept = trips.swept, trips.swept * level
    usual, further = (means(trips.weight, metres, *own) for metres in (NEARBY_M, FURTHER_M))
    recent = means(trips.recent_weight, NEARBY_M, *own)
    leading, leading_further = (means(trips.weight, metres, *any_bs) for metres in (NEARBY_M, FURTHER_M))
    sweeps, sweeps_further = (means(trips.weight, metres, *swept) for metres in (NEARBY_M, FURTHER_M))
    statistics = {
        "trips": np.full(len(batch), np.log1p(min(trips.weight.sum(), MOST_TRIPS))),
        "readings nearby": _count(usual),
        "best level nearby": _mean(usual, 1),
        "spread of the best level nearby": _spread(usual, 1, 2),
        "recent best level nearby": _mean(recent, 1),
        "spread of the recent best level nearby": _spread(recent, 1, 2),
        "share of bad days nearby": _mean(usual, 3) * 2,
        "recent share of bad days nearby": _mean(recent, 3) * 2,
        "best level of any BS nearby": _mean(leading, 1),
        "share of days on which this BS led nearby": _mean(leading, 2),
        "sweeps nearby": _count(sweeps * 3),
        "best level of the sweeps nearby": _mean(sweeps, 1),
        "best level further off": _mean(further, 1),
        "share of bad days further off": _mean(further, 3) * 2,
        "share of days on which this BS led further off": _mean(leading_further, 2),
        "sweeps further off": _count(sweeps_further * 10),
        "best level of the sweeps further off": _mean(sweeps_further, 1),
    }
    return statistics, np.where(usual[:, 0] > 0.05, _level_db(usual + 3 * recent), np.nan)


def _count(sums: Floats) -> Floats:
    return np.log1p(np.minimum(sums[..., 0], MOST_TRIPS))


def _mean(sums: Floats, term: int) -> Floats:
    """The first term is the count. With next to no trials the mean fades to 0."""
    return sums[..., term] / (sums[..., 0] + 0.01)


def _spread(sums: Floats, term: int, square: int) -> Floats:
    return 2 * np.sqrt(np.maximum(_mean(sums, square) - _mean(sums, term) ** 2, 0))


def _level_db(sums: Floats) -> Floats:
    return 10 * sums[..., 1] / np.maximum(sums[..., 0], 1e-6) - LEVEL_SHIFT_DB


@dataclass(frozen=True, eq=False)
class _Smoother:
    """Means along the route that follow each candidate from row to row, in both directions."""

    neighbours: tuple[Ints, Ints]  # each [N * C]: the same candidate one row back, and one row on
    steps_m: tuple[Floats, Floats]  # each [N * C]: how far that is; infinite where there is none

    @classmethod
    def of(cls, batch: Batch, identity: Identity | None = None) -> "_Smoother":
        """Without an identity each row has one candidate."""
        rows = np.arange(len(batch))
        neighbours, steps_m = [], []
        for step in (-1, +1):
            other = (rows + step).clip(0, len(rows) - 1)
            joined = (other != rows) & (batch.stretch[other] == batch.stretch)
            slots = (
                identity.predecessors(take(identity, other)) if identity else np.zeros((len(rows), 1), int)
            )
            metres = np.abs(batch.along[other] - batch.along)[:, None]
            neighbours.append((other[:, None] * slots.shape[1] + slots.clip(0)).ravel())
            steps_m.append(np.where(joined[:, None] & (slots >= 0), metres, np.float32(np.inf)).ravel())
        return cls((neighbours[0], neighbours[1]), (steps_m[0], steps_m[1]))

    def mean(self, values: Floats, metres: float) -> Floats:
        """Of values [N, C, any], with weights `exp(-distance / metres)`. Each pass doubles the reach."""
        own = values.reshape(-1, values.shape[-1])
        own = np.c_[own, np.ones(len(own))].astype(np.float32)
        total = -own
        for neighbour, step_m in zip(self.neighbours, self.steps_m, strict=True):
            summed, weight = own, np.exp(-(step_m + 0.01) / metres)
            while weight.max() > 0.05:
                summed = summed + weight[:, None] * summed.take(neighbour, axis=0)
                weight = weight * weight[neighbour]
                neighbour = neighbour[neighbour]
            total += summed
        return (total[:, :-1] / total[:, -1:]).reshape(values.shape)

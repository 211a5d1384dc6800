"""From the rows of a log to trips: order them by time, cut them at gaps, and mend their positions."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from beamtrail.errors import BeamtrailError, warn
from beamtrail.io.logs.trips import NO_BEAM, BeamName, LoggedTrip
from beamtrail.io.tables.header import note
from beamtrail.radio.shapes import Floats, Ints

GAP_S, GAP_STEPS = 10.0, 5  # a trip ends at a silence longer than both this and so many usual steps
NAMED_GAP_S = 600.0  # … or than this, if the log names its trips
HELD_S = 2.5  # a fix that is repeated for no longer is stale, and no stop
JUMP_M, TOP_SPEED = 30.0, 120.0  # a step longer than JUMP_M and than TOP_SPEED m/s allow is no motion
SPIKE_M, SPIKE_STEPS = 15.0, 3  # a fix this far, and so many steps, from the median of five is a spike
SAMPLE = 200_000  # rows, from which a log's habits are told
METRES_A_DEGREE = 111_320.0


@dataclass(frozen=True, eq=False)
class Rows:
    """N rows of one file, in its order, with up to W readings each."""

    label: Ints  # [N] index into `labels`
    time_s: Floats  # [N]
    position: Floats  # [N, 2] NaN without a fix
    beam: Ints  # [N, W] index into `beams`, or NO_BEAM
    level_db: Floats  # [N, W]
    labels: Sequence[str]
    beams: Sequence[BeamName]
    geographic: bool
    unit: str

    def ground(self, position: Floats) -> np.ndarray:
        """[n] positions [n, 2] as complex metres, good enough to tell how far apart they are."""
        known = position[np.isfinite(position[:, 0]).argmax()]
        east, north = (position - known).T[::-1] if self.geographic else (position - known).T
        if self.geographic:
            return METRES_A_DEGREE * (
                ((east + 180) % 360 - 180) * np.cos(np.radians(known[0])) + 1j * north
            )
        return east + 1j * north


def cut_trips(rows: Rows, source: str) -> list[LoggedTrip]:
    """The trips of one file. `source` names it in notes and errors."""
    mended: Counter[str] = Counter()
    trips: list[LoggedTrip] = []
    order = np.argsort(rows.label, kind="stable").astype(np.int32)
    for own in np.split(order, np.flatnonzero(np.diff(rows.label[order])) + 1) if len(order) else ():
        named = "trip " in rows.labels[rows.label[own[0]]]
        for run in _in_time(rows, own, mended):
            steps_s = np.diff(rows.time_s[run]).astype(np.float32)
            some_s = steps_s[:SAMPLE]
            usual_s = float(np.median(some_s[some_s > 0])) if some_s.any() else 0.0
            gap_s = max(NAMED_GAP_S if named else GAP_S, GAP_STEPS * usual_s)
            for part in np.split(run, np.flatnonzero(steps_s > gap_s) + 1):
                trips += _trips(rows, part, source, mended)
    if mended["order"]:
        note(f"{source}: the rows were not in the order of their times, and are read in that order")
    if mended["spikes"]:
        warn(f"{source}: {mended['spikes']:,} fixes lie far off their track, and are replaced")
    lost = sum(int((rows.beam[:, slot] != NO_BEAM).sum()) for slot in range(rows.beam.shape[1]))
    lost -= mended["readings"]
    if not trips:
        raise BeamtrailError(
            f"{source}: holds no trip, which needs readings with positions at two or more times that lie "
            "close together"
        )
    if lost:
        warn(f"{source}: {lost:,} readings are left out, as no fix or no other report is near them in time")
    # Terminals that share a clock are put in its order. Clocks that start anew leave the file's.
    starts = np.array([trip.time_s[0] for trip in trips])
    lasting = np.median([trip.time_s[-1] - trip.time_s[0] for trip in trips])
    return (
        [trips[index] for index in np.argsort(starts, kind="stable")] if np.ptp(starts) > lasting else trips
    )


def _in_time(rows: Rows, own: Ints, mended: Counter[str]) -> list[Ints]:
    """One terminal's rows by rising time: as one run, or as several if its clock starts anew."""
    back = np.flatnonzero(np.diff(rows.time_s[own]) < 0) + 1
    if not len(back):
        return [own]
    ordered = own[np.argsort(rows.time_s[own], kind="stable")]
    if len(own) > 5 * len(back):
        some = own[:: 1 + len(own) // SAMPLE]
        orders = (some, some[np.argsort(rows.time_s[some], kind="stable")])
        steps_m = [np.abs(np.diff(rows.ground(rows.position[each]))) for each in orders]
        steps_m[0][np.diff(rows.time_s[some]) < 0] = 0
        if np.nansum(steps_m[1]) > 1.5 * np.nansum(steps_m[0]) or _repeated(rows, ordered) > 0.3:
            return np.split(own, back)
    mended["order"] += 1
    return [ordered]


def _repeated(rows: Rows, own: Ints) -> float:
    """The share of rows, in the order of time, whose first beam has already been read at that time."""
    some = own[:SAMPLE][rows.beam[own[:SAMPLE], 0] != NO_BEAM]
    moment = np.cumsum(np.diff(rows.time_s[some], prepend=0) != 0)
    return 1 - len(np.unique(moment * len(rows.beams) + rows.beam[some, 0])) / len(some) if len(some) else 0


def _trips(rows: Rows, own: Ints, source: str, mended: Counter[str]) -> Iterator[LoggedTrip]:
    """Those of rows without a gap in time. It is one, unless the position jumps."""
    time_s = rows.time_s[own]
    position = rows.position[own]
    new = np.r_[True, np.diff(time_s) > 0]
    if (moved := np.r_[False, (np.abs(np.diff(position, axis=0)) > 0).any(axis=1)] & ~new).any():
        new |= moved & (_repeated(rows, own) > 0.1 or _jumps(rows, position, time_s).any())
    moment = np.cumsum(new) - 1
    times = _spread(time_s[new])
    fixes = np.full((len(times), 2), np.nan)
    known = np.isfinite(position[:, 0])
    fixes[moment[known]] = position[known]
    fixed = np.flatnonzero(np.isfinite(fixes[:, 0]))
    if len(fixed) < 2:
        return
    if len(fixed) > 10 and _jumps(rows, fixes[fixed], times[fixed]).mean() > 0.25:
        raise BeamtrailError(
            f"{source}: the position jumps to and fro. If several terminals wrote these rows, name the "
            "column that tells them apart with columns.terminal=HEADING"
        )
    ground = rows.ground(fixes[fixed])
    middle = sum(
        median_filter(part, 5, mode="nearest") * k for part, k in ((ground.real, 1), (ground.imag, 1j))
    )
    sound = np.abs(ground - middle) <= SPIKE_M + SPIKE_STEPS * np.quantile(np.abs(np.diff(ground)), 0.7)
    mended["spikes"] += int((~sound).sum())
    fixed = fixed[sound]
    cuts = np.flatnonzero(_jumps(rows, fixes[fixed], times[fixed]) | _falls_back(ground[sound])) + 1
    for part in np.split(fixed, cuts):
        if len(part) < 2:
            continue
        margin_s = 0 if len(cuts) else HELD_S
        low, high = np.searchsorted(times, [times[part[0]] - margin_s, times[part[-1]] + margin_s + 1e-6])
        part = _fresh(part, fixes, times)
        placed = np.column_stack([np.interp(times[low:high], times[part], axis) for axis in fixes[part].T])
        within = slice(*np.searchsorted(moment, [low, high]))
        if trip := _trip(rows, own[within], moment[within] - low, times[low:high], placed):
            mended["readings"] += int((rows.beam[own[within]] != NO_BEAM).sum())
            yield trip


def _spread(times: Floats) -> Floats:
    """[R] rising. Reports that a coarse clock gives one time are spread until its next tick."""
    ticks, first, tick, counts = np.unique(times, True, True, True)
    step_s = np.median(np.diff(ticks)) if len(ticks) > 1 else 1.0
    lasting_s = np.minimum(np.diff(ticks, append=np.inf), step_s)
    return times + (np.arange(len(times)) - first[tick]) * (lasting_s / counts)[tick]


def _jumps(rows: Rows, position: Floats, time_s: Floats) -> np.ndarray:
    """[n - 1] the steps between positions [n, 2] that no vehicle can make."""
    return np.abs(np.diff(rows.ground(position))) > JUMP_M + TOP_SPEED * np.diff(time_s)


def _falls_back(ground: np.ndarray) -> np.ndarray:
    """[n - 1] the long steps against the way that a terminal was going: another pass begins there."""
    steps = np.diff(ground)
    before = ground[:-1] - ground[np.maximum(np.arange(len(steps)) - 5, 0)]
    usual_m = np.quantile(np.abs(steps), 0.9) if len(steps) else 0
    return (np.abs(steps) > SPIKE_M + SPIKE_STEPS * usual_m) & ((steps * before.conj()).real < 0)


def _fresh(fixed: Ints, fixes: Floats, times: Floats) -> Ints:
    """Without the repeats of a fix that a slow GPS leaves between two of its own."""
    new = np.r_[True, np.diff(fixes[fixed], axis=0).any(axis=1)]
    held_s = np.diff(times[fixed[new]], append=np.inf)
    return fixed[new | (held_s[np.cumsum(new) - 1] > HELD_S)]


def _trip(rows: Rows, own: Ints, moment: Ints, times: Floats, fixes: Floats) -> LoggedTrip | None:
    """A beam that is read several times at one moment gets their mean."""
    row, slot = np.nonzero(rows.beam[own] != NO_BEAM)
    keys, which = np.unique(moment[row] * len(rows.beams) + rows.beam[own[row], slot], return_inverse=True)
    level_db = np.bincount(which, rows.level_db[own[row], slot]) / np.bincount(which)
    moment, number = np.divmod(keys, len(rows.beams))
    reported, first = np.unique(moment, return_index=True)
    if len(reported) < 2:
        return None
    used = sorted(np.unique(number).tolist(), key=lambda index: rows.beams[index].order)
    place = np.zeros(len(rows.beams), dtype=np.int16)
    place[used] = np.arange(len(used))
    # Of equal levels, the one that the log gives first stays first: the radio may know better.
    order = np.lexsort([np.unique(which, return_index=True)[1], -level_db, moment])
    return LoggedTrip(
        rows.labels[rows.label[own[0]]],
        times[reported],
        fixes[reported],
        rows.geographic,
        np.append(first, len(order)).astype(np.int32),
        place[number[order]],
        level_db[order].astype(np.float32),
        tuple(rows.beams[index] for index in used),
        rows.unit,
    )

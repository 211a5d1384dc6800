"""Take a receiver's faults out of a GPS log, and say what went."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from beamtrail.errors import BeamtrailError, warn
from beamtrail.io.maps.lines import Polyline
from beamtrail.io.maps.spikes import FASTEST_M_S, find_spikes
from beamtrail.io.maps.stops import find_stops
from beamtrail.io.tables.times import time_order
from beamtrail.radio.angles import norm
from beamtrail.radio.shapes import Bools, Floats, Ints

METRES_A_DEGREE = 111_195.0
NAMED = 3  # fixes or stops named in a warning
WARNED_ROUTES = 10


def cleaned(lines: Sequence[Polyline], source: object, default_name: str) -> list[Polyline]:
    """In time order, and without lost fixes, spikes, the scribble of stops, and segments of one fix."""
    # 0, 0 is a place too, for a file that lies there.
    known = np.concatenate([line.positions for line in lines])
    known = known[np.isfinite(known).all(axis=1) & ~_at_zero(known)]
    zero_is_lost = not len(known) or np.median(np.abs(known).max(axis=1)) > 0.1
    kept, reports = [], []
    for given, notes in ((line, []) for line in lines) if lines[0].final else _joined(lines):
        line = _in_time_order(given, notes)
        fixes = np.arange(len(line.positions)) if line.final else _good_fixes(line, zero_is_lost, notes)
        kept += [line.at(fixes)] * bool(len(fixes))
        reports += [f"route {line.name.strip() or default_name!r}: {'; '.join(notes)}"] * bool(notes)
    if not kept:
        raise BeamtrailError(f"{source}: the receiver never had a fix: each position is 0,0 or missing")
    for report in reports[:WARNED_ROUTES]:
        warn(f"{source}: {report} (clean_gps=false reads the log as it is)")
    if reports[WARNED_ROUTES:]:
        warn(f"{source}: cleaned {len(reports) - WARNED_ROUTES} more routes likewise")
    return kept


def _joined(lines: Sequence[Polyline]) -> Iterator[tuple[Polyline, list[str]]]:
    """Each route with the notes so far. A receiver starts a segment where it lost its fix, so segments
    stay apart. But some loggers start one, or a whole track, for every fix.
    """
    if all(len(line.positions) == 1 and line.rows is None and not line.drawn for line in lines):
        tracks = [list(lines)]
    else:
        starts = [index for index, line in enumerate(lines) if not line.continues]
        tracks = [list(lines[a:b]) for a, b in zip(starts, [*starts[1:], len(lines)], strict=True)]
    for segments in tracks:
        if 2 * sum(len(segment.positions) == 1 for segment in segments) > len(segments):
            runs = [segments]
        else:
            grouped = groupby(segments, lambda segment: len(segment.positions) == 1 or id(segment))
            runs = [list(run) for _, run in grouped]
        whole = [run for run in runs if len(run) > 1 or len(run[0].positions) > 1] or runs
        lone = len(runs) - len(whole)
        for run in whole:
            notes = [f"joined {len(run)} segments, as the log starts one for single fixes"] * (len(run) > 1)
            notes += [f"dropped {lone} segment{'s' * (lone > 1)} of one fix"] * bool(
                lone and run is whole[0]
            )
            yield _concatenated(run), notes


def _concatenated(run: list[Polyline]) -> Polyline:
    names = ("positions", "times", "rows", "projected")
    columns = {name: [getattr(line, name) for line in run] for name in names}
    joined = {k: None if any(p is None for p in v) else np.concatenate(v) for k, v in columns.items()}
    return replace(run[0], **joined)  # type: ignore[arg-type]


def _in_time_order(line: Polyline, notes: list[str]) -> Polyline:
    if line.times is None:
        return line
    lost = _at_zero(line.positions) & line.geographic
    order = time_order(line.times, np.where(lost[:, None], np.nan, line.positions))
    timed = np.flatnonzero(~np.isnan(line.times))
    back = timed[1:][np.diff(line.times[timed]) < 0]
    if not len(back):
        return line
    if order is None:
        notes.append(
            f"the time steps back at {_place(line, back[0])}, but the positions run on, so the file's "
            "order was kept"
        )
        return line
    if (np.diff(order) < 0).all():
        notes.append("the newest fix comes first, so the fixes were put in the order of their times")
    else:
        notes.append(
            f"put the fixes in the order of their times, which step back at {_place(line, back[0])}"
        )
    return line.at(order)


def _good_fixes(line: Polyline, zero_is_lost: bool, notes: list[str]) -> Ints:
    """The fixes to keep. Adds to `notes` what became of the others."""
    fixes: Ints = np.arange(len(line.positions))
    zero, blank = _at_zero(line.positions) & zero_is_lost, np.isnan(line.positions).any(axis=1)
    for lost, how in ((zero, "at 0,0"), (blank, "without a position")):
        if lost.any():
            named = _listed([_place(line, fix) for fix in fixes[lost][:NAMED]], lost.sum())
            notes.append(f"dropped {_count(lost.sum())} {how}, where the receiver had no fix: {named}")
    fixes = fixes[~zero & ~blank]
    if line.drawn or len(fixes) < 3:
        return fixes
    flat = _metres(line.positions, fixes)
    fixes = _without_spikes(line, flat, fixes, notes)
    fixes = fixes[np.r_[True, np.diff(flat[fixes], axis=0).any(axis=1)]]
    fixes = _without_stops(line, flat, fixes, notes)
    if (intervals := _intervals(line, fixes)) is not None:
        steps = norm(np.diff(flat[fixes], axis=0))
        for step in np.flatnonzero(steps > np.maximum(2 * FASTEST_M_S * intervals, 500))[:1]:
            notes.append(
                f"kept a jump of {steps[step]:,.0f} m in {intervals[step]:g} s at "
                f"{_place(line, fixes[step + 1])}, as the track does not come back; split the log there"
            )
    return fixes


def _without_spikes(line: Polyline, flat: Floats, fixes: Ints, notes: list[str]) -> Ints:
    off = find_spikes(flat[fixes], _intervals(line, fixes))
    if off.any():
        named = []
        for fix in fixes[off][:NAMED]:
            lat, lon = line.positions[fix]
            away = norm(flat[fixes[~off]] - flat[fix]).min()
            named.append(f"{_place(line, fix)} at {lat:.7f}, {lon:.7f}, {away:,.0f} m away")
        notes.append(f"dropped {_count(off.sum())} that jumped off the track: {_listed(named, off.sum())}")
    return fixes[~off]


def _without_stops(line: Polyline, flat: Floats, fixes: Ints, notes: list[str]) -> Ints:
    stops, keep = find_stops(flat[fixes], _intervals(line, fixes)), np.ones(len(fixes), dtype=bool)
    for stop in stops:
        keep[stop.first : stop.last + 1] = False
        keep[stop.kept] = True
    if stops:
        named = [f"{_place(line, fixes[s.first])} to {_place(line, fixes[s.last])}" for s in stops[:NAMED]]
        notes.append(
            f"dropped {sum(stop.scribble_m for stop in stops):,.0f} m of scribble at {len(stops)} "
            f"stop{'s' * (len(stops) > 1)}, where the receiver stood still: {_listed(named, len(stops))}"
        )
    return fixes[keep]


def _at_zero(lat_lon: Floats) -> Bools:
    return np.asarray((np.abs(lat_lon) < 1e-5).all(axis=1))


def _metres(lat_lon: Floats, fixes: Ints) -> Floats:
    """[N, 2] roughly east and north of the middle of the chosen fixes, across the date line too."""
    middle = np.sort(lat_lon[fixes], axis=0)[len(fixes) // 2]
    north, east = ((lat_lon - middle + 180) % 360 - 180).T * METRES_A_DEGREE
    return np.c_[east * np.cos(np.radians(middle[0])), north]


def _intervals(line: Polyline, fixes: Ints) -> Floats | None:
    """[fixes - 1] seconds; None unless the clock mostly runs. Where it does not, the usual interval."""
    if line.times is None:
        return None
    with np.errstate(invalid="ignore"):
        intervals = np.diff(line.times[fixes])
    running = np.isfinite(intervals) & (intervals > 0)
    if 2 * running.sum() <= len(intervals):
        return None
    usual = float(np.median(intervals[running]))
    return np.where(running, np.maximum(intervals, min(usual, 1)), usual)


def _place(line: Polyline, fix: int) -> str:
    return f"fix {fix + 1}" if line.rows is None else f"line {line.rows[fix]}"


def _count(fixes: int) -> str:
    return f"{fixes:,} fix{'es' * int(fixes > 1)}"


def _listed(named: list[str], count: int) -> str:
    return " and ".join(named) + f" and {count - len(named):,} more" * int(count > len(named))

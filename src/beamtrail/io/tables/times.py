"""Times as loggers and spreadsheets write them."""

import math
import re
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta

import numpy as np

from beamtrail.errors import warn
from beamtrail.io.tables import numerals
from beamtrail.io.tables.header import note
from beamtrail.io.tables.table import Table
from beamtrail.radio.shapes import Floats, Ints

TIME_COLUMNS = ("time_s", "date")
DAY_S = 86_400
_EXCEL_1970 = 25_569  # days
_LATEST_S = 1e11  # as seconds since 1970 this is the year 5138, so a higher count has a finer unit
_NOISE_ALLOWANCE = 1.1  # noise can make the true order of fixes a little longer than a wrong one
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_STAMP = re.compile(
    r"(?:[a-z]{3,9},?\s+(?=[a-z]{3}|\d\d?\s[a-z]))?"  # a weekday
    r"(?P<day>\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|"
    r"\d\d?[- ][a-z]{3,9}[- ,]+\d{2,4}|[a-z]{3,9} \d\d?,? \d{4}|\d{8})?"
    r"(?:(?:^|[\st_,]+)(?P<h>\d\d?)[:.-](?P<m>\d\d)(?:[:.-](?P<s>\d\d)(?:[.,:](?P<part>\d+))?)?"
    r"\s*(?P<half>[ap]m)?"
    r"\s*(?:z|utc|gmt)?(?P<zone>[-+]\d\d:?(?:\d\d)?)?)?"
)


def seconds(stamp: object, day_first: bool = True) -> float:
    """Seconds since 1970, or since midnight for a time without a date; NaN for what is no time.

    Args:
        stamp: a date, a time or both, in UTC unless it says otherwise; or a count of seconds, or of
            milliseconds, microseconds or nanoseconds since 1970.
        day_first: how to read 04/09/2025.

    >>> seconds("1970-01-01T01:00:05+01:00"), seconds("1700000000500"), seconds("noon")
    (5.0, 1700000000.5, nan)
    >>> seconds("2 Jan 1970 12:00:01 AM"), seconds("1970.01.02_00.00.01"), seconds("0:01:02,5")
    (86401.0, 86401.0, 62.5)
    """
    text = str(stamp).strip()
    try:
        if text[4:5] == "-" or "T" in text[8:9]:
            moment = datetime.fromisoformat(text)
            return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
        return float(_since_1970(np.array(numerals.parse(text, ".,"))))
    except ValueError:
        pass
    found = _STAMP.fullmatch(text.lower())
    try:
        return _day_s(found["day"], day_first) + _clock_s(found) if found else math.nan
    except ValueError:
        return math.nan


def read_times(table: Table, strict: bool = True) -> Floats | None:
    """[rows] s from `time_s`, with `date` if that is apart. NaN for an empty cell; None without a column.

    Args:
        table: one that was read with TIME_COLUMNS.
        strict: refuse a cell that is no time. Otherwise it gives NaN.
    """
    if "time_s" not in table:
        return _spelled(table, "date", strict) if "date" in table else None
    times = table.plain_numbers("time_s")
    if times is None:
        times = _spelled(table, "time_s", strict)
    elif "time_s" in table.units:
        return table.numbers("time_s", blank=True)
    elif "date" in table and all(
        len(cell.partition(".")[0]) in (0, 6) for cell in table.labels("time_s")[0]
    ):
        times = times // 10_000 * 3600 + times // 100 % 100 * 60 + times % 100  # NMEA's hhmmss
    elif _counts_days(times):
        return ((times - _EXCEL_1970) * DAY_S).round(3)
    else:
        return _since_1970(times)
    of_day = times < DAY_S + 1
    if "date" in table and of_day.any():
        days = _spelled(table, "date", strict=False)
        if not np.isnan(days).all():
            return np.where(of_day, days // DAY_S * DAY_S + times, times)
    # A clock without a date starts again at midnight.
    steps = np.diff(times[of_day], prepend=times[of_day][:1])
    times[of_day] += DAY_S * np.cumsum((steps < -0.9 * DAY_S).astype(int) - (steps > 0.9 * DAY_S))
    return times


def time_order(times: Floats, positions: Floats) -> Ints | None:
    """The order [N] that puts fixes in time, or None if the clock cannot be believed.

    A clock that was reset, or two drives that both count from 0, would be shuffled together. So the order
    by time counts only if the track is then no longer than in the order given.

    Args:
        times: [N] s. A fix without a time stays behind the one before it.
        positions: [N, 2] in any one unit; NaN where there is none.
    """
    order = np.arange(len(times))
    steps = np.diff(times[~np.isnan(times)])
    if not (steps < 0).any():
        return order
    if (steps < 0).sum() > (steps > 0).sum():
        order = order[::-1]  # newest first: fixes with the same time run backwards too
    latest = np.maximum.accumulate(np.where(np.isnan(times[order]), 0, np.arange(len(times))))
    order = order[np.argsort(np.nan_to_num(times[order][latest], nan=-np.inf), kind="stable")]

    def length(fixes: Floats) -> float:
        placed = fixes[np.isfinite(fixes).all(axis=1)]
        return float(np.hypot(*np.diff(placed, axis=0).T).sum())

    return order if length(positions[order]) <= _NOISE_ALLOWANCE * length(positions) else None


def _counts_days(counts: Floats) -> bool:
    """Whether numbers are a spreadsheet's dates: as seconds, they would be under a millisecond apart."""
    distinct = np.unique(counts[~np.isnan(counts)])
    in_range = len(distinct) > 1 and distinct[0] > _EXCEL_1970 and distinct[-1] < 3 * _EXCEL_1970
    return bool(in_range and np.median(np.diff(distinct)) < 5e-4)


def _since_1970(counts: Floats) -> Floats:
    for _ in ("ms", "µs", "ns"):
        counts = np.where(counts > _LATEST_S, counts / 1000, counts)
    return counts


def _spelled(table: Table, name: str, strict: bool) -> Floats:
    cells, codes = table.labels(name)
    if name == "date":
        cells = [_with_marks(cell) for cell in cells]
    day_first = _day_first(table, cells)
    times = np.array([seconds(cell, day_first) for cell in cells])
    if name in table.units:  # a unit applies to counts, such as 1,5
        counted = np.array([not re.search(r"\d[-:/T]", cell) for cell in cells])
        times[counted] *= table.units[name].scale
    if strict:
        bad = np.isnan(times) & np.array([cell.lower() not in numerals.MISSING for cell in cells])
        table.refuse(bad[codes], name, "is not a time, such as 12.5, 10:00:05 or 2025-04-09T10:00:05Z")
    return times[codes]


def _with_marks(day: str) -> str:
    """A date in bare digits: 20250409, NMEA's 090425, or a spreadsheet's 45756."""
    if day.isdecimal() and len(day) == 5:
        return str(date(1970, 1, 1) + timedelta(int(day) - _EXCEL_1970))
    if day.isdecimal() and len(day) == 8:
        return f"{day[:4]}-{day[4:6]}-{day[6:]}"
    return f"{day[:2]}.{day[2:4]}.{day[4:]}" if day.isdecimal() and len(day) == 6 else day


def _day_first(table: Table, cells: Sequence[str]) -> bool:
    """Whether dates like 04/09/2025 start with the day: the possible reading that spans less time."""
    days = {found[0] for cell in cells if (found := re.match(r"\d\d?[-/]\d\d?[-/]\d{2,4}\b", cell))}
    if not days:
        return True
    spans = [float(np.ptp([seconds(day, order) for day in days])) for order in (True, False)]
    if math.isnan(spans[0]) or math.isnan(spans[1]):
        table.memory["day_first"] = not math.isnan(spans[0])
    elif "day_first" not in table.memory:
        twelve_hours = any(cell.lower().endswith(("am", "pm")) for cell in cells[:100])
        table.memory["day_first"] = spans[0] < spans[1] or (spans[0] == spans[1] and not twelve_hours)
        order = "day/month" if table.memory["day_first"] else "month/day"
        say = note if spans[0] == spans[1] else warn
        say(f"{table.source}: dates like {min(days)} were read as {order}; if not, write 2025-04-09")
    return table.memory["day_first"]


def _day_s(day: str | None, day_first: bool) -> float:
    if not day:
        return 0.0
    numbers = [int(number) for number in re.findall(r"\d+", _with_marks(day))]
    if word := re.search(r"[a-z]{3}", day):
        numbers.insert(1, _MONTHS.index(word[0]) + 1)
    elif numbers[0] > 31:
        numbers.reverse()
    elif not day_first and "." not in day:
        numbers[:2] = numbers[1::-1]
    day_of_month, month, year = numbers
    return float(DAY_S * (date(year + 2000 * (year < 100), month, day_of_month) - date(1970, 1, 1)).days)


def _clock_s(found: re.Match[str]) -> float:
    if not found["h"]:
        return 0.0
    hours = int(found["h"])
    if found["half"]:
        hours = hours % 12 + 12 * (found["half"] == "pm")
    total = 3600 * hours + 60 * int(found["m"]) + float(f"{found['s'] or 0}.{found['part'] or 0}")
    if not found["day"] and not found["s"]:
        return total if ":" in found[0] else math.nan
    if zone := found["zone"]:
        total -= int(zone[0] + "1") * (3600 * int(zone[1:3]) + 60 * int(zone[3:].lstrip(":") or 0))
    return total

"""A table's positions, in degrees or in metres, and its vertical angles, checked for sense."""

import math
import re

import numpy as np

from beamtrail.errors import BeamtrailError
from beamtrail.io.tables import numerals
from beamtrail.io.tables.table import Table
from beamtrail.radio.shapes import Floats

POSITION_COLUMNS = ("lat", "lon", "north_south", "east_west", "x", "y")
MAX_METRES = 1e8
_AXES = {"lat": ("north_south", "ns", 90, "latitude"), "lon": ("east_west", "ew", 180, "longitude")}
_PART = r"(\d+(?:[.,]\d+)?)"
_SEXAGESIMAL = re.compile(
    rf"([nsew])?\s*(-)?{_PART}(?:(?:\s*(?:°|º|deg|d|:)\s*|\s+)(?:{_PART}(?:\s*['′’m:]\s*|\s+|$|(?=[nsew]))"
    rf"(?:{_PART}\s*(?:\"|″|”|'')?)?)?)?\s*([nsew])?"
)


def read_degrees(table: Table, blank: bool = False) -> Floats | None:
    """[rows, 2] latitude and longitude, or None if the table has none.

    Args:
        table: one that was read with POSITION_COLUMNS.
        blank: let a row be without a position, which gives NaN.
    """
    if "lat" not in table or "lon" not in table:
        return None
    return np.column_stack([_axis(table, name, blank) for name in _AXES])


def read_metres(table: Table, blank: bool = False) -> Floats | None:
    """[rows, 2] x and y, or None if the table has none. The arguments are those of `read_degrees`."""
    if "x" not in table or "y" not in table:
        return None
    flat = np.column_stack([table.numbers(axis, blank=blank) for axis in "xy"])
    for axis, values in zip("xy", flat.T, strict=True):
        table.refuse(np.abs(values) > MAX_METRES, axis, "is too large for a position in metres")
    if "x" not in table.units and looks_like_degrees(flat):
        x, y = (table.header.cells[table.header.named[axis]].strip() for axis in "xy")
        raise BeamtrailError(
            f"{table.source}: {x} and {y} look like degrees, since as metres all positions lie within "
            f"{1000 * np.hypot(*np.ptp(flat[np.isfinite(flat).all(axis=1)], axis=0)):.2g} mm. If they are, "
            f"add columns.lon={x} columns.lat={y}; if not, head them 'x (m)' and 'y (m)'"
        )
    return flat


def read_zenith(table: Table, zenith: str, elevation: str) -> Floats:
    """[rows] degrees from whichever of the two columns the table has; the horizon if neither."""
    name = zenith if zenith in table else elevation
    if name not in table:
        return np.full(len(table), 90.0)
    angle = table.numbers(name) if name == zenith else 90 - table.numbers(name)
    bounds = "0 to 180" if name == zenith else "-90 to 90"
    # 3.142 rad is a little more than 180°.
    table.refuse(np.abs(angle - 90) > 90.1, name, f"is not an angle from {bounds} degrees")
    return angle.clip(0, 180)


def looks_like_degrees(flat: Floats) -> bool:
    """Whether positions [N, 2] are far too close together for metres, and would fit on the globe.

    >>> looks_like_degrees(np.array([[11.4, 48.2], [11.4003, 48.2]])), looks_like_degrees(np.eye(2))
    (True, False)
    """
    flat = flat[np.isfinite(flat).all(axis=1) & flat.any(axis=1)]
    if len(flat) < 2 or np.abs(flat).max() > 180 or np.abs(flat).max(axis=0).min() > 90:
        return False
    steps = np.hypot(*np.diff(flat, axis=0).T)
    extent = np.hypot(*np.ptp(flat, axis=0))
    close = 0 < extent < 0.1 or (0 < extent < 0.5 and np.median(steps[steps > 0]) < 0.005)
    # A linear stage moves by millimetres too, but near its origin, or along a line like y = 2.
    staged = np.abs(flat).max() < 20 * extent or (flat == flat[0].round()).all(axis=0).any()
    return bool(close and not staged)


def _axis(table: Table, name: str, blank: bool) -> Floats:
    hemisphere, letters, limit, word = _AXES[name]
    cells, codes = (table.labels(name)) if table.plain_numbers(name) is None else ([], None)
    if any(re.search(r"(?i)[°º:]|^[nsew]\s*\d|\d\W*[nsew]$|\d \d", cell) for cell in cells):
        values = np.array([_spelled(cell, letters) for cell in cells])[codes]
        filled = np.array([cell.lower() not in numerals.MISSING for cell in cells])[codes]
        table.refuse(np.isnan(values) & (filled | (not blank)), name, f"is not a {word}")
    else:
        values = table.numbers(name, blank=blank)
    if hemisphere in table:
        sides, codes = table.labels(hemisphere)
        side = np.array([text[:1].lower() for text in sides])[codes]
        cause = f"is neither {letters[0].upper()} nor {letters[1].upper()}"
        table.refuse(~np.isin(side, ["", *letters]) & ~np.isnan(values), hemisphere, cause)
        values = np.where(side == ("s" if name == "lat" else "w"), -np.abs(values), values)
    if name == "lon" and np.nanmax(values, initial=0) <= 360 and np.nanmin(values, initial=0) >= 0:
        values = np.where(values > 180, values - 360, values)
    beyond = np.abs(values) > limit
    if beyond.any():
        table.refuse(beyond, name, f"is not a {word} in degrees{_likely_cause(values[beyond][0], limit)}")
    return np.where(beyond, np.nan, values)


def _spelled(cell: str, letters: str) -> float:
    """
    >>> _spelled("0°1'12″W", "ew"), _spelled("S 33 30.0", "ns"), _spelled("48.2N", "ew")
    (-0.02, -33.5, nan)
    """
    found = _SEXAGESIMAL.fullmatch(cell.lower().replace("−", "-"))
    if not found:
        return math.nan
    before, minus, *parts, after = found.groups()
    degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in parts)
    side = before or after or letters[0]
    if side not in letters or max(minutes, seconds) >= 60:
        return math.nan
    return (degrees + (minutes + seconds / 60) / 60) * (-1 if minus or side in "sw" else 1)


def _likely_cause(value: float, limit: int) -> str:
    size = abs(value)
    if size <= 180:
        return "; are latitude and longitude swapped?"
    if size <= 100 * limit and size % 100 < 60:
        return f"; it looks like NMEA's degrees and minutes, which is {size // 100 + size % 100 / 60:.6f}°"
    if size > 1e7 and size == round(size):
        return "; if it counts 1e-7 degrees, end its heading in E7"
    return "; if it is in metres, name the columns with columns.x=HEADING and columns.y=HEADING"

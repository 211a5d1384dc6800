"""Units as headings spell them, and their conversion."""

import math
import re
import unicodedata
from dataclasses import dataclass

import numpy as np

from beamtrail.radio.shapes import Floats


@dataclass(frozen=True)
class Unit:
    """A number in this unit, times `scale` and plus `offset`, is in the base unit of its quantity."""

    symbol: str
    quantity: str
    scale: float = 1.0
    offset: float = 0.0
    linear: bool = False  # a power, which goes into dB after the scaling


_SPELLINGS = {
    Unit("m", "length"): "m meter meters metre metres",
    Unit("km", "length", 1e3): "km kilometers kilometres",
    Unit("cm", "length", 1e-2): "cm",
    Unit("mm", "length", 1e-3): "mm",
    Unit("ft", "length", 0.3048): "ft feet foot",
    Unit("US ft", "length", 1200 / 3937): "usft ftus ussurveyfeet",
    Unit("yd", "length", 0.9144): "yd yards",
    Unit("mi", "length", 1609.344): "mi miles",
    Unit("deg", "angle"): "deg degs degree degrees decimaldegrees dd degn dege",
    Unit("rad", "angle", 180 / math.pi): "rad rads radian radians",
    Unit("mrad", "angle", 0.18 / math.pi): "mrad",
    Unit("1e-7 deg", "angle", 1e-7): "e7",
    Unit("semicircles", "angle", 180 / 2**31): "semicircles",
    Unit("s", "time"): "s sec secs second seconds",
    Unit("ms", "time", 1e-3): "ms msec millis milliseconds",
    Unit("µs", "time", 1e-6): "us μs usec micros microseconds",
    Unit("ns", "time", 1e-9): "ns nsec nanos nanoseconds",
    Unit("ps", "time", 1e-12): "ps",
    Unit("min", "time", 60): "min minutes",
    Unit("h", "time", 3600): "h hours",
    Unit("Hz", "frequency"): "hz",
    Unit("kHz", "frequency", 1e3): "khz",
    Unit("MHz", "frequency", 1e6): "mhz",
    Unit("GHz", "frequency", 1e9): "ghz",
    Unit("m/s", "speed"): "m/s mps",
    Unit("km/h", "speed", 1 / 3.6): "km/h kmh kph kmph",
    Unit("mph", "speed", 0.44704): "mph",
    Unit("knots", "speed", 1852 / 3600): "kn kt kts knots",
    Unit("dB", "ratio"): "db",
    Unit("dBi", "gain"): "dbi",
    Unit("dBd", "gain", offset=2.15): "dbd",
    Unit("dBm", "power"): "dbm",
    Unit("dBW", "power", offset=30): "dbw",
    Unit("mW", "power", linear=True): "mw",
    Unit("W", "power", 1e3, linear=True): "w watt watts",
    Unit("linear", "ratio", linear=True): "lin linear",
}
_UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}
DECIBELS = ("ratio", "gain", "power")
AMPLITUDE = Unit("linear amplitude", "amplitude")


def unit_of(text: str) -> Unit | None:
    """
    >>> unit_of(" °").symbol, unit_of("Km/h").symbol, unit_of("px")
    ('deg', 'km/h', None)
    """
    folded = unicodedata.normalize("NFKC", text.replace("º", "°")).casefold().replace("°", "deg")
    return _UNITS.get(re.sub(r"[^\w/]|_", "", folded))


def fits(given: Unit, wanted: Unit, loosely: bool = False) -> bool:
    """Whether one converts to the other. `loosely` lets dB, dBi and dBm stand for each other."""
    if wanted is AMPLITUDE:
        return given.quantity == "ratio"
    if wanted.quantity in DECIBELS and (loosely or given.symbol == "linear"):
        return given.quantity in DECIBELS
    return given.quantity == wanted.quantity


def converted(values: Floats, given: Unit, wanted: Unit) -> Floats:
    """`values` in the wanted unit. A negative linear power gives NaN.

    >>> converted(np.array([1.0, 0.001]), unit_of("W"), unit_of("dBm")).tolist()
    [30.0, 0.0]
    """
    if wanted is AMPLITUDE:
        return values if given.linear else 10 ** (values.clip(max=600) / 20)
    if given.linear:
        with np.errstate(divide="ignore", invalid="ignore"):
            return 10 * np.log10(values * given.scale)
    if given.scale < wanted.scale:
        return values / float(f"{wanted.scale / given.scale:.15g}")  # so 100 ms is exactly 0.1 s
    return values * (given.scale / wanted.scale) + given.offset - wanted.offset

"""What beamtrail raises and warns with."""

import math
import numbers
import warnings
from collections.abc import Collection


class BeamtrailError(ValueError):
    """Bad input. The message names the file, the place and the cause."""


class BeamtrailWarning(UserWarning):
    """The work goes on, but its result deserves a second look."""


def warn(message: str) -> None:
    warnings.warn(message, BeamtrailWarning, stacklevel=3)


def missing_extra(extra: str, purpose: str) -> BeamtrailError:
    return BeamtrailError(
        f"{purpose} needs the '{extra}' extra: run pip install \".[{extra}]\" in a clone of beamtrail"
    )


def newer_version(source: object, kind: str, found: object, known: int) -> BeamtrailError:
    return BeamtrailError(
        f"{source}: this {kind} has format version {found}, and this release reads up to "
        f"version {known}; upgrade beamtrail"
    )


def check_number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> None:
    """Refuse anything but a finite number in [low, high]."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise BeamtrailError(f"{name}={value} is not a finite number")
    if not low <= float(value) <= high:
        bounds = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise BeamtrailError(f"{name}={value} is out of range: it must be {bounds}")


def check_count(name: str, value: object, low: int = 0, high: float = math.inf) -> None:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise BeamtrailError(f"{name}={value} is not a whole number")
    check_number(name, value, low, high)


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise BeamtrailError(f"{name}={value} is unknown: choose from {', '.join(choices)}")

"""Numbers as people and spreadsheets spell them."""

import math
import re
import unicodedata
from collections.abc import Iterable

MISSING = frozenset({"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-"})
_TIDY = str.maketrans(dict.fromkeys("−‐‑‒–—", "-") | {"’": "'"})
_PLAIN = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf|infinity)")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., '])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")  # a decimal mark, or thousands
_NUMERAL = re.compile(r"[-+]?[\d., ']*?([.,]?)\d+(e[-+]?\d+)?")
_MARK_NAMES = {".": "point", ",": "comma"}


def parse(cell: str, marks: str) -> float:
    """NaN for an empty cell. `marks` holds the decimal marks that settle a case like 1,234.

    >>> parse("−1,5", "."), parse("1.234,5", ","), parse("1,234", ",")
    (-1.5, 1234.5, 1.234)
    """
    text = _tidy(cell)
    if text in MISSING:
        return math.nan
    if len(text) > 400:
        raise ValueError("is not a number")
    if either := _EITHER.fullmatch(text):
        if either[1] not in marks:
            raise ValueError(
                f"is ambiguous: its {_MARK_NAMES[either[1]]} may mark decimals or thousands; "
                "save the table with one decimal mark and no thousands separators"
            )
    elif grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped[1], "")
    text = text.replace(",", ".")
    if not _PLAIN.fullmatch(text):
        raise ValueError("is not a number")
    return float(text)


def decimal_mark(cells: Iterable[str], delimiter: str) -> str:
    """The mark that most of a table's numbers use, or none if they leave it open."""
    numerals = [m for cell in cells if len(cell) < 40 and (m := _NUMERAL.fullmatch(_tidy(cell)))]
    commas = [numeral[0] for numeral in numerals if numeral[1] == ","]
    points = sum(numeral[1] == "." for numeral in numerals)
    if len(commas) <= points:
        return "."
    certain = delimiter == ";" or not all(map(_EITHER.fullmatch, commas))
    return "," if certain or 2 * len(commas) > len(numerals) else ""


def _tidy(cell: str) -> str:
    if not cell.isascii():
        # Not NFKC for all: it would turn 10² into 102.
        cell = "".join(
            unicodedata.normalize("NFKC", char) if char.isspace() or "！" <= char <= "～" else char
            for char in cell
        ).translate(_TIDY)
    return cell.strip().lower()

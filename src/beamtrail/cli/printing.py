"""Text for the terminal."""

import codecs
import io
import sys
import unicodedata
from collections.abc import Iterable, Sequence

_IN_ASCII = {
    "°": " deg",
    "…": "...",
    "−": "-",
    "×": "x",
    "±": "+-",
    "≤": "<=",
    "≥": ">=",
    "©": "(c)",
    "ε": "epsilon",
    "γ": "gamma",
    "σ": "sigma",
    "µ": "u",
}


def suit_narrow_terminals() -> None:
    """Spell out the characters that the terminal's encoding lacks, which would stop the command."""
    codecs.register_error("beamtrail-spelled", _spelled)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and "utf" not in stream.encoding.lower():
            stream.reconfigure(errors="beamtrail-spelled")


def _spelled(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end]
    return "".join(_IN_ASCII.get(char) or ascii(char)[1:-1] for char in lacking), error.end


def printable(text: str) -> str:
    """One line, with control characters spelled out so that a user's text cannot drive the terminal."""
    return "".join(
        repr(char)[1:-1] if unicodedata.category(char) in ("Cc", "Cs") else char for char in text
    )


def figure(value: float | None, style: str) -> str:
    """A number for a table, or a dash where there is none."""
    return "-" if value is None else format(value, style)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Aligned columns: the first to the left, the others to the right."""
    lines = [[printable(str(cell)) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join([line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])]) for line in lines
    )

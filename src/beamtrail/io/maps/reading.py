"""Open users' XML and JSON files, within limits."""

import bz2
import codecs
import gzip
import json
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any
from xml.parsers import expat

from beamtrail.errors import BeamtrailError
from beamtrail.io.tables.opening import zipped_file

MAX_BYTES = 128 << 20  # a GPX track of a million fixes takes about 100 MB
MAX_NESTING = 64

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_UNMARKED = {b"<\0": "utf-16-le", b"{\0": "utf-16-le", b"\0<": "utf-16-be", b"\0{": "utf-16-be"}
_DECLARED = re.compile(rb"\s*<\?xml[^>]{0,80}?encoding\s*=\s*[\"']([\w.-]{1,40})")


def read_bytes(path: Path, count: int) -> bytes:
    """The first `count` bytes of a file, unpacked if it is in gzip, bzip2 or zip."""
    if not path.is_file():
        raise BeamtrailError(f"{path}: {'not a regular file' if path.exists() else 'no such file'}")
    try:
        with path.open("rb") as file, zipped_file(path) as member:
            if member:
                return member.read(count)
            if file.peek(2).startswith(b"\x1f\x8b"):
                return gzip.GzipFile(fileobj=file).read(count)
            return (bz2.BZ2File(file) if file.peek(10)[4:10] == b"1AY&SY" else file).read(count)
    except (OSError, EOFError, zlib.error) as error:
        raise BeamtrailError(f"{path}: cannot read it: {error}") from error


def first_character(path: Path) -> str:
    """The first one that is not blank: enough to tell XML from JSON from a table."""
    start = read_bytes(path, 4096)
    return start.decode(_encoding(start, declared=False), "ignore").lstrip()[:1]


def root_element(path: Path) -> str:
    """The name of an XML file's outermost element; empty for any other file."""
    start = read_bytes(path, 1 << 16)
    text = start.decode(_encoding(start, declared=False), "ignore").lstrip()
    found = re.search(r"<([\w:.-]+)", re.sub(r"<!--.*?(-->|\Z)", "", text, flags=re.DOTALL))
    return found[1] if found and text.startswith("<") else ""


def read_text(path: Path) -> str:
    """Decoded as its byte-order mark or its XML declaration says, and otherwise as UTF-8."""
    too_long = path.is_file() and path.stat().st_size > MAX_BYTES
    if too_long or len(content := read_bytes(path, MAX_BYTES + 1)) > MAX_BYTES:
        raise BeamtrailError(f"{path}: it is larger, unpacked, than the limit of {MAX_BYTES >> 20} MiB")
    encoding = _encoding(content)
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise BeamtrailError(f"{path}, line {line}: not {encoding} text; save it as UTF-8") from error
    except (LookupError, UnicodeError) as error:
        raise BeamtrailError(f"{path}: its encoding, {encoding}, is unknown; save it as UTF-8") from error


def read_json(path: Path) -> Any:
    """Whole numbers come as floats, which have no limit on their digits."""
    text = read_text(path)
    try:
        return json.loads(text, parse_int=float)
    except json.JSONDecodeError as error:
        raise BeamtrailError(f"{path}, line {error.lineno}: the JSON is damaged: {error.msg}") from error
    except RecursionError:
        raise BeamtrailError(f"{path}: it nests deeper than the limit of {MAX_NESTING}") from None


def scan_xml(
    path: Path,
    on_element: Callable[[list[str], dict[str, str]], None],
    on_text: Callable[[list[str], str], None] | None = None,
) -> None:
    """Call back with the open elements' names, outermost first and without prefixes.

    A BeamtrailError from a callback gets the file and the line put before it.
    """
    text = read_text(path)
    body = text.lstrip()  # XML allows nothing before its declaration, but people leave blank lines
    parser, stack = expat.ParserCreate(), list[str]()

    def start(name: str, attributes: dict[str, str]) -> None:
        stack.append(name.rpartition(":")[2])
        if len(stack) > MAX_NESTING:
            raise BeamtrailError(f"elements nest deeper than the limit of {MAX_NESTING}")
        on_element(stack, attributes)

    def entity(*_: object) -> None:
        raise BeamtrailError("it defines XML entities, which are not read")

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: stack.pop()
    parser.EntityDeclHandler = entity
    parser.buffer_text = True
    if on_text:
        parser.CharacterDataHandler = lambda characters: on_text(stack, characters)
    try:
        parser.Parse(body, True)
    except (expat.ExpatError, ValueError) as error:
        line = parser.CurrentLineNumber + text.count("\n", 0, len(text) - len(body))
        broken = isinstance(error, expat.ExpatError)
        cause = f"the XML is damaged: {expat.ErrorString(parser.ErrorCode)}" if broken else error
        raise BeamtrailError(f"{path}, line {line}: {cause}") from error


def _encoding(content: bytes, declared: bool = True) -> str:
    for mark, encoding in (_MARKS | _UNMARKED).items():
        if content.startswith(mark):
            return encoding
    named = _DECLARED.match(content) if declared else None
    # A declaration that reads as ASCII is not in UTF-16, whatever it says.
    return named[1].decode() if named and not named[1].lower().startswith(b"utf") else "utf-8"

"""Bytes to whole lines of text, in whatever encoding and with whatever line ends."""

import codecs
import re
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise

from beamtrail.errors import BeamtrailError
from beamtrail.files import StrPath
from beamtrail.io.tables.opening import byte_blocks

MAX_LINE_CHARS = 1 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp949", "cp950"]


class Decoder:
    """Decodes one file. Without a mark, its first bytes outside ASCII decide the encoding."""

    def __init__(self, source: StrPath, encoding: str | None = None, longest: int = MAX_LINE_CHARS):
        if encoding:
            try:
                b"    ".decode(encoding, "replace")
            except (LookupError, ValueError):
                raise BeamtrailError(f"encoding={encoding} is unknown; try one like cp1252") from None
        self.source, self.encoding, self.longest = source, encoding, longest
        self.guessed = False
        self._decoder: codecs.IncrementalDecoder | None = None

    def blocks(self, raw: Iterable[bytes] | None = None) -> Iterator[tuple[int, str]]:
        """(number of its first line, text). Each block but the last ends with a line feed."""
        line, rest = 1, ""
        blocks = chain(byte_blocks(self.source) if raw is None else raw, [b""])
        for index, (block, following) in enumerate(pairwise(blocks)):
            if index == 0:
                self.encoding = _marked(block) or self.encoding
            text = rest + self._decode(block, line + rest.count("\n"), final=not following)
            # A CR at the very end may be half of a CR LF.
            held = "\r" if following and text.endswith("\r") else ""
            text = text.removesuffix(held).replace("\ufeff", "")
            if "\r" in text:
                text = text.replace("\r\n", "\n").replace("\r", "\n")
            whole = not following and len(text) - text.rfind("\n") <= self.longest
            end = len(text) if whole else _last_record_end(text)
            if "\0" in text:
                at = line + text.count("\n", 0, text.index("\0"))
                raise BeamtrailError(f"{self.source}, line {at}: a NUL byte: not text, or damaged")
            if end:
                yield line, text[:end]
            line, rest = line + text.count("\n", 0, end), text[end:] + held
            if len(rest) > self.longest:
                raise BeamtrailError(
                    f"{self.source}, line {line}: longer than the limit of {self.longest:,} characters"
                )

    def _decode(self, block: bytes, line: int, final: bool) -> str:
        if self.encoding is None:
            if block.isascii():
                return block.decode("ascii")
            self.encoding = _guess(block)
            self.guessed = self.encoding != "utf-8"
        self._decoder = self._decoder or codecs.getincrementaldecoder(self.encoding)()
        try:
            return self._decoder.decode(block, final)
        except UnicodeError as error:
            line += block[: getattr(error, "start", 0)].decode(self.encoding, "ignore").count("\n")
            raise BeamtrailError(
                f"{self.source}, line {line}: not valid {self.encoding} text; "
                "save it as UTF-8, or name its code page with encoding="
            ) from None


def numbered_lines(source: StrPath, longest: int = MAX_LINE_CHARS) -> Iterator[tuple[int, str]]:
    """The lines of a text file that are not blank, stripped, each with its number."""
    for first, text in Decoder(source, longest=longest).blocks():
        for number, line in enumerate(text.split("\n"), first):
            if stripped := line.strip():
                yield number, stripped


def _marked(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # UTF-16 without a mark: every other byte of ASCII text is zero.
    even, odd = start[:2000:2].count(0), start[1:2000:2].count(0)
    if max(even, odd) > len(start[:2000]) / 4 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _guess(block: bytes) -> str:
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(block)
    faults = text.count("\ufffd")
    if 4 * faults <= len(text) - len(text.encode("ascii", "ignore")):
        return "utf-8"  # if there are faults, it is damaged rather than in a code page
    cells = re.findall(rb"[^,;\t\r\n\"0-9]+", block)
    sample = b" ".join([cell for cell in dict.fromkeys(cells) if not cell.isascii()][:500])
    # Western words have an accent here and there; other scripts leave ASCII altogether.
    if re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]|(?:[\x81-\x9f][@-~]){2}", sample):
        from charset_normalizer import from_bytes

        if best := from_bytes((sample + b" ") * (1 + 200 // len(sample)), cp_isolation=_CODE_PAGES).best():
            return best.encoding
    return "cp1252"


def _last_record_end(text: str) -> int:
    """Just past the last line feed that is not inside a quoted cell."""
    last = end = text.rfind("\n") + 1
    quotes = text.count('"', 0, end) if '"' in text else 0
    for _ in range(100):
        if quotes % 2 == 0:
            return end
        start = text.rfind("\n", 0, end - 1) + 1
        quotes, end = quotes - text.count('"', start, end), start
    return last  # a stray quote, such as an inch mark

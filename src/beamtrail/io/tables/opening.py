"""A user's file as blocks of bytes: unpacked, and within the size limits."""

import gzip
import zipfile
import zlib
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from beamtrail.errors import BeamtrailError
from beamtrail.files import StrPath

MAX_BYTES = 2 << 30
# Tables pack about 10 to 1. The ratio gives a bomb away long before its size does.
MAX_EXPANSION, ALWAYS_UNPACKED_BYTES = 250, 32 << 20
BLOCK_BYTES = 4 << 20
_DEFLATE_MAX_EXPANSION = 1032


def check_size(source: object, size: int, packed: int | None = None, limit: int = MAX_BYTES) -> None:
    if size > limit:
        verb = "is larger than" if packed is None else "unpacks to more than"
        raise BeamtrailError(f"{source}: the file {verb} the limit of {limit >> 20:,} MiB; split it")
    if packed is not None and size > max(ALWAYS_UNPACKED_BYTES, MAX_EXPANSION * packed):
        raise BeamtrailError(
            f"{source}: the file unpacks to more than the limit of {MAX_EXPANSION} times its size"
        )


def check_archive(source: object, archive: zipfile.ZipFile, limit: int = MAX_BYTES) -> None:
    """`zipfile` never unpacks more than a member declares, so the declared sizes can be trusted."""
    members = archive.infolist()
    check_size(source, sum(m.file_size for m in members), sum(m.compress_size for m in members), limit)


@contextmanager
def zipped_file(source: StrPath) -> Iterator[IO[bytes] | None]:
    """The one file that a zip archive stands for: a KMZ's KML, a GTFS feed's shapes, or its only file.

    None for a workbook, and for anything but a zip archive.
    """
    if not Path(source).is_file() or not _is_zip(source):
        yield None
        return
    try:
        with zipfile.ZipFile(source) as archive:
            names = [
                name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name
            ]
            if any(name.startswith("xl/") for name in names):
                yield None
                return
            known = [name for name in names if name.lower().endswith((".kml", "shapes.txt"))]
            if not known and len(names) != 1:
                raise BeamtrailError(
                    f"{source}: a zip archive of {len(names)} files, with no KML and no GTFS shapes.txt "
                    "among them; unpack it, and name one file"
                )
            member = archive.getinfo((known or names)[0])
            check_size(source, member.file_size, member.compress_size)
            with archive.open(member) as content:
                yield content
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError) as error:
        raise BeamtrailError(
            f"{source}: not an .xlsx workbook or a zip archive, or a damaged one: {error}"
        ) from error


def _is_zip(source: StrPath) -> bool:
    with Path(source).open("rb") as raw:
        return raw.read(4) == b"PK\x03\x04"


def byte_blocks(source: StrPath) -> Generator[bytes, None, None]:
    """The content of a plain, gzipped or zipped file. It may be a pipe."""
    path = Path(source)
    if path.is_dir():
        raise BeamtrailError(f"{source}: this is a folder, and a file is needed")
    try:
        with path.open("rb") as raw, zipped_file(source) as member:
            zipped = raw.peek(2)[:2] == b"\x1f\x8b"
            if path.is_file():
                size = path.stat().st_size
                check_size(source, size)
                if zipped:
                    _check_declared_size(source, size)
            stream = gzip.GzipFile(fileobj=raw) if zipped else member or raw
            total = 0
            while block := stream.read(BLOCK_BYTES):
                total += len(block)
                check_size(source, total, raw.tell() if zipped and raw.seekable() else None)
                yield block
    except FileNotFoundError:
        raise BeamtrailError(f"{source}: no such file") from None
    except (gzip.BadGzipFile, zlib.error, EOFError) as error:
        raise BeamtrailError(f"{source}: the gzip file is damaged or cut off: {error}") from error
    except OSError as error:
        raise BeamtrailError(f"{source}: cannot read: {error.strerror or error}") from error


def _check_declared_size(source: StrPath, packed: int) -> None:
    """A gzip file ends with its unpacked size, modulo 4 GiB."""
    with Path(source).open("rb") as raw:
        raw.seek(max(packed - 4, 0))
        declared = int.from_bytes(raw.read(4), "little")
    if declared <= packed * _DEFLATE_MAX_EXPANSION:
        try:
            check_size(source, declared, packed)
        except BeamtrailError as error:
            raise BeamtrailError(f"{error} (or it is cut off)") from None

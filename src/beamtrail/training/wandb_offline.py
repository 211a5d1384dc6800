"""Offline wandb runs that have been moved. Their logs name each artifact's files by absolute path.

A log is in LevelDB's format: blocks of 32 KiB, filled with fragments of records.
"""

import re
import struct
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path

from beamtrail.errors import BeamtrailError
from beamtrail.files import write_atomically

BLOCK = 32768
SIGNATURE = b":W&B\xe1\xbe\x00"  # its last byte is the format's version
FRAGMENT = struct.Struct("<IHB")  # checksum, length, kind
WHOLE = 1
FIRST = 2
MIDDLE = 3
LAST = 4


def offline_logs(folder: Path) -> list[Path]:
    """The log of the run in `folder`, or those of all offline runs below it."""
    if not folder.is_dir():
        raise BeamtrailError(f"{folder}: no such folder")
    found = [*folder.glob("run-*.wandb")] or [*folder.rglob("offline-run-*/run-*.wandb")]
    if not found:
        raise BeamtrailError(f"{folder}: holds no offline wandb run")
    return sorted({log.resolve() for log in found})


def relocate(log: Path) -> None:
    """Point the log's artifacts to their files in the folder where it now lies."""
    from wandb.proto.wandb_internal_pb2 import Record

    records = [Record.FromString(stored) for stored in read_records(log)]
    moved = False
    for entry in (entry for record in records for entry in record.artifact.manifest.contents):
        # The run may have been written on another operating system.
        *before, inside = re.split(r"[\\/]offline-run-[^\\/]+[\\/]", entry.local_path)
        here = log.parent.joinpath(*re.split(r"[\\/]", inside))
        if before and str(here) != entry.local_path:
            if not (here.is_file() and here.resolve().is_relative_to(log.parent)):
                raise BeamtrailError(f"{log.parent}: lacks {inside}; copy the run's whole folder")
            entry.local_path = str(here)
            moved = True
    if moved:
        write_atomically(log, _as_log(record.SerializeToString() for record in records))


def read_records(log: Path) -> Iterator[bytes]:
    """The complete records. A run that was killed may end in the middle of one."""
    stored = log.read_bytes()
    at = len(SIGNATURE)
    pending = b""
    if not stored.startswith(SIGNATURE):
        raise BeamtrailError(f"{log}: not a wandb log of a known version; try 'wandb sync'")
    while (at := at + _padding(at)) + FRAGMENT.size <= len(stored):
        checksum, length, kind = FRAGMENT.unpack_from(stored, at)
        start = at + FRAGMENT.size
        at = at + FRAGMENT.size + length
        if at > len(stored) or not (kind or stored[start:].strip(b"\0")):
            return
        if checksum != _checksum(kind, stored[start:at]):
            raise BeamtrailError(f"{log}: damaged at byte {start}; copy it again")
        pending += stored[start:at]
        if kind in (WHOLE, LAST):
            yield pending
            pending = b""


def _as_log(records: Iterable[bytes]) -> bytes:
    log = bytearray(SIGNATURE)
    for record in records:
        rest = record
        first = True
        while first or rest:
            log += bytes(_padding(len(log)))
            room = BLOCK - len(log) % BLOCK - FRAGMENT.size
            part = rest[:room]
            rest = rest[room:]
            kind = (FIRST if first else MIDDLE) if rest else (WHOLE if first else LAST)
            log += FRAGMENT.pack(_checksum(kind, part), len(part), kind) + part
            first = False
    return bytes(log)


def _padding(at: int) -> int:
    """A block's last bytes stay empty if no fragment's header fits there."""
    left = -at % BLOCK
    return left if left < FRAGMENT.size else 0


def _checksum(kind: int, content: bytes) -> int:
    return zlib.crc32(bytes([kind]) + content)

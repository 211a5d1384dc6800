"""Long work in chunks, which are kept as they finish so that an interrupted run resumes."""

import hashlib
import shutil
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TypeVar

from beamtrail.files import StrPath, write_atomically

T = TypeVar("T")


def chunked(items: Iterable[T], size: int) -> Iterator[list[T]]:
    """
    >>> list(chunked(range(5), 2))
    [[0, 1], [2, 3], [4]]
    """
    remaining = iter(items)
    while chunk := list(islice(remaining, size)):
        yield chunk


def fingerprint(*parts: object) -> str:
    """A short digest of bytes, and of other values by their `repr`."""
    digest = hashlib.sha256()
    for part in parts:
        digest.update(hashlib.sha256(part if isinstance(part, bytes) else repr(part).encode()).digest())
    return digest.hexdigest()[:20]


@dataclass(frozen=True)
class Jobs:
    """Where chunks run and where their results are kept."""

    store: Path | None = None  # None keeps nothing
    ray: str | None = None  # None: this process; "local": a private Ray; else a cluster's address

    @classmethod
    def beside(cls, out: StrPath, ray: str | None = None) -> "Jobs":
        return cls(Path(f"{out}.parts"), ray)

    def map(self, work: Callable[[T], bytes], chunks: Iterable[tuple[str, T]]) -> Iterator[bytes]:
        """Results in order. Each chunk comes with a `fingerprint` of all that decides its result."""
        for key, chunk in chunks:
            kept = self.store / key if self.store else None
            if kept and kept.is_file():
                yield kept.read_bytes()
                continue
            result = work(chunk)
            if kept:
                write_atomically(kept, result)
            yield result

    def clear(self) -> None:
        """Drop the kept chunks, once the whole output is safe."""
        if self.store:
            shutil.rmtree(self.store, ignore_errors=True)

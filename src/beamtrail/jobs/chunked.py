"""Long work in chunks, which are kept as they finish so that an interrupted run resumes."""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TypeVar

import numpy as np

from beamtrail.files import StrPath, write_atomically

T = TypeVar("T")

SUFFIX = ".beamtrail-chunk"  # marks the files that `Jobs.clear` may delete


def chunked(items: Iterable[T], size: int) -> Iterator[list[T]]:
    """
    >>> list(chunked(range(5), 2))
    [[0, 1], [2, 3], [4]]
    """
    remaining = iter(items)
    while chunk := list(islice(remaining, size)):
        yield chunk


def fingerprint(*parts: object) -> str:
    """A short digest of bytes, of arrays as `coarse` gives them, and of other values by their `repr`."""
    digest = hashlib.sha256()
    for part in parts:
        own = coarse(part) if isinstance(part, np.ndarray) else part
        digest.update(hashlib.sha256(own if isinstance(own, bytes) else repr(own).encode()).digest())
    return digest.hexdigest()[:20]


def coarse(value: object) -> object:
    """A float, an array or JSON to about six decimals, since processors differ in a float's last bits."""
    if isinstance(value, dict):
        return {key: coarse(own) for key, own in value.items()}
    if isinstance(value, list | tuple):
        return list(map(coarse, value))
    if not isinstance(value, float | np.ndarray):
        return value
    # Round numbers are common, so the steps lie at odd places.
    steps = np.floor(np.asarray(value, dtype=float) * 2**20 + 1 / np.pi)
    return repr(steps.shape).encode() + np.where(np.isnan(steps), np.inf, steps).astype("<f8").tobytes()


@dataclass(frozen=True)
class Jobs:
    """Where chunks run and where their results are kept."""

    store: Path | None = None  # None keeps nothing
    ray: str | None = None  # None: this process; "local": a private Ray; else a cluster's address
    workers: int = 1  # processes of this machine, without Ray

    @classmethod
    def beside(cls, out: StrPath, ray: str | None = None) -> "Jobs":
        return cls(Path(f"{out}.parts"), ray)

    def map(self, work: Callable[[T], bytes], chunks: Iterable[tuple[str, T]]) -> Iterator[bytes]:
        """Results in order. Each chunk comes with a `fingerprint` of all that decides its result.

        For Ray or workers, `work` and the chunks must pickle. `work` may hold a model.
        """
        if self.ray:
            from beamtrail.jobs.ray_cluster import map_on_ray

            yield from map_on_ray(self.ray, work, chunks, self._kept, self._keep)
            return
        if self.workers > 1:
            from beamtrail.jobs.pool import map_on_pool

            yield from map_on_pool(self.workers, work, chunks, self._kept, self._keep)
            return
        for key, chunk in chunks:
            result = self._kept(key)
            if result is None:
                self._keep(key, result := work(chunk))
            yield result

    def clear(self) -> None:
        """Drop the kept chunks, once the whole output is safe. Other files stay, and so their folder."""
        if self.store:
            with suppress(OSError):
                for file in self.store.glob(f"*{SUFFIX}"):
                    file.unlink()
                self.store.rmdir()

    def _kept(self, key: str) -> bytes | None:
        file = self.store / f"{key}{SUFFIX}" if self.store else None
        return file.read_bytes() if file and file.is_file() else None

    def _keep(self, key: str, result: bytes) -> None:
        if self.store:
            write_atomically(self.store / f"{key}{SUFFIX}", result)

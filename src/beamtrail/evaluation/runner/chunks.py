"""The one runner: chunks of cases go to processes or Ray, and come back as named arrays."""

import io
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from functools import partial
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from beamtrail.errors import BeamtrailWarning
from beamtrail.jobs.chunked import Jobs

T = TypeVar("T")
Arrays = Mapping[str, np.ndarray]
ShowProgress = Callable[[Iterable[Any], int | None, str], Iterable[Any]]  # items, their number, their unit


def unshown(items: Iterable[T], total: int | None, unit: str) -> Iterable[T]:
    return items


def run_chunks(
    work: Callable[[T], Arrays],
    chunks: Sequence[tuple[str, T]],
    jobs: Jobs | None = None,
    progress: ShowProgress = unshown,
) -> dict[str, np.ndarray]:
    """The arrays that `work` makes of every chunk, joined by name in the chunks' order.

    Args:
        work: it must pickle if it is to run in other processes.
        chunks: each with a fingerprint of all that decides its result.
        jobs: where the chunks run, and where finished ones are kept.
        progress: wraps the iteration.
    """
    parts = defaultdict(list)
    with closing((jobs or Jobs()).map(partial(_packed, work), chunks)) as finished:  # type: ignore[type-var]
        for stored in progress(finished, len(chunks), "chunk"):
            with np.load(io.BytesIO(stored), allow_pickle=False) as arrays:
                for name in arrays.files:
                    parts[name].append(arrays[name])
    return {name: np.concatenate(own) for name, own in parts.items()}


def _packed(work: Callable[[T], Arrays], chunk: T) -> bytes:
    # The calls are too small to gain from threads, and one thread rounds alike wherever it runs.
    # Planners' warnings are dropped: an evaluation measures what they could only suspect.
    with threadpool_limits(1), warnings.catch_warnings(action="ignore", category=BeamtrailWarning):
        arrays = work(chunk)
    stored = io.BytesIO()
    np.savez(stored, **arrays)  # type: ignore[arg-type]
    return stored.getvalue()

"""Run chunks on several processes of this machine.

It is not joblib's pool, whose workers live on when their parent is killed.
"""

import multiprocessing
import os
import pickle
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

from beamtrail.errors import BeamtrailError

T = TypeVar("T")

_work: list[Callable[[Any], bytes]] = []  # in a worker, what it was given


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def map_on_pool(
    workers: int,
    work: Callable[[T], bytes],
    chunks: Iterable[tuple[str, T]],
    kept: Callable[[str], bytes | None],
    keep: Callable[[str, bytes], None],
) -> Iterator[bytes]:
    """Results in order, as `Jobs.map` gives them. All chunks are queued at once."""
    try:
        packed = pickle.dumps(work)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise BeamtrailError(
            f"the work cannot be sent to other processes ({error}); use workers=1"
        ) from error
    # A fork would copy the locks of this process's threads.
    context = multiprocessing.get_context("spawn")
    watched, lifeline = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(workers, context, _start, (watched,))
    try:
        pending: list[tuple[str, bytes | Future[bytes]]] = [
            (key, kept(key) or pool.submit(_run, packed, chunk)) for key, chunk in chunks
        ]
        for key, result in pending:
            if isinstance(result, Future):
                keep(key, result := result.result())
            yield result
    except BrokenProcessPool as error:
        raise BeamtrailError("a worker process died, perhaps for want of memory; try workers=1") from error
    finally:
        lifeline.close()
        pool.shutdown(cancel_futures=True)


def _start(lifeline: Connection) -> None:
    """A worker ends as soon as its parent lets go or is killed, and leaves Ctrl-C to the parent."""

    def watch() -> None:
        wait([lifeline])
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _run(packed: bytes, chunk: Any) -> bytes:
    if not _work:
        _work.append(pickle.loads(packed))  # made by this program's own parent process
    return _work[0](chunk)

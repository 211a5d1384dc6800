"""`Jobs.map` on Ray (the `ray` extra)."""

import importlib.util
import os
import socket
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any
from unittest.mock import patch
from urllib.parse import urlsplit

from beamtrail.errors import BeamtrailError, BeamtrailWarning, missing_extra, warn

CHUNKS_A_CPU = 3  # started or finished, and not yet handed on
RETRIES = 3  # of a chunk whose worker died

_LOCAL_ONLY = {
    # Whatever its name says, this holds on every system. With clusters off, Ray binds to loopback
    # instead of finding its address by way of a public DNS server's.
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    "RAY_USAGE_STATS_ENABLED": "0",
    # Under `uv run`, Ray would copy the working folder and install its packages again.
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
}


@dataclass
class _Slot:
    key: str
    result: bytes | Exception | None
    warned: tuple[str, ...] = ()


def map_on_ray(
    address: str,
    work: Callable[[Any], bytes],
    chunks: Iterable[tuple[str, Any]],
    kept: Callable[[str], bytes | None],
    keep: Callable[[str, bytes], None],
) -> Iterator[bytes]:
    """Results, warnings and refusals come in the order that one process would give them.

    If the caller stops early, the few chunks under way are left to run: `ray.cancel` can abort
    this process when it meets a task that is just finishing.
    """
    with connected(address) as ray:
        task = ray.remote(max_retries=RETRIES)(_run)
        shared_work = ray.put(work)
        remaining = iter(chunks)
        window = deque[_Slot]()
        running = dict[Any, _Slot]()
        while True:
            room = CHUNKS_A_CPU * max(ray.cluster_resources().get("CPU", 0), 1)
            while len(window) < room and (item := next(remaining, None)):
                window.append(_Slot(item[0], kept(item[0])))
                if window[-1].result is None:
                    running[task.remote(shared_work, item[1])] = window[-1]
            if not window:
                return
            # Whatever has finished is kept now, though its turn may be far off.
            while running:
                ready, _ = ray.wait(list(running), timeout=None if window[0].result is None else 0)
                if not ready:
                    break
                slot = running.pop(ready[0])
                slot.result, slot.warned = _collect(ray, ready[0])
                if isinstance(slot.result, bytes):
                    keep(slot.key, slot.result)
            yield _hand_on(window.popleft())


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """The `ray` module, connected. A connection that exists already is used, and left open."""
    if not importlib.util.find_spec("ray"):
        raise missing_extra("ray", f"ray={address}")
    with ExitStack() as stack:
        if address == "local":
            stack.enter_context(patch.dict(os.environ, _LOCAL_ONLY))
        import ray

        if not ray.is_initialized():
            stack.callback(_shut_down, ray)
            with _quietly():
                if address == "local":
                    _start_local(ray, stack)
                else:
                    _join(ray, address)
        yield ray


def _start_local(ray: Any, stack: ExitStack) -> None:
    """Start a Ray that contacts no address but loopback.

    Even with its dashboard and usage statistics off, Ray starts the dashboard's process, and that
    asks three clouds' metadata servers where it is running. No setting stops it, so the step that
    starts the process is taken out. Tasks do not need it.
    """
    from ray._private import node, ray_constants

    if not (hasattr(node.Node, "start_api_server") and hasattr(ray_constants, "ENABLE_RAY_CLUSTER")):
        raise BeamtrailError(
            f"ray=local cannot keep Ray {ray.__version__} to this machine: install the version that the "
            "'ray' extra names, or start Ray yourself and give its address"
        )
    # Ray has read the environment already if it was imported earlier.
    stack.enter_context(patch.object(ray_constants, "ENABLE_RAY_CLUSTER", False))
    stack.enter_context(patch.object(ray_constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False, create=True))
    with patch.object(node.Node, "start_api_server", lambda *_, **__: None):
        ray.init(
            "local",
            include_dashboard=False,
            resources={"TPU": 0},  # a TPU's type would be asked of the metadata server too
            object_store_memory=1 << 29,
            logging_level="error",
            log_to_driver=False,
        )


def _join(ray: Any, address: str) -> None:
    try:
        if address != "auto":  # Ray itself would retry a wrong address for minutes
            parts = urlsplit(address if "://" in address else f"//{address}")
            if not (parts.hostname and parts.port):
                raise ValueError("write local, auto, HOST:PORT or ray://HOST:PORT")
            socket.create_connection((parts.hostname, parts.port), timeout=10).close()
        ray.init(address, logging_level="error", log_to_driver=False)
    except (OSError, ValueError, RuntimeError, ImportError) as error:
        raise BeamtrailError(f"ray={address}: cannot join the cluster: {error}") from error


def _shut_down(ray: Any) -> None:
    with _quietly():
        ray.shutdown()


@contextmanager
def _quietly() -> Iterator[None]:
    """Ray warns of its own open files and future defaults."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def _run(work: Callable[[Any], bytes], chunk: Any) -> tuple[bytes | Exception, tuple[str, ...]]:
    """On a worker. A refusal is returned, since Ray would wrap its message in a traceback."""
    result: bytes | Exception
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", BeamtrailWarning)
        try:
            result = work(chunk)
        except (BeamtrailError, OSError) as error:
            result = error
    return result, tuple(str(w.message) for w in caught if issubclass(w.category, BeamtrailWarning))


def _collect(ray: Any, finished: Any) -> tuple[bytes | Exception, tuple[str, ...]]:
    try:
        return ray.get(finished)
    except ray.exceptions.RayTaskError as error:
        return error, ()
    except ray.exceptions.RayError as error:
        return BeamtrailError(
            f"Ray gave a chunk up ({type(error).__name__}), perhaps for want of memory; finished "
            "chunks are kept, so run the command again, with or without ray="
        ), ()


def _hand_on(slot: _Slot) -> bytes:
    for message in slot.warned:
        warn(message)
    if not isinstance(slot.result, bytes):
        raise slot.result or AssertionError("a chunk was handed on before it finished")
    return slot.result

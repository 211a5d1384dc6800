"""Stopwatches for calls and for whole processes."""

import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, TypeVar

from beamtrail.errors import BeamtrailError

T = TypeVar("T")

# CPU time does not count other programs' turns, but on Windows it moves in steps of 16 ms.
cpu_clock = time.perf_counter if sys.platform == "win32" else time.process_time

# A child starts with its parent's peak memory, so a small process stands between the two.
_WATCHER = """
import subprocess, sys, time
start = time.perf_counter()
status = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL).returncode
seconds = time.perf_counter() - start
try:
    import resource
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
except ImportError:  # on Windows
    peak = "nan"
print(status, seconds, peak)
"""


class Row(NamedTuple):
    label: str
    value: float  # NaN if this system cannot measure it
    unit: str


def timed(
    call: Callable[[], T], repeats: int = 1, clock: Callable[[], float] = time.perf_counter
) -> tuple[T, float]:
    """The result, and the median seconds."""
    seconds = []
    for _ in range(repeats):
        start = clock()
        result = call()
        seconds.append(clock() - start)
    return result, sorted(seconds)[repeats // 2]


def process(folder: Path, *arguments: str, status: int = 0) -> tuple[float, float]:
    """Wall-clock seconds and peak MB, or NaN for that on Windows, of a new Python with these arguments."""
    command = [sys.executable, "-c", _WATCHER, sys.executable, *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    ended, seconds, peak = done.stdout.split() or (None, "", "")
    if ended != str(status):
        raise BeamtrailError(f"the benchmark's 'python {' '.join(arguments)}' failed: {done.stderr[-300:]}")
    return float(seconds), float(peak) / (2**20 if sys.platform == "darwin" else 2**10)

"""Import Sionna RT, but only once it is known not to abort the process."""

import importlib.util
import os
import subprocess
import sys
from functools import cache
from types import ModuleType

from beamtrail.errors import BeamtrailError, missing_extra

OLDEST_LLVM = 16  # 14 and 15 abort; 19 is the tested one
_PROBE = """
import drjit as dr
gpu = any(dr.has_backend(getattr(dr.JitBackend, name)) for name in ("CUDA", "Metal"))
cpu = dr.has_backend(dr.JitBackend.LLVM)
print("gpu" if gpu else dr.detail.llvm_version()[0] if cpu else 0)
"""


def check_backend() -> None:
    """Ask Dr.Jit in a child process which LLVM it finds, since a wrong one can take the caller down."""
    probe = subprocess.run([sys.executable, "-c", _PROBE], capture_output=True, text=True, check=False)
    answer = (probe.stdout.split() or ["0"])[-1]
    version = int(answer) if answer.isdigit() else 0
    if answer == "gpu" or version >= OLDEST_LLVM:
        return
    found = f"LLVM {version}" if version else "no usable LLVM"
    chosen = os.environ.get("DRJIT_LIBLLVM_PATH")
    raise BeamtrailError(
        f"ray tracing on a CPU needs LLVM 19, and found {found}"
        + (f" at DRJIT_LIBLLVM_PATH={chosen}" if chosen else "")
        + ": run 'apt-get install libllvm19', or set DRJIT_LIBLLVM_PATH to that library"
    )


@cache
def sionna() -> ModuleType:
    """The `sionna.rt` module."""
    if not (importlib.util.find_spec("sionna") and importlib.util.find_spec("drjit")):
        raise missing_extra("trace", "ray tracing")
    if "sionna.rt" not in sys.modules:
        check_backend()
    return importlib.import_module("sionna.rt")

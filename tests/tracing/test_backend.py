import importlib.util
import sys

import pytest
from builders import tracer_or_skip

from beamtrail.errors import BeamtrailError
from beamtrail.tracing import backend


@pytest.fixture
def drjit_that(tmp_path, monkeypatch):
    """Stands in for Dr.Jit in the child process, since only one LLVM is installed."""

    def install(llvm_version):
        (tmp_path / "drjit.py").write_text(
            "import os\n"
            "class JitBackend: CUDA, Metal, LLVM = range(3)\n"
            "def has_backend(kind): return kind == JitBackend.LLVM\n"
            f"class detail: llvm_version = lambda: {llvm_version}\n"
        )
        monkeypatch.setenv("PYTHONPATH", str(tmp_path))

    return install


@pytest.mark.parametrize(
    ("answer", "found"), [("(14, 0, 6)", "LLVM 14"), ("os._exit(134)", "no usable LLVM")]
)
def test_a_wrong_llvm_is_named_with_its_cure(drjit_that, answer, found):
    drjit_that(answer)
    with pytest.raises(BeamtrailError, match=f"found {found}.*apt-get install libllvm19"):
        backend.check_backend()


@pytest.mark.skipif(sys.platform != "linux", reason="needs a machine that traces on its CPU")
def test_the_real_drjit_without_its_library(monkeypatch):
    tracer_or_skip()
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    backend.check_backend()
    monkeypatch.setenv("DRJIT_LIBLLVM_PATH", "/nowhere/libLLVM.so")
    with pytest.raises(BeamtrailError, match="no usable LLVM at DRJIT_LIBLLVM_PATH=/nowhere"):
        backend.check_backend()


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(BeamtrailError, match=r"pip install.*\[trace\]"):
        backend.sionna.__wrapped__()

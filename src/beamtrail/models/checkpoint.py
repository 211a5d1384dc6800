"""A checkpoint on disk: safetensors that describe themselves, and the same description as JSON."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from beamtrail.errors import BeamtrailError, newer_version
from beamtrail.files import atomic
from beamtrail.jobs.chunked import fingerprint
from beamtrail.radio.shapes import Floats

# Version 2 may name a feature set, a network's class, places and extensions. Version 1 has none of them.
# Version 3 may name each network's inputs, a classifier, a promise's case and corrections of stated risks.
VERSION = 3
FORMAT = "beamtrail-checkpoint"
SUFFIX = ".safetensors"


def weights_path(path: Path) -> Path:
    """A checkpoint goes by the name of either of its files, by their common stem, or by its folder."""
    if path.is_dir():
        found = sorted(path.glob(f"*{SUFFIX}"))
        if len(found) > 1:
            raise BeamtrailError(f"{path}: holds {len(found)} checkpoints; name one of them")
        return found[0] if found else path / f"model{SUFFIX}"
    return path.with_suffix(SUFFIX) if path.suffix in (SUFFIX, ".json") else Path(f"{path}{SUFFIX}")


def digest(tensors: dict[str, Floats], about: dict[str, Any]) -> str:
    weights = [(name, values.shape, _plain(values).tobytes()) for name, values in sorted(tensors.items())]
    return fingerprint(json.dumps(about, sort_keys=True), *(part for named in weights for part in named))


def stored_id(path: Path) -> str:
    """The id of one of the package's own checkpoints, without reading its weights."""
    with safe_open(path, "numpy") as file:
        return str(json.loads(file.metadata()[FORMAT])["id"])


def write(tensors: dict[str, Floats], about: dict[str, Any], out: Path) -> Path:
    path = weights_path(out)
    text = json.dumps(
        {"format": FORMAT, "version": VERSION, "id": digest(tensors, about), **about}, indent=1
    )
    plain = {name: _plain(values) for name, values in tensors.items()}
    with atomic(path.with_suffix(".json")) as readable, atomic(path) as weights:
        weights.write_bytes(save(plain, {FORMAT: text}))
        readable.write_text(text + "\n", encoding="utf-8")
    return path


def read(source: Path) -> tuple[dict[str, Floats], dict[str, Any]]:
    path = source if source.is_file() and source.suffix != ".json" else weights_path(source)
    if not path.is_file():
        raise BeamtrailError(f"{path}: no such checkpoint")
    try:
        with safe_open(path, "numpy") as file:
            described = json.loads((file.metadata() or {})[FORMAT])
            if described["version"] > VERSION:
                raise newer_version(path, "checkpoint", described["version"], VERSION)
            tensors = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
        about = {key: value for key, value in described.items() if key not in ("format", "version", "id")}
        intact = digest(tensors, about) == described["id"]
    except BeamtrailError:
        raise
    except (SafetensorError, KeyError, TypeError, ValueError) as error:
        raise BeamtrailError(f"{path}: not a beamtrail checkpoint, or a damaged one ({error})") from error
    if not intact:
        raise BeamtrailError(f"{path}: the checkpoint is damaged: its checksum does not match")
    _check_copy(path.with_suffix(".json"), described)
    return tensors, about


def _plain(values: np.ndarray) -> np.ndarray:
    """Little-endian and contiguous, with real numbers in single precision."""
    kind = "<f4" if values.dtype.kind == "f" else values.dtype.newbyteorder("<")
    return np.asarray(values, dtype=kind, order="C")


def _check_copy(path: Path, described: dict[str, Any]) -> None:
    """An edit to the readable copy would have no effect, which must not pass unnoticed."""
    if not path.is_file():
        return
    try:
        copy = json.loads(path.read_bytes())
    except (ValueError, RecursionError):
        copy = None
    if isinstance(copy, dict) and isinstance(copy.get("version"), int) and copy["version"] > VERSION:
        raise newer_version(path, "checkpoint", copy["version"], VERSION)
    if copy != described:
        raise BeamtrailError(
            f"{path}: damaged, or not the description of the weights beside it; restore it, or move it "
            "away, since the weights hold their own copy"
        )

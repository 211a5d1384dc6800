"""Atomic output, versioned JSON, and the files that ship with the package."""

import json
import os
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from beamtrail.errors import BeamtrailError, newer_version

StrPath = str | os.PathLike[str]


def shipped(relative: str) -> Path:
    """A file of `configs/`, `data/` or `checkpoints/`: in the wheel, or at the top of a checkout."""
    package = Path(__file__).parent
    in_wheel = package / "_shipped"
    return (in_wheel if in_wheel.is_dir() else package.parents[1]) / relative


@contextmanager
def atomic(path: StrPath) -> Iterator[Path]:
    """Yield a scratch path, which replaces `path` only if the block ends without an error."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise BeamtrailError(f"{path}: cannot write here: it is not a regular file")
    scratch = target.with_name(f".{uuid.uuid4().hex[:12]}.tmp{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(target)
        _sync_folder(target.parent)
    except OSError as error:
        raise BeamtrailError(f"{path}: cannot write: {error.strerror or error}") from error
    finally:
        if scratch.exists():
            scratch.unlink()


def write_atomically(path: StrPath, content: str | bytes) -> None:
    with atomic(path) as scratch:
        scratch.write_bytes(content.encode() if isinstance(content, str) else content)


def parse_stored(content: bytes, source: object, kind: str, version: int) -> dict[str, Any]:
    """A JSON file of the format `beamtrail-KIND`, unless it is another or a newer one."""
    try:
        stored = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise BeamtrailError(f"{source}: not a {kind}, as it is not valid JSON: {error}") from error
    if not isinstance(stored, dict) or stored.get("format") != f"beamtrail-{kind}":
        raise BeamtrailError(f'{source}: not a {kind}: it lacks "format": "beamtrail-{kind}"')
    if isinstance(stored.get("version"), int) and stored["version"] > version:
        raise newer_version(source, kind, stored["version"], version)
    return stored


def refuse_overwrite(out: StrPath, *inputs: StrPath | None) -> None:
    """Stop a command from replacing one of its own inputs."""
    for source in inputs:
        if source and Path(out).exists() and Path(source).exists() and Path(out).samefile(source):
            raise BeamtrailError(f"{out}: this is also an input; choose another name for the output")


def check_outputs(outputs: Sequence[StrPath], inputs: Sequence[StrPath | None]) -> None:
    """Stop a command from writing two outputs to one file, or over one of its inputs."""
    seen = set()
    for out in outputs:
        if Path(out).resolve() in seen:
            raise BeamtrailError(f"{out}: the command's outputs need different names")
        seen.add(Path(out).resolve())
        refuse_overwrite(out, *inputs)


def _sync_folder(folder: Path) -> None:
    """Make a rename survive a power cut. Windows has no such call."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)

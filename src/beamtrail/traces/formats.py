"""Read routes from any known source, and write them in the format that a file's name asks for."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from beamtrail.errors import BeamtrailError
from beamtrail.files import StrPath, atomic
from beamtrail.traces import binary
from beamtrail.traces.route import Route


def iter_routes(source: StrPath) -> Iterator[Route]:
    """The routes of a file, or of every file in a folder, one at a time."""
    path = Path(source)
    if not path.exists():
        raise BeamtrailError(f"{source}: no such file or folder")
    for file in sorted(path.glob("*.npz")) if path.is_dir() else [path]:
        yield from binary.read(file)


def load_routes(source: StrPath) -> list[Route]:
    return list(iter_routes(source))


def save_routes(routes: Iterable[Route], out: StrPath) -> None:
    with atomic(out) as scratch:
        binary.write(routes, scratch)

"""Read routes from any known source, and write them in the format that a file's name asks for."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Protocol

from beamtrail.errors import BeamtrailError, check_choice
from beamtrail.files import StrPath, atomic
from beamtrail.io.traces import binary, deepmimo, insite, nist, table
from beamtrail.io.traces.checking import checked
from beamtrail.io.traces.physics import Agreement
from beamtrail.io.traces.reading import Reading
from beamtrail.io.traces.recording import Recording
from beamtrail.io.traces.slips import Slip, with_all_mends
from beamtrail.io.traces.sorting import natural
from beamtrail.radio.route import Route


class Format(Protocol):
    """A module that reads one kind of source."""

    TITLE: str

    def recognises(self, path: Path) -> bool: ...

    def recordings(self, path: Path, reading: Reading) -> Iterator[Recording]: ...


# The first that recognises a source reads it.
FORMATS: dict[str, Format] = {
    "deepmimo": deepmimo,
    "insite": insite,
    "nist": nist,
    "beamtrail": binary,
    "table": table,
}
_SPECIAL_OPTIONS = ("nodes", "polyline", "grid_routes")


@dataclass(frozen=True, eq=False)
class CheckedPart:
    """Some checked routes, and what was understood of them."""

    title: str
    recording: Recording
    agreement: Agreement


def iter_batches(source: StrPath, reading: Reading | None = None) -> Iterator[CheckedPart]:
    reading = reading or Reading()
    taken: set[str] = set()
    for path, reader in _sources(Path(source), reading):
        _check_options(path, reader, reading)
        own, said = set(), set[str]()
        for raw in _recordings(path, reader, reading):
            # Equal names mean one route with several BSs, which routes of two files are not.
            headings = [
                replace(h, geometry=replace(h.geometry, name=f"{path.name}/{h.geometry.name}"))
                if h.geometry.name in taken
                else h
                for h in raw.headings
            ]
            own |= {heading.geometry.name for heading in headings}
            yield CheckedPart(reader.TITLE, *checked(replace(raw, headings=headings), reading, said))
        taken |= own


def iter_routes(source: StrPath, reading: Reading | None = None) -> Iterator[Route]:
    """Read routes one at a time, for sources that are too large for memory.

    Args:
        source: a file or folder of any known format, or a folder of those.
        reading: what the source leaves unsaid or has wrong.
    """
    for batch in iter_batches(source, reading):
        yield from batch.recording.routes()


def load_routes(source: StrPath, reading: Reading | None = None) -> list[Route]:
    """Read all routes of a source, and check their paths against their positions.

    Args:
        source: a file or folder of any known format, or a folder of those.
        reading: what the source leaves unsaid or has wrong.
    """
    return list(iter_routes(source, reading))


def source_files(source: StrPath, reading: Reading | None = None) -> list[Path]:
    """What an output must not replace: the source, or all that is read of a folder."""
    found = [path for path, _ in _sources(Path(source), reading or Reading())]
    return [file for path in found for file in (path.glob("*.npz") if path.is_dir() else [path])]


def check_output(out: StrPath) -> None:
    """Refuse a name that `save_routes` would refuse."""
    if not Path(out).name.lower().endswith((".npz", ".csv", ".csv.gz")):
        raise BeamtrailError(
            f"{out}: the name must end in .npz for the binary format, or in .csv or .csv.gz for a table"
        )


def save_routes(routes: Iterable[Route], out: StrPath) -> None:
    """Write routes. An error leaves `out` as it was.

    Args:
        routes: any number; they need not be in memory at once.
        out: .npz for the binary format, or .csv or .csv.gz for a paths table.
    """
    check_output(out)
    if Path(out).suffix.lower() != ".npz":
        table.write(routes, out)
        return
    with atomic(out) as scratch:
        binary.write(routes, scratch)


def _recordings(path: Path, reader: Format, reading: Reading) -> Iterator[Recording]:
    """A slip that stops the reader itself is reported with those that the check would find next."""

    def attempt(mended: Reading) -> None:
        for raw in islice(reader.recordings(path, mended), done, done + 1):
            checked(raw, mended)

    done = 0
    try:
        for raw in reader.recordings(path, reading):
            yield raw
            done += 1
    except Slip as first:
        raise with_all_mends(first, reading, attempt) from None


def _sources(source: Path, reading: Reading) -> list[tuple[Path, Format]]:
    check_choice("source_format", reading.source_format, ["auto", *FORMATS])
    if not source.exists():
        raise BeamtrailError(f"{source}: no such file or folder")
    allowed = [reader for name, reader in FORMATS.items() if reading.source_format in ("auto", name)]

    def recognised(path: Path) -> list[tuple[Path, Format]]:
        return [(path, reader) for reader in allowed if reader.recognises(path)][:1]

    if not source.is_dir():
        return recognised(source) or [(source, allowed[-1])]
    members = sorted(source.iterdir(), key=lambda path: natural(path.name))
    visible = (path for path in members if not path.name.startswith((".", "~$")))
    found = recognised(source) or [each for path in visible for each in recognised(path)]
    if not found:
        titles = ", ".join(reader.TITLE for reader in allowed)
        raise BeamtrailError(f"{source}: the folder holds no routes in a known format ({titles})")
    return found


def _check_options(path: Path, reader: Format, reading: Reading) -> None:
    """An option that a source has no use for must not be dropped in silence."""
    usable = getattr(reader, "OPTIONS", ())
    for name in _SPECIAL_OPTIONS:
        value = getattr(reading, name)
        if name not in usable and (value is not None if name == "polyline" else value):
            raise BeamtrailError(f"{path}: {name}= does not apply to this source, a {reader.TITLE}")

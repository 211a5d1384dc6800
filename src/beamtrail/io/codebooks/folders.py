"""A folder with one table of gains for each beam."""

import re
from collections.abc import Iterable
from pathlib import Path

from beamtrail.errors import BeamtrailError
from beamtrail.io.tables import note
from beamtrail.radio.codebook import MAX_BEAMS

_TABLES = (".csv", ".tsv", ".xlsx", ".csv.gz")
_ENDING = re.compile(r"(?<![a-z])(?P<ue>ue|rx)[\W_]*(?P<own>\d{0,9})$|(?<!\d)(?P<bs>\d{1,9})$")


def is_wildcard(path: Path) -> bool:
    return "*" in path.name and not path.exists()


def beam_files(source: Path) -> dict[str, dict[int, Path]]:
    """For "bs" and "ue", the file of each beam by its number. `source` is a folder, or a name with a *."""
    tables = _tables(
        source.parent.glob(re.sub(r"\*+", "*", source.name)) if is_wildcard(source) else source.iterdir()
    )
    if not tables and source.is_dir():
        folders = [
            path for path in sorted(source.iterdir()) if path.is_dir() and not path.name.startswith(".")
        ]
        inner = [folder for folder in folders if any(map(beam_of, _tables(folder.iterdir())))]
        if len(inner) > 1:
            raise BeamtrailError(
                f"{source}: {inner[0].name} and {inner[1].name} both hold patterns; name one"
            )
        if inner:
            note(f"{source}: the patterns are those in {inner[0].name}")
            return beam_files(inner[0])
    spherical = [path for path in tables if "spherical" in path.name]
    if spherical and {path.name.replace("planar", "spherical") for path in tables} == {
        p.name for p in spherical
    }:
        if len(spherical) < len(tables):  # as the Talon AD7200's are published
            note(f"{source}: read the spherical patterns; '{source / '*planar*'}' reads the planar ones")
        tables = spherical
    files: dict[str, dict[int, Path]] = {"bs": {}, "ue": {}}
    for path in tables:
        beam = beam_of(path)
        if beam is None:
            raise BeamtrailError(
                f"{path}: a pattern's file name must end in its beam's number, as sector_07.csv; for the "
                "terminal, as ue_07.csv or rx.csv"
            )
        end, number = beam
        if files[end].setdefault(number, path) != path:
            raise BeamtrailError(
                f"{path}: beam {number} is in {files[end][number].name} too; choose files with a *, as in "
                f"'{path.parent / _ENDING.sub('', path.name.partition('.')[0])}*'"
            )
    if not tables or max(map(len, files.values())) > MAX_BEAMS:
        raise BeamtrailError(f"{source}: a folder of patterns needs 1 to {MAX_BEAMS:,} tables, one a beam")
    return files


def beam_of(path: Path) -> tuple[str, int] | None:
    """Its end and number: sector_07.csv is the BS's 7, ue_2.csv the terminal's 2, sector_rx.csv its 0."""
    ending = _ENDING.search(path.name.lower().removesuffix(".gz").rsplit(".", 1)[0])
    if not ending:
        return None
    return ("ue", int(ending["own"] or 0)) if ending["ue"] else ("bs", int(ending["bs"]))


def _tables(paths: Iterable[Path]) -> list[Path]:
    return sorted(
        p for p in paths if p.name.lower().endswith(_TABLES) and not p.name.startswith((".", "~"))
    )

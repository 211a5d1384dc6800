"""A radio's own codebook, from its beams' pointing angles, measured patterns or weights."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from beamtrail.errors import BeamtrailError
from beamtrail.files import StrPath
from beamtrail.io.codebooks import beam_tables as beams
from beamtrail.io.tables import Table, read_table
from beamtrail.radio.codebook import MAX_BEAMS, MAX_NUMBER, Codebook
from beamtrail.radio.link import Link
from beamtrail.radio.panels import Panels, local_direction
from beamtrail.radio.patterns import Patterns, Weights
from beamtrail.radio.shapes import Floats, Ints

COLUMNS = ("index", "array", "panel", *beams.COLUMNS)
_TABLES = (".csv", ".tsv", ".xlsx", ".csv.gz")


@dataclass(frozen=True, eq=False)
class _Side:
    """One end's beams, by rising number."""

    numbers: Ints  # [B]
    pointing: Floats  # [2, B] direction cosines
    patterns: Patterns | None = None
    panel: Ints | None = None  # [B]

    @property
    def gapped(self) -> Ints | None:
        """The numbers, unless they simply count from 0."""
        return None if self.numbers[-1] < len(self.numbers) else self.numbers


def read_codebook(
    path: StrPath, link: Link, *, columns: Mapping[str, str] | None = None, encoding: str | None = None
) -> Codebook:
    """The beams of a radio, for `Settings.codebook`. Angles are from each panel's boresight.

    Args:
        path: a table with a row for each beam (`az_deg`), for each beam and angle (`index`, `az_deg`,
            `gain_dbi` or `gain_db`), or for each beam and element (`index`, `m`, `n`, `real`, `imag`). Or
            a folder with one table of gains for each beam, whose name ends in the beam's number.
        link: the arrays. An end without rows gets their DFT beams.
        columns: the file's own headings, by beamtrail's names.
        encoding: the file's code page, if it is not Unicode.
    """
    read = _from_folder if Path(path).is_dir() else _from_table
    found, plain = read(Path(path), link, columns, encoding), Codebook.dft(link)
    bs = found.get("bs") or _Side(plain.numbers[0], plain.bs)
    ue = found.get("ue") or _Side(plain.numbers[1], plain.ue, panel=plain.ue_panel)
    ue = _on_every_panel(ue, link.ue_panels) if ue.panel is None and link.ue_panels > 1 else ue
    try:
        codebook = Codebook(
            bs.pointing, ue.pointing, bs.gapped, ue.gapped, bs.patterns, ue.patterns, ue.panel
        )
        codebook.on(link)
    except BeamtrailError as error:
        raise BeamtrailError(f"{path}: {error}") from error
    return codebook


def _from_table(
    path: Path, link: Link, columns: Mapping[str, str] | None, encoding: str | None
) -> dict[str, _Side]:
    table = read_table(path, (), COLUMNS, columns, encoding)
    names, codes = table.labels("array")
    side = np.array([name.lower() for name in names] if "array" in table else ["bs"])[codes]
    table.refuse(~np.isin(side, ["bs", "ue"]), "array", "is neither bs nor ue")
    return {
        name: _side(beams.rows_of(table, side == name), name, panels)
        for name, panels in zip(("bs", "ue"), link.panels, strict=True)
        if (side == name).any()
    }


def _side(table: Table, name: str, panels: Panels) -> _Side:
    index = table.integers("index") if "index" in table else np.arange(len(table))
    table.refuse((index < 0) | (index > MAX_NUMBER), "index", f"is not a number from 0 to {MAX_NUMBER:,}")
    numbers, first, entry = np.unique(index, return_index=True, return_inverse=True)
    if len(numbers) > MAX_BEAMS:
        raise BeamtrailError(f"{table.source}: more than the limit of {MAX_BEAMS:,} beams for one array")
    panel = _panel(table, entry, first, panels.count)
    if beams.has_weights(table):
        if "index" not in table:
            raise BeamtrailError(f"{table.source}: weights need the column index, the number of their beam")
        weights = beams.read_weights(table, entry, name, panels.array)
        return _Side(numbers, beams.peaks(weights, panels), weights, panel)
    if len(numbers) < len(table) and beams.gain_column(table):
        patterns = beams.to_patterns(beams.read_cuts(table, entry), panels, table.source)
        return _Side(numbers, beams.peaks(patterns, panels), patterns, panel)
    if len(numbers) < len(table):
        cause = "comes twice. A beam has one row or, with gain_db or gain_dbi, one for each angle"
        table.refuse(first[entry] != np.arange(len(table)), "index", cause)
    local = local_direction(*beams.read_angles(table))
    if panels.element != "isotropic" and (local[2] < -1e-9).any():
        cause = "this beam points behind its panel; angles count from that panel's own boresight"
        raise table.error(int(local[2].argmin()), cause)
    pointing = local[:2, first]
    if (
        "index" not in table
        and beams.gain_column(table)
        and len(np.unique(pointing, axis=1).T) < len(table)
    ):
        raise BeamtrailError(f"{table.source}: patterns need the column index, the number of their beam")
    return _Side(numbers, pointing, None, panel)


def _panel(table: Table, entry: Ints, first: Ints, count: int) -> Ints | None:
    """[B] from the column panel, if it is filled in."""
    if np.isnan(table.numbers("panel", blank=True)).all():
        return None
    panel = table.integers("panel")
    cause = f"is not one of this end's {count} panel(s), counted from 0; ue_panels sets the terminal's"
    table.refuse((panel < 0) | (panel >= count), "panel", cause)
    table.refuse(panel != panel[first][entry], "panel", "is a second panel for this beam's number")
    return panel[first] if count > 1 else None


def _from_folder(
    folder: Path, link: Link, columns: Mapping[str, str] | None, encoding: str | None
) -> dict[str, _Side]:
    files: dict[str, dict[int, Path]] = {"bs": {}, "ue": {}}
    for path in sorted(folder.iterdir()):
        if path.name.lower().endswith(_TABLES) and not path.name.startswith((".", "~")):
            name, number = _beam_of(path)
            if files[name].setdefault(number, path) != path:
                raise BeamtrailError(f"{path}: beam {number} is in {files[name][number].name} too")
    if not any(files.values()) or max(map(len, files.values())) > MAX_BEAMS:
        raise BeamtrailError(f"{folder}: a folder of patterns needs 1 to {MAX_BEAMS:,} tables, one a beam")
    found = {}
    for (name, paths), panels in zip(files.items(), link.panels, strict=True):
        tables = (read_table(paths[number], (), COLUMNS, columns, encoding) for number in sorted(paths))
        if cuts := [cut for table in tables for cut in beams.read_cuts(table, np.zeros(len(table), int))]:
            patterns = beams.to_patterns(cuts, panels, folder)
            found[name] = _Side(np.array(sorted(paths)), beams.peaks(patterns, panels), patterns)
    return found


def _beam_of(path: Path) -> tuple[str, int]:
    """Its end and number: sector_07.csv is the BS's 7, ue_2.csv the terminal's 2, sector_rx.csv its 0."""
    stem = path.name.lower().removesuffix(".gz").rsplit(".", 1)[0]
    ending = re.search(r"(?<![a-z])(?P<ue>ue|rx)[\W_]*(?P<own>\d{0,9})$|(?<!\d)(?P<bs>\d{1,9})$", stem)
    if not ending:
        raise BeamtrailError(
            f"{path}: a pattern's file name must end in its beam's number, as sector_07.csv; for the "
            "terminal, as ue_07.csv or rx.csv"
        )
    return ("ue", int(ending["own"] or 0)) if ending["ue"] else ("bs", int(ending["bs"]))


def _on_every_panel(side: _Side, count: int) -> _Side:
    """Each panel's numbers go on from those of the one before."""
    panel, entry = np.divmod(np.arange(count * len(side.numbers)), len(side.numbers))
    patterns = side.patterns
    if isinstance(patterns, Weights):
        patterns = Weights(patterns.values[entry])
    elif patterns is not None:
        patterns = replace(patterns, gain_dbi=patterns.gain_dbi[entry])
    numbers = side.numbers[entry] + panel * (side.numbers[-1] + 1)
    return _Side(numbers, side.pointing[:, entry], patterns, panel)

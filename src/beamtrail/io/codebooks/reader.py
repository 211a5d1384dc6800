"""A radio's own codebook, from its beams' pointing angles, measured patterns or weights."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from beamtrail.errors import BeamtrailError, check_choice
from beamtrail.files import StrPath
from beamtrail.io.codebooks import folders, patterns, wide
from beamtrail.io.codebooks import weights as weight_files
from beamtrail.io.tables import Table, note, read_table, shared
from beamtrail.io.tables.selection import at_frequency, refuse_false_repeats
from beamtrail.radio.codebook import MAX_BEAMS, MAX_NUMBER, Codebook
from beamtrail.radio.link import Link
from beamtrail.radio.panels import Panels, local_direction
from beamtrail.radio.patterns import Patterns, Weights
from beamtrail.radio.shapes import Floats, Ints

COLUMNS = ("index", "array", "panel", "frequency_ghz", "repeat", *patterns.COLUMNS, *weight_files.COLUMNS)
_LEVEL = re.compile(r"(?i)gain|db|snr|power|level|rssi|dir|mag")
PATTERN_SPAN_DB = 15.0  # the gains of steered beams differ by less, and those of one pattern by more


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
    path: StrPath,
    link: Link,
    *,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    weights: str = weight_files.STEERING,
) -> Codebook:
    """The beams of a radio, for `Settings.codebook`. Angles are from each panel's boresight.

    Args:
        path: a table with a row for each beam (`az_deg`), for each beam and angle (`index`, `az_deg`,
            `gain_dbi` or `gain_db`), or for each beam and element (`index`, `m`, `n`, `real`, `imag`). Or
            a folder with one table of gains for each beam, whose name ends in the beam's number. Or the
            BS's weights as a complex matrix in a .mat, .npy or .npz file.
        link: the arrays and the frequency. An end without rows gets the arrays' DFT beams.
        columns: the file's own headings, by beamtrail's names.
        encoding: the file's code page, if it is not Unicode.
        weights: "steering" if a direction's steering vector aims at that direction, or "applied" for the
            weights that an array multiplies its signal by, which are the conjugates.
    """
    check_choice("weights", weights, weight_files.CONVENTIONS)
    source = Path(path)
    if weight_files.is_matrix(source):
        matrix = weight_files.from_matrix(source, link.bs_array, weights)
        found = {"bs": _Side(np.arange(len(matrix)), weight_files.pointing(matrix), matrix)}
    elif source.is_dir() or folders.is_wildcard(source):
        found = _from_folder(source, link, columns, encoding)
    else:
        found = _from_table(_read(source, link, columns, encoding), link, weights)
    plain = Codebook.dft(link)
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


def _read(
    path: Path, link: Link, columns: Mapping[str, str] | None, encoding: str | None, quiet: bool = False
) -> Table:
    table = read_table(path, (), COLUMNS, shared(columns), encoding, others=True, quiet=True)
    if "amplitude" in table.units and "az_deg" in table and not weight_files.in_table(table):
        table = table.standing_in({"amplitude": "gain_db"})  # as a measuring chamber heads a pattern
    if not quiet:
        unused = set([name for name in ("zen_deg", "el_deg", "downtilt_deg") if name in table][1:])
        unused |= {"gain_db"} if table.filled("gain_dbi") else set()
        if not weight_files.in_table(table):
            unused |= set(weight_files.COLUMNS)
        table.report(without=unused, also=wide.gain_columns(table))
    return at_frequency(table, link.frequency_ghz, quiet)


def _from_table(table: Table, link: Link, convention: str) -> dict[str, _Side]:
    if wide.gain_columns(table) and "index" not in table:
        return {"bs": _of_cuts(wide.read_cuts(table, link.frequency_ghz), link.panels[0], table.source)}
    names, codes = table.labels("array")
    side = np.array([name.lower() for name in names] if "array" in table else ["bs"])[codes]
    table.refuse(~np.isin(side, ["bs", "ue"]), "array", "is neither bs nor ue")
    return {
        name: _side(table.rows(side == name), name, panels, convention)
        for name, panels in zip(("bs", "ue"), link.panels, strict=True)
        if (side == name).any()
    }


def _side(table: Table, name: str, panels: Panels, convention: str) -> _Side:
    has_weights = weight_files.in_table(table)
    gains = None if has_weights else patterns.gain_column(table)
    if "index" not in table and gains and _is_one_pattern(table, gains):
        number = (folders.beam_of(Path(table.source)) or (name, 0))[1]
        note(f"{table.source}: has no column index, so it was read as the pattern of one beam")
        return _of_cuts(
            {number: patterns.read_cuts(table, np.zeros(len(table), int))[0]}, panels, table.source
        )
    if has_weights and not table.filled("index"):
        index = weight_files.runs(table)
        note(f"{table.source}: the {name} beams have no index, and are numbered from 0 as they come")
    else:
        index = _numbers(table)
    numbers, first, entry = np.unique(index, return_index=True, return_inverse=True)
    if len(numbers) > MAX_BEAMS:
        raise BeamtrailError(f"{table.source}: more than the limit of {MAX_BEAMS:,} beams for one array")
    panel = _panel(table, entry, first, panels.count)
    if has_weights:
        weights = weight_files.from_table(table, entry, name, panels.array, convention)
        return _Side(numbers, weight_files.pointing(weights), weights, panel)
    if len(numbers) < len(table) and gains:
        cuts = dict(zip(numbers.tolist(), patterns.read_cuts(table, entry), strict=True))
        return replace(_of_cuts(cuts, panels, table.source), panel=panel)
    if len(numbers) < len(table):
        cause = "comes twice. A beam has one row or, with gain_db or gain_dbi, one for each angle"
        table.refuse(
            first[entry] != np.arange(len(table)), "index", f"{cause} (see columns.gain_db=HEADING)"
        )
    azimuth, elevation = patterns.read_angles(table)
    if "az_deg" not in table.units and len(table) > 2 and 0 < np.abs(azimuth).max() <= np.pi + 0.01:
        raise BeamtrailError(
            f"{table.source}: the azimuths are so small that they look like radians: head them az_rad, or "
            "az_deg if they are degrees"
        )
    local = local_direction(azimuth, elevation)
    if "zen_deg" in table and elevation.mean() > patterns.POLE_FROM_DEG:
        note(f"{table.source}: {patterns.ON_THE_POLE}")
        local = local[[2, 0, 1]]
    if panels.element != "isotropic" and (local[2] < -1e-9).any():
        cause = "this beam points behind its panel; angles count from that panel's own boresight"
        raise table.error(int(local[2].argmin()), cause)
    if "index" not in table:
        for heading, column in table.others.items():
            if (
                table.plain_numbers(column) is not None
                and _LEVEL.search(heading)
                and _is_one_pattern(table, column)
            ):
                raise BeamtrailError(
                    f"{table.source}: this looks like a pattern, but '{heading}' is no known heading of a "
                    f"gain; if it is one, add columns.gain_db={heading!r} or columns.gain_dbi={heading!r}"
                )
        direction = np.unique(np.c_[azimuth, elevation], axis=0, return_inverse=True)[1].ravel()
        refuse_false_repeats(
            table, direction, "direction", ", or name it with columns.el_deg={0} or columns.index={0}"
        )
        if gains and direction.max() + 1 < len(table):
            raise BeamtrailError(
                f"{table.source}: patterns need the column index, the number of their beam"
            )
    return _Side(numbers, local[:2, first], None, panel)


def _is_one_pattern(table: Table, column: str) -> bool:
    gain = table.numbers(column, blank=True, infinite=True)
    return len(table) > 12 and np.fmax.reduce(gain) - np.fmin.reduce(gain) > PATTERN_SPAN_DB


def _numbers(table: Table) -> Ints:
    """[rows] each row's beam. A label like SSB_7 gives its number; other labels are counted from 0."""
    if "index" not in table:
        return np.arange(len(table))
    labels, codes = table.labels("index")
    if "index" not in table.header.wanted.renamed and table.header.heading("index") == "index":
        index = table.integers("index")
    else:
        table.refuse(np.array([not label for label in labels])[codes], "index", "names no beam")
        endings = [re.fullmatch(r"(?:[^\W\d][\D]*)?(\d{1,10})(?:[.,]0+)?", label) for label in labels]
        own = [int(ending[1]) for ending in endings if ending]
        if len(set(own)) < len(labels):
            note(f"{table.source}: its beams have labels, and are numbered from 0 as they first appear")
            return codes
        index = np.array(own)[codes]
    table.refuse((index < 0) | (index > MAX_NUMBER), "index", f"is not a number from 0 to {MAX_NUMBER:,}")
    return index


def _of_cuts(cuts: dict[int, patterns.Cuts], panels: Panels, source: object) -> _Side:
    numbers = sorted(cuts)
    measured = patterns.to_patterns([cuts[number] for number in numbers], panels, source)
    return _Side(np.array(numbers), patterns.pointing(measured), measured)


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
    found: dict[str, _Side] = {}
    for (name, paths), panels in zip(folders.beam_files(folder).items(), link.panels, strict=True):
        cuts: dict[int, patterns.Cuts] = {}
        for number, path in paths.items():
            table = _read(path, link, columns, encoding, quiet=bool(cuts or found))
            if wide.gain_columns(table):
                beams = list(wide.read_cuts(table, link.frequency_ghz).values())
            else:
                beams = patterns.read_cuts(table, np.zeros(len(table), int))
            if len(beams) > 1:
                raise BeamtrailError(
                    f"{path}: holds {len(beams)} beams, and in a folder each has its own file"
                )
            cuts[number] = beams[0]
        if cuts:
            found[name] = _of_cuts(cuts, panels, folder)
    return found


def _on_every_panel(side: _Side, count: int) -> _Side:
    """Each panel's numbers go on from those of the one before."""
    panel, entry = np.divmod(np.arange(count * len(side.numbers)), len(side.numbers))
    beams = side.patterns
    if isinstance(beams, Weights):
        beams = Weights(beams.values[entry])
    elif beams is not None:
        beams = replace(beams, gain_dbi=beams.gain_dbi[entry])
    numbers = side.numbers[entry] + panel * (side.numbers[-1] + 1)
    return _Side(numbers, side.pointing[:, entry], beams, panel)

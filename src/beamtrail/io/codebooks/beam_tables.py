"""The columns that describe beams: angles, gains by angle, and weights."""

from dataclasses import dataclass, replace

import numpy as np

from beamtrail.errors import BeamtrailError
from beamtrail.io.tables import Table
from beamtrail.radio.arrays import Array
from beamtrail.radio.panels import Panels, local_direction
from beamtrail.radio.patterns import MAX_GAINS, MeasuredPatterns, Patterns, Weights
from beamtrail.radio.shapes import Bools, Floats, Ints

# pan_rad, tilt_rad and snr_mean are the headings of the published Talon AD7200 patterns.
_AZIMUTHS, _RISES = ("az_deg", "az_rad", "pan_rad"), ("el_rad", "tilt_rad")
_GAINS = ("gain_dbi", "gain_db", "snr_mean")
_WEIGHTS = ("real", "imag", "amplitude", "phase_deg")
COLUMNS = (*_AZIMUTHS, "zen_deg", "el_deg", *_RISES, *_GAINS, "m", "n", *_WEIGHTS)
MOST_AZIMUTHS, MOST_ELEVATIONS = 720, 181
WIDEST_GAP_DEG = 60.0  # across a wider one, a beam has its lowest gain


@dataclass(frozen=True, eq=False)
class Cuts:
    """The N measured gains of one beam."""

    az_deg: Floats  # [N] in [-180, 180)
    el_deg: Floats  # [N]
    gain_db: Floats  # [N]
    absolute: bool  # in dBi


def rows_of(table: Table, wanted: Bools) -> Table:
    """Only the rows that are `wanted` [rows]."""
    if wanted.all():
        return table
    rows = np.flatnonzero(wanted)
    cells = {
        name: [column[row] for row in rows.tolist()] if isinstance(column, list) else column.take(rows)
        for name, column in table.cells.items()
    }
    return replace(table, lines=table.lines[rows], cells=cells)


def read_zenith(table: Table, zenith: str, elevation: str) -> Floats:
    """[rows] degrees from whichever of the two columns the table has; the horizon if neither."""
    name = zenith if zenith in table else elevation
    if name not in table:
        return np.full(len(table), 90.0)
    angle = table.numbers(name) if name == zenith else 90 - table.numbers(name)
    bounds = "0 to 180" if name == zenith else "-90 to 90"
    table.refuse((angle < 0) | (angle > 180), name, f"is not an angle from {bounds}")
    return angle


def read_angles(table: Table) -> tuple[Floats, Floats]:
    """Azimuth and elevation [rows] in degrees."""
    name = next((name for name in _AZIMUTHS if name in table), None)
    if name is None:
        raise BeamtrailError(
            f"{table.source}: a codebook needs the column az_deg, or weights as real, imag"
        )
    azimuth = _degrees(table, name, 360)
    if rise := next((name for name in _RISES if name in table), None):
        return azimuth, _degrees(table, rise, 90)
    return azimuth, 90 - read_zenith(table, "zen_deg", "el_deg")


def gain_column(table: Table) -> str | None:
    """The column of gains that is filled in, if any."""
    return next((name for name in _GAINS if any(table.labels(name)[0])), None)


def has_weights(table: Table) -> bool:
    """Whether the rows are those of single elements."""
    return any(table.labels("m")[0]) or any(table.labels("real")[0]) or any(table.labels("phase_deg")[0])


def read_cuts(table: Table, entry: Ints) -> list[Cuts]:
    """The gains of each beam, whose rows have that `entry` [rows]. An empty gain is a gap."""
    name = gain_column(table)
    if name is None:
        raise BeamtrailError(f"{table.source}: a pattern needs the column gain_dbi or gain_db, filled in")
    gain, (azimuth, elevation) = table.numbers(name, blank=True, infinite=True), read_angles(table)
    table.refuse(gain > (60 if name == "gain_dbi" else 1000), name, "is too high for a gain in dB")
    if "az_deg" in table and len(table) > 20 * (entry.max() + 1) and np.ptp(azimuth) <= 2 * np.pi + 0.01:
        raise BeamtrailError(
            f"{table.source}: az_deg spans so little that it looks like radians: head it az_rad"
        )
    azimuth, cuts = (azimuth.round(2) + 180) % 360 - 180, []
    for rows in np.split(np.argsort(entry, kind="stable"), np.cumsum(np.bincount(entry))[:-1]):
        known = rows[~np.isnan(gain[rows])]
        if len(np.unique(azimuth[known])) < 2 or np.isinf(gain[known]).all():
            raise table.error(rows[0], "this beam's pattern needs gains at two azimuths or more", name)
        cuts.append(
            Cuts(azimuth[known].round(2), elevation[known].round(2), gain[known], name == "gain_dbi")
        )
    return cuts


def to_patterns(beams: list[Cuts], panels: Panels, source: object) -> MeasuredPatterns:
    """On one grid. Unless the gains are in dBi, the highest of all is taken to be that of the panel."""
    if len({beam.absolute for beam in beams}) > 1:
        raise BeamtrailError(f"{source}: some patterns are in dBi and some are not")
    azimuths = np.unique(np.concatenate([_closed(beam.az_deg, beam.gain_db)[0] for beam in beams]))
    elevations = np.unique(np.concatenate([beam.el_deg for beam in beams]))
    if len(azimuths) > MOST_AZIMUTHS:
        azimuths = np.linspace(-180, 180, MOST_AZIMUTHS, endpoint=False)
    if len(elevations) > MOST_ELEVATIONS:
        elevations = np.linspace(elevations[0], elevations[-1], MOST_ELEVATIONS)
    if len(beams) * len(elevations) * len(azimuths) > MAX_GAINS:
        raise BeamtrailError(f"{source}: past the limit of {MAX_GAINS:,} gains; use fewer angles or beams")
    gain = np.array([_on_grid(beam, azimuths, elevations) for beam in beams])
    if not beams[0].absolute:
        gain *= panels.most_gain / gain.max()
    return MeasuredPatterns(azimuths, elevations, 10 * np.log10(gain.clip(1e-30)))


def read_weights(table: Table, entry: Ints, end: str, array: Array) -> Weights:
    """From one row for each beam (`entry` [rows]) and element. An element without a row is off."""
    if "m" not in table or not ({"real", "imag"} <= set(table.cells) or "phase_deg" in table):
        raise BeamtrailError(
            f"{table.source}: weights need the columns m, n (unless the array is one row), and real and "
            "imag, or phase_deg and optionally amplitude"
        )
    across, up = table.integers("m"), table.integers("n") if "n" in table else np.zeros_like(entry)
    for name, place, count in (("m", across, array.horizontal), ("n", up, array.vertical)):
        cause = f"is not an element of {end}_array={array}, counted from 0"
        table.refuse((place < 0) | (place >= count), name, cause)
    if (used := Array(int(across.max()) + 1, int(up.max()) + 1)) != array:
        raise BeamtrailError(f"{table.source}: the weights are for {end}_array={used}, not {array}")
    if (entry.max() + 1) * array.size > MAX_GAINS // 8:
        raise BeamtrailError(f"{table.source}: past the limit of {MAX_GAINS // 8:,} weights")
    cell = np.ravel_multi_index((entry, across, up), (entry.max() + 1, array.horizontal, array.vertical))
    _, first, which = np.unique(cell, return_index=True, return_inverse=True)
    table.refuse(first[which] != np.arange(len(table)), "m", "names an element of this beam a second time")
    values = np.zeros((entry.max() + 1, array.horizontal, array.vertical), dtype=complex)
    if "real" in table and "imag" in table:
        values.flat[cell] = table.numbers("real") + 1j * table.numbers("imag")
    else:
        amplitude = table.numbers("amplitude") if "amplitude" in table else 1.0
        values.flat[cell] = amplitude * np.exp(1j * np.radians(table.numbers("phase_deg")))
    table.refuse(
        (np.abs(values).sum(axis=(1, 2)) == 0)[entry], "index", "is a beam whose weights are all zero"
    )
    return Weights(values)


def peaks(patterns: Patterns, panels: Panels) -> Floats:
    """[2, B] the direction cosines of each beam's highest gain."""
    if isinstance(patterns, MeasuredPatterns):
        gains = patterns.gain_dbi
        row, column = np.unravel_index(gains.reshape(len(gains), -1).argmax(axis=1), gains.shape[1:])
        return local_direction(patterns.az_deg[column], patterns.el_deg[row])[:2]
    size = [4 * count if count > 1 else 1 for count in (panels.array.horizontal, panels.array.vertical)]
    spectrum = np.abs(np.fft.fft2(patterns.values, size)).reshape(len(patterns), -1)
    found = np.unravel_index(spectrum.argmax(axis=1), size)
    return np.stack([2 * np.fft.fftfreq(count)[place] for count, place in zip(size, found, strict=True)])


def _degrees(table: Table, name: str, widest: float) -> Floats:
    radians = name.endswith("_rad")
    angle = np.degrees(table.numbers(name)) if radians else table.numbers(name)
    bound = f"{np.radians(widest):.2f}" if radians else widest
    table.refuse(np.abs(angle) > widest + 0.1 * radians, name, f"is not an angle from -{bound} to {bound}")
    return angle


def _closed(az_deg: Floats, gain_db: Floats) -> tuple[Floats, Floats]:
    """Distinct azimuths and their mean linear gain, with the lowest gain just inside each wide gap."""
    azimuth, which = np.unique(az_deg, return_inverse=True)
    gain = np.bincount(which, 10 ** (gain_db / 10)) / np.bincount(which)
    gaps = np.diff(azimuth, append=azimuth[0] + 360)
    step = float(np.median(gaps))
    wide = gaps > max(WIDEST_GAP_DEG, 3 * step)
    inside = np.r_[azimuth[wide] + step, (azimuth + gaps)[wide] - step]
    return np.r_[azimuth, ((inside + 180) % 360 - 180).round(2)], np.r_[
        gain, np.full(len(inside), gain.min())
    ]


def _on_grid(beam: Cuts, azimuths: Floats, elevations: Floats) -> Floats:
    """[E, A] linear: along each measured cut, and then between the cuts."""
    measured = np.unique(beam.el_deg)
    cuts = [_closed(beam.az_deg[beam.el_deg == el], beam.gain_db[beam.el_deg == el]) for el in measured]
    along = np.array([np.interp(azimuths, *cut, period=360) for cut in cuts])
    place = np.interp(elevations, measured, np.arange(len(measured)))
    below, share = place.astype(int), (place % 1)[:, None]
    return (1 - share) * along[below] + share * along[np.minimum(below + 1, len(measured) - 1)]

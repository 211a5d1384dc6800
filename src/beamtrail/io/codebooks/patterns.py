"""Beams as gains by angle."""

from dataclasses import dataclass

import numpy as np

from beamtrail.errors import BeamtrailError
from beamtrail.io.tables import Table, note
from beamtrail.io.tables.coordinates import read_zenith
from beamtrail.io.tables.selection import refuse_false_repeats
from beamtrail.radio.panels import Panels, local_direction
from beamtrail.radio.patterns import MAX_GAINS, MeasuredPatterns
from beamtrail.radio.shapes import Floats, Ints

GAINS = ("gain_dbi", "gain_db")
COLUMNS = ("az_deg", "zen_deg", "el_deg", "downtilt_deg", *GAINS)
MOST_AZIMUTHS, MOST_ELEVATIONS = 720, 181
WIDEST_GAP_DEG = 60.0  # across a wider one, a beam has its lowest gain
POLE_FROM_DEG = 40.0  # mean elevation
ON_THE_POLE = "the beams point along +z, so that is taken as boresight, with +x across and +y up"


@dataclass(frozen=True, eq=False)
class Cuts:
    """The N measured gains of one beam."""

    az_deg: Floats  # [N]
    el_deg: Floats  # [N]
    gain_db: Floats  # [N]
    absolute: bool  # in dBi
    polar: bool  # the file gave a zenith angle, so boresight may be its pole


def read_angles(
    table: Table, az_deg: float | None = None, zen_deg: float | None = None
) -> tuple[Floats, Floats]:
    """Azimuth and elevation [rows] in degrees. The arguments stand in for a column that the table lacks."""
    if "az_deg" in table:
        azimuth = table.numbers("az_deg")
        table.refuse(np.abs(azimuth) > 360.1, "az_deg", "is not an angle from -360 to 360 degrees")
    elif az_deg is not None:
        azimuth = np.full(len(table), az_deg)
    elif "zen_deg" in table and table.header.heading("zen_deg").lower().startswith("theta"):
        azimuth = np.zeros(len(table))  # one cut through the pole
    else:
        table.report()
        raise BeamtrailError(
            f"{table.source}: a codebook needs the column az_deg, or weights as real, imag"
        )
    if "downtilt_deg" in table and not {"el_deg", "zen_deg"} & set(table.cells):
        return azimuth, _tilt_upwards(table)
    if "el_deg" in table and "zen_deg" not in table:
        return azimuth, 90 - read_zenith(table, "zen_deg", "el_deg")
    zenith = (
        table.numbers("zen_deg")
        if "zen_deg" in table
        else np.full(len(table), 90.0 if zen_deg is None else zen_deg)
    )
    if table.header.heading("zen_deg").lower().startswith("theta") or zen_deg is not None:
        # A field solver's cut runs on through the pole.
        zenith = (zenith + 180) % 360 - 180
        return azimuth + 180 * (zenith < 0) * (zenith > -180), 90 - np.abs(zenith)
    return azimuth, 90 - read_zenith(table, "zen_deg", "el_deg")


def _tilt_upwards(table: Table) -> Floats:
    """[rows] degrees. A mast's tilt counts downwards, and that of a pan-tilt head upwards."""
    heading = table.header.heading("downtilt_deg")
    elevation = 90 - read_zenith(table, "zen_deg", "downtilt_deg")
    if "down" in heading.lower() or "downtilt_deg" in table.header.wanted.renamed:
        return -elevation
    if elevation.any() and heading != "tilt_rad" and "pan" not in table.header.heading("az_deg").lower():
        raise BeamtrailError(
            f"{table.source}: '{heading}' may count upwards or downwards; add columns.el_deg={heading!r} "
            f"or columns.downtilt_deg={heading!r}"
        )
    return elevation


def gain_column(table: Table) -> str | None:
    """The column of gains that is filled in, if any."""
    return next(filter(table.filled, GAINS), None)


def read_cuts(table: Table, entry: Ints) -> list[Cuts]:
    """The gains of each beam, whose rows have that `entry` [rows]. An empty gain is a gap."""
    name = gain_column(table)
    if name is None:
        table.report()
        raise BeamtrailError(f"{table.source}: a pattern needs the column gain_dbi or gain_db, filled in")
    gain = table.numbers(name, blank=True, infinite=True)
    table.refuse(gain > (60 if name == "gain_dbi" else 1000), name, "is too high for a gain in dB")
    azimuth, elevation = read_angles(table)
    in_radians = "az_deg" in table.units and table.units["az_deg"].symbol != "deg"
    if not in_radians and len(table) > 20 * (entry.max() + 1) and 0 < np.ptp(azimuth) <= 2 * np.pi + 0.01:
        raise BeamtrailError(
            f"{table.source}: az_deg spans so little that it looks like radians: head it az_rad"
        )
    place = np.unique(np.c_[entry, azimuth, elevation], axis=0, return_inverse=True)[1].ravel()
    refuse_false_repeats(
        table, place, "beam and angle", ", or if it tells beams apart add columns.index={}"
    )
    return [
        checked_cuts(
            Cuts(azimuth[rows], elevation[rows], gain[rows], name == "gain_dbi", "zen_deg" in table),
            table,
            rows[0],
            name,
        )
        for rows in np.split(np.argsort(entry, kind="stable"), np.cumsum(np.bincount(entry))[:-1])
    ]


def checked_cuts(beam: Cuts, table: Table, row: int, column: str | None) -> Cuts:
    """Without its gaps, and with azimuths in [-180, 180). An error names the table's row and column."""
    known = ~np.isnan(beam.gain_db)
    azimuth = ((beam.az_deg[known].round(2) + 180) % 360 - 180).round(2)
    if len(np.unique(azimuth)) < 2 or np.isinf(beam.gain_db[known]).all():
        raise table.error(row, "this beam's pattern needs gains at two azimuths or more", column)
    return Cuts(azimuth, beam.el_deg[known].round(2), beam.gain_db[known], beam.absolute, beam.polar)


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
    patterns = MeasuredPatterns(azimuths, elevations, 10 * np.log10(gain.clip(1e-30)))
    if all(beam.polar for beam in beams) and _points_at_pole(patterns):
        note(f"{source}: {ON_THE_POLE}")
        cut_deg = np.unique(np.concatenate([beam.az_deg for beam in beams]) % 180)
        return _from_pole(patterns, panels, cut_deg[0] if len(cut_deg) == 1 else None)
    return patterns


def pointing(patterns: MeasuredPatterns) -> Floats:
    """[2, B] the direction cosines of each beam's highest gain."""
    gains = patterns.gain_dbi
    row, column = np.unravel_index(gains.reshape(len(gains), -1).argmax(axis=1), gains.shape[1:])
    return local_direction(patterns.az_deg[column], patterns.el_deg[row])[:2]


def _points_at_pole(patterns: MeasuredPatterns) -> bool:
    """No radio's beams point steeply upwards on average. An array factor has a twin that points down."""
    upper = np.where(patterns.el_deg[:, None] >= 0, patterns.gain_dbi + 0.02, patterns.gain_dbi)
    elevation = patterns.el_deg[upper.max(axis=2).argmax(axis=1)]
    return bool(elevation.mean() > POLE_FROM_DEG)


def _from_pole(patterns: MeasuredPatterns, panels: Panels, cut_deg: float | None) -> MeasuredPatterns:
    """The patterns of an array in the xy-plane. A single cut, at the azimuth `cut_deg`, lies across it."""
    step = 1 if len(patterns) <= MAX_GAINS // (360 * 181) or cut_deg is not None else 4
    azimuths = np.arange(-180.0, 180, step)
    elevations = np.arange(-90.0, 91, step) if cut_deg is None else np.zeros(1)
    across, up, ahead = local_direction(*np.meshgrid(azimuths, elevations))
    angle = np.radians(cut_deg or 0)
    x, y = across * np.cos(angle), up + across * np.sin(angle)
    gain = np.moveaxis(patterns.gains(panels, np.array([y, ahead, x])), -1, 0)
    unmeasured = ahead < np.sin(np.radians(patterns.el_deg[0])) - 1e-9
    gain = np.where(unmeasured, gain.min(axis=(1, 2), keepdims=True), gain)
    return MeasuredPatterns(azimuths, elevations, 10 * np.log10(gain.clip(1e-30)))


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

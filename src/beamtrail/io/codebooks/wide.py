"""Patterns with a column for each beam, or for each beam and cut, as HFSS exports a report."""

import re

import numpy as np

from beamtrail.errors import BeamtrailError
from beamtrail.io.codebooks.patterns import Cuts, checked_cuts, read_angles
from beamtrail.io.tables import Table, note
from beamtrail.io.tables.names import match, name_of
from beamtrail.io.tables.selection import nearest_frequency
from beamtrail.io.tables.units import converted, unit_of
from beamtrail.radio.shapes import Floats

# dB(RealizedGainTotal) [] - Freq='28GHz' Phi='0deg' scan='30deg'
_VARIABLE = re.compile(r"([\w$]+)='([-+]?[\d.]+(?:e[-+]?\d+)?)\s*(\w*)'")
_NUMBERED = re.compile(
    r"(?i)\s*(?:beam|sector|ssb|gain|b)[\W_]*(?:dbi?[\W_]*)?(\d{1,9})[\W_]*(?:gain)?[\W_]*(dbi?)?\W*"
)


def gain_columns(table: Table) -> dict[str, str]:
    """The headings that each hold one pattern or cut, and the names of their cells."""
    return {
        heading: name
        for heading, name in table.others.items()
        if _NUMBERED.fullmatch(heading)
        or (" - " in heading and name_of(heading.partition(" - ")[0], ("gain_dbi", "gain_db")))
    }


def read_cuts(table: Table, link_ghz: float) -> dict[int, Cuts]:
    """Each beam's gains, by its number. Any variable but frequency and angle tells beams apart."""
    columns = gain_columns(table)
    variables = {heading: _variables(heading, table.source) for heading in columns}
    if found := {stated["freq"] for stated in variables.values() if "freq" in stated}:
        chosen = nearest_frequency(np.array(sorted(found)), link_ghz, table.source)
        variables = {heading: v for heading, v in variables.items() if v.get("freq", chosen) == chosen}
    beams: dict[tuple[float, ...], list[Floats]] = {}
    for heading, stated in variables.items():
        azimuth, elevation = read_angles(table, stated.get("phi"), stated.get("theta"))
        key = tuple(value for name, value in stated.items() if name not in ("freq", "phi", "theta"))
        beams.setdefault(key, []).append(np.array([azimuth, elevation, _gain_db(table, heading)]))
    keys = sorted(beams)
    # Variables that never change, such as the substrate's height, number nothing.
    changing = [values for values in zip(*keys, strict=False) if len(set(values)) > 1 or len(keys[0]) == 1]
    numbered = len(changing) == 1 and all(value >= 0 and value.is_integer() for value in changing[0])
    if not numbered and len(keys) > 1:
        note(f"{table.source}: its {len(keys)} beams are numbered from 0, by their rising variables")
    first = next(iter(variables))
    absolute = (
        "dbi" in first.lower() or name_of(first.partition(" - ")[0], ("gain_dbi", "gain_db")) == "gain_dbi"
    )
    polar = "zen_deg" in table or "theta" in variables[first]
    cuts = {}
    for entry, key in enumerate(keys):
        azimuth, elevation, gain = np.concatenate(beams[key], axis=1)
        number = int(changing[0][entry]) if numbered else entry
        cuts[number] = checked_cuts(Cuts(azimuth, elevation, gain, absolute, polar), table, 0, None)
    return cuts


def _variables(heading: str, source: str) -> dict[str, float]:
    """In GHz and degrees."""
    if numbered := _NUMBERED.fullmatch(heading):
        return {"beam": float(numbered[1])}
    found = {}
    for name, number, symbol in _VARIABLE.findall(heading):
        unit, wanted = unit_of(symbol), unit_of("GHz" if name.lower() == "freq" else "deg")
        try:
            value = np.array(float(number))
        except ValueError:
            raise BeamtrailError(
                f"{source}: '{number}' in the heading {heading!r} is not a number"
            ) from None
        if unit and wanted and unit.quantity == wanted.quantity:
            value = converted(value, unit, wanted)
        found[name.lower()] = float(value)
    return found


def _gain_db(table: Table, heading: str) -> Floats:
    gain = table.numbers(table.others[heading], blank=True, infinite=True)
    stated = match(heading.partition(" - ")[0], "gain_dbi")
    return (
        converted(gain, stated.unit, stated.unit) if stated and stated.unit and stated.unit.linear else gain
    )

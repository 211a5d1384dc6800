"""From a source's own numbers to checked ones in beamtrail's conventions."""

from dataclasses import replace
from functools import partial

import numpy as np

from beamtrail.errors import BeamtrailError, warn
from beamtrail.io.traces import physics
from beamtrail.io.traces.mends import (
    ANGLE_GROUPS,
    ANGLES,
    AZIMUTHS,
    DELAY,
    GAIN,
    MENDS,
    ZENITHS,
    advice,
    is_padding,
    mended,
)
from beamtrail.io.traces.reading import Reading
from beamtrail.io.traces.recording import PATH_COLUMNS, Recording
from beamtrail.io.traces.sightings import USUAL_GHZ
from beamtrail.io.traces.slips import Slip, slip_of, with_all_mends
from beamtrail.radio.angles import norm
from beamtrail.radio.levels import IMPOSSIBLE_DB
from beamtrail.radio.paths import free_space_gain
from beamtrail.radio.shapes import Bools

LOWEST_GAIN_DB = -1000.0
_ROUNDING_DEG = 0.01  # 3.1416 rad is a little over 180°


def checked(
    raw: Recording, reading: Reading, said: set[str] | None = None
) -> tuple[Recording, physics.Agreement]:
    """Mend what `reading` asks for, refuse what cannot be a path, and compare the rest with physics.

    `said` holds the topics that earlier parts of the source were warned of, and gains this part's.
    """
    if reading.carrier_ghz is not None:
        raw = replace(raw, headings=[replace(h, frequency_ghz=reading.carrier_ghz) for h in raw.headings])
    raw, reading = _with_usual_mends(raw, reading)
    try:
        clean, agreement, findings = _examined(raw, reading)
    except Slip as first:
        raise with_all_mends(first, reading, partial(_examined, raw)) from None
    said = set() if said is None else said
    for finding in findings:
        if (topic := finding.topic or finding.text) not in said:
            said.add(topic)
            warn(finding.text)
    return clean, agreement


def _examined(
    raw: Recording, reading: Reading
) -> tuple[Recording, physics.Agreement, list[physics.Finding]]:
    raw = _without_padding(raw, reading)
    values = mended(raw.values, raw.elevation, reading.mend)
    values[GAIN] += reading.gain_offset_db
    clean, notes = replace(raw, values=values, elevation=()), []
    # Diffuse rays can be this faint. With no strong one, the unit is wrong; in a table, it may be a typo.
    faint = values[GAIN] < LOWEST_GAIN_DB
    if faint.any() and (values[GAIN] > -300).any():
        dropped = f"rays below {LOWEST_GAIN_DB:g} dB carry nothing, and are left out"
        if raw.lines is not None:
            first = int(faint.argmax())
            text = f"{raw.place(first)}: gain_db is {raw.values[GAIN, first]:g}; {dropped}"
            notes.append(physics.Finding(text, certain=False, topic="faint"))
        raw, clean = raw.only(~faint), replace(clean.only(~faint), assumed=[*clean.assumed, dropped])
    _check_ranges(raw, clean, reading)
    agreement, findings = physics.examine(raw, clean, reading)
    findings += _impossible_gain(clean)
    for finding in findings:
        if finding.certain and reading.physics == "refuse":
            raise Slip(f"{finding.text} (physics=warn reads the data as it is)", finding.remedy)
    return clean, agreement, notes + findings


def _impossible_gain(clean: Recording) -> list[physics.Finding]:
    """One path far above free space, which the medians of `physics` pass over."""
    distance = np.concatenate([norm(h.geometry.points - h.geometry.bs) for h in clean.headings])
    carrier = np.repeat([h.frequency_ghz or USUAL_GHZ for h in clean.headings], np.diff(clean.starts))
    free_db = 10 * np.log10(free_space_gain(distance.clip(1), 1) / carrier**2)
    return [
        physics.Finding(
            f"{clean.place(path)}: a gain of {clean.values[GAIN, path]:g} dB is impossible "
            f"{distance[clean.point[path]]:.0f} m from the BS, where free space gives "
            f"{free_db[clean.point[path]]:.1f} dB",
            certain=True,
            topic="impossible",
        )
        for path in np.flatnonzero(clean.values[GAIN] > free_db[clean.point] + IMPOSSIBLE_DB)[:1].tolist()
    ]


def _with_usual_mends(raw: Recording, reading: Reading) -> tuple[Recording, Reading]:
    """Unless the user says how the angles are, or the paths show that the tool has been put right."""
    if not raw.usual_mends or any(name in group for group in ANGLE_GROUPS for name in reading.mend):
        return raw, reading
    usual = replace(reading, mend=(*reading.mend, *raw.usual_mends))
    if not _passes(raw, usual) and _passes(raw, reading):
        return raw, reading
    note = f"but as its converter writes them, {' and '.join(MENDS[m].cause for m in raw.usual_mends)}"
    return replace(raw, assumed=[*raw.assumed, note]), usual


def _passes(raw: Recording, reading: Reading) -> bool:
    try:
        _examined(raw, replace(reading, physics="refuse"))
    except BeamtrailError:
        return False
    return True


def _without_padding(raw: Recording, reading: Reading) -> Recording:
    gain = raw.values[GAIN]
    powerless = gain == 0 if "linear_gain" in reading.mend else np.isinf(gain)
    raw = raw.only(~(powerless & ((gain > 0) == ("path_loss" in reading.mend))))
    padding = is_padding(raw.values)
    if padding.any() and "padding" not in reading.mend:
        place = raw.place(int(padding.argmax()))
        symptom = f"{place}: this looks like padding, not a path: it has no direction or a delay of -1"
        raise slip_of(symptom, "add {} to drop such rows", reading, "padding")
    return raw.only(~padding)


def _check_ranges(raw: Recording, clean: Recording, reading: Reading) -> None:
    def refuse(row: int, bad: Bools, cause: str, mend: str = "", without: str = "") -> None:
        if not bad.any():
            return
        paths = np.flatnonzero(bad)
        path = int(paths[0] if raw.lines is None else paths[raw.lines[paths].argmin()])
        name = PATH_COLUMNS[row].replace("zen", "el") if row in raw.elevation else PATH_COLUMNS[row]
        symptom = f"{raw.place(path)}: {name} is {raw.values[row, path]:g}, {cause}"
        if not mend or mend in reading.mend:
            raise BeamtrailError(symptom)
        others = replace(reading, mend=[name for name in reading.mend if name != without])
        raise slip_of(symptom, f"if {MENDS[mend].cause}, use {{}}", others, mend)

    values = clean.values
    mends = f" after {advice(reading.mend)}" if reading.mend else ""
    for row in (GAIN, *ANGLES):
        refuse(row, ~np.isfinite(values[row]), f"which is not a finite number{mends}")
    refuse(DELAY, np.isinf(values[DELAY]), "which is not a finite number")
    for row in AZIMUTHS:
        refuse(row, np.abs(values[row]) > 360 + _ROUNDING_DEG, f"out of the range -360 to 360{mends}")
    for row in ZENITHS:
        as_elevation = "elevation" in reading.mend or (
            row in raw.elevation and "zenith" not in reading.mend
        )
        bounds = f"out of the range {'-90 to 90' if as_elevation else '0 to 180'}{mends}"
        other = ("zenith", "elevation") if as_elevation else ("elevation", "zenith")
        # The other convention explains 90° below the range, and nothing else.
        refuse(row, (values[row] < -90) | (values[row] > 180 + _ROUNDING_DEG), bounds)
        refuse(row, values[row] < -_ROUNDING_DEG, bounds, *other)
    gain, given = values[GAIN], raw.values[GAIN]
    if (gain > 0).any():
        cause = f"but no path has a gain above 0 dB{mends}"
        if (given >= 0).all():
            refuse(GAIN, gain > 0, cause, "linear_gain" if given.max() < 1 else "path_loss")
        cure = "if it is a power in dBm, subtract what was sent with gain_offset_db="
        refuse(GAIN, gain > 0, f"{cause}; {cure}")
    refuse(GAIN, gain < LOWEST_GAIN_DB, f"below the lowest gain of {LOWEST_GAIN_DB:g} dB{mends}")

"""Sionna RT's `Paths`, straight from Python. Sionna itself is not imported here."""

from typing import Any

import numpy as np

from beamtrail.errors import BeamtrailError
from beamtrail.io.traces.checking import checked
from beamtrail.io.traces.reading import Reading
from beamtrail.io.traces.recording import Heading, Recording
from beamtrail.io.traces.rotations import rotation
from beamtrail.radio.angles import azimuth_deg, direction, zenith_deg
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.paths import Paths
from beamtrail.radio.route import Route
from beamtrail.radio.shapes import Floats

# Below this, an element's pattern has a null, and dividing by it would only amplify rounding.
_NULL = 1e-6
_STILL_M = 0.01


def routes_from_sionna(
    found: Any, scene: Any, name: str = "route", reading: Reading | None = None
) -> list[Route]:
    """One route through the scene's receivers, in the order they were added, for each transmitter.

    The gain of the antenna patterns, as the devices are turned now, is divided out. A loss from crossed
    polarisations stays, unless one end has both.

    Args:
        found: the `Paths` that Sionna RT's `PathSolver` gave; or a list of them, from a receiver that was
            moved between the calls. Positions are those at which the paths were traced.
        scene: the Sionna RT scene, with the same devices.
        name: of the route.
        reading: what to mend, and whether a clash with physics is refused.
    """
    steps = list(found) if isinstance(found, list | tuple) else [found]
    stations = list(scene.transmitters.values())
    _check_steps(steps, len(stations), len(scene.receivers))
    points = np.concatenate([_positions(step.targets, step.num_rx) for step in steps])
    masts = np.array([_positions(step.sources, step.num_tx) for step in steps])
    if np.ptp(masts, axis=0).max() > _STILL_M:
        raise BeamtrailError(
            "a transmitter has moved between the steps; make the BS the transmitter and the terminal the "
            "receiver, as the paths are the same in both directions"
        )
    turns = np.array([_triple(terminal.orientation) for terminal in scene.receivers.values()])
    frequency_ghz = round(float(np.ravel(scene.frequency)[0]) / 1e9, 4)
    headings, padded = [], []
    for index, station in enumerate(stations):
        parts = [_isotropic(step, index, _triple(station.orientation), turns) for step in steps]
        slots = max(part.shape[-1] for part in parts)
        widths = [((0, 0), (0, 0), (0, slots - part.shape[-1])) for part in parts]
        filled = [
            np.pad(part, width, constant_values=np.nan) for part, width in zip(parts, widths, strict=True)
        ]
        padded.append(np.concatenate(filled, axis=1))
        bs_name = str(station.name) if len(stations) > 1 else ""
        geometry = Geometry.of(name, points, masts[0, index], bs_name=bs_name)
        headings.append(Heading(geometry, frequency_ghz, "sionna"))
    clean, _ = checked(Recording.of_padded("Sionna RT paths", headings, padded, ()), reading or Reading())
    return list(clean.routes())


def _check_steps(steps: list[Any], transmitters: int, receivers: int) -> None:
    if not steps or not all(hasattr(step, "num_tx") for step in steps):
        raise BeamtrailError(
            "routes_from_sionna takes the Paths from Sionna RT's PathSolver, or a list of them"
        )
    for step in steps:
        if (transmitters, receivers) != (step.num_tx, step.num_rx):
            raise BeamtrailError(
                f"the paths are for {step.num_tx} transmitters and {step.num_rx} receivers, but the scene "
                f"has {transmitters} and {receivers}; convert them before changing the scene"
            )
    if len(steps) > 1 and receivers > 1:
        raise BeamtrailError(
            f"a list of Paths is the steps of one moving receiver, but the scene has {receivers}"
        )


def _positions(antennas: Any, devices: int) -> Floats:
    """[devices, 3] m. Unless the arrays are synthetic, Sionna gives the position of each antenna."""
    return np.array(antennas, dtype=float).reshape(3, devices, -1).mean(axis=-1).T


def _isotropic(found: Any, transmitter: int, bs_turn: Floats, ue_turns: Floats) -> Floats:
    """As `_values`, with the patterns of antennas that are turned by [3] and [receivers, 3] taken out."""
    values = _values(found, transmitter)
    values[0] -= _pattern_db(found, found.tx_array, bs_turn[None], *values[1:3])
    values[0] -= _pattern_db(found, found.rx_array, ue_turns, *values[3:5])
    return values


def paths_from_sionna(found: Any, transmitter: int = 0, decimals: int | None = None) -> Paths:
    """The paths [receivers, slots] of one transmitter, with the antennas' gain left in.

    `decimals` rounds dB, degrees and ns.
    """
    values = _values(found, transmitter)
    return Paths.from_degrees(*(values if decimals is None else values.round(decimals)))


def _values(found: Any, transmitter: int) -> Floats:
    """[6, receivers, slots] at each array's first element. Sionna's angles are in the world frame."""
    if not found.tau.shape[-1]:
        return np.full((6, found.num_rx, 1), np.nan)

    def first(tensor: Any) -> Floats:
        array = np.array(tensor, dtype=float)
        return array[:, transmitter] if array.ndim == 3 else array[:, 0, transmitter, 0]

    # Antennas are numbered element by element within each polarisation.
    at_ue, at_bs = found.rx_array.array_size, found.tx_array.array_size
    parts = [np.array(part)[:, ::at_ue, transmitter, ::at_bs].astype(float) for part in found.a]
    power = (parts[0] ** 2 + parts[1] ** 2).sum(axis=(1, 2)) / min(parts[0].shape[1:3])
    gain_db = 10 * np.log10(np.where((first(found.valid) > 0) & (power > 0), power, np.nan))
    angles = [np.degrees(first(a)) for a in (found.phi_t, found.theta_t, found.phi_r, found.theta_r)]
    return np.stack([gain_db, *angles, first(found.tau) * 1e9])


def _pattern_db(found: Any, array: Any, turns: Floats, azimuth: Floats, zenith: Floats) -> Floats:
    """Element gain [receivers, slots] towards world angles; `turns` is [receivers or 1, 3]."""
    world = direction(np.nan_to_num(azimuth), np.nan_to_num(zenith))
    local = world @ rotation("zyx", turns)
    as_tensor = type(found.tau.array)
    angles = (np.radians(angle(local)).ravel().astype(np.float32) for angle in (zenith_deg, azimuth_deg))
    fields = array.antenna_pattern.patterns[0](*map(as_tensor, angles))
    gain = sum(np.array(field.real) ** 2 + np.array(field.imag) ** 2 for field in fields)
    gain = np.broadcast_to(gain, azimuth.size).reshape(azimuth.shape)
    return 10 * np.log10(np.where(gain > _NULL, gain, np.nan))


def _triple(vector: Any) -> Floats:
    return np.array(vector, dtype=float).reshape(3)

"""Wireless InSite: a `paths` file for each transmitter and receiver set, with its `pl` file."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from beamtrail.errors import BeamtrailError, warn
from beamtrail.io.tables import note
from beamtrail.io.tables.decoding import numbered_lines
from beamtrail.io.traces import grids, p2m
from beamtrail.io.traces.mends import AOA_AZ, AOA_ZEN, AOD_AZ, AOD_ZEN, DELAY, GAIN
from beamtrail.io.traces.reading import Reading
from beamtrail.io.traces.recording import Recording, check_slots
from beamtrail.radio.paths import free_space_gain
from beamtrail.radio.shapes import Floats, Ints

TITLE = "Wireless InSite output"
OPTIONS = grids.OPTIONS
_NAME = re.compile(r"(?:(.*)\.)?(paths|pl)(?:\.(t\d+_\d+)\.(r\d+))?\.p2m(?:\.gz)?", re.IGNORECASE)
_CARRIER = re.compile(
    r"carrier_?frequency[\s:=]+([0-9]+\.?[0-9]*(?:e[-+]?\d+)?)\s*$", re.IGNORECASE | re.MULTILINE
)
_ASSUMED = "theta is the zenith angle, in degrees in the world frame; power is in dBm, with the sent power"

Link = tuple[str, str]  # a transmitter and a receiver set


def recognises(path: Path) -> bool:
    if path.is_dir():
        return any(_NAME.fullmatch(file.name) for file in path.glob("*.p2m*"))
    return path.name.lower().endswith((".p2m", ".p2m.gz"))


def recordings(path: Path, reading: Reading) -> Iterator[Recording]:
    files = _paths_files(path)
    sizes = {group: _receiver_count(file) for (_, group), file in files.items()}
    names, group, assumed = grids.choose_sets(path, sorted({bs for bs, _ in files}), sizes, reading)
    stations, positions, carriers = [], None, []
    for bs in (name for name in names if (name, group) in files):
        receivers, transmitter = p2m.read_paths(files[bs, group])
        if transmitter is None:
            assumed.append(f"{bs} reaches no receiver, and is left out")
            continue
        here, sent_dbm, power_note = _positions(files[bs, group], receivers)
        if positions is not None and (
            here.shape != positions.shape or np.abs(here - positions).max() > 0.1
        ):
            raise BeamtrailError(f"{files[bs, group]}: its receivers are not those of {stations[0].name}")
        positions = here
        held = [replace(each, paths=each.paths - [sent_dbm, 0, 0, 0, 0, 0]) for each in receivers.values()]
        reached = np.array([len(each.paths) > 0 for each in held])
        stations.append(grids.Transmitter(bs, np.array(transmitter), reached, partial(_padded, path, held)))
        assumed.append(power_note)
        carriers += _implied_ghz(held, positions - transmitter)
    if positions is None:
        raise BeamtrailError(f"{path}: no path reaches any receiver, so the BS's position is unknown")
    folder = (path if path.is_dir() else path.parent).resolve()
    frequency_ghz = reading.carrier_ghz or _stated_ghz(folder)
    if frequency_ghz is None and carriers and 0.1 <= np.median(carriers) <= 1000:
        frequency_ghz = float(f"{np.median(carriers):.3g}")
        assumed.append("the frequency is inferred from the direct paths' gain; carrier_ghz= overrides it")
    grid = grids.Grid(path, folder.name, group, positions, stations, frequency_ghz, [_ASSUMED, *assumed])
    if _terminal_sends(grid):
        grid = _reversed(grid)
        if silent := len(names) - len(stations):
            warn(f"{path}: {silent} transmitter(s) reach no receiver, so the route lacks their points")
    yield from grids.recordings(grid, reading)


def _terminal_sends(grid: grids.Grid) -> bool:
    """Whether the study is of the uplink: many low transmitters, and a few receivers on masts."""
    heights = [station.position[2] for station in grid.stations]
    return len(heights) > max(len(grid.receivers), 2) and np.median(heights) < grid.receivers[:, 2].min()


def _reversed(grid: grids.Grid) -> grids.Grid:
    """With the transmitters as the route's points, and each receiver as a BS. Paths are reciprocal."""
    senders = sorted(
        grid.stations, key=lambda sender: [int(n) for n in re.findall(r"\d+", sender.name)][::-1]
    )

    def paths(mast: int, points: Ints) -> Floats:
        found = [senders[point].paths(np.array([mast]))[:, 0] for point in points]
        values = np.full((6, len(found), max(each.shape[-1] for each in found)), np.nan)
        for row, each in enumerate(found):
            values[:, row, : each.shape[-1]] = each[[GAIN, AOA_AZ, AOA_ZEN, AOD_AZ, AOD_ZEN, DELAY]]
        return values

    reached = np.array([sender.reached for sender in senders]).T
    masts = [
        grids.Transmitter(f"{grid.name}-{index + 1}", position, reached[index], partial(paths, index))
        for index, position in enumerate(grid.receivers)
    ]
    points = np.array([sender.position for sender in senders])
    said = f"the {len(senders)} transmitters stand below the receivers, so they are the terminal's points"
    note(f"{grid.source}: {said}")
    return replace(grid, receivers=points, stations=masts, assumed=[*grid.assumed, said])


def _paths_files(path: Path) -> dict[Link, Path]:
    files: dict[Link, Path] = {}
    for file in sorted(path.iterdir()) if path.is_dir() else [_sibling(path, "paths") or path]:
        match = _NAME.fullmatch(file.name)
        if not path.is_dir() or (match and match[2].lower() == "paths"):
            link = (match[3], match[4]) if match and match[3] else ("bs", "receivers")
            if link in files:
                raise BeamtrailError(f"{path}: {files[link].name} and {file.name} clash; name one of them")
            files[link] = file
    if not files:
        raise BeamtrailError(f"{path}: no file like NAME.paths.t001_01.r002.p2m; request propagation paths")
    return files


def _sibling(file: Path, kind: str) -> Path | None:
    if not (match := _NAME.fullmatch(file.name)):
        return None
    spellings = (
        file.name[: match.start(2)] + word + file.name[match.end(2) :] for word in (kind, kind.upper())
    )
    return next((other for name in spellings if (other := file.with_name(name)).is_file()), None)


def _receiver_count(file: Path) -> int:
    first = next((text for _, text in numbered_lines(file) if not text.startswith("#")), "")
    return int(first) if re.fullmatch(r"[0-9]{1,12}", first) else 0


def _positions(file: Path, receivers: dict[int, p2m.ReceiverPaths]) -> tuple[Floats, float, str]:
    """The receivers [N, 3], the sent power in dBm, and a note on where that comes from."""
    beside = _sibling(file, "pl")
    if beside is None:
        if not all(receiver.position for receiver in receivers.values()):
            raise BeamtrailError(
                f"{file}: its path loss file (.pl. in place of .paths.) must lie beside it: only that has "
                "the sent power and the positions of receivers that no path reaches"
            )
        positions = np.array([receiver.position for receiver in receivers.values()])
        return positions, 0.0, "0 dBm was sent, for want of a pl file; gain_offset_db= corrects it"
    losses = p2m.read_losses(beside)
    if losses.keys() != receivers.keys():
        raise BeamtrailError(
            f"{beside}: its {len(losses)} receivers are not the {len(receivers)} of {file.name}"
        )
    table = np.array([losses[number] for number in receivers])
    for (number, receiver), row in zip(receivers.items(), table, strict=True):
        if receiver.position and not np.allclose(receiver.position, row[:3], rtol=1e-5, atol=0.1):
            raise BeamtrailError(f"{beside}: receiver {number} stands elsewhere than in {file.name}")
    sent = np.array([receiver.power_dbm for receiver in receivers.values()]) + table[:, 3]
    sent = sent[np.isfinite(sent) & (table[:, 3] < p2m.NO_SIGNAL_DB)]
    sent_dbm = round(float(np.median(sent)), 2) + 0.0 if len(sent) else 0.0
    return table[:, :3], sent_dbm, f"{sent_dbm:g} dBm was sent: received power plus path loss"


def _padded(source: Path, held: list[p2m.ReceiverPaths], receivers: Ints) -> Floats:
    slots = max(len(held[receiver].paths) for receiver in receivers)
    check_slots(str(source), len(receivers), slots)
    values = np.full((6, len(receivers), slots), np.nan)
    for row, receiver in enumerate(receivers):
        values[:, row, : len(held[receiver].paths)] = held[receiver].paths.T
    return values


def _implied_ghz(held: list[p2m.ReceiverPaths], lines: Floats) -> list[float]:
    """The frequency at which each direct path has the gain of free space."""
    direct = np.flatnonzero([receiver.direct for receiver in held])
    gain_db = np.array([held[index].paths[0, 0] for index in direct]).clip(-1000, 0)
    return list(np.sqrt(free_space_gain(np.linalg.norm(lines[direct], axis=1), 1) / 10 ** (gain_db / 10)))


def _stated_ghz(folder: Path) -> float | None:
    """The project's `.setup` file lies one folder above a study area's output."""
    for home in (folder, folder.parent):
        files = [file for file in (*home.glob("*.setup"), home / "parameters.txt") if file.is_file()]
        texts = (file.read_text("latin-1") for file in files if file.stat().st_size < 1 << 24)
        stated = {float(hertz) / 1e9 for text in texts for hertz in _CARRIER.findall(text)}
        if len(stated) == 1 and 0.1 <= min(stated) <= 1000:
            return stated.pop()
    return None

"""DeepMIMO v4: a folder with one matrix for each quantity, BS and receiver set."""

import json
import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from beamtrail.errors import BeamtrailError
from beamtrail.io.tables.opening import MAX_BYTES, byte_blocks, check_size
from beamtrail.io.traces import grids
from beamtrail.io.traces.reading import Reading
from beamtrail.io.traces.recording import Recording
from beamtrail.radio.shapes import Floats, Ints

TITLE = "DeepMIMO scenario"
OPTIONS = grids.OPTIONS
_MATRIX = re.compile(r"(\w+)_(t\d+_tx\d+)_(r\d+)\.(npz|mat|npy)")
_KEYS = ("power", "aod_az", "aod_el", "aoa_az", "aoa_el", "delay")
# DeepMIMO's converter for NVIDIA's Aerial Omniverse Digital Twin departs from its own conventions.
_AODT = re.compile(rb'"raytracer(_name)?"\s*:\s*"(Aerial|AODT)', re.IGNORECASE)
_AODT_MENDS = ("elevation", "reversed_aoa")
_ASSUMED = (
    "power is in dBW for 0 dBW sent, so it is the gain; NaN is padding",
    "angles are degrees in the world frame, and _el is the zenith angle; delays are in seconds",
)


def recognises(path: Path) -> bool:
    if path.is_dir():
        return any(path.glob("power_t*_tx*_r*")) or (_has_params(path) and any(path.glob("*/power_t*")))
    return bool(_MATRIX.fullmatch(path.name)) or path.name == "params.json"


def recordings(path: Path, reading: Reading) -> Iterator[Recording]:
    folder = path if path.is_dir() else path.parent
    found = (_MATRIX.fullmatch(file.name) for file in folder.glob("power_*"))
    pairs = sorted({(match[2], match[3]) for match in found if match and match[1] == "power"})
    if not pairs:
        inner = min((file.parent.name for file in folder.glob("*/power_t*")), default="")
        hint = f"; it varies in time, so name one snapshot, such as {folder / inner}" * bool(inner)
        raise BeamtrailError(f"{folder}: no matrix like power_t000_tx000_r001.npz (DeepMIMO v4){hint}")
    # A set that also transmits holds the BSs themselves.
    sets = {group: bs for bs, group in pairs if not any(t.startswith(f"t{group[1:]}_") for t, _ in pairs)}
    sets = sets or {group: bs for bs, group in pairs}
    positions = {group: _matrix(folder, "rx_pos", bs, group, 3) for group, bs in sets.items()}
    sizes = {group: len(receivers) for group, receivers in positions.items()}
    names, group, notes = grids.choose_sets(folder, sorted({bs for bs, _ in pairs}), sizes, reading)
    stations = [_station(folder, bs, group, sizes[group]) for bs in names if (bs, group) in pairs]
    if not stations:
        raise BeamtrailError(f"{folder}: no paths from {', '.join(names)} to the receiver set {group}")
    receivers, scene = _decimal(positions[group], 4), folder.resolve().name
    frequency_ghz = reading.carrier_ghz or _frequency_ghz(folder)
    grid = grids.Grid(folder, scene, group, receivers, stations, frequency_ghz, [*_ASSUMED, *notes])
    usual = _AODT_MENDS if _is_from_aodt(folder) else ()
    yield from (replace(raw, usual_mends=usual) for raw in grids.recordings(grid, reading))


def _has_params(folder: Path) -> bool:
    return (folder / "params.json").is_file()


def _station(folder: Path, bs: str, group: str, receivers: int) -> grids.Transmitter:
    power, position = _matrix(folder, "power", bs, group), _matrix(folder, "tx_pos", bs, group, 3)
    if len(power) != receivers or len(position) != 1:
        raise BeamtrailError(
            f"{folder}: for {bs}_{group}, power has {len(power)} rows, rx_pos {receivers} and tx_pos "
            f"{len(position)}; the first two must agree, and the last must be 1"
        )
    paths = partial(_paths, folder, bs, group, power.shape)
    return grids.Transmitter(
        bs, _decimal(position[0], 4), np.asarray(np.isfinite(power).any(axis=1)), paths
    )


def _paths(folder: Path, bs: str, group: str, shape: tuple[int, ...], receivers: Ints) -> Floats:
    rows = []
    for key in _KEYS:
        matrix = _matrix(folder, key, bs, group)
        if matrix.shape != shape:
            raise BeamtrailError(
                f"{folder}: {key}_{bs}_{group} has the shape {matrix.shape}, power {shape}"
            )
        rows.append(_decimal(matrix[receivers], 5, 1e9 if key == "delay" else 1))
    return np.stack(rows)


def _decimal(single: Floats, decimals: int, scale: float = 1) -> Floats:
    """Without the digits that single precision only seems to have."""
    with np.errstate(over="ignore", invalid="ignore"):
        return (single.astype(float) * scale).round(decimals)


def _matrix(folder: Path, key: str, bs: str, group: str, width: int | None = None) -> Floats:
    files = [folder / f"{key}_{bs}_{group}.{suffix}" for suffix in ("npz", "mat", "npy")]
    file = next((file for file in files if file.is_file()), None)
    if file is None:
        raise BeamtrailError(f"{files[0]}: no such file, nor one in .mat; the scenario is incomplete")
    check_size(file, file.stat().st_size)
    try:
        matrix = np.atleast_2d(_load(file, key))
        if matrix.dtype.kind not in "fiu" or matrix.ndim != 2 or width not in (None, matrix.shape[1]):
            raise ValueError(f"it holds {matrix.dtype} of shape {matrix.shape}")
    except BeamtrailError:
        raise
    except Exception as error:  # NumPy and SciPy raise many kinds for a bad file
        cause = " ".join(str(error).split())[:200]
        raise BeamtrailError(f"{file}: cannot read the matrix {key}: {cause}") from error
    return matrix


def _load(file: Path, key: str) -> np.ndarray:
    with file.open("rb") as stream:
        if file.suffix == ".mat":
            from scipy.io import loadmat, whosmat  # slow to import

            for name, shape, kind in whosmat(stream):
                if name == key and kind not in ("single", "double") and "int" not in kind:
                    raise ValueError(f"it holds a {kind}")
                check_size(file, 8 * int(np.prod(shape, dtype=float)), MAX_BYTES)
            return np.asarray(loadmat(stream, variable_names=[key])[key])
        if file.suffix == ".npy":
            return np.asarray(np.load(stream, allow_pickle=False))
        with zipfile.ZipFile(stream) as archive, archive.open(f"{key}.npy") as member:
            # Matrices that are mostly padding pack very well, so only their size has a limit.
            check_size(file, archive.getinfo(f"{key}.npy").file_size, MAX_BYTES)
            return np.lib.format.read_array(member, allow_pickle=False)


def _home(folder: Path) -> Path | None:
    """A snapshot of a scenario that varies in time has its parameters one folder up."""
    return next(filter(_has_params, (folder, folder.resolve().parent)), None)


def _is_from_aodt(folder: Path) -> bool:
    home = _home(folder)
    return bool(home and _AODT.search(b"".join(byte_blocks(home / "params.json"))))


def _frequency_ghz(folder: Path) -> float | None:
    if (home := _home(folder)) is None:
        return None
    content = b"".join(byte_blocks(home / "params.json"))
    try:
        hertz = float(np.ravel(json.loads(content)["rt_params"]["frequency"])[0])
    except (ValueError, LookupError, TypeError, RecursionError, OverflowError):
        hertz = np.nan
    if not 1e8 <= hertz <= 1e12:
        raise BeamtrailError(
            f"{home / 'params.json'}: no frequency in Hz at rt_params.frequency; give it with carrier_ghz="
        )
    return round(hertz / 1e9, 4)

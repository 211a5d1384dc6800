"""beamtrail's own traces: a zip of NumPy arrays and JSON, read a chunk of routes at a time.

`beamtrail.json` holds `format`, `version`, the number of `chunks` and any `map_frames`. Chunk `n` has up
to 256 routes:

- `n/routes.json`: for each route its `name`, number of `points`, `bs`, `bs_az_deg`, `bs_name`,
  `frequency_ghz`, `scene`, `layout` and `map_frame`.
- `n/{x,y,z,ue_az_deg,paths}.npy`: a value for each point; `paths` counts its paths.
- `n/{gain_db,aod_az_deg,aod_zen_deg,aoa_az_deg,aoa_zen_deg,delay_ns}.npy`: a value for each path; an
  unknown delay is NaN.

A column is float64 or, if all its values are whole thousandths, the four byte planes [4, rows] of those
thousandths as little-endian int32, which zip to about half the size.
"""

import io
import json
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any

import numpy as np

from beamtrail.errors import BeamtrailError, check_number, newer_version
from beamtrail.io.traces.reading import Reading
from beamtrail.io.traces.recording import MAX_COORDINATE_M, PATH_COLUMNS, Heading, Recording
from beamtrail.radio.angles import azimuth_deg, zenith_deg
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.paths import Paths
from beamtrail.radio.route import Route
from beamtrail.radio.shapes import Floats

TITLE = "beamtrail traces file"
FORMAT, VERSION = "beamtrail-traces", 1
HEADER = "beamtrail.json"
CHUNK_ROUTES, CHUNK_SLOTS = 256, 1_000_000
MAX_MEMBER_BYTES = 1 << 30
POINT_COLUMNS = ("x", "y", "z", "ue_az_deg", "paths")


def recognises(path: Path) -> bool:
    if not path.is_file():
        return False
    if path.suffix.lower() == ".npz":
        return True
    try:
        with zipfile.ZipFile(path) as archive:
            return HEADER in archive.namelist()
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        return False


def write(routes: Iterable[Route], target: Path | IO[bytes]) -> None:
    with zipfile.ZipFile(target, "w") as archive:
        frames: list[dict[str, Any]] = []
        count = 0
        for count, chunk in enumerate(_chunks(routes), 1):
            described = [_describe(route, frames) for route in chunk]
            _put(archive, f"{count - 1}/routes.json", json.dumps(described).encode())
            for name, values in _columns(chunk).items():
                stored = io.BytesIO()
                np.save(stored, _pack(values), allow_pickle=False)
                _put(archive, f"{count - 1}/{name}.npy", stored.getvalue())
        header = {"format": FORMAT, "version": VERSION, "chunks": count, "map_frames": frames}
        _put(archive, HEADER, json.dumps(header).encode())


def read(source: Path | IO[bytes]) -> Iterator[Route]:
    """The routes as they were written, without the check against physics."""
    for recording in _recordings(source):
        yield from recording.routes()


def recordings(path: Path, reading: Reading) -> Iterator[Recording]:
    empty = True
    for recording in _recordings(path):
        empty = False
        yield recording
    if empty:
        raise BeamtrailError(f"{path}: the traces file holds no routes")


def path_columns(paths: Paths) -> dict[str, Floats]:
    """The table columns [rows] of the paths that exist, point by point."""
    held = paths[paths.valid]
    angles = [angle(vectors) for vectors in (held.aod, held.aoa) for angle in (azimuth_deg, zenith_deg)]
    values = [held.gain_db, *angles, held.delay_ns]
    # Rounding removes the last bits that the way through unit vectors adds.
    return {name: column.round(9) + 0.0 for name, column in zip(PATH_COLUMNS, values, strict=True)}


def _chunks(routes: Iterable[Route]) -> Iterator[list[Route]]:
    chunk: list[Route] = []
    slots = 0
    for route in routes:
        chunk.append(route)
        slots += route.paths.gain.size
        if len(chunk) == CHUNK_ROUTES or slots >= CHUNK_SLOTS:
            yield chunk
            chunk, slots = [], 0
    if chunk:
        yield chunk


def _put(archive: zipfile.ZipFile, name: str, content: bytes) -> None:
    # A bare ZipInfo has a fixed date, so equal routes give equal bytes.
    archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)


def _describe(route: Route, frames: list[dict[str, Any]]) -> dict[str, Any]:
    if route.map_frame is not None and route.map_frame not in frames:
        frames.append(route.map_frame)
    return {
        "name": route.name,
        "points": len(route),
        "bs": route.geometry.bs.tolist(),
        "bs_az_deg": route.geometry.bs_az_deg,
        "bs_name": route.geometry.bs_name,
        "frequency_ghz": route.frequency_ghz,
        "scene": route.scene,
        "layout": route.layout,
        "map_frame": None if route.map_frame is None else frames.index(route.map_frame),
    }


def _columns(routes: Sequence[Route]) -> dict[str, Floats]:
    parts = []
    for route in routes:
        at_points = [*route.geometry.points.T, route.geometry.ue_az_deg, route.paths.valid.sum(-1)]
        parts.append(dict(zip(POINT_COLUMNS, at_points, strict=True)) | path_columns(route.paths))
    return {name: np.concatenate([part[name] for part in parts]).astype(float) for name in parts[0]}


def _pack(values: Floats) -> np.ndarray:
    """Whole thousandths as byte planes [4, rows], which zip well; anything else as it is."""
    thousandths = np.round(values * 1000)
    if not (np.array_equal(thousandths / 1000, values) and (np.abs(thousandths) < 2**31).all()):
        return values
    return np.ascontiguousarray(thousandths.astype("<i4").view(np.uint8).reshape(-1, 4).T)


def _unpack(stored: np.ndarray) -> Floats:
    if stored.dtype != np.uint8:
        return stored.astype(float)
    return np.ascontiguousarray(stored.T).view("<i4").ravel() / 1000


def _recordings(source: Path | IO[bytes]) -> Iterator[Recording]:
    try:
        with zipfile.ZipFile(source) as archive:
            if HEADER not in archive.namelist():
                raise BeamtrailError(f"{source}: not a traces file of beamtrail: it has no {HEADER}")
            if any(member.file_size > MAX_MEMBER_BYTES for member in archive.infolist()):
                raise BeamtrailError(f"{source}: a part unpacks to more than the limit of 1 GiB")
            header = json.loads(archive.read(HEADER))
            if header["version"] > VERSION:
                raise newer_version(source, "traces file", header["version"], VERSION)
            for chunk in range(header["chunks"]):
                try:
                    yield _read_chunk(str(source), archive, chunk, header["map_frames"])
                except BeamtrailError as error:
                    raise ValueError(str(error)) from error
    except BeamtrailError:
        raise
    except (
        zipfile.BadZipFile,
        zlib.error,
        OSError,
        EOFError,
        LookupError,
        TypeError,
        ValueError,
        RuntimeError,
        MemoryError,
        OverflowError,
        SyntaxError,
        TokenError,
    ) as error:
        raise BeamtrailError(f"{source}: the traces file is damaged: {error}") from error


def _read_chunk(source: str, archive: zipfile.ZipFile, chunk: int, frames: list[Any]) -> Recording:
    def column(name: str) -> Floats:
        return _unpack(np.load(io.BytesIO(archive.read(f"{chunk}/{name}.npy")), allow_pickle=False))

    x, y, z, ue_az_deg, counts = np.stack([column(name) for name in POINT_COLUMNS])
    values = np.stack([column(name) for name in PATH_COLUMNS])
    whole = (counts >= 0).all() and counts.sum() == values.shape[1] and (counts == counts.round()).all()
    if not (whole and np.isfinite(values[:-1]).all()):
        raise ValueError(f"chunk {chunk} has missing or non-finite paths")
    points, headings, end = np.stack([x, y, z], axis=-1), [], 0
    for route in json.loads(archive.read(f"{chunk}/routes.json")):
        start, end = end, end + route["points"]
        geometry = Geometry.of(
            str(route["name"]),
            points[start:end],
            route["bs"],
            route["bs_az_deg"],
            ue_az_deg[start:end],
            str(route["bs_name"]),
        )
        if max(np.abs(geometry.points).max(), np.abs(geometry.bs).max()) > MAX_COORDINATE_M:
            raise ValueError(f"route {geometry.name!r} has a position out of range for metres")
        if route["frequency_ghz"] is not None:
            check_number("frequency_ghz", route["frequency_ghz"], 0.001, 100_000)
        frame = None if route["map_frame"] is None else frames[route["map_frame"]]
        headings.append(
            Heading(geometry, route["frequency_ghz"], str(route["scene"]), str(route["layout"]), frame)
        )
    if not end or end != len(points):
        raise ValueError(f"chunk {chunk} has {len(points)} points, and its routes have {end}")
    return Recording(source, headings, np.repeat(np.arange(end), counts.astype(int)), values)

"""Beams as complex weights: from a table with a row for each element, or from a matrix."""

import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import NDArray

from beamtrail.errors import BeamtrailError
from beamtrail.io.tables import Table, note
from beamtrail.io.tables.opening import check_archive, check_size
from beamtrail.io.tables.selection import refuse_false_repeats
from beamtrail.radio.arrays import Array
from beamtrail.radio.patterns import MAX_GAINS, Weights
from beamtrail.radio.shapes import Floats, Ints

STEERING, APPLIED = CONVENTIONS = "steering", "applied"
COLUMNS = ("m", "n", "element", "real", "imag", "amplitude", "attenuation_db", "phase_deg", "convention")
MAX_WEIGHTS = MAX_GAINS // 8
MAX_MATRIX_BYTES = 256 << 20

Complex = NDArray[np.complex128]


def in_table(table: Table) -> bool:
    """Whether the rows are those of single elements."""
    placed = table.filled("m") or table.filled("element")
    # A pattern may give its phase too.
    return table.filled("real" if "real" in table else "phase_deg") and (
        placed or not table.filled("az_deg")
    )


def from_table(table: Table, entry: Ints, end: str, array: Array, convention: str) -> Weights:
    """From one row for each beam (`entry` [rows]) and element. An element without a row is off."""
    across, up = _elements(table, end, array)
    shape = entry.max() + 1, array.horizontal, array.vertical
    if np.prod(shape) > MAX_WEIGHTS:
        raise BeamtrailError(f"{table.source}: past the limit of {MAX_WEIGHTS:,} weights")
    cell = np.ravel_multi_index((entry, across, up), shape)
    given = _values(table)
    placing = "m" if "m" in table else "element"
    _, first, which = np.unique(cell, return_index=True, return_inverse=True)
    twice = given != given[first][which]  # a plan's export repeats a beam for each region that has it
    if twice.any():
        refuse_false_repeats(table, cell, "beam and element")
    table.refuse(twice, placing, "names an element of this beam a second time, with another weight")
    labels, codes = table.labels("convention")
    stated = np.array([label.lower() or convention for label in labels])[codes]
    table.refuse(~np.isin(stated, CONVENTIONS), "convention", f"is neither {STEERING} nor {APPLIED}")
    values = np.zeros(shape, dtype=complex)
    values.flat[cell] = np.where(stated == APPLIED, given.conj(), given)
    table.refuse(
        np.abs(values).sum(axis=(1, 2))[entry] == 0, placing, "is in a beam whose weights are all zero"
    )
    return Weights(values)


def runs(table: Table) -> Ints:
    """[rows] each row's beam, where there are no numbers: one starts when the first element comes again."""
    element = np.column_stack([table.labels(name)[1] for name in ("m", "n", "element")])
    return np.cumsum((element == element[0]).all(axis=1)) - 1


def is_matrix(path: Path) -> bool:
    return path.suffix.lower() in (".mat", ".npy", ".npz")


def from_matrix(path: Path, array: Array, convention: str) -> Weights:
    """The BS's beams from the one complex matrix in a .mat, .npy or .npz file that fits the array."""
    found = _matrices(path)
    fitting = {name: beams for name in found if (beams := _by_beam(found[name], array)) is not None}
    fitting = {name: beams for name, beams in fitting.items() if np.iscomplexobj(beams)} or fitting
    if not fitting:
        held = ", ".join(f"{name} {list(matrix.shape)}" for name, matrix in list(found.items())[:8])
        raise BeamtrailError(
            f"{path}: has no matrix of weights for bs_array={array}, which is [{array.size}, beams], "
            f"[beams, {array.size}] or [{array.horizontal}, {array.vertical}, beams]; it holds "
            f"{held or 'no matrix'}"
        )
    if len(fitting) > 1:
        raise BeamtrailError(
            f"{path}: {' and '.join(list(fitting)[:4])} could each be the weights; save one alone"
        )
    [(name, beams)] = fitting.items()
    if not np.iscomplexobj(beams) and not np.isin(np.abs(beams) / (np.abs(beams).max() or 1), (0, 1)).all():
        raise BeamtrailError(
            f"{path}: {name} is real, not complex; if it holds phases, save exp(1j * phases)"
        )
    if beams.size > MAX_WEIGHTS:
        raise BeamtrailError(f"{path}: past the limit of {MAX_WEIGHTS:,} weights")
    values = beams.astype(complex)
    try:
        weights = Weights(values.conj() if convention == APPLIED else values)
    except BeamtrailError as error:
        raise BeamtrailError(f"{path}: {name}: {error}") from error
    flat = found[name].ndim < 3 and min(array.horizontal, array.vertical) > 1
    order = f"; elements run up each column of {array.vertical} first" * flat
    mirrored = "; if an array applies them as they stand, add weights=applied" * (convention == STEERING)
    note(
        f"{path}: read {name} {list(found[name].shape)} as {len(beams)} beams, "
        f"numbered from 0{order}{mirrored}"
    )
    return weights


def pointing(weights: Weights) -> Floats:
    """[2, B] the direction cosines of each beam's highest gain."""
    size = [4 * count if count > 1 else 1 for count in weights.values.shape[1:]]
    spectrum = np.abs(np.fft.fft2(weights.values, size)).reshape(len(weights), -1)
    found = np.unravel_index(spectrum.argmax(axis=1), size)
    return np.stack([2 * np.fft.fftfreq(count)[place] for count, place in zip(size, found, strict=True)])


def _elements(table: Table, end: str, array: Array) -> tuple[Ints, Ints]:
    """Each row's element, across [rows] and up [rows]."""
    if not {"m", "element"} & set(table.cells) or not ("imag" in table or "phase_deg" in table):
        raise BeamtrailError(
            f"{table.source}: weights need the columns m, n (unless the array is one row), and real and "
            "imag, or phase_deg and optionally amplitude"
        )

    def counted(name: str, count: int) -> Ints:
        place = table.integers(name)
        place -= place.min() == 1 and place.max() == count  # as MATLAB counts
        table.refuse(
            (place < 0) | (place >= count),
            name,
            f"is not an element of {end}_array={array}, counted from 0",
        )
        return place

    if "m" in table:
        across = counted("m", array.horizontal)
        up = counted("n", array.vertical) if "n" in table else np.zeros_like(across)
    else:
        across, up = np.divmod(counted("element", array.size), array.vertical)
        if min(array.horizontal, array.vertical) > 1:
            note(f"{table.source}: elements are taken to run up each column first; else give m and n")
    if (used := Array(int(across.max()) + 1, int(up.max()) + 1)) != array:
        raise BeamtrailError(f"{table.source}: the weights are for {end}_array={used}, not {array}")
    return across, up


def _values(table: Table) -> Complex:
    """[rows]"""
    if table.filled("real") and "imag" in table:
        return table.numbers("real") + 1j * table.numbers("imag")
    amplitude: Floats = np.ones(len(table))
    if "amplitude" in table:
        amplitude = table.numbers("amplitude")
        if "amplitude" not in table.units and amplitude.max() <= 0:
            table.refuse(
                amplitude < 0, "amplitude", "is negative; if it is in dB, head it 'amplitude (dB)'"
            )
    for name in filter(table.filled, ("gain_db", "attenuation_db")):
        level = table.numbers(name).clip(-600, 600)
        amplitude = amplitude * 10 ** ((level if name == "gain_db" else -np.abs(level)) / 20)
    phase = table.numbers("phase_deg")
    if "phase_deg" not in table.units and 0 < np.abs(phase).max() <= 2 * np.pi + 0.01:
        raise BeamtrailError(
            f"{table.source}: the phases are so small that they look like radians: head them phase_rad, or "
            "phase_deg if they are degrees"
        )
    return np.asarray(amplitude * np.exp(1j * np.radians(phase)), dtype=complex)


def _by_beam(matrix: np.ndarray, array: Array) -> np.ndarray | None:
    """[B, across, up], or None if the matrix does not fit the array."""
    grid = array.horizontal, array.vertical
    if matrix.ndim == 3:
        choices = [np.moveaxis(matrix, -1, 0)] * (matrix.shape[:2] == grid) + [matrix] * (
            matrix.shape[1:] == grid
        )
    else:
        flat = np.atleast_2d(matrix)
        choices = [rows.reshape(-1, *grid) for rows in (flat.T, flat) if rows.shape[1:] == (array.size,)]
    if len(choices) > 1 and np.isfinite(matrix).all() and _focus(choices[1]) > 1.01 * _focus(choices[0]):
        return choices[1]  # a square matrix: the reading that gives beams
    return choices[0] if choices and matrix.size else None


def _focus(beams: np.ndarray) -> float:
    """The mean share of an array's full gain that beams [B, across, up] reach."""
    some = beams[:: 1 + len(beams) // 64]
    power = np.abs(np.fft.fft2(some, [4 * count for count in some.shape[1:]])) ** 2
    return float(np.mean(power.max(axis=(1, 2)) / power.mean(axis=(1, 2)).clip(1e-300)))


def _matrices(path: Path) -> dict[str, np.ndarray]:
    """The file's arrays of numbers, by name. Nothing is ever unpickled."""
    if not path.is_file():
        raise BeamtrailError(f"{path}: no such file")
    check_size(path, path.stat().st_size, limit=MAX_MATRIX_BYTES)
    try:
        with path.open("rb") as stream:
            found = dict(
                _from_matlab(path, stream) if path.suffix.lower() == ".mat" else _from_numpy(path, stream)
            )
    except BeamtrailError:
        raise
    except Exception as error:  # NumPy and SciPy raise many kinds for a bad file
        cause = " ".join(str(error).split())[:200]
        if "pickle" in cause:
            cause = "it holds Python objects, which beamtrail never unpickles; save a plain complex array"
        raise BeamtrailError(f"{path}: cannot read it as a {path.suffix} file: {cause}") from error
    return {name: matrix for name, matrix in found.items() if matrix.dtype.kind in "fciu"}


def _from_numpy(path: Path, stream: IO[bytes]) -> Iterator[tuple[str, np.ndarray]]:
    if path.suffix.lower() == ".npy":
        yield "the array", np.lib.format.read_array(stream, allow_pickle=False)
        return
    with zipfile.ZipFile(stream) as archive:
        check_archive(path, archive, MAX_MATRIX_BYTES)
        for name in archive.namelist():
            with archive.open(name) as member:
                yield name.removesuffix(".npy"), np.lib.format.read_array(member, allow_pickle=False)


def _from_matlab(path: Path, stream: IO[bytes]) -> Iterator[tuple[str, np.ndarray]]:
    from scipy.io import loadmat, whosmat  # slow to import

    if stream.read(10).startswith((b"MATLAB 7.3", b"\x89HDF", b"# Created")):
        raise BeamtrailError(
            f"{path}: this is MATLAB's v7.3 format (HDF5) or Octave's own, which beamtrail does not read; "
            "load it there, and save it again with save('codebook.mat', 'W', '-v7')"
        )
    stream.seek(0)
    variables = whosmat(stream)
    check_size(
        path,
        sum(16 * int(np.prod(shape, dtype=float)) for _, shape, _ in variables),
        limit=MAX_MATRIX_BYTES,
    )
    names = [name for name, _, kind in variables if kind in ("single", "double", "struct") or "int" in kind]
    for name, value in loadmat(stream, variable_names=names).items() if names else ():
        if name in names and value.dtype.names and value.size == 1:
            yield from ((f"{name}.{field}", np.asarray(value[field].item())) for field in value.dtype.names)
        elif name in names:
            yield name, value

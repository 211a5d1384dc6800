"""DeepSense 6G's position and power arrays, as published for position-aided beam prediction."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from beamtrail.errors import BeamtrailError
from beamtrail.files import StrPath
from beamtrail.io.maps.frame import MapFrame
from beamtrail.radio.ground import Ground
from beamtrail.radio.shapes import Floats, Ints

CREDIT = (
    "Data: DeepSense 6G (Alkhateeb, Charan, Osman, Hredzak and Srinivas), as prepared by Morais and "
    "Alkhateeb; CC BY-NC-SA 4.0."
)
MAX_BYTES = 64 << 20  # for one array
MAX_RANGE_M = 2000
SAMPLE_S = 0.1  # the files have no times, so this stands in; a lag scales with it, and its effect does not
STEPS = 5  # the velocity is the median of this many steps, since recordings drop samples
_NAME = re.compile(
    r"scenario(\d+)_(seq_index|unit1_loc|unit1_pwr_60ghz|unit2_loc_cal|unit2_loc)(_[\d-]+)?\.npy"
)


@dataclass(frozen=True, eq=False)
class Scenario:
    """N samples of cars passing one BS, in the order of recording."""

    number: int
    drive: Ints  # [N]
    position: Ground  # [N] m east and north of the BS, as GPS gave it
    power: Floats  # [N, beams] linear, in the receiver's own unit

    @cached_property
    def power_db(self) -> Floats:
        """[N, beams]"""
        return 10 * np.log10(self.power)

    @cached_property
    def drives(self) -> list[Ints]:
        """Each drive's samples, the longest drive first."""
        rows = [np.flatnonzero(self.drive == number) for number in np.unique(self.drive)]
        return sorted(rows, key=len, reverse=True)

    @cached_property
    def velocity(self) -> Ground:
        """[N] m/s, in place of the one that a GPS reports and the files lack. Look-up is not given it."""
        velocity = np.zeros(len(self.drive), dtype=complex)
        for rows in self.drives:
            if len(rows) > 1:
                moves = np.diff(self.position[rows])
                around = np.pad(
                    np.c_[moves.real, moves.imag], [(STEPS // 2 + 1, STEPS // 2), (0, 0)], "reflect"
                )
                recent = np.lib.stride_tricks.sliding_window_view(around, STEPS, axis=0)
                velocity[rows] = np.median(recent, axis=-1) @ [1, 1j] / SAMPLE_S
        return velocity

    @cached_property
    def travel(self) -> Ground:
        """[N] m/s: the median velocity of each sample's drive."""
        travel = np.empty_like(self.velocity)
        for rows in self.drives:
            travel[rows] = complex(np.median(self.velocity[rows].real), np.median(self.velocity[rows].imag))
        return travel

    def bearing_deg(self, position: Ground) -> Floats:
        """[...] anticlockwise from the middle of the drives, so that it does not wrap among them."""
        return np.degrees(np.angle(position * self._middle.conjugate()))

    @cached_property
    def _middle(self) -> complex:
        return complex(np.exp(1j * np.angle(self.position)).mean())


def read_scenarios(folder: StrPath, calibrated: bool = True) -> list[Scenario]:
    """With `calibrated`, the data set's corrected positions are used where a scenario has them."""
    if not Path(folder).is_dir():
        raise BeamtrailError(f"{folder}: no such folder")
    files: dict[int, dict[str, Path]] = {}
    for path in sorted(Path(folder).iterdir()):
        if name := _NAME.fullmatch(path.name):
            other = files.setdefault(int(name[1]), {}).setdefault(name[2], path)
            if other != path:
                raise BeamtrailError(f"{path}: {other.name} holds the same array; keep one of them")
    if not files:
        raise BeamtrailError(f"{folder}: no DeepSense files, such as scenario1_unit1_pwr_60ghz_1-2422.npy")
    return [_scenario(folder, number, files[number], calibrated) for number in sorted(files)]


def _scenario(folder: StrPath, number: int, files: dict[str, Path], calibrated: bool) -> Scenario:
    car = "unit2_loc_cal" if calibrated and "unit2_loc_cal" in files else "unit2_loc"
    for key in ("unit1_pwr_60ghz", "seq_index", "unit1_loc", car):
        if key not in files:
            raise BeamtrailError(f"{folder}: scenario {number} lacks its file scenario{number}_{key}_….npy")
    power = _array(files["unit1_pwr_60ghz"])
    if not 8 <= power.shape[1] <= 256 or (power <= 0).any():
        raise BeamtrailError(f"{files['unit1_pwr_60ghz']}: needs positive linear powers of 8 to 256 beams")
    drive = _array(files["seq_index"], (len(power), 1))[:, 0].astype(int)
    if len(np.unique(drive)) < 2:
        raise BeamtrailError(f"{files['seq_index']}: needs a drive to survey and another to score")
    station, fixes = (_array(files[key], (len(power), 2)) for key in ("unit1_loc", car))
    position = np.ascontiguousarray(MapFrame.around(station).to_local(fixes)).view(complex)[:, 0]
    far = np.flatnonzero(~(np.abs(position) <= MAX_RANGE_M))
    if len(far):
        raise BeamtrailError(f"{files[car]}, row {far[0]}: more than {MAX_RANGE_M} m from the BS")
    return Scenario(number, drive, position, power)


def _array(path: Path, shape: tuple[int, int] | None = None) -> Floats:
    """[rows, columns] finite numbers."""
    try:
        if path.stat().st_size > MAX_BYTES:
            raise ValueError(f"it is larger than the limit of {MAX_BYTES >> 20} MiB")
        # Mapped, so that a header cannot claim more memory than the file holds.
        stored = np.lib.format.open_memmap(path, "r")
        values = np.array(stored, dtype=float).reshape(len(stored), -1)
    except (OSError, ValueError, TypeError, EOFError) as error:
        raise BeamtrailError(f"{path}: cannot read it as a NumPy array of numbers: {error}") from error
    if shape and values.shape != shape:
        raise BeamtrailError(f"{path}: has the shape {list(values.shape)}; the powers need {list(shape)}")
    bad = np.flatnonzero(~np.isfinite(values).all(axis=1))
    if len(bad):
        raise BeamtrailError(f"{path}, row {bad[0]}: not a finite number")
    return values

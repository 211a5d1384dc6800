"""The path skeleton from what a radio returns: the power on each beam pair of a codebook.

On ideal arrays, paths are found one at a time, each at the largest amplitude that the earlier ones could
not have produced even by adding up in phase. That is what keeps sidelobes from passing for paths. Other
radios' powers are fitted to their own patterns, in `pattern_fit`.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from beamtrail.errors import BeamtrailError
from beamtrail.radio.arrays import Array
from beamtrail.radio.codebook import Codebook, with_codebook
from beamtrail.radio.levels import HIGHEST_DB
from beamtrail.radio.link import OUTAGE_SNR_DB, Facing, Link, skeleton
from beamtrail.radio.panels import Panels
from beamtrail.radio.paths import Paths
from beamtrail.radio.powers.directions import Resolved, Spot, to_directions
from beamtrail.radio.powers.pattern_directions import to_path
from beamtrail.radio.powers.pattern_fit import NOISE_MARGIN, Directions, fit_paths
from beamtrail.radio.powers.steered_beams import SteeredBeams
from beamtrail.radio.shapes import Bools, Floats
from beamtrail.radio.switched import Switched

MAX_PAIRS = 1 << 20
SPARE_PATHS = 1  # fitted beyond the skeleton, so that they do not bend it
PATTERN_ERROR = 0.04  # of a path's peak amplitude: real nulls are not empty
GAIN_ERROR = 1.2  # in amplitude
FEW_PAIRS = 32  # too few to tell the noise from
_ONE_ANTENNA = Directions(Switched(Panels(Array(1, 1)), np.zeros((2, 1)), np.zeros(1, dtype=int)))


def extract_skeleton(powers_dbm: ArrayLike, codebook: Codebook, link: Link, spot: Spot) -> Paths:
    """Paths [L], as the radio ranks them, from received powers [BS beams, UE beams].

    NaN marks a pair that was not measured. Powers [BS beams] are those of a terminal that listened on
    its only beam or, if it has several, on one antenna.
    """
    powers = checked_powers(powers_dbm, codebook)
    if (powers > HIGHEST_DB).any():
        raise BeamtrailError(f"the powers must be in dB, and none above {HIGHEST_DB:g}")
    if np.isnan(powers).all():
        return Paths.none(link.paths)
    if not (link.plain_arrays and codebook.steered):
        return _from_any_patterns(powers, codebook, with_codebook(link, codebook), spot)
    if powers.ndim == 1:
        powers, link = powers[:, None], replace(link, ue_array=Array(1, 1), fixed_beams=None)
        codebook = Codebook(codebook.bs, np.zeros((2, 1)))
    bs, ue = SteeredBeams(link.bs_array, codebook.bs), SteeredBeams(link.ue_array, codebook.ue)
    snr, measured = np.nan_to_num(10 ** ((powers - link.noise_dbm) / 10)), ~np.isnan(powers)
    found = _Sweep(snr, measured, bs, ue).paths(link.paths + SPARE_PATHS)
    if not found:
        return Paths.none(link.paths)
    aod, aoa = np.array([to_directions(path, bs, ue, spot) for path in found]).swapaxes(0, 1)
    gain = np.array([path.snr for path in found]) / 10 ** (link.budget_db / 10)
    return Paths(gain, aod, aoa, gain * np.nan).strongest(link.paths)


def _from_any_patterns(powers_dbm: Floats, codebook: Codebook, link: Link, spot: Spot) -> Paths:
    bs, ue = _directions(link)
    if powers_dbm.ndim == 1:
        powers_dbm, ue = powers_dbm[:, None], ue if codebook.shape[1] == 1 else _ONE_ANTENNA
    snr = np.nan_to_num(10 ** ((powers_dbm - link.noise_dbm) / 10))
    fitted = fit_paths(snr, ~np.isnan(powers_dbm), (bs, ue), link.paths + SPARE_PATHS)
    found = [
        to_path(*path, (bs.end, ue.end), spot) for path in fitted if path[1] > 10 ** (OUTAGE_SNR_DB / 10)
    ]
    if not found:
        return Paths.none(link.paths)
    level, aod, aoa = map(np.array, zip(*found, strict=True))
    paths = Paths(level / 10 ** (link.isotropic_db / 10), aod, aoa, level * np.nan)
    return skeleton(paths, Facing(link, spot.bs_az_deg, spot.ue_az_deg))


@lru_cache(maxsize=4)
def _directions(link: Link) -> tuple[Directions, Directions]:
    return Directions(link.ends[0]), Directions(link.ends[1])


def checked_powers(powers_dbm: ArrayLike, codebook: Codebook) -> Floats:
    """The powers [BS beams, UE beams] or [BS beams], if they suit the codebook."""
    shape = codebook.shape
    try:
        powers = np.asarray(powers_dbm, dtype=float)
    except (TypeError, ValueError) as error:
        raise BeamtrailError(f"the powers are not an array of numbers: {error}") from error
    if powers.shape not in (shape, shape[:1]):
        raise BeamtrailError(
            f"the codebook needs powers of shape {list(shape)} or [{shape[0]}], not {list(powers.shape)}"
        )
    if powers.size > MAX_PAIRS:
        raise BeamtrailError(f"a sweep of {powers.size:,} beam pairs is past the limit of {MAX_PAIRS:,}")
    return powers


@dataclass(frozen=True, eq=False)
class _Sweep:
    snr: Floats  # [BS beams, UE beams] linear, with the noise; 0 where not measured
    measured: Bools
    bs: SteeredBeams
    ue: SteeredBeams

    def paths(self, most: int) -> list[Resolved]:
        found: list[Resolved] = []
        peaks = []
        floor, _ = self._noise(found)
        amplitude, reach = np.sqrt(np.maximum(self.snr - floor, 0)), np.zeros_like(self.snr)
        while len(found) < most and (excess := amplitude - reach).max() > 0:
            bs, ue = np.unravel_index(excess.argmax(), excess.shape)
            peaks.append(excess[bs, ue] ** 2)
            start = Resolved(0.0, self.bs.beams[:, bs], self.ue.beams[:, ue], *self._spikes(bs, ue))
            found.append(self._fitted(start, self.snr - floor - self._expected(found)))
            found = self._refitted(found, floor)
            reach = np.zeros_like(reach)
            for path in found:
                pattern = np.outer(path.at_bs + PATTERN_ERROR, path.at_ue + PATTERN_ERROR)
                reach += GAIN_ERROR * np.sqrt(path.snr) * pattern
            reach[bs, ue] = np.inf
        floor, spread = self._noise(found)
        least = spread * (np.log(self.measured.sum()) + NOISE_MARGIN)
        real = [path for path, peak in zip(found, peaks, strict=True) if peak > least]
        return [path for path in self._refitted(real, floor) if path.snr > 0]

    def _spikes(self, bs: np.intp, ue: np.intp) -> tuple[Floats, Floats]:
        rows, columns = self.snr.shape
        return 1.0 * (np.arange(rows) == bs), 1.0 * (np.arange(columns) == ue)

    def _expected(self, paths: list[Resolved]) -> Floats:
        none = np.zeros_like(self.snr)
        return sum((path.snr * np.outer(path.at_bs**2, path.at_ue**2) for path in paths), none)

    def _noise(self, paths: list[Resolved]) -> tuple[float, float]:
        """The floor under all powers, and the scale of its exponential tail."""
        left = np.maximum(self.snr - self._expected(paths), 0)[self.measured]
        low, floor = np.quantile(left, [0.15, 0.5])
        spread = (floor - low) / np.log(0.85 / 0.5)
        if len(left) < FEW_PAIRS:
            return min(floor, 1), 1
        # The estimate is rough, so within a factor of two the link's own noise level is believed.
        return floor, max(spread, min(2 * spread, 1))

    def _refitted(self, paths: list[Resolved], floor: float) -> list[Resolved]:
        paths, left = list(paths), self.snr - floor - self._expected(paths)
        for index, path in enumerate(paths):
            left += self._expected([path])
            paths[index] = self._fitted(path, left)
            left -= self._expected([paths[index]])
        return paths

    def _fitted(self, path: Resolved, power: Floats) -> Resolved:
        """The one path near `path` that best explains the powers, fitting one array at a time."""
        power = power * self.measured
        bs, at_bs = self.bs.fit(power @ path.at_ue**2, self.measured @ path.at_ue**4, path.bs)
        ue, at_ue = self.ue.fit(at_bs**2 @ power, at_bs**4 @ self.measured, path.ue)
        snr = (at_bs**2 @ power @ at_ue**2) / (at_bs**4 @ self.measured @ at_ue**4 + 1e-12)
        return Resolved(max(float(snr), 0.0), bs, ue, at_bs, at_ue)

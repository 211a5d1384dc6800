"""The path skeleton from what a radio returns: the power on each beam pair of a codebook."""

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
from beamtrail.radio.powers.best_beams import is_report, paths_of_report
from beamtrail.radio.powers.directions import Spot
from beamtrail.radio.powers.pattern_directions import to_path
from beamtrail.radio.powers.pattern_fit import Directions, fit_paths
from beamtrail.radio.shapes import Floats
from beamtrail.radio.switched import Switched

MAX_PAIRS = 1 << 20
SPARE_PATHS = 1  # fitted beyond the skeleton, so that they do not bend it
_ONE_ANTENNA = Directions(Switched(Panels(Array(1, 1)), np.zeros((2, 1)), np.zeros(1, dtype=int)))


def extract_skeleton(powers_dbm: ArrayLike, codebook: Codebook, link: Link, spot: Spot) -> Paths:
    """Paths [L], as the radio ranks them.

    Args:
        powers_dbm: received, [BS beams, UE beams]; NaN for a pair that was not measured. Powers [BS beams]
            are those of a terminal that listened on its only beam or, if it has several, on one antenna.
            Four or fewer of a larger codebook are taken for a report of its best pairs.
        codebook: the radio's beams.
        link: its arrays and link budget.
        spot: where the sweep was taken.
    """
    snr_db = checked_powers(powers_dbm, codebook) - link.noise_dbm
    if (snr_db + link.noise_dbm > HIGHEST_DB).any():
        raise BeamtrailError(f"the powers must be in dB, and none above {HIGHEST_DB:g}")
    link = with_codebook(link, codebook)
    bs, ue = _directions(link, codebook)
    if snr_db.ndim == 1:
        snr_db = snr_db[:, None]
        ue = ue if codebook.shape[1] == 1 else _ONE_ANTENNA
    if is_report(snr_db):
        fitted = paths_of_report(snr_db, (bs, ue), spot)
    else:
        snr = np.nan_to_num(10 ** (snr_db / 10))
        fitted = fit_paths(snr, ~np.isnan(snr_db), (bs, ue), link.paths + SPARE_PATHS)
    found = [
        to_path(local, snr, (bs.end, ue.end), spot)
        for local, snr in fitted
        if snr > 10 ** (OUTAGE_SNR_DB / 10)
    ]
    if not found:
        return Paths.none(link.paths)
    level, aod, aoa = map(np.array, zip(*found, strict=True))
    paths = Paths(level / 10 ** (link.isotropic_db / 10), aod, aoa, level * np.nan)
    return skeleton(paths.strongest(len(found)), Facing(link, spot.bs_az_deg, spot.ue_az_deg))


def checked_powers(powers: ArrayLike, codebook: Codebook) -> Floats:
    """The powers [BS beams, UE beams] or [BS beams], if they suit the codebook."""
    shape = codebook.shape
    try:
        table = np.asarray(powers, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise BeamtrailError(f"the powers are not an array of numbers: {error}") from error
    if table.shape not in (shape, shape[:1]):
        raise BeamtrailError(
            f"the codebook needs powers of shape {list(shape)} or [{shape[0]}], not {list(table.shape)}"
        )
    if table.size > MAX_PAIRS:
        raise BeamtrailError(f"a sweep of {table.size:,} beam pairs is past the limit of {MAX_PAIRS:,}")
    return table


@lru_cache(maxsize=4)
def _directions(link: Link, codebook: Codebook) -> tuple[Directions, Directions]:
    bs, ue = codebook.on(link)
    return Directions(bs), Directions(ue)

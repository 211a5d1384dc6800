"""Estimate by how much a route's gains are off, from what physics says of the direct path."""

from dataclasses import replace

import numpy as np

from beamtrail.planning.path_types import runs_straight
from beamtrail.planning.sweeps.bundle import Bundle
from beamtrail.radio.angles import norm
from beamtrail.radio.paths import free_space_gain
from beamtrail.radio.shapes import Floats, Ints
from beamtrail.radio.sweeps import SweepQuality

HARMLESS_DB = 1.5  # a smaller offset is left alone
AGREEMENT_DB = 0.3  # between two exact sweeps of a clear direct path
LOWEST_DB = -15.0  # a weaker direct path is taken to have passed through something


def level_offsets_db(bundle: Bundle, swept: Ints, frequency_ghz: float, quality: SweepQuality) -> Floats:
    """[R] dB by which each route's gains are too high, judged by its `swept` points; 0 without evidence.

    No path beats free space, so one sweep can prove gains too high. A weak direct path may just be
    shadowed, so it takes two that agree to prove them too low.
    """
    paths, position, route = bundle.skeleton[swept], bundle.swept_at[swept], bundle.route[swept]
    excess = paths.gain_db - 10 * np.log10(free_space_gain(norm(position), frequency_ghz))[:, None]
    direct = np.where(runs_straight(paths, position, quality), excess, -np.inf).max(axis=1)
    noise, count = quality.gain_error_db, len(bundle.bs_az_deg)

    def highest(values: Floats) -> Floats:
        found = np.full(count, -np.inf)
        np.maximum.at(found, route, values)
        return found

    agreeing = (direct >= highest(direct)[route] - AGREEMENT_DB - 3 * noise) & (direct > LOWEST_DB)
    votes = np.bincount(route, agreeing, count)
    mean = np.bincount(route, np.where(agreeing, direct, 0), count) / np.maximum(votes, 1)
    proven = np.abs(mean) > HARMLESS_DB + 3 * noise / np.sqrt(np.maximum(votes, 1))
    offset = np.where(proven & ((votes > 1) | (mean > 0)), mean, 0)
    at_least = highest(excess.max(axis=1)) - 3 * noise
    return np.where(at_least > HARMLESS_DB, np.maximum(offset, at_least), offset)


def levelled(bundle: Bundle, offsets_db: Floats) -> Bundle:
    """With each route's gains lowered by its offset [R]."""
    if not offsets_db.any():
        return bundle
    gain = bundle.skeleton.gain * 10 ** (-offsets_db[bundle.route, None] / 10)
    return replace(bundle, skeleton=replace(bundle.skeleton, gain=gain), level_db=offsets_db)

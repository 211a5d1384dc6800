"""Paths from a report of the few best beam pairs, as NR gives one (TS 38.214, 5.2.1.4.3).

So few readings fit many directions. What settles it is that every pair left out was weaker than the last
one reported, and that most paths travel about as level as the direct one.
"""

import numpy as np

from beamtrail.radio.angles import unit
from beamtrail.radio.powers.directions import Spot
from beamtrail.radio.powers.pattern_fit import Directions
from beamtrail.radio.shapes import Bools, Floats

REPORTED = 4  # the most pairs in an NR report
STEP_DB, DEEPEST_DB = 2.0, 30.0  # of the others, below the best
READING_ERROR_DB = 1.2  # of the difference between two readings: rounding, noise and weaker paths
ANOTHER_PATH = 2.5  # nats: the price of a reading that a path leaves to another
EXPLAINED_DB = 3.0
MAIN_LOBE = 0.25  # a path's own report has at least this share of the gain of its best beam
ONE_LOBE_DEG = 15.0, 35.0  # likely directions within this of the likeliest are averaged: BS, UE
USUAL_SLOPE, SLOPE_SPREAD, STEEP_PATH = 0.75, 0.35, 4.0  # shares of the direct path's slope; nats


def nr_report(powers_db: Floats) -> Floats:
    """[...] as NR reports them: the best in whole dB, three more in steps of 2 dB below it, else NaN.

    >>> nr_report(np.array([-80.4, -71.3, -99.0, -74.6, -72.1]))
    array([-81., -71.,  nan, -75., -73.])
    """
    flat = powers_db.ravel()
    best = np.argsort(-flat, kind="stable")[:REPORTED]
    best = best[np.isfinite(flat[best])]
    report = np.full(flat.shape, np.nan)
    if len(best):
        top = np.round(flat[best[0]])
        report[best] = top - np.clip(STEP_DB * np.round((top - flat[best]) / STEP_DB), 0, DEEPEST_DB)
    return report.reshape(powers_db.shape)


def is_report(powers_db: Floats) -> bool:
    """Whether so few of the pairs [...] have a power that they must be the best ones."""
    return bool(np.isfinite(powers_db).sum() <= REPORTED < powers_db.size)


def paths_of_report(
    snr_db: Floats, ends: tuple[Directions, Directions], spot: Spot
) -> list[tuple[tuple[Floats, Floats], float]]:
    """Each path's local directions [3] at the BS and the UE, and its linear SNR on its best pair.

    Args:
        snr_db: [BS beams, UE beams], NaN for the pairs that were left out.
        ends: the BS and the UE.
        spot: where the sweep was taken.
    """
    reported = np.isfinite(snr_db)
    pairs = np.nonzero(reported)
    read_db = snr_db[pairs]
    slope = unit(spot.from_bs)[2]
    unexplained = np.ones(len(read_db), dtype=bool)
    found = []
    while unexplained.any():
        own = int(np.where(unexplained, read_db, -np.inf).argmax())
        bs, bs_db, bs_price = _heard_on(ends[0], pairs[0][own], spot.bs_az_deg, slope)
        ue, ue_db, ue_price = _heard_on(ends[1], pairs[1][own], spot.ue_az_deg, -slope)
        # [BS directions, UE directions, readings], for a path that gives its own reading exactly.
        excess_db = read_db[own] + bs_db[:, None, pairs[0]] + ue_db[:, pairs[1]] - read_db
        price = np.minimum(_nats(excess_db), np.where(excess_db < 0, ANOTHER_PATH * unexplained, np.inf))
        left_out_db = read_db[own] + _loudest_left_out(bs_db, ue_db, reported) - read_db.min()
        price = price.sum(axis=-1) + _nats(np.maximum(left_out_db, 0)) + bs_price[:, None] + ue_price
        at_bs, at_ue = np.unravel_index(price.argmin(), price.shape)
        weight = np.exp(price.min() - price)
        weight *= (bs[:, at_bs] @ bs > np.cos(np.radians(ONE_LOBE_DEG[0])))[:, None]
        weight *= ue[:, at_ue] @ ue > np.cos(np.radians(ONE_LOBE_DEG[1]))
        peak_db = read_db[own] + bs_db[at_bs].max() + ue_db[at_ue].max()
        local = unit(bs @ weight.sum(axis=1)).astype(float), unit(ue @ weight.sum(axis=0)).astype(float)
        found.append((local, float(10 ** (peak_db / 10))))
        unexplained &= excess_db[at_bs, at_ue] < -EXPLAINED_DB
    return found


def _heard_on(end: Directions, beam: int, facing_deg: float, slope: float) -> tuple[Floats, Floats, Floats]:
    """The directions [3, D] that a beam serves, all beams' dB [D, beams] over its own, and prices [D]."""
    shapes, _, peaks = end.gains
    gain = shapes[:, beam] * peaks
    served = (shapes[:, beam] >= MAIN_LOBE * shapes[:, beam].max()) & (gain >= MAIN_LOBE**2 * gain.max())
    served[gain.argmax()] = True
    local = end.grid[:, served]
    shapes_db = 10 * np.log10(shapes[served].clip(1e-6))
    rise = end.end.panels.to_world(local, facing_deg)[:, 2]
    steep = ((rise - USUAL_SLOPE * slope) / (SLOPE_SPREAD * abs(slope) + 0.04)) ** 2 / 2
    # A path that the antenna hears badly would have to be stronger, and strong paths are rarer.
    price = np.minimum(steep, STEEP_PATH) + np.log(gain.max() / gain[served])
    return local, shapes_db - shapes_db[:, [beam]], price


def _loudest_left_out(bs_db: Floats, ue_db: Floats, reported: Bools) -> Floats:
    """[BS directions, UE directions] dB on the best pair that is not in the report."""
    named = reported.any(axis=0)
    loudest = bs_db.max(axis=1)[:, None] + ue_db[:, ~named].max(axis=1, initial=-np.inf)
    for column in np.flatnonzero(named):
        others = bs_db[:, ~reported[:, column]].max(axis=1, initial=-np.inf)
        loudest = np.maximum(loudest, others[:, None] + ue_db[:, column])
    return loudest


def _nats(error_db: Floats) -> Floats:
    return (error_db / READING_ERROR_DB) ** 2 / 2

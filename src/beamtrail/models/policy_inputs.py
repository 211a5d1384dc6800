"""What the value networks see of a possible sweep: the block's risks on either side of it.

Lengths are in metres, so that what is learned carries over to other point spacings.
"""

import numpy as np

from beamtrail.models.direct_path_sweeps import sweeps_to_cover, tolerances, wear_steps
from beamtrail.models.inputs import Inputs, decibels, each
from beamtrail.models.mlp import logit
from beamtrail.planning.sweeps.blocks import NO_END, Blocks, Risks
from beamtrail.planning.sweeps.budget import point_widths
from beamtrail.planning.sweeps.query import Query
from beamtrail.planning.sweeps.stopping import POOLED_M, removable_risk
from beamtrail.radio.angles import norm
from beamtrail.radio.shapes import Floats

SIDES = ("before", "after")
TOLERANCES = ("tight", "middle", "loose")


def policy_inputs(query: Query, risks: Risks, risk_limit: float) -> Inputs:
    """[T, F] for a query about whole blocks."""
    blocks = query.blocks
    bundle = query.bundle
    settings = query.settings
    row = query.block
    width = point_widths(bundle, query.points)
    allowed = logit(np.minimum(risks.allowed(risk_limit), 0.999))
    over_left, over_right = ((logit(risk) - allowed).clip(-6, 6) / 3 for risk in (risks.left, risks.right))
    over = np.minimum(over_left, over_right)
    risk = np.minimum(risks.left, risks.right)
    unsafe = over > 0
    steps = wear_steps(query)
    beams = (steps + np.r_[steps[1:], 0])[query.points] / 4
    # The stretch that neither end keeps safe.
    starts = blocks.row_starts
    points = query.points
    lowest = np.minimum.reduceat(np.where(over_left > 0, points, len(steps)), starts)[row]
    highest = np.maximum.reduceat(np.where(over_right > 0, points, -1), starts)[row]
    covers = [sweeps_to_cover(query, steps, wear, lowest, highest) for wear in tolerances(query)]
    wasted = [
        (cover - np.minimum.reduceat(cover, starts)[row]) * (not settings.carried) for cover in covers
    ]

    def sides(values: Floats, scale: float) -> list[Floats]:
        return [np.log1p(np.maximum(total, 0) / scale) / 2 for total in blocks.sides(values)]

    def excess(ends: np.ndarray) -> Floats:
        """The end's strongest path against free space."""
        free = query.direct(bundle.swept_at[ends]).gain
        return (decibels(bundle.skeleton.gain[ends, 0] / free) * (ends != NO_END))[row]

    distance = np.log(np.maximum(norm(bundle.position[query.points]), 0.1) / 20)
    at_first = blocks.row_starts[row]
    at_last = (blocks.row_starts + blocks.sizes - 1)[row]
    weights = {"length": 1, "risk": risk, "unsafe": unsafe}
    named = {
        "has_left_end": (blocks.left != NO_END)[row],
        "has_right_end": (blocks.right != NO_END)[row],
        "left_gain_over_free_space": excess(blocks.left),
        "right_gain_over_free_space": excess(blocks.right),
        **each("metres_{}", SIDES, sides(width, 2)),
        **each("beamwidths_{}", SIDES, sides(beams, 0.3)),
        **each("unsafe_metres_{}", SIDES, sides(unsafe * width, 1)),
        **each("unsafe_beamwidths_{}", SIDES, sides(unsafe * beams, 0.2)),
        **each("risk_{}", SIDES, sides(risk * width, 0.2)),
        **each("excess_risk_{}", SIDES, sides(np.maximum(over, 0) * width, 0.5)),
        **each("floor_{}", SIDES, sides(np.maximum(risks.floor, 0) * width, 0.2)),
        "unsafe_with_left_before": sides((over_left > 0) * width, 1)[0],
        "unsafe_with_right_after": sides((over_right > 0) * width, 1)[1],
        **{
            f"off_middle_of_{name}_in_{unit}": _unevenness(blocks, weight * size)
            for name, weight in weights.items()
            for unit, size in (("metres", width), ("beamwidths", beams))
        },
        **each("direct_path_sweeps_{}", TOLERANCES, map(np.log1p, covers)),
        **each("wasted_sweeps_{}", TOLERANCES, wasted),
        "excess_risk_with_left": over_left,
        "excess_risk_with_right": over_right,
        "excess_risk": over,
        "excess_risk_at_worst": np.maximum.reduceat(over, blocks.row_starts)[row],
        "excess_risk_at_first": over[at_first],
        "excess_risk_at_last": over[at_last],
        "distance_to_bs": distance,
        "distance_to_bs_at_first": distance[at_first],
        "distance_to_bs_at_last": distance[at_last],
        "beamwidths_per_metre": np.log1p(5 * beams / width),
        "spacing": np.log1p(width),
        "spacing_at_first": np.log1p(width[at_first]),
        "floor": np.sqrt(risks.floor),
        "carried": settings.carried,
        "by_snr_loss": settings.criterion == "snr_loss",
        "threshold": np.log(settings.threshold + 0.05) / 2,
        "risk_limit": np.log(max(risk_limit, 1e-3) / 0.1) / 2,
        "location_sigma": np.log1p(settings.location_sigma),
        "angle_error": settings.angle_error_deg / 3,
        "has_codebook": settings.codebook is not None,
        "has_floor": not settings.measuring_suffices,
        "fewer_probes": (3 - settings.probes) / 2,
    }
    return Inputs.of(named, distance)


def street_inputs(query: Query, risks: Risks, risk_limit: float) -> Inputs:
    """[T, F] the kind of street, which ends heard nothing, and where the risk peaks."""
    blocks = query.blocks
    row = query.block
    silent = query.bundle.skeleton.outage
    risk = np.minimum(risks.left, risks.right)
    pool = removable_risk(query, risks, risk_limit) / (POOLED_M * max(risk_limit, 1e-3))
    named = {
        "pooled": risks.severity is not None,
        **each("pool_{}", SIDES, np.log1p(np.maximum(blocks.sides(pool), 0))),
        "off_middle_of_pool": _unevenness(blocks, pool),
        "hard_streets": query.settings.streets == "hard",
        "left_heard_nothing": (silent[blocks.left] & (blocks.left != NO_END))[row],
        "right_heard_nothing": (silent[blocks.right] & (blocks.right != NO_END))[row],
        "risk_over_worst": risk / np.maximum(np.maximum.reduceat(risk, blocks.row_starts)[row], 1e-6),
        "bs_elements": np.log2(query.link.bs_array.size / 64) / 2,
    }
    return Inputs.of(named, query.position[:, 0])


def _unevenness(blocks: Blocks, values: Floats) -> Floats:
    """[T] 0 where a row halves its block's total of `values` [T], and near 1 at either end."""
    before, after = blocks.sides(values)
    return np.abs(before - after) / (before + after + values + 1e-6)

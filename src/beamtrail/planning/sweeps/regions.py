"""Cut measured routes into regions."""

from dataclasses import dataclass

import numpy as np

from beamtrail.plan.plan import Region, one_for_each_pair, to_beams
from beamtrail.planning.beams import MISS_DB
from beamtrail.planning.regions import first_points, merge, shared_beams
from beamtrail.planning.sweeps.beam_choice import Scatter, choose_beams, worthwhile
from beamtrail.planning.sweeps.blocks import NO_END, Blocks
from beamtrail.planning.sweeps.budget import point_widths
from beamtrail.planning.sweeps.bundle import Bundle
from beamtrail.planning.sweeps.query import CARRIED, Query
from beamtrail.radio.codebook import Codebook, cut_at_switches
from beamtrail.radio.link import OUTAGE_SNR_DB, Facing, mean_snr_db
from beamtrail.radio.neighbours import fill_probes
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Bools, Floats, Ints

MERGE_DB = 0.1  # expected loss that a point may add by taking a neighbour's beams
NEIGHBOUR_DB = 0.1  # about what a neighbour of the best beam gains where sweeps are coarse
MERGE_POINTS = 32  # furthest that such a neighbour may be


@dataclass(frozen=True, eq=False)
class Runs:
    """Q regions that cover a bundle."""

    first: Ints  # [Q]
    reference: Ints  # [Q]
    beams: Paths  # [Q, B] in the BS's frame
    added_risk: Floats | float = 0.0  # [N] by `region_db`, which the risk model knows nothing of


def covering(blocks: Blocks, measured: Ints) -> Blocks:
    """The blocks, and each measured point as a block with itself as left end: every point, in order."""
    first = np.r_[blocks.first, measured]
    joined = Blocks(
        first,
        np.r_[blocks.last, measured],
        np.r_[blocks.left, measured],
        np.r_[blocks.right, np.full(len(measured), NO_END)],
    )
    return joined[np.argsort(first)]


def static_runs(query: Query, goes_left: Bools, neighbours: bool = False) -> Runs:
    """One region for each measured point, with its skeleton and, if asked, `neighbours` in free slots."""
    reference = np.where(goes_left, query.blocks.left[query.block], query.blocks.right[query.block])
    first = np.union1d(first_points(reference), query.bundle.starts[:-1])
    stored = query.bundle.skeleton[np.where(reference[first] == NO_END, first, reference[first])]
    return Runs(first, reference[first], _filled(stored, query, reference[first]) if neighbours else stored)


def carried_runs(
    query: Query,
    best: Floats,
    merge_db: float,
    neighbours: bool = False,
    pointing: Scatter | None = None,
    by_true_place: bool = False,
) -> Runs:
    """Each point's own best beams, then as few regions as keep every point within `merge_db` of them.

    `best` [N, CANDIDATES] is the chance that each candidate is the best beam. With `neighbours`, a beam of
    next to no use makes way for a neighbour of the first. `choose_beams` explains the rest.
    """
    beams, belief = choose_beams(query, best, pointing, by_true_place)
    # Similarity pairs paths by rank, so there the first beam must serve by itself too.
    tried = {beams.slots, 1} if query.settings.criterion == "similarity" else {beams.slots}

    def cost(centres: Ints, points: Ints) -> Floats:
        there = belief[points]
        return np.stack([there.expected_loss_db(beams[centres].first(slots)) for slots in tried], axis=1)

    region_db = query.settings.region_db
    if region_db is None:
        centre = merge(cost, query.bundle.route, merge_db, MERGE_POINTS)
    else:
        metres = point_widths(query.bundle, query.points)
        centre = merge(cost, query.bundle.route, region_db, MERGE_POINTS, metres)
    first = first_points(centre)
    centres = centre[first]
    shared = beams[centre]
    if region_db and query.settings.criterion == "snr_loss":
        shared = shared_beams(belief, beams, centre, region_db)
    stored = shared[first]
    if neighbours:
        stored = _filled(worthwhile(stored, belief[centres], NEIGHBOUR_DB), query, centres)
    added_risk: Floats | float = 0.0
    if region_db:
        limit_db = query.settings.loss_db
        if query.settings.criterion == "similarity":
            limit_db = min(-20 * np.log10(max(query.settings.gamma, 1e-3)), MISS_DB - 1)
        spoiled = (belief.joint_loss_db(shared) > limit_db) & (belief.joint_loss_db(beams) <= limit_db)
        added_risk = (spoiled * belief.chance).sum(axis=1)
    return Runs(first, query.ends[centres, 0], stored, added_risk)


def expected_snr_db(runs: Runs, query: Query) -> Floats:
    """[N] on the best stored beam, if the nearest sweep's paths reach each point; NaN if it found none."""
    stored = runs.beams[np.searchsorted(runs.first, query.points, side="right") - 1]
    snr_db = mean_snr_db(stored, query.candidates.first(CARRIED), query.facing).max(axis=1)
    if query.bundle.level_db is not None:
        snr_db = snr_db + query.bundle.level_db[query.bundle.route]
    return np.where(snr_db > OUTAGE_SNR_DB, snr_db, np.nan)


def _filled(beams: Paths, query: Query, rows: Ints) -> Paths:
    settings = query.settings
    return fill_probes(beams, query.facing[rows], settings.codebook_for(query.link), settings.probes)


def to_regions(
    runs: Runs, bundle: Bundle, facing: Facing, codebook: Codebook | None, risk: Floats | None
) -> list[list[Region]]:
    """The regions of each route, in the world frame and in the route's own point numbers."""
    cuts, part_of = cut_at_switches(runs.first, runs.beams, facing)
    runs = Runs(cuts, runs.reference[part_of], runs.beams[part_of])
    last = np.r_[runs.first[1:], len(bundle.route)] - 1
    beams, indices = runs.beams, None
    if codebook:
        middle = facing[(runs.first + last) // 2]
        beams, indices = codebook.snap(beams, middle), codebook.indices(beams, middle)
    stored = to_beams(bundle.to_world(beams, runs.first), indices)
    if codebook:  # two paths can fall on one pair of entries
        stored = list(map(one_for_each_pair, stored))
    highest = [None] * len(last) if risk is None else np.maximum.reduceat(risk, runs.first).tolist()
    route = bundle.route[runs.first]
    bounds = (np.stack([runs.first, last, runs.reference], axis=1) - bundle.starts[route, None]).tolist()
    regions: list[list[Region]] = [[] for _ in bundle.bs_az_deg]
    for index, (first, end, reference), held, worst in zip(route, bounds, stored, highest, strict=True):
        regions[index].append(Region(first, end, reference if reference >= 0 else None, held, worst))
    return regions

"""What the networks see of a point's surroundings: its block, its link, and the faults of its sweeps."""

import numpy as np

from beamtrail.models.candidate_inputs import DIRECT, ENDS
from beamtrail.models.inputs import Inputs, decibels, each, signed_log
from beamtrail.planning.sweeps.blocks import NO_END
from beamtrail.planning.sweeps.query import CARRIED, Query
from beamtrail.radio.angles import norm
from beamtrail.radio.ground import on_ground, turn_between
from beamtrail.radio.link import OUTAGE_SNR_DB


def block_inputs(query: Query) -> Inputs:
    """[T, F]"""
    settings = query.settings
    link = query.link
    position = query.position
    distance = np.maximum(norm(position), 0.1)
    before, after = query.bundle.room(query.points)
    direct = query.facing.cosines(query.candidates)[..., DIRECT]
    present = query.ends != NO_END
    swept = np.abs(turn_between(on_ground(query.bundle.swept_at[query.ends]), on_ground(position)[:, None]))
    seen = (query.motion.direct & (query.motion.gain > 0)).reshape(-1, 2, CARRIED).any(axis=-1)
    blur = np.zeros_like(distance)
    if settings.location_sigma:
        ends = query.bundle.shifted(query.points, settings.location_sigma * np.array([[-1.0, 1.0]]))
        sides = query.facing.cosines(query.direct(query.bundle.position_at(ends)))
        blur = np.hypot(*(sides[:2, :, 1] - sides[:2, :, 0]))
    codebook = None if link.fixed_beams else settings.codebook_for(link)  # else its loss is not counted
    floor = settings.floor_snr_db
    headroom = (
        0
        if floor is None
        else np.clip(1 - (link.budget_db + query.candidates.gain_db[:, DIRECT] - floor) / 60, 0, 2)
    )
    sigma = settings.location_sigma
    named = {
        "has_far_end": present[:, 1],
        **each("{}_distance", ENDS, (np.log1p(query.distance) / 2).T),
        **each("{}_angle_at_bs", ENDS, (signed_log(swept, 0.05) * present).T),
        **each("{}_in_sight", ENDS, np.transpose(seen)),
        "place_in_block": query.distance[:, 0] / np.maximum(query.distance.sum(axis=1), 1e-3),
        "distance_to_bs": np.log(distance / 20),
        "direct_elevation": direct[1] * 2,
        "direct_off_bs_boresight": np.abs(direct[0]),
        "direct_off_ue_boresight": np.abs(direct[2]),
        "location_sigma": np.log1p(sigma),
        "location_blur_log": signed_log(blur, 0.05),
        "location_blur": np.minimum(blur, 1) * 2,
        "near_route_end": np.exp(-np.minimum(before, after) / sigma) if sigma else 0,
        "angle_error": settings.angle_error_deg / 3,
        "has_angle_error": settings.angle_error_deg > 0,
        "gain_error": settings.gain_error_db / 3,
        "sweep_floor": headroom,
        "no_delays": ~query.timed,
        "codebook_step": 0 if codebook is None else min(np.sqrt(link.bs_array.size / codebook.shape[0]), 2),
        "one_probe": settings.probes == 1,
        "two_probes": settings.probes == 2,
    }
    return Inputs.of(named, distance)


def link_inputs(query: Query) -> Inputs:
    """[T, F] the kind of street, the radios, and how far the ends are from an outage."""
    link = query.link
    heard = query.heard.gain
    strongest = heard[:, :-1].reshape(-1, 2, CARRIED).max(axis=-1)
    levels = query.bundle.level_db
    level = 0 if levels is None else levels[query.bundle.route[query.points]]
    margin = np.full(len(heard), 10.0) ** ((link.budget_db + level - OUTAGE_SNR_DB) / 10)
    named = {
        "hard_streets": query.settings.streets == "hard",
        "bs_columns": np.log2(link.bs_array.horizontal / 8) / 2,
        "bs_rows": np.log2(link.bs_array.vertical / 8) / 2,
        "ue_columns": np.log2(link.ue_array.horizontal / 2),
        "ue_rows": np.log2(link.ue_array.vertical / 2),
        "frequency": np.log(link.frequency_ghz / 28),
        "directive_antennas": not link.ideal,
        "direct_over_outage": decibels(heard[:, DIRECT] * margin),
        **each("{}_over_outage", ENDS, decibels(np.maximum(strongest * margin[:, None], 0.1)).T),
        **each("{}_heard_nothing", ENDS, ((strongest == 0) & (query.ends != NO_END)).T),
    }
    return Inputs.of(named, heard[:, 0])

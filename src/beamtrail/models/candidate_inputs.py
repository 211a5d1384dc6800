"""What the networks see of each candidate: a path carried from an end, or the direct direction."""

from collections.abc import Mapping

import numpy as np

from beamtrail.models.inputs import Inputs, decibels, signed_log
from beamtrail.planning.motion import MIRRORS, STAYS
from beamtrail.planning.sweeps.query import CARRIED, Query
from beamtrail.radio.angles import norm
from beamtrail.radio.ground import heading, on_ground, turn_between
from beamtrail.radio.paths import free_space_gain

NEAR = slice(CARRIED)
FAR = slice(CARRIED, 2 * CARRIED)
DIRECT = -1
ENDS = ("near", "far")
SLOTS = (*(f"{end}{rank + 1}" for end in ENDS for rank in range(CARRIED)), "direct")


def path_inputs(query: Query) -> Inputs:
    """[T, CANDIDATES, F] each path's strength and type, and how near it is to an edge."""
    motion = query.motion
    paths = query.candidates
    overlaps = query.overlaps
    gain = paths.gain[:, :-1]
    held = motion.gain > 0
    here = on_ground(query.position)[:, None]
    # Where a direction crosses that of a diffracting edge, a path is about to appear or vanish.
    departure = heading(on_ground(paths.aod))
    side = turn_between(heading(motion.start), motion.departure)
    sign = np.where(side < 0, -1, 1).astype(side.dtype)
    side_now = turn_between(heading(here), departure[:, :-1]) * sign
    edge = held & (motion.swing == STAYS)
    by_end = len(gain), 2, CARRIED
    edges = motion.departure.reshape(by_end)[:, :, None, :].conj()
    was = motion.departure.reshape(by_end)[..., None] * edges
    now = departure[:, :-1].reshape(by_end)[..., None] * edges
    crossed = (was.imag * now.imag < -1e-6) & (now.real > 0) & edge.reshape(by_end)[:, :, None, :]
    across = overlaps[:, NEAR, FAR]
    carried = {
        "present": 1,
        "gain_over_free_space": decibels(gain / paths.gain[:, DIRECT:]),
        "gain_over_strongest_carried": decibels(gain / np.maximum(gain.max(axis=1, keepdims=True), 1e-30)),
        "is_direct": motion.direct,
        "is_diffracted": edge,
        "is_mirrored": motion.swing == MIRRORS,
        "tilt": motion.tilt,
        "seen_at_both_ends": motion.confirmed,
        "arrival_turned": signed_log(
            np.abs(turn_between(motion.arrival, heading(on_ground(paths.aoa[:, :-1])))), 0.05
        ),
        "detour": np.log(motion.span / np.maximum(np.abs(motion.start), 1e-3)).clip(0, 3),
        "off_direct_at_sweep": signed_log(side * sign, 0.02),
        "off_direct_here": signed_log(side_now, 0.02),
        "crossed_an_edge": crossed.any(axis=-1).reshape(gain.shape),
        "overlap_with_direct": overlaps[:, :-1, DIRECT],
        "overlap_with_other_end": np.concatenate([across.max(axis=2), across.max(axis=1)], axis=1),
    }
    # The direct direction was not swept, so four columns tell instead how it lies to each end's paths.
    gap = np.where(edge & (np.abs(side) < 1.5), side_now, 1.5).reshape(by_end).min(axis=-1)
    direct = {
        "present": 1,
        "gain_over_strongest_carried": -decibels(gain.max(axis=1) / paths.gain[:, DIRECT]),
        "is_direct": 1,
        "tilt": MIRRORS,
        "off_direct_at_sweep": signed_log(gap[:, 0], 0.02),  # to the nearer end's closest edge
        "off_direct_here": signed_log(gap[:, 1], 0.02),  # to the further end's
        "crossed_an_edge": (gap < 0).any(axis=1),
        "overlap_with_direct": overlaps[:, DIRECT, NEAR].max(axis=1),
        "overlap_with_other_end": overlaps[:, DIRECT, FAR].max(axis=1),
    }
    return _with_direct(query, carried, direct)


def clutter_inputs(query: Query) -> Inputs:
    """[T, CANDIDATES, F] what tells how soon something near the street will cut a path."""
    motion = query.motion
    paths = query.candidates
    heard = query.heard.gain
    over_best = decibels(heard / np.maximum(heard[:, :-1].max(axis=1, keepdims=True), 1e-30))
    moved = (on_ground(query.position)[:, None] - motion.start) * motion.arrival.conj()
    length = motion.span / np.sqrt(np.maximum(1 - motion.aoa_z**2, 1e-6))
    straight = paths.aod[:, DIRECT:]
    pooled = decibels(
        np.einsum("tij,tj->ti", query.overlaps[..., :-1] ** 2, heard[:, :-1]) / paths.gain[:, DIRECT:]
    )
    carried = {
        "heard_over_strongest_carried": over_best[:, :-1],
        "power_in_its_beam": pooled[:, :-1],
        "moved_across_path": np.log1p(np.abs(moved.imag)) / 2,
        "moved_along_path": signed_log(moved.real, 1),
        "pivot_to_terminal": np.log1p(motion.reach) / 2 - 1,
        "loss_beyond_free_space": decibels(motion.gain / free_space_gain(length, query.link.frequency_ghz)),
        "departure_off_direct": signed_log(norm(paths.aod[:, :-1] - straight), 0.02),
        "departure_above_direct": signed_log(paths.aod[:, :-1, 2] - straight[..., 2], 0.02),
        "arrival_above_direct": signed_log(paths.aoa[:, :-1, 2] + straight[..., 2], 0.05),
    }
    across_sight = (motion.start[:, 0] * heading(on_ground(query.position)).conj()).imag
    direct = {
        "heard_over_strongest_carried": over_best[:, DIRECT],
        "power_in_its_beam": pooled[:, DIRECT],
        "moved_across_path": np.log1p(np.abs(across_sight)) / 2,
    }
    return _with_direct(query, carried, direct)


def _with_direct(query: Query, carried: Mapping[str, object], direct: Mapping[str, object]) -> Inputs:
    """Empty slots, and the columns that `direct` leaves out, are 0."""
    gain = query.candidates.gain
    names, values = Inputs.of(carried, gain[:, :-1])
    last = Inputs.of({**dict.fromkeys(names, 0), **direct}, gain[:, DIRECT]).values
    return Inputs(names, np.concatenate([values * (query.motion.gain > 0)[..., None], last[:, None]], 1))

"""Infer from a measurement what kind each path is, and so how it will move."""

from dataclasses import replace

import numpy as np

from beamtrail.planning.motion import FOLLOWS, MIRRORS, STAYS, Motion
from beamtrail.radio.angles import SPEED_OF_LIGHT, norm, unit
from beamtrail.radio.ground import Ground, crossing, heading, on_ground, turn_between
from beamtrail.radio.paths import Paths, free_space_gain
from beamtrail.radio.shapes import Bools, Floats
from beamtrail.radio.sweeps import SweepQuality

# Loss beyond free space, in dB, that marks a path as diffracted.
ONE_WALL_MARGIN_DB = 3.0  # over the Fresnel loss of a poor reflector
TWO_WALLS_DB = 20.0
GROUND_DB = 8.0  # added after a ground bounce
POOR_PERMITTIVITY = 3.5


def tolerance(quality: SweepQuality) -> float:
    """Radians within which two measured angles count as equal."""
    # No round number, or angles stored to a few decimals would fall exactly on a limit.
    return float(np.radians(0.300013 + 3 * quality.angle_error_deg))


def runs_straight(paths: Paths, position: Floats, quality: SweepQuality) -> Bools:
    """Which paths [..., P], measured at positions [..., 3] in the BS's frame, are the direct one."""
    slack, where = tolerance(quality), position[..., None, :]
    straight = unit(where)
    direct = (norm(paths.aod - straight) < 1.3 * slack) & (norm(paths.aoa + straight) < 1.3 * slack)
    return direct & paths.valid & ~(paths.delay_ns * SPEED_OF_LIGHT > 1.05 * norm(where) + 1)


def infer_motion(paths: Paths, position: Floats, frequency_ghz: float, quality: SweepQuality) -> Motion:
    """From skeletons [..., P] measured at positions [..., 3], in the BS's frame."""
    slack, where = tolerance(quality), position[..., None, :]
    straight = unit(where)
    direct, length = runs_straight(paths, position, quality), paths.delay_ns * SPEED_OF_LIGHT
    aod, aoa = paths.aod, paths.aoa
    if quality.angle_error_deg:  # the positions give the direct path better than the sweep does
        aod, aoa = (
            np.where(direct[..., None], straight, aod),
            np.where(direct[..., None], -straight, aoa),
        )
    start, departure, arrival = np.broadcast_arrays(
        on_ground(where), heading(on_ground(aod)), heading(on_ground(aoa))
    )
    aod_z, aoa_z = aod[..., 2], aoa[..., 2]
    flat = np.sqrt(np.maximum(1 - aoa_z**2, 1e-9))
    distance = np.maximum(np.abs(start), 1e-3)
    bounced = ~direct & (aod_z + aoa_z < -slack) & (aoa_z < straight[..., 2] * -0.5)
    overhead = ~direct & (aod_z + aoa_z > 2 * slack + 0.05)
    aligned = (np.abs(turn_between(start, departure)) < slack) & (
        np.abs(turn_between(-start, arrival)) < slack
    )

    guessed = _span_without_delay(start, departure, arrival, (aoa_z - aod_z) / 2, where, bounced, slack)
    span = np.where(np.isnan(length), np.where(aligned, distance, guessed), length * flat)
    span = np.where(direct, distance, np.maximum(span, distance))

    # A path with one corner has it on the ellipse whose foci are the BS and the terminal.
    corner = (span**2 - distance**2) / np.maximum(2 * (span + (arrival.conj() * start).real), 1e-6)
    corner = np.clip(corner, 0.3, span)
    one_corner = np.abs(turn_between(departure, start + corner * arrival)) < 2 * slack + 0.02
    one_corner |= span < 1.01 * distance

    excess_db = 10 * np.log10(free_space_gain(span / flat, frequency_ghz) / np.maximum(paths.gain, 1e-30))
    grazing = np.abs(turn_between(departure, -arrival)) / 2
    limit_db = np.where(one_corner, _fresnel_loss_db(grazing) + ONE_WALL_MARGIN_DB, TWO_WALLS_DB)
    limit_db = limit_db + GROUND_DB * bounced.astype(span.dtype) + quality.gain_error_db
    plain = direct | (aligned & (bounced | overhead))
    edge = ~plain & (excess_db > limit_db) & ~overhead

    swing = np.where(edge, STAYS, np.where(one_corner & ~plain & ~overhead, MIRRORS, FOLLOWS))
    tilt = np.where(overhead, STAYS, np.where(bounced, FOLLOWS, MIRRORS))
    reach = np.where(edge, np.where(one_corner, corner, 0.6 * span), span)
    source_z = where[..., 2] + span * aoa_z / flat
    return Motion(
        paths.gain,
        start,
        departure,
        arrival,
        aod_z,
        aoa_z,
        source_z,
        span,
        reach,
        swing.astype(span.dtype),
        tilt.astype(span.dtype),
        direct,
        np.zeros_like(direct),
    )


def confirm(ends: Motion, timed: Bools, quality: SweepQuality) -> Motion:
    """Correct the paths [B, 2, P] at both ends of blocks wherever the other end has the same path.

    Two sightings settle the kind, since each kind ties the AoD's change to the AoA's in its own way.
    The two arrival rays cross at the pivot, which gives the range where `timed` [B, 2, P] is false.
    """
    slack = 1.5 * tolerance(quality)
    own, other = ends[:, :, :, None], ends[:, ::-1, None, :]
    known = timed[:, :, :, None] & timed[:, ::-1, None, :]
    aod_turn, aoa_turn = (
        turn_between(own.departure, other.departure),
        turn_between(own.arrival, other.arrival),
    )
    reach, other_reach, sine = crossing(own.arrival, other.arrival, other.start - own.start)
    crosses = (reach > 0.3) & (other_reach > 0.3) & (sine > 2 * slack)
    to_image = own.start + own.span * own.arrival - other.start
    image = (np.abs(turn_between(to_image, other.arrival)) < 2 * slack) & (
        ~known | (np.abs(np.abs(to_image) - other.span) < 1 + slack * own.span)
    )
    ranged = ~known & ~image & crosses & (reach > np.maximum(own.span / 2, np.abs(own.start)))
    ranged &= reach < 2 * own.span
    before_edge = (own.span - reach) - (other.span - other_reach)
    edge = crosses & (reach < own.span) & (~known | (np.abs(before_edge) < 1 + slack * own.span))
    edge |= (own.swing == STAYS) & (np.abs(aoa_turn) < 0.3)

    swings = np.array([FOLLOWS, MIRRORS, STAYS], dtype=reach.dtype)
    misfit = np.abs(aod_turn[..., None] - swings * aoa_turn[..., None])
    fits = np.stack([image | ranged, image | ranged, edge], axis=-1) & (misfit < slack)
    fits &= ((own.gain > 0) & (other.gain > 0) & (own.direct == other.direct))[..., None]
    fits &= ~own.direct[..., None] | (swings == FOLLOWS)
    misfit = np.where(fits, misfit + slack * (own.swing[..., None] != swings).astype(reach.dtype), np.inf)
    # Paths off one edge fit equally well, and rounding noise must not choose between them.
    misfit = misfit.reshape(*ends.gain.shape, -1).round(6)
    partner, kind = np.divmod(misfit.argmin(axis=-1), len(swings))
    confirmed = np.isfinite(misfit.min(axis=-1))

    def of_partner(values: np.ndarray) -> np.ndarray:
        return np.take_along_axis(values, partner[..., None], axis=-1)[..., 0]

    swing, pivot = np.where(confirmed, swings[kind], ends.swing), of_partner(reach)
    span = np.where(confirmed & (swing != STAYS) & of_partner(ranged) & ~ends.direct, pivot, ends.span)
    seen_twice = confirmed & of_partner(crosses) & (pivot < span)
    rise = (span - ends.span) * ends.aoa_z / np.sqrt(np.maximum(1 - ends.aoa_z**2, 1e-9))
    reach = np.where(swing == STAYS, np.where(seen_twice, pivot, ends.reach), span)
    return replace(
        ends, swing=swing, span=span, reach=reach, source_z=ends.source_z + rise, confirmed=confirmed
    )


def _span_without_delay(
    start: Ground,
    departure: Ground,
    arrival: Ground,
    rise: Floats,
    where: Floats,
    bounced: Bools,
    slack: float,
) -> Floats:
    """Ground length from the slope if that is steep enough to trust, else from where AoD and AoA cross."""
    distance = np.abs(start)
    steep = np.abs(rise) > 2 * slack
    by_slope = -where[..., 2] * np.sqrt(np.maximum(1 - rise**2, 0)) / np.where(steep, rise, 1)
    steep &= ~bounced & (by_slope > 0.9 * distance)
    from_bs, from_ue, sine = crossing(departure, arrival, start)
    crosses = (from_bs > 0) & (from_ue > 0) & (sine > slack)
    return np.where(steep, by_slope, np.where(crosses, from_bs + from_ue, 1.3 * distance + 15))


def _fresnel_loss_db(grazing: Floats) -> Floats:
    """Of a vertical wall and a vertically polarised wave, at a grazing angle in radians."""
    sine = np.sin(grazing)
    inside = np.sqrt(POOR_PERMITTIVITY - 1 + sine**2)
    return 20 * np.log10((inside + sine) / (inside - sine))

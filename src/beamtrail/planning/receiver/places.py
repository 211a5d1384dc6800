"""A trip's readings, placed anew in the light of all its positions and sweeps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from beamtrail.plan.settings import Settings
from beamtrail.planning.receiver.heard import FullSweep, PilotRound
from beamtrail.planning.receiver.offset import SHIFTS_M, fit_of_pilots, fit_of_sweep, steady_offset
from beamtrail.planning.receiver.placing import EXACT_M, Placer
from beamtrail.planning.receiver.smoothing import SmoothedTrip, smoothed
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import Link
from beamtrail.radio.shapes import Floats, Ints

BEYOND_END_M = 1.5  # a reading taken further out is of no use
LEAST_PAIRS = 12  # of readings on one beam, to tell whether a radio answers late
SMOOTHER, SMOOTHER_DB = 0.85, 0.7  # taken as late, the readings must be smoother by this share and these dB


@dataclass(frozen=True, eq=False)
class Places:
    """Where R rounds of pilots and K sweeps were taken. -1 marks those that cannot be placed."""

    pilots: Ints  # [R] points
    sweeps: Ints  # [K] points
    skipped: int  # points for which no pilots were asked, and at which none were taken
    error_m: float  # the root mean square of what may still be wrong
    offset_m: float  # the mean along the route, as the beams showed it
    track: SmoothedTrip


def placed(
    views: Sequence[Geometry],
    placer: Placer,
    rounds: Sequence[PilotRound],
    sweeps: Sequence[FullSweep],
    settings: Settings,
    link: Link,
) -> Places:
    """The points of a trip's pilots and sweeps, given the placer that has followed its positions."""
    track = smoothed(placer)
    heard: list[PilotRound | FullSweep] = [*rounds, *sweeps]
    along_m, error_m, aside_m = _when_heard(track, placer, heard)
    usable = np.isfinite(along_m)
    if not usable.any():
        return Places(np.full(len(rounds), -1), np.full(len(sweeps), -1), len(views[0]), 0.0, 0.0, track)
    # The placer measures on the ground, and a geometry in space.
    along_m = np.interp(along_m, placer.centreline.along, views[0].along) + _beyond(along_m, placer)
    fits = {
        index: fit_of_sweep(views[sweep.bs], along_m[index], sweep.skeleton, settings.angle_error_deg)
        for index, sweep in enumerate(sweeps, len(rounds))
        if usable[index] and sweep.skeleton is not None
    }
    on_route = placer.exact and np.abs(aside_m[usable]).max() < 3 * EXACT_M
    usual_m = 0.0 if on_route else max(float(np.median(error_m[usable])), 2 * EXACT_M)
    evidence = [(along_m[index], fit) for index, fit in fits.items()]
    for index in np.flatnonzero(usable[: len(rounds)] & settings.level_known & (not on_route)).tolist():
        for bs, (snr_db, beams) in rounds[index].by_bs().items():
            evidence.append((along_m[index], fit_of_pilots(views[bs], link, along_m[index], beams, snr_db)))
    offset = steady_offset(views[0], along_m[usable], aside_m[usable], usual_m, evidence)
    shift_m = np.zeros(len(heard))
    shift_m[usable] = offset.shift_m
    for index, fit in fits.items():
        if error_m[index]:  # a sweep knows its own place best
            nats = fit - ((SHIFTS_M - shift_m[index]) / error_m[index]) ** 2 / 2
            shift_m[index] = np.average(SHIFTS_M, weights=np.exp(nats - nats.max()))
    along_m += shift_m
    route_m = views[0].along
    points = np.searchsorted((route_m[1:] + route_m[:-1]) / 2, np.nan_to_num(along_m))
    asked = np.array([each.point for each in heard])
    points = np.where(
        np.abs(route_m[asked] - along_m) <= np.abs(route_m[points] - along_m) + 1e-6, asked, points
    )
    points[~(np.abs(along_m - route_m[-1] / 2) < route_m[-1] / 2 + BEYOND_END_M)] = -1
    left_m = 0.0 if on_route else float(np.sqrt(np.mean(error_m[usable] ** 2 + offset.error_m**2)))
    piloted = np.r_[points[: len(rounds)], asked[: len(rounds)][usable[: len(rounds)]]]
    skipped = len(np.setdiff1d(np.arange(len(route_m)), piloted))
    return Places(
        points[: len(rounds)], points[len(rounds) :], skipped, left_m, float(offset.shift_m.mean()), track
    )


def paired_anew(rounds: Sequence[PilotRound]) -> list[PilotRound] | None:
    """Each round with the next one's readings, if the radio seems to be one request behind.

    A beam's level changes little from one point to the next, so the true pairing is the smoother one.
    """

    def roughness(pairing: Sequence[PilotRound]) -> Floats:
        steps = [
            np.abs(now.snr_db[:, None] - last.snr_db)[now.among(last)]
            for last, now in pairwise(pairing)
            if now.snr_db is not None and last.snr_db is not None
        ]
        every = np.concatenate([np.zeros(0), *steps])
        return every[np.isfinite(every)]

    late = [
        replace(asked, snr_db=np.r_[answered.snr_db, np.full(len(asked.bs), np.nan)][: len(asked.bs)])
        for asked, answered in pairwise(rounds)
    ]
    late.append(replace(rounds[-1], snr_db=np.full(len(rounds[-1].bs), np.nan)))
    as_told = roughness(rounds)
    as_late = roughness(late)
    enough = min(len(as_told), len(as_late)) >= LEAST_PAIRS
    return late if enough and as_late.mean() < SMOOTHER * as_told.mean() - SMOOTHER_DB else None


def _when_heard(track: SmoothedTrip, placer: Placer, heard: Sequence[PilotRound | FullSweep]) -> Floats:
    """[3, N] the track's metres along, their error and the metres aside: at each one's time or fix."""
    columns = np.array([track.along_m, track.error_m, track.aside_m])
    values = columns[:, [each.fix for each in heard]]
    fixed_s = np.array([fix.time_s for fix in placer.fixes], dtype=float)
    known = np.flatnonzero(np.isfinite(fixed_s + track.along_m))
    known = known[np.argsort(fixed_s[known], kind="stable")]
    heard_s = np.array([each.time_s for each in heard], dtype=float)
    if len(known):
        timed = np.isfinite(heard_s)
        values[:, timed] = [np.interp(heard_s[timed], fixed_s[known], own[known]) for own in columns]
    return values


def _beyond(along_m: Floats, placer: Placer) -> Floats:
    return along_m - np.clip(along_m, 0, placer.centreline.length_m)

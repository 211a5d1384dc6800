"""People and vans that cross a terminal's paths, and what the fallback does about them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from beamtrail.plan.fallback import MIN_SNR_DB, Aligner
from beamtrail.plan.lookup.lookup import Lookup
from beamtrail.plan.plan import Beam, Plan, RoutePlan, to_beams, to_paths
from beamtrail.planning.motion import heading, on_ground
from beamtrail.radio.link import OUTAGE_SNR_DB, Facing, clipped_loss_db, mean_snr_db
from beamtrail.radio.paths import Paths
from beamtrail.radio.route import Route
from beamtrail.radio.shapes import Floats
from beamtrail.studies.simulated.trips import WALKING, Trip

FRAME_HZ = 10.0
FIELD_M = 25.0  # blockers further than this from the terminal, on either axis, are left out


@dataclass(frozen=True)
class Blocker:
    """Upright cylinders, scattered evenly, each on a straight centreline of its own."""

    per_m2: float
    radius_m: float
    height_m: float
    speed: float  # m/s
    loss_db: float


CROWD = Blocker(0.03, 0.3, 1.8, 1.3, 20.0), Blocker(0.002, 1.5, 2.8, 6.0, 30.0)


@dataclass(frozen=True)
class FallbackScore:
    """Over the frames at points that have a path."""

    loss_db: float  # mean, against a full sweep of the blocked channel
    outage: float  # share of frames with an SNR below `MIN_SNR_DB`
    pilots: float  # a frame; a full sweep takes one for each pair of elements
    sweeps: float  # share of frames


def blockage_db(trip: Trip, channel: Paths, bs: Floats, kind: Blocker, rng: np.random.Generator) -> Floats:
    """[T, P] added loss on the paths [T, P], from blockers that stand in their last legs."""
    count, here = rng.poisson(kind.per_m2 * (2 * FIELD_M) ** 2), on_ground(trip.position)[:, None]
    centreline = kind.speed * np.exp(2j * np.pi * rng.random(count))
    away = rng.uniform(0, 2 * FIELD_M, (count, 2)) @ [1, 1j] + centreline * trip.time_s[:, None] - here
    # One that leaves the field comes back at the other side, which keeps the density.
    away = (away.view(float) % (2 * FIELD_M) - FIELD_M).view(complex)
    ray = on_ground(channel.aoa)
    local = away[:, None] * heading(ray).conj()[..., None]
    height = (
        trip.position[:, 2, None, None]
        + local.real * (channel.aoa[..., 2] / np.abs(ray).clip(1e-6))[..., None]
    )
    ahead = (local.real > kind.radius_m) & (local.real < np.abs(on_ground(bs) - here)[..., None])
    return kind.loss_db * (ahead & (np.abs(local.imag) < kind.radius_m) & (height < kind.height_m)).any(
        axis=-1
    )


def score_fallback(
    plan: Plan, routes: Sequence[Route], blockers: Sequence[Blocker], trips: int, seed: int
) -> tuple[dict[str, FallbackScore], Aligner]:
    """Walks with exact positions. Pilots and sweeps read the mean SNR."""
    lookup, aligner, rng = Lookup(plan), Aligner(), np.random.default_rng(seed)
    frames: list[Floats] = [np.zeros((6, 0))]
    for route, planned in zip(routes, plan.routes, strict=True):
        for _ in range(trips):
            trip = Trip.along(route.geometry, WALKING, FRAME_HZ, rng)
            channel = route.paths[trip.point].astype(float)
            lost = sum(blockage_db(trip, channel, route.geometry.bs, kind, rng) for kind in blockers)
            channel = replace(channel, gain=channel.gain * 10 ** (-lost / 10))
            if len(trip.point):
                facing = route.geometry.facing(plan.link)[trip.point]
                frames.append(_walk(lookup, aligner, planned, trip, channel, facing))
    every = np.concatenate(frames, axis=1)
    best, plain, offered, helped, pilots, swept = every[:, np.isfinite(every[0])]
    full = plan.link.bs_array.size * plan.link.ue_array.size

    def score(snr_db: Floats, pilots: Floats, swept: Floats) -> FallbackScore:
        values = (
            clipped_loss_db(best, snr_db)[best >= OUTAGE_SNR_DB],
            snr_db < MIN_SNR_DB,
            pilots + full * swept,
            swept,
        )
        return FallbackScore(*(float(value.sum() / max(len(value), 1)) for value in values))

    never = np.zeros_like(best)
    return {
        "plan alone": score(plain, offered, never),
        "with fallback": score(helped, pilots, swept),
        "sweep every frame": score(best, never, never + 1),
    }, aligner


def _walk(
    lookup: Lookup, aligner: Aligner, plan: RoutePlan, trip: Trip, channel: Paths, facing: Facing
) -> Floats:
    """[6, T]: the best SNR; the plan's SNR and pilots; the aligner's SNR, pilots and sweeps."""
    skeleton, offered = channel.strongest(facing.link.paths), plan.offered()[trip.point]
    swept_db, offered_db = (mean_snr_db(beams, channel, facing) for beams in (skeleton, offered))
    regions, known = plan.region_of_points()[trip.point].tolist(), dict[Beam, Floats]()

    def pilot(frame: int, beam: Beam) -> float:
        if beam not in known:
            known[beam] = mean_snr_db(to_paths([[beam]]), channel, facing)[:, 0]
        return known[beam].item(frame)

    def sweep(frame: int) -> tuple[Beam | None, float]:
        best = int(swept_db[frame].argmax())
        beams = to_beams(skeleton[frame : frame + 1])[0]
        return beams[best] if beams else None, swept_db.item(frame, best)

    aligner.restart()
    aligned = [
        aligner.align(lookup.match(region, plan.route), partial(pilot, frame), partial(sweep, frame))
        for frame, region in enumerate(regions)
    ]
    plain = swept_db.max(axis=1), offered_db.max(axis=1), offered.valid.sum(axis=1)
    return np.r_[plain, np.array([(a.snr_db, a.pilots, a.swept) for a in aligned]).T]

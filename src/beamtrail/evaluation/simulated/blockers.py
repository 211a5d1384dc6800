"""People and vans that cross a terminal's paths, and what the fallback does about them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from numpy.typing import ArrayLike

from beamtrail.evaluation.runner.tallies import Share, Tally
from beamtrail.evaluation.simulated.rides import WALKING, Ride, Rides
from beamtrail.plan.fallback import MIN_SNR_DB, Aligner
from beamtrail.plan.lookup.lookup import Lookup
from beamtrail.plan.plan import Beam, Plan, RoutePlan, to_beams, to_paths
from beamtrail.planning.drive.radios import sweep_pilots
from beamtrail.radio.ground import heading, on_ground
from beamtrail.radio.link import Facing, best_snr_db, clipped_loss_db, mean_snr_db
from beamtrail.radio.paths import Paths
from beamtrail.radio.route import Route
from beamtrail.radio.shapes import Floats

STALE = "regions that need a new survey"
FORMS = {"loss dB": ".2f", "outage": ".1%", "pilots a frame": ".1f", "frames swept": ".1%", STALE: ".1%"}
FRAME_HZ = 10.0
FIELD_M = 25.0  # blockers further than this from the terminal, on either axis, are left out


@dataclass(frozen=True)
class Blocker:
    """Upright cylinders, scattered evenly, each on a straight course of its own."""

    per_m2: float
    radius_m: float
    height_m: float
    speed: float  # m/s
    loss_db: float


CROWD = Blocker(0.03, 0.3, 1.8, 1.3, 20.0), Blocker(0.002, 1.5, 2.8, 6.0, 30.0)


def blockage_db(trip: Ride, channel: Paths, bs: Floats, kind: Blocker, rng: np.random.Generator) -> Floats:
    """[T, P] added loss on the paths [T, P], from blockers that stand in their last legs."""
    count = rng.poisson(kind.per_m2 * (2 * FIELD_M) ** 2)
    here = on_ground(trip.position)[:, None]
    velocity = kind.speed * np.exp(2j * np.pi * rng.random(count))
    away = rng.uniform(0, 2 * FIELD_M, (count, 2)) @ [1, 1j] + velocity * trip.time_s[:, None] - here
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


def score_fallback(plan: Plan, route: Route, rides: Rides) -> Iterator[Tally]:
    """Walks with exact positions, for a plan of this one route. Pilots and sweeps read the mean SNR."""
    lookup = Lookup(plan)
    for street, blockers in (("clear", ()), ("blockers", CROWD)):
        aligner = Aligner()
        for trip, rng in rides.along(route.geometry, WALKING, FRAME_HZ):
            channel = route.paths[trip.point].astype(float)
            lost_db = sum(blockage_db(trip, channel, route.geometry.bs, kind, rng) for kind in blockers)
            channel = replace(channel, gain=channel.gain * 10 ** (-lost_db / 10))
            facing = route.geometry.facing(plan.link)[trip.point]
            best_db = best_snr_db(channel, facing)
            for method, frames in _walk(lookup, aligner, plan.routes[0], trip, channel, facing).items():
                snr_db, pilots, swept = np.broadcast_arrays(*frames)
                sent = pilots + swept * sweep_pilots(plan.link, plan.settings)
                figures = clipped_loss_db(best_db, snr_db), snr_db < MIN_SNR_DB, sent, swept
                reached = {
                    name: values[~channel.outage] for name, values in zip(FORMS, figures, strict=False)
                }
                yield Tally(route.name, f"{street}, {method}", reached)
        stale = Share(len(aligner.needs_survey()), len(aligner.tallies))
        yield Tally(route.name, f"{street}, with fallback", {STALE: stale})


def _walk(
    lookup: Lookup, aligner: Aligner, plan: RoutePlan, trip: Ride, channel: Paths, facing: Facing
) -> dict[str, Sequence[ArrayLike]]:
    """By method: the SNR in dB, the pilots and the sweeps of each frame."""
    skeleton = channel.strongest(facing.link.paths)
    offered = plan.offered()[trip.point]
    swept_db = mean_snr_db(skeleton, channel, facing)

    @cache
    def heard_db(beam: Beam) -> list[float]:
        return mean_snr_db(to_paths([[beam]]), channel, facing)[:, 0].tolist()

    def pilot(frame: int, beam: Beam) -> float:
        return heard_db(beam)[frame]

    def sweep(frame: int) -> tuple[Beam | None, float]:
        best = int(swept_db[frame].argmax())
        beams = to_beams(skeleton[frame : frame + 1])[0]
        return beams[best] if beams else None, swept_db.item(frame, best)

    aligner.restart()
    aligned = [
        aligner.align(lookup.match(region, plan.route), partial(pilot, frame), partial(sweep, frame))
        for frame, region in enumerate(plan.region_of_points()[trip.point].tolist())
    ]
    return {
        "plan alone": (mean_snr_db(offered, channel, facing).max(axis=1), offered.valid.sum(axis=1), 0),
        "with fallback": list(np.transpose([(a.snr_db, a.pilots, a.swept) for a in aligned])),
        "sweep every frame": (swept_db.max(axis=1), 0, 1),
    }

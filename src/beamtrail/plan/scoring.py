"""The one scorer: how a plan fares on the true channel."""

from dataclasses import dataclass

import numpy as np

from beamtrail.plan.plan import RoutePlan
from beamtrail.plan.settings import Settings
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import Facing, Link, best_snr_db, clipped_loss_db, mean_snr_db, similarity
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Outcome:
    """One value for each of N visits to the route's points."""

    best_snr_db: Floats  # [N] -inf in an outage
    snr_db: Floats  # [N, probes] of each offered beam; -inf where there is none
    loss_db: Floats  # [N] NaN in an outage
    similarity: Floats  # [N]
    violated: Bools  # [N] false in an outage

    @property
    def served(self) -> Bools:
        """[N] not in outage."""
        return np.isfinite(self.best_snr_db)

    @property
    def violated_share(self) -> float:
        """Among the points that are not in outage; 0 if there are none."""
        return float(self.violated.sum() / max(self.served.sum(), 1))


def score_beams(beams: Paths, channel: Paths, facing: Facing, settings: Settings) -> Outcome:
    """Beams [N, B] on channels [N, P]."""
    best = best_snr_db(channel, facing)
    snr = mean_snr_db(beams.first(settings.probes), channel, facing)
    loss, alike = clipped_loss_db(best, snr.max(axis=-1)), similarity(channel, beams, facing)
    return Outcome(best, snr, loss, alike, settings.violated(alike, loss))


def score(
    plan: RoutePlan, channel: Paths, link: Link, settings: Settings, looked_up: Ints | None = None
) -> Outcome:
    """Score a plan on the channel [M, P] of the BS that serves each point.

    `looked_up` [visits, M] is where the terminal believes it is, from `noisy_lookup`.
    The outcome then has `visits * M` values.
    """
    points = np.arange(len(plan.points))
    believed = points if looked_up is None else looked_up.ravel()
    true = np.resize(points, len(believed))
    bs_az = np.array([plan.base_stations[region.bs].az_deg for region in plan.regions])
    facing = Facing(link, bs_az[plan.region_of_points()], plan.ue_az_deg)
    return score_beams(plan.offered()[believed], channel[true], facing[true], settings)


def noisy_lookup(geometry: Geometry, sigma: float, visits: int, rng: np.random.Generator) -> Ints:
    """[visits, M]: the route point nearest to a fix with an error of `sigma` m on each axis."""
    fixes = geometry.points[:, :2] + rng.normal(0, sigma, (visits, len(geometry), 2))
    return geometry.nearest(fixes.reshape(-1, 2)).reshape(visits, -1)

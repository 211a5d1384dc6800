"""Where the BS must point for a terminal of a later drive, given all that is still uncertain."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from beamtrail.plan.plan import RoutePlan
from beamtrail.plan.settings import Settings
from beamtrail.planning.site.posterior import (
    JITTER,
    Posterior,
    seen_deg,
    true_position,
    wrapped_deg,
)
from beamtrail.planning.sweeps.query import Query
from beamtrail.radio.angles import azimuth_deg, turn, unit
from beamtrail.radio.geometry import Geometry, heading_deg
from beamtrail.radio.ground import Ground, heading, on_ground
from beamtrail.radio.link import MAX_LOSS_DB, Link, overlap
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Floats

DRAWS = 512
QUANTILES = 25  # equally likely azimuths that stand for each point's uncertainty
ROUGH_DRIVES, ROUGH_FACTOR = 0.1, 3.0  # the share of drives whose GPS is much worse, and by how much
PACE_SIGMA = 0.4  # of the logarithm of a later drive's speed over the survey's
BATCH_POINTS = 256


def way_along(route: Geometry) -> Ground:
    """[M] the unit direction of travel."""
    return np.exp(1j * np.radians(heading_deg(route.points)))


@dataclass(frozen=True, eq=False)
class Pointing:
    """For terminals that travel along their route, and whose fixes look-up corrects."""

    posterior: Posterior
    speed: Callable[[Ground], Floats]  # m/s at places on the ground, seen from the BS
    error_deg: float  # by which the best beam scatters about the direct path
    location_sigma: float = 0.0  # m: the terminals' own error, beyond that of the survey's GPS

    def scatter_deg(self, ground: Ground, way: Ground) -> Floats:
        """[T, QUANTILES] how far the array may see a terminal from where the best account puts it.

        Args:
            ground: [T] m from the BS, in the world frame: the corrected fixes.
            way: [T] their unit directions of travel.
        """
        site, (states, pace, timing_s, offset_m, error_deg) = self.posterior.site, self._drives
        ranks = ((np.arange(QUANTILES) + 0.5) / QUANTILES * DRAWS).astype(int)
        found = np.empty((len(ground), QUANTILES))
        for start in range(0, len(ground), BATCH_POINTS):
            rows = slice(start, start + BATCH_POINTS)
            here, velocity = ground[rows, None], (self.speed(ground[rows]) * way[rows])[:, None] * pace
            fix = here + (timing_s - site.lag_s) * velocity + offset_m - site.offset
            seen = seen_deg(states, true_position(states, fix, velocity, own=False)) + error_deg
            expected = wrapped_deg(np.angle(here, deg=True) - site.facing_deg) / site.spacing
            found[rows] = np.sort(wrapped_deg(seen - expected), axis=1)[:, ranks]
        return found

    def __call__(self, query: Query, paths: Paths) -> Paths:
        """[T, J * QUANTILES] the equally likely beams for paths [T, J] at the query's points."""
        bundle, points = query.bundle, query.points
        ends = bundle.position_at(bundle.shifted(points, np.array([[-0.5, 0.5]])))
        to_world = np.exp(1j * np.radians(bundle.bs_az_deg[bundle.route[points]]))
        way = heading(on_ground(ends[:, 1] - ends[:, 0]))
        return self.turned(
            paths, 0.0, self.scatter_deg(on_ground(query.position) * to_world, way * to_world)
        )

    def with_risk(self, plan: RoutePlan, geometry: Geometry, link: Link, settings: Settings) -> RoutePlan:
        """The plan with the risk added that its beams miss the direct path where they aim at it."""
        if plan.risk is None:
            return plan
        ground, straight = on_ground(geometry.points - geometry.bs), unit(geometry.points - geometry.bs)
        direct = Paths(
            np.ones((len(ground), 1)), straight[:, None], -straight[:, None], np.zeros((len(ground), 1))
        )
        # The model's own risk covers `location_sigma`.
        scatter = replace(self, location_sigma=0.0).scatter_deg(ground, way_along(geometry))
        cases = self.turned(direct, geometry.bs_az_deg, scatter)
        caught = overlap(plan.offered().first(settings.probes), cases, geometry.facing(link))
        loss_db = -20 * np.log10(np.maximum(caught.max(axis=1), 10 ** (-MAX_LOSS_DB / 20)))
        violated = settings.violated(caught[:, 0], loss_db)
        missed = np.where(violated.all(axis=1), 0, violated.mean(axis=1))  # in a shadow none aims at it
        risk = (1 - (1 - plan.risk) * (1 - missed)).round(4)
        regions = tuple(replace(r, risk=float(risk[r.first : r.last + 1].max())) for r in plan.regions)
        at_risk = tuple(np.flatnonzero(risk > settings.epsilon).tolist())
        return replace(plan, regions=regions, risk=risk, at_risk=at_risk)

    def turned(self, paths: Paths, facing_deg: float, scatter_deg: Floats) -> Paths:
        """[T, J * QUANTILES] paths [T, J] turned by each of `scatter_deg` [T, QUANTILES].

        The AoD goes over into the codebook's own angles. Most of the uncertainty is in the position, and
        so turns the AoA as well."""
        spacing = self.posterior.site.spacing
        local = wrapped_deg(azimuth_deg(paths.aod) - facing_deg)[..., None]
        aod = turn(paths.aod[:, :, None], local / spacing - local + scatter_deg[:, None])
        aoa = turn(paths.aoa[:, :, None], spacing * scatter_deg[:, None])
        gain, count = np.repeat(paths.gain, QUANTILES, axis=1), len(scatter_deg)
        return Paths(gain, aod.reshape(count, -1, 3), aoa.reshape(count, -1, 3), gain * np.nan)

    @cached_property
    def _drives(self) -> tuple[Floats, Floats, Floats, Ground, Floats]:
        """Later drives [DRAWS]: the site's state, their pace, and errors of time, place and azimuth."""
        states, noise_size = self.posterior.draws(DRAWS)
        rng, t = np.random.default_rng(1), self.posterior.tolerances
        half = rng.normal(size=(6, DRAWS // 2))
        half[:4] *= np.where(rng.random(DRAWS // 2) < ROUGH_DRIVES, ROUGH_FACTOR, 1)
        timing, east, north, angle, own_east, own_north = np.c_[half, -half]
        gps = noise_size * np.hypot(1, JITTER)
        offset = gps * t.gps_noise_m * (east + 1j * north) + self.location_sigma * (
            own_east + 1j * own_north
        )
        pace = np.tile(np.exp(rng.normal(0, PACE_SIGMA, DRAWS // 2)), 2)
        return states, pace, gps * t.gps_timing_s * timing, offset, noise_size * self.error_deg * angle

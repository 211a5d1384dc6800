"""A site as its sweeps show it, and the planner's work on that site in place of the stated one."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from beamtrail.errors import BeamtrailError, warn
from beamtrail.plan.plan import GpsCorrection, RoutePlan
from beamtrail.plan.settings import Settings
from beamtrail.planning.caveats import withdrawn
from beamtrail.planning.regions import joined_if_alike
from beamtrail.planning.site.next_sweep import EDGE_ERROR_DEG, first_worth, worth
from beamtrail.planning.site.pointing import Pointing, way_along
from beamtrail.planning.site.posterior import Posterior, Sighting, wrapped_deg
from beamtrail.planning.site.tolerances import Tolerances
from beamtrail.planning.sweeps.planner import Planner
from beamtrail.radio.angles import azimuth_deg, norm, turn, unit
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.ground import Ground, on_ground
from beamtrail.radio.link import Link
from beamtrail.radio.paths import Paths, free_space_gain
from beamtrail.radio.shapes import Bools, Floats
from beamtrail.radio.sweeps import Sweep

BEAM_DEG = 102.0  # over the elements across: the half-power width of a beam
PEAK_ERROR = 0.11  # of that width: how well a sweep places its strongest path, unless the settings say
EDGE = 0.7  # of that width, at each end of the codebook
ALIKE = 0.7  # the share of its error that a sighting has in common with one on the same bearing
FAINT_DB = 6.0  # below free space
VOTES = 3  # sightings that it takes to outvote one
WORTH = 0.03  # a sweep that removes less of the uncertainty is left to the planner
MOST_SWEEPS = 12  # that are spent on the site before the planner has its turn
MOST_CANDIDATES = 128
SHADOW_M = 8.0  # how far around a sweep without the direct path others are likely to miss it too


@dataclass(frozen=True, eq=False)
class Observation:
    """One sweep, or one probe of a drive, as the radio and the GPS reported it."""

    point: int
    paths: Paths  # [L] strongest first, in the world frame
    facing_deg: float  # the BS's facing that their AoDs assume
    position: Floats  # [3] m
    velocity: complex = 0j  # m/s on the ground
    lobe_deg: Sequence[float] | None = (
        None  # the main lobe's azimuth on the array, and its error from noise
    )
    level_known: bool = False  # whether its gains can be held against free space
    swept: bool = True  # false for a few pilots

    @property
    def heard(self) -> bool:
        return self.lobe_deg is not None or not self.paths.outage


@dataclass(frozen=True, eq=False)
class RefinedSite:
    """Begin with `RefinedSite.stated`, and add each sweep with `given`."""

    stated_geometry: Geometry
    posterior: Posterior
    error_deg: float
    beam_deg: float
    sector_deg: tuple[float, float]
    usual_m: float  # from the BS to the route
    frequency_ghz: float
    carried: bool  # whether the plan's beams are
    velocity: Ground | None  # [M] m/s with which the survey passes each point, if that was stated
    observations: tuple[Observation, ...] = ()

    @classmethod
    def stated(
        cls,
        geometry: Geometry,
        tolerances: Tolerances,
        settings: Settings,
        link: Link,
        speed: Floats | None,
    ) -> "RefinedSite":
        """Before any sweep. `speed` [M] is in m/s along the route."""
        if link.bs_array.horizontal < 2:
            raise BeamtrailError("refine needs a BS array that is several elements wide")
        beam_deg, sector = BEAM_DEG / link.bs_array.horizontal, (-180.0, 180.0)
        if codebook := settings.codebook_for(link):
            across = np.degrees(np.arcsin(np.clip(codebook.bs[0], -1, 1)))
            sector = float(across.min() + EDGE * beam_deg), float(across.max() - EDGE * beam_deg)
        # A radio of powers states the error of its weaker paths, which is several times its strongest's.
        error_deg = (0 if codebook else settings.angle_error_deg) or PEAK_ERROR * beam_deg
        usual_m = max(float(np.median(np.abs(on_ground(geometry.points - geometry.bs)))), 1.0)
        prior = Posterior.prior(tolerances, geometry.bs_az_deg)
        velocity = None if speed is None else speed * way_along(geometry)
        return cls(
            geometry,
            prior,
            error_deg,
            beam_deg,
            sector,
            usual_m,
            link.frequency_ghz,
            settings.carried,
            velocity,
        )

    def given(self, observation: Observation) -> "RefinedSite":
        posterior = self.posterior
        if observation.heard:
            seen, noise_deg = observation.lobe_deg or (
                float(wrapped_deg(azimuth_deg(observation.paths.aod[0]) - observation.facing_deg)),
                0.0,
            )
            at_edge = not self.sector_deg[0] <= seen <= self.sector_deg[1]
            fix = complex(on_ground(observation.position - self.stated_geometry.bs))
            error = math.hypot(self._error_deg(np.abs(fix)), at_edge * EDGE_ERROR_DEG, noise_deg)
            free = free_space_gain(norm(observation.position - self.stated_geometry.bs), self.frequency_ghz)
            faint = observation.level_known and observation.paths.gain.sum() < free * 10 ** (-FAINT_DB / 10)
            posterior = posterior.given(Sighting(fix, observation.velocity, seen, error, bool(faint)))
        return replace(self, posterior=posterior, observations=(*self.observations, observation))

    @property
    def sighted(self) -> bool:
        """Whether any sweep has heard a path."""
        return bool(self.posterior.outlier.shape[1])

    @property
    def direct(self) -> Bools:
        """[K] the sweeps whose strongest path is held to be the direct one."""
        found = np.array([seen.heard for seen in self.observations], dtype=bool)
        found[found] = ~self.posterior.outvoted
        return found

    @cached_property
    def expected_velocity(self) -> Ground:
        """[M] m/s of the survey at each point: as stated, or else as it usually was at the sweeps."""
        if self.velocity is not None:
            return self.velocity
        way = way_along(self.stated_geometry)
        forward = sum((seen.velocity * way[seen.point].conjugate()).real for seen in self.observations)
        return (
            np.copysign(np.median([abs(seen.velocity) for seen in self.observations] or [0]), forward) * way
        )

    def speed_at(self, ground: Ground) -> Floats:
        """[T] m/s of later terminals at places [T] seen from the BS: the survey's at its nearest point."""
        route = self.stated_geometry
        return np.abs(self.expected_velocity)[route.nearest(np.c_[ground.real, ground.imag] + route.bs[:2])]

    def geometry(self, route: Geometry | None = None) -> Geometry:
        """The surveyed route, or another of the same BS, with the refined facing."""
        facing = self.posterior.site.facing_deg if self.sighted else self.stated_geometry.bs_az_deg
        return replace(self.stated_geometry if route is None else route, bs_az_deg=facing)

    def next_points(self, planner: Planner, barred: Collection[int]) -> list[int]:
        """The planner's next round, once no sweep would tell much more about the site."""
        taken, budget = len(self.observations), planner.settings.budget
        if taken >= (budget or len(self.stated_geometry)):
            return []
        point, share = self._most_telling(barred)
        votes = VOTES if self.posterior.tolerances.strays else 1
        if point is not None and taken < MOST_SWEEPS and (share > WORTH or self.direct.sum() < votes):
            return [point]
        sweeps = {seen.point: self._corrected(seen, direct) for seen, direct in self.judged()}
        wanted = planner.next_points(self.geometry(), sweeps, barred)
        return wanted or ([point] if budget and point is not None else [])

    def conclude(self, planner: Planner, routes: Sequence[Geometry] | None = None) -> list[RoutePlan]:
        """The plan of the surveyed route, or of other `routes` of the same BS."""
        settings = planner.settings
        outliers = self._outliers() if settings.streets == "ordinary" else []
        if outliers:
            warn(
                f"the sweep at point {', '.join(map(str, outliers))} missed the direct path that its "
                "neighbours found, and is left out; if that is a lasting shadow, sweep beside it, or set "
                "streets=hard"
            )
        counted = {
            seen.point: self._corrected(seen, direct)
            for seen, direct in self.judged()
            if seen.point not in outliers
        }
        geometries = [self.geometry(route) for route in routes or [self.stated_geometry]]
        sweeps = [counted if routes is None else _moved_to(route, counted) for route in geometries]
        if not self.sighted:
            return planner.conclude(geometries, sweeps)
        # Spread beams lose so little by a step aside that merging by loss would coarsen a codebook's plan.
        planner = replace(
            planner,
            pointing=self.pointing(settings),
            merge_db=0.0 if settings.codebook else planner.merge_db,
        )
        plans = planner.conclude(geometries, sweeps)
        if routes is None:
            plans = [replace(plans[0], measured=tuple(seen.point for seen in self.observations))]
        return [
            self.finished(*pair, planner.link, settings) for pair in zip(plans, geometries, strict=True)
        ]

    def pointing(self, settings: Settings) -> Pointing:
        return Pointing(self.posterior, self.speed_at, self.error_deg, settings.location_sigma)

    def finished(self, plan: RoutePlan, geometry: Geometry, link: Link, settings: Settings) -> RoutePlan:
        """A route's plan with the risk of pointing added, and with the correction for look-up."""
        if self.carried:
            plan = self.pointing(settings).with_risk(plan, geometry, link, settings)
            plan = replace(plan, regions=tuple(joined_if_alike(plan.regions)))
        return replace(plan, gps=self._gps(settings))

    def _gps(self, settings: Settings) -> GpsCorrection:
        """What look-up must do to a fix."""
        site, noise_m = self.posterior.site, self.posterior.tolerances.gps_noise_m
        offset = round(site.offset.real, 3), round(site.offset.imag, 3)
        sigma = float(np.hypot(noise_m, settings.location_sigma))
        speed = float(np.median(np.abs(self.expected_velocity)))
        return GpsCorrection(round(site.lag_s, 4), offset, round(speed, 3), sigma)

    def identity(self, model: dict[str, Any]) -> dict[str, Any]:
        """For `Plan.model`: what was learned, and no promise, as none is calibrated for such sites."""
        outvoted = [
            seen.point for seen, direct in self.judged() if seen.heard and seen.swept and not direct
        ]
        spacing = round(self.posterior.site.spacing, 4)
        model = withdrawn(model, "no promise is calibrated for a refined site")
        return model | {"refined": {"spacing": spacing, "outvoted": outvoted}}

    def _error_deg(self, distance_m: Floats) -> Floats:
        """[...] of a sighting. Far from the BS a peak stands less clear of the noise."""
        return self.error_deg * np.maximum(distance_m / self.usual_m, 1)

    def judged(self) -> list[tuple[Observation, bool]]:
        """Each observation, and whether it is `direct`."""
        return list(zip(self.observations, self.direct.tolist(), strict=True))

    def _outliers(self) -> list[int]:
        """The points whose sweep alone missed the direct path. Two in a row are a shadow, and stay."""
        if self.direct.sum() < VOTES - 1 or not self.posterior.tolerances.strays:
            return []
        points = np.array([seen.point for seen in self.observations])
        order = np.argsort(points)
        direct = np.r_[True, self.direct[order], True]
        return points[order][~direct[1:-1] & direct[:-2] & direct[2:]].tolist()

    def _corrected(self, seen: Observation, direct: bool) -> Sweep:
        """Where the sweep was really taken, and its paths' true AoDs."""
        if not self.sighted:
            return Sweep(seen.paths, seen.position)
        site, paths = self.posterior.site, seen.paths
        shift = site.lag_s * seen.velocity + site.offset
        position = seen.position + np.array([shift.real, shift.imag, 0])
        if not self.carried:  # static beams are stored as the array saw them
            return Sweep(replace(paths, aod=turn(paths.aod, site.facing_deg - seen.facing_deg)), position)
        stated = azimuth_deg(paths.aod)
        aod = turn(
            paths.aod, site.facing_deg + site.spacing * wrapped_deg(stated - seen.facing_deg) - stated
        )
        aoa = paths.aoa.copy()
        if direct and not paths.outage:
            aod[0] = unit(position - self.stated_geometry.bs)
            aoa[0] = -aod[0]
        return Sweep(Paths(paths.gain, aod, aoa, paths.delay_ns), position)

    def _most_telling(self, barred: Collection[int]) -> tuple[int | None, float]:
        """The open point whose sweep would remove most of the uncertainty, and that share."""
        route = self.stated_geometry
        points = np.setdiff1d(np.arange(len(route)), [*barred, *(seen.point for seen in self.observations)])
        if not len(points):
            return None, 0.0
        points = points[np.unique(np.linspace(0, len(points) - 1, MOST_CANDIDATES).round().astype(int))]
        ground = on_ground(route.points - route.bs)
        if self.sighted:
            velocity = self.expected_velocity[points]
            share = worth(
                self.posterior,
                ground[points],
                velocity,
                self._error_deg(np.abs(ground[points])),
                self.beam_deg,
                self.sector_deg,
            )
        else:
            share = first_worth(ground[points])
        for seen, direct in self.judged():
            apart = np.angle(ground[points] * ground[seen.point].conjugate(), deg=True) / self.beam_deg
            share = share * (1 - ALIKE * np.exp(-(apart**2) / 2))
            if not direct:
                share = share * -np.expm1(-np.abs(route.along[points] - route.along[seen.point]) / SHADOW_M)
        return int(points[share.argmax()]), float(share.max())


def _moved_to(route: Geometry, sweeps: dict[int, Sweep]) -> dict[int, Sweep]:
    """Each sweep under the route's point that lies nearest to where it was taken; the first of several."""
    moved: dict[int, Sweep] = {}
    for sweep in sweeps.values():
        moved.setdefault(int(route.nearest(np.array([sweep.position]))[0]), sweep)
    return moved

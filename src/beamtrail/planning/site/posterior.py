"""What the sightings of the direct path say of a site.

A terminal whose GPS gives `fix` and `velocity` is seen by the BS's array at the azimuth ψ with

    facing + spacing · ψ = bearing(fix + lag · velocity + offset)

The survey's own drive adds a lag and an offset that other drives do not share. The posterior is a sum of
Gaussians, each updated as by an extended Kalman filter: one for each lag on a grid, each order of the
beams, each size of the noise, and each account of which sightings were outliers.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from beamtrail.planning.site.tolerances import Tolerances
from beamtrail.radio.ground import Ground
from beamtrail.radio.shapes import Bools, Floats

# The columns of a state.
FACING, SPACING, LAG, EAST, NORTH, OWN_LAG, OWN_EAST, OWN_NORTH = range(8)
UNKNOWNS = 8

LAG_GRID = np.sinh(np.linspace(-2.7, 2.7, 41))  # in tolerances: from -7.4 to 7.4, finest near 0
LAG_FREEDOM = 3  # of Student's t: clocks that were never set are far off
REVERSED = 0.02  # the probability that a BS numbers its beams the other way round
NOISE_SIZES = ((1.0, 0.8), (3.0, 0.2))  # a factor on all noise, and its probability
JITTER = 0.6  # of the change from drive to drive: the change from fix to fix
OUTLIER_SECTOR_DEG = 90.0  # over which an outlier's azimuth is spread
FAINT_OUTLIERS = 0.7  # of faint sightings; the others come from a level that was stated wrongly
MOST_HYPOTHESES = 600
NEAREST_M = 1.0  # closer to the BS's foot, a bearing means nothing


@dataclass(frozen=True)
class Sighting:
    """Where the BS's array saw the strongest path of a terminal. The ground is seen from the BS."""

    fix: complex  # m
    velocity: complex  # m/s
    azimuth_deg: float  # from boresight, as the codebook states it
    error_deg: float  # standard deviation
    faint: bool = False  # too weak for a path in clear sight


@dataclass(frozen=True)
class Site:
    """The best single account of a site."""

    facing_deg: float
    spacing: float  # true angles over stated ones; negative if the beams are numbered the other way round
    lag_s: float
    offset: complex  # m


@dataclass(frozen=True, eq=False)
class Posterior:
    """H hypotheses after K sightings."""

    tolerances: Tolerances
    weight: Floats  # [H]
    mean: Floats  # [H, UNKNOWNS]
    covariance: Floats  # [H, UNKNOWNS, UNKNOWNS]
    noise_size: Floats  # [H]
    outlier: Bools  # [H, K]

    @classmethod
    def prior(cls, tolerances: Tolerances, facing_deg: float) -> "Posterior":
        """Before any sighting, around the stated facing."""
        t = tolerances
        lags, cells = (LAG_GRID, np.gradient(LAG_GRID)) if t.gps_lag_s else (np.zeros(1), np.ones(1))
        by_lag = cells * (1 + lags**2 / LAG_FREEDOM) ** (-(LAG_FREEDOM + 1) / 2)
        orders = np.array([(1, 1 - REVERSED), (-1, REVERSED)] if t.spacing else [(1, 1)])
        sizes = np.array(NOISE_SIZES)
        lag, order, size = np.indices((len(lags), len(orders), len(sizes))).reshape(3, -1)
        mean, deviation = np.zeros((2, len(lag), UNKNOWNS))
        mean[:, FACING], deviation[:, FACING] = facing_deg, t.facing_deg
        mean[:, SPACING], deviation[:, SPACING] = orders[order, 0], t.spacing
        mean[:, LAG], deviation[:, LAG] = lags[lag] * t.gps_lag_s, cells[lag] * t.gps_lag_s / 2
        deviation[:, [EAST, NORTH]] = t.gps_offset_m
        deviation[:, OWN_LAG] = sizes[size, 0] * t.gps_timing_s
        deviation[:, [OWN_EAST, OWN_NORTH]] = sizes[size, :1] * t.gps_noise_m
        weight = by_lag[lag] * orders[order, 1] * sizes[size, 1]
        covariance = deviation[..., None] ** 2 * np.eye(UNKNOWNS)
        no_sightings = np.zeros((len(lag), 0), dtype=bool)
        return cls(t, weight / weight.sum(), mean, covariance, sizes[size, 0], no_sightings)

    def given(self, sighting: Sighting) -> "Posterior":
        """After one more sighting. Each hypothesis splits in two: it is the direct path, or an outlier."""
        where = true_position(self.mean, sighting.fix, sighting.velocity, own=True)
        turn = turn_per_metre(where)
        by_lag = (turn.conj() * sighting.velocity).real
        slopes = np.empty_like(self.mean)
        slopes[:, FACING], slopes[:, SPACING] = 1, sighting.azimuth_deg
        for columns in ([LAG, EAST, NORTH], [OWN_LAG, OWN_EAST, OWN_NORTH]):
            slopes[:, columns] = -np.stack([by_lag, turn.real, turn.imag], axis=1)
        seen = self.mean[:, FACING] + self.mean[:, SPACING] * sighting.azimuth_deg
        miss = wrapped_deg(np.angle(where, deg=True) - seen)
        pull = np.einsum("hij,hj->hi", self.covariance, slopes)
        noise = self.noise_size**2 * self.noise_variance(where, sighting.velocity, sighting.error_deg)
        variance = (pull * slopes).sum(axis=1) + noise
        # While the facing is unknown, the two accounts of a sighting are alike likely: it fits any azimuth.
        as_direct = -(miss**2) / (2 * variance) - np.log(2 * np.pi * variance) / 2
        as_outlier = -np.log(np.maximum(OUTLIER_SECTOR_DEG**2, 2 * np.pi * variance)) / 2
        outliers = self.tolerances.strays
        outliers = max(outliers, FAINT_OUTLIERS) if outliers and sighting.faint else outliers
        with np.errstate(divide="ignore"):
            log_weight = np.log(np.r_[self.weight * (1 - outliers), self.weight * outliers])
        log_weight += np.r_[as_direct, as_outlier]
        weight = np.exp(log_weight - log_weight.max())
        kept = np.argsort(-weight, kind="stable")[:MOST_HYPOTHESES]
        kept = kept[weight[kept] > 1e-7]
        is_outlier, parent = np.divmod(kept, len(self.weight))
        gain = pull[parent] * ((1 - is_outlier) / variance[parent])[:, None]
        return Posterior(
            self.tolerances,
            weight[kept] / weight[kept].sum(),
            self.mean[parent] + gain * miss[parent, None],
            self.covariance[parent] - gain[:, :, None] * pull[parent, None],
            self.noise_size[parent],
            np.c_[self.outlier[parent], is_outlier.astype(bool)],
        )

    def noise_variance(
        self, where: Ground, velocity: Ground | complex, error_deg: Floats | float
    ) -> Floats:
        """[...] in degrees²: what is new in each sighting of a terminal at `where` [...]."""
        turn, t = turn_per_metre(where), self.tolerances
        gps = ((turn.conj() * velocity).real * t.gps_timing_s) ** 2 + (np.abs(turn) * t.gps_noise_m) ** 2
        return JITTER**2 * gps + error_deg**2

    @cached_property
    def outvoted(self) -> Bools:
        """[K] the sightings that are likelier outliers than not."""
        return self.weight @ self.outlier > 0.5

    @cached_property
    def site(self) -> Site:
        state = self._state[0]
        offset = complex(*state[[EAST, NORTH]])
        return Site(float(state[FACING]), float(state[SPACING]), float(state[LAG]), offset)

    def expected_deg(self, fix: Ground, velocity: Ground) -> Floats:
        """[T] where the best account has the array see the survey's own terminal at fixes [T]."""
        return seen_deg(self._state, true_position(self._state, fix, velocity, own=True))

    def sigma_deg(self, fix: complex, velocity: complex) -> float:
        """The standard deviation of that at one fix, ignoring unlikely accounts far off."""
        seen = seen_deg(self._few, true_position(self._few, fix, velocity, own=True))
        return float(np.ptp(np.quantile(seen, [0.16, 0.84])) / 2)

    @cached_property
    def _few(self) -> Floats:
        return self.draws(64)[0]

    @cached_property
    def _state(self) -> Floats:
        """[1, UNKNOWNS] the best single account."""
        # Accounts that differ in the order of the beams or in their outliers have no meaningful mean.
        forward = self.mean[:, SPACING] > 0
        alike = forward == (self.weight @ forward >= 0.5)
        best = int((self.weight * alike).argmax())
        weight = self.weight * alike * (self.outlier == self.outlier[best]).all(axis=1)
        mean = self.mean - np.eye(UNKNOWNS)[FACING] * self.mean[best, FACING]
        mean[:, FACING] = wrapped_deg(mean[:, FACING])
        state = weight @ mean / weight.sum()
        state[FACING] = wrapped_deg(state[FACING] + self.mean[best, FACING])
        return state[None]

    def draws(self, count: int) -> tuple[Floats, Floats]:
        """States [count, UNKNOWNS] that stand for the posterior, and their sizes of noise [count].

        They are the same at every call, and come in opposite pairs, so that few suffice.
        """
        pairs = (np.arange(count // 2) + 0.5) / (count // 2)
        drawn = np.minimum(np.searchsorted(np.cumsum(self.weight), pairs), len(self.weight) - 1)
        used, which = np.unique(drawn, return_inverse=True)
        roots = np.linalg.cholesky(self.covariance[used] + 1e-9 * np.eye(UNKNOWNS))
        normal = np.random.default_rng(0).normal(size=(len(drawn), UNKNOWNS))
        away = np.einsum("nij,nj->ni", roots[which], normal)
        return np.r_[self.mean[drawn] + away, self.mean[drawn] - away], np.tile(self.noise_size[drawn], 2)


def true_position(states: Floats, fix: Ground | complex, velocity: Ground | complex, own: bool) -> Ground:
    """[..., N] under states [N, UNKNOWNS], for fixes [..., 1] of the survey's `own` drive or of another."""
    lag, east, north = (states[:, LAG:OWN_LAG] + own * states[:, OWN_LAG:]).T
    return fix + lag * velocity + (east + 1j * north)


def seen_deg(states: Floats, where: Ground) -> Floats:
    """[..., N] the azimuth ψ at which the array sees positions [..., N] under states [N, UNKNOWNS]."""
    return wrapped_deg(np.angle(where, deg=True) - states[:, FACING]) / states[:, SPACING]


def turn_per_metre(where: Ground) -> Ground:
    """[...] the gradient of the bearing, in degrees a metre."""
    return np.degrees(1) * 1j * where / np.maximum(np.abs(where), NEAREST_M) ** 2


def wrapped_deg(angle: Floats) -> Floats:
    """Into [-180, 180]."""
    return angle - 360 * np.round(angle / 360)

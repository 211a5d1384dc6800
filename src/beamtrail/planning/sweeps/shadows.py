"""How far below free space a BS is heard at each point, given its sweeps.

That shortfall is the *depth* of the shadow. Like the paper's skeletons it is taken as a Markov chain along
the route, so only the nearest sweep on each side matters. `scripts/fit_shadows.py` fits the numbers.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from beamtrail.radio.ground import Ground, turn_between
from beamtrail.radio.shapes import Floats

# The chain's states. The first is for directive antennas that hear a reflection above the direct path.
DEPTHS_DB = np.array([-10, 0, 5, 10, 16, 23, 32, 45], dtype=np.float32)
SHADOWED = DEPTHS_DB != 0  # where the direct beam does not serve
SIGMAS = np.linspace(-3, 3, 13)  # the grid on which `tendency` is weighed
USUAL_M = 30.0  # a distance from the BS
FITTED_M = 5.0, 90.0  # the odds are not extrapolated beyond the distances of the training lines


@dataclass(frozen=True)
class Shadows:
    """The chain. Its S states are `DEPTHS_DB`."""

    log_odds: tuple[float, ...] = (-7, 0, -1.66, -1.24, -1.23, -1.64, -2.0, -2.11)  # at `USUAL_M`
    with_distance: tuple[float, ...] = (0, 0, 1.36, 0.89, 0.9, 0.89, 1.44, 3.25)  # their slope on its log
    same_m: float = 2.6  # over which a depth stays as it is
    similar_m: float = 29.0  # over which it stays similar
    similar_db: float = 13.5  # what counts as similar
    radial: float = 0.25  # shadows point away from the BS, so a metre that way counts as only this much
    variety: float = 0.8  # by how much the log odds of a shadow differ from one BS to the next

    def prior(self, ground: Ground) -> Floats:
        """[n, S] the probability of each depth at places [n] seen from the BS, with no sweep."""
        further = np.log(np.abs(ground).clip(*FITTED_M) / USUAL_M)[:, None]
        return normalised(np.exp(self.log_odds + further * self.with_distance)).astype(np.float32)

    def tendency(self, ground: Ground, found: Floats) -> Floats:
        """[S] a factor on the prior, for a BS that its sweeps show to be hidden more or less than usual.

        Args:
            ground: [k] where they were made, in the route's order.
            found: [k, S] their states.
        """
        factors = np.exp(self.variety * SIGMAS[:, None] * SHADOWED)
        odds = self.prior(ground)
        odds[1:] *= (found[:-1, None] @ self.evidence(self.apart_m(ground[:-1], ground[1:])))[:, 0]
        log_weight = np.log((normalised(odds * factors[:, None]) * found).sum(axis=-1)).sum(axis=1)
        weight = normalised(np.exp(log_weight - log_weight.max() - SIGMAS**2 / 2))
        return np.exp(weight @ np.log(factors)).astype(np.float32)

    def apart_m(self, first: Ground, second: Ground) -> Floats:
        """[...] the distance between places seen from the BS, as far as it changes a shadow."""
        across = turn_between(first, second) * np.sqrt(np.abs(first) * np.abs(second))
        return np.hypot(across, self.radial * (np.abs(first) - np.abs(second)))

    def evidence(self, apart_m: Floats) -> Floats:
        """[..., S, S] the factor on each depth (last axis) of a sweep so far away that found each depth."""
        similar = np.exp(-apart_m / self.similar_m)
        same = similar * np.exp(-apart_m / self.same_m)
        shares = np.stack([same, similar - same, 1 - similar], axis=-1).astype(np.float32)
        return (shares @ self._factors).reshape(apart_m.shape + 2 * DEPTHS_DB.shape)

    @cached_property
    def _factors(self) -> Floats:
        """[3, S * S] transitions over the usual odds: to the same depth, to a similar one, and to any."""
        usual = normalised(np.exp(self.log_odds))
        similar = normalised(usual * np.exp(-np.abs(DEPTHS_DB - DEPTHS_DB[:, None]) / self.similar_db))
        factors = [np.eye(len(usual)) / usual, similar / usual, np.ones_like(similar)]
        # Sweeps that contradict each other must leave some depth possible.
        return np.reshape(factors, (3, -1)).clip(1e-6).astype(np.float32)


def as_states(depth_db: Floats) -> Floats:
    """[..., S] measured depths [...], each shared between the two states around it."""
    place = np.interp(depth_db, DEPTHS_DB, np.arange(len(DEPTHS_DB)))
    place = np.where((depth_db > -4) & (depth_db < 1), 1, place)  # in sight, with some multipath
    return np.maximum(1 - np.abs(place[..., None] - np.arange(len(DEPTHS_DB))), 0).astype(np.float32)


def normalised(odds: Floats) -> Floats:
    """Odds [..., S] as probabilities."""
    return odds / odds.sum(axis=-1, keepdims=True)

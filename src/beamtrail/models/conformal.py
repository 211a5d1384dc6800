"""Conformal risk control for the whole planner.

Let `L_i(λ)` be the share of violated points on calibration route i when each point is held to the
level λ, made monotone by taking the worst over all tighter levels. If a new route is exchangeable
with the n calibration routes, the largest λ with `(Σ_i L_i(λ) + 1) / (n + 1) ≤ ε` gives an expected
share of at most ε (Angelopoulos, Bates, Fisch, Lei and Schuster, "Conformal Risk Control").

That theorem assumes a safest level whose share is at most ε. With exact sweeps there is one: sweep
every point. With location or sweep errors there may be none, and lucky routes would then earn a promise
that no level can keep. So there a promise also takes evidence that the safest level keeps it.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np

from beamtrail.plan.scoring import noisy_lookup, score
from beamtrail.plan.settings import Settings
from beamtrail.planning.sweeps.planner import Planner, Sweeps
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import Link
from beamtrail.radio.route import Route
from beamtrail.radio.shapes import Floats

LEVELS = (0.01, 0.02, 0.035, 0.05, 0.075, 0.1, 0.15, 0.2, 0.3, 0.5)
GPS_VISITS = 4
DOUBT = 0.01  # the most probability of a promise where even the safest level breaks it
# With their weights. The bold stake suits shares that vary little; the other survives a few bad routes.
STAKES = {0.95: 0.8, 0.4: 0.2}


@dataclass(frozen=True)
class Promise:
    """What calibration found for one goal, at every ε."""

    goal: Settings
    routes: int
    levels: tuple[float, ...]  # rising
    violated: tuple[float, ...]  # mean share at each level, never falling
    # An upper confidence bound on the safest level's expected share. None where sweeping every point
    # violates none, and in a checkpoint of version 1.
    least_epsilon: float | None = None
    link: Link | None = None  # None is the model's own

    @classmethod
    def of(
        cls, goal: Settings, levels: Sequence[float], shares: Floats, link: Link | None = None
    ) -> "Promise":
        """From the violated shares [routes, levels]."""
        worst = np.maximum.accumulate(shares, axis=1).mean(axis=0)
        least = None if goal.measuring_suffices else upper_bound(shares[:, 0])
        return cls(goal_of(goal), len(shares), tuple(levels), tuple(worst.tolist()), least, link)

    def level(self, epsilon: float) -> float | None:
        """The loosest level up to ε that keeps the promise; None if there is none."""
        if self.least_epsilon is not None and epsilon < self.least_epsilon:
            return None
        # Level 0 sweeps every point, which violates none if sweeps are exact.
        certain = [(0.0, 0.0)] * self.goal.measuring_suffices
        kept = [
            level
            for level, share in [*certain, *zip(self.levels, self.violated, strict=True)]
            if level <= epsilon and (self.routes * share + 1) / (self.routes + 1) <= epsilon
        ]
        return max(kept, default=None)

    def to_json(self) -> dict[str, Any]:
        values = vars(self) | {"goal": self.goal.to_json(), "link": self.link and self.link.to_json()}
        return {name: value for name, value in values.items() if value is not None}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Promise":
        return cls(
            Settings.from_json(stored["goal"]),
            stored["routes"],
            tuple(stored["levels"]),
            tuple(stored["violated"]),
            stored.get("least_epsilon"),
            Link(**stored["link"]) if "link" in stored else None,
        )


def upper_bound(shares: Floats) -> float:
    """A value that the expectation of independent shares [n] in [0, 1] exceeds with probability ≤ DOUBT.

    If the expectation is m or more, `Π_i (1 + s (m - x_i) / (1 - m))` has an expectation of at most 1
    for any stake s in [0, 1], and so has a mixture of stakes. By Markov's inequality it then reaches
    1 / DOUBT with probability at most DOUBT. It rises with m; the bound is the least m where it does.
    """
    stakes, weights = np.array(list(STAKES.items())).T
    low, high = 0.0, 1.0
    for _ in range(16):
        mean = (low + high) / 2
        gains = np.log1p(stakes[:, None] * (mean - shares) / (1 - mean)).sum(axis=1)
        refuted = np.logaddexp.reduce(gains + np.log(weights)) >= -np.log(DOUBT)
        low, high = (low, mean) if refuted else (mean, high)
    return high


def radios_of(link: Link) -> dict[str, Any]:
    """What a promise depends on: all of a link but its budget."""
    return {name: value for name, value in link.to_json().items() if name not in ("power_dbm", "noise_dbm")}


def goal_of(settings: Settings) -> Settings:
    """The settings without ε and without the threshold that their criterion ignores."""
    usual = Settings()
    if settings.criterion == "similarity":
        return replace(settings, epsilon=usual.epsilon, loss_db=usual.loss_db)
    return replace(settings, epsilon=usual.epsilon, gamma=usual.gamma)


def violated_shares(
    planner: Planner, routes: Sequence[Route], levels: Sequence[float], seed: int
) -> Floats:
    """[routes, levels], by planning every route at every level."""
    settings, link = planner.settings, planner.link
    measures = [
        cache(partial(route.measure, link=link, quality=settings.quality, seed=seed)) for route in routes
    ]
    rng, sigma = np.random.default_rng(seed), settings.location_sigma
    fixes = [noisy_lookup(route.geometry, sigma, GPS_VISITS, rng) if sigma else None for route in routes]
    geometries, shares = [route.geometry for route in routes], np.zeros((len(routes), len(levels)))
    bare = replace(planner, tightened=None, warnings_on=None, rated=False)
    known: dict[Hashable, float] = {}
    for column, level in enumerate(levels):
        held = replace(bare, settings=replace(settings, epsilon=level))
        sweeps: list[Any] = _Sweeper(**vars(held)).plan_many(geometries, measures)
        # Most levels take the same sweeps as another, and carried beams depend on those alone.
        keys = [(row, tuple(taken), settings.carried or level) for row, taken in enumerate(sweeps)]
        new = [row for row, key in enumerate(keys) if key not in known]
        plans = held.conclude([geometries[row] for row in new], [sweeps[row] for row in new])
        for row, plan in zip(new, plans, strict=True):
            known[keys[row]] = score(plan, routes[row].paths, link, settings, fixes[row]).violated_share
        shares[:, column] = [known[key] for key in keys]
    return shares


class _Sweeper(Planner):
    """Stops short of the regions: its plans are the sweeps alone."""

    def conclude(self, geometries: Sequence[Geometry], sweeps: Sequence[Sweeps]) -> list[Any]:
        return list(sweeps)


def check_by_splits(
    goal: Settings,
    levels: Sequence[float],
    shares: Floats,
    epsilons: Sequence[float],
    splits: int,
    seed: int,
) -> Floats:
    """[splits, epsilons] the violated share on a random half of the routes, calibrating on the other.

    NaN where that half allowed no promise.
    """
    rng, found = np.random.default_rng(seed), np.full((splits, len(epsilons)), np.nan)
    for split in range(splits if len(shares) > 1 else 0):
        fitted, tried = np.array_split(rng.permutation(len(shares)), 2)
        promise = Promise.of(goal, levels, shares[fitted])
        for column, level in enumerate(map(promise.level, epsilons)):
            if level is not None:
                found[split, column] = shares[tried, list(levels).index(level)].mean() if level else 0
    return found

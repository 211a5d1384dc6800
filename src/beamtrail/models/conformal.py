"""Conformal risk control for the whole planner.

Let `L_i(λ)` be the share of violated points at calibration place i when each point's risk is held to the
limit λ, made monotone by taking the worst over all tighter limits. If a new place is exchangeable
with the n calibration places, the largest λ with `(Σ_i L_i(λ) + 1) / (n + 1) ≤ ε` gives an expected
share of at most ε (Angelopoulos, Bates, Fisch, Lei and Schuster, "Conformal Risk Control").

That theorem assumes a safest limit whose share is at most ε. With exact sweeps there is one: sweep
every point. With location or sweep errors there may be none, and lucky routes would then earn a promise
that no limit can keep. So there a promise also takes evidence that the safest limit keeps it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from beamtrail.models.places import place_numbers
from beamtrail.plan.settings import Settings
from beamtrail.radio.link import Link
from beamtrail.radio.route import Route
from beamtrail.radio.shapes import Floats

RISK_LIMITS = (0.01, 0.02, 0.035, 0.05, 0.075, 0.1, 0.15, 0.2, 0.3, 0.5)
GPS_VISITS = 4
FALSE_PROMISE = 0.01  # the most probability of a promise where even the safest limit breaks it
# With their weights. The bold stake suits shares that vary little; the other survives a few bad routes.
STAKES = {0.95: 0.8, 0.4: 0.2}
# The cases that settings do not tell apart, and that each need a calibration of their own.
ONE_BS = "one BS"
SEVERAL_BSS = "several BSs"
GPS = "gps"  # a drive whose readings are placed by noisy fixes
LINE = "line"  # a line's plan, on days that it has not seen


@dataclass(frozen=True)
class Promise:
    """What calibration found for one goal, at every ε."""

    goal: Settings
    places: int  # that gave evidence; the first two releases counted every route
    limits: tuple[float, ...]  # rising
    violated: tuple[float, ...]  # mean share at each limit, never falling
    # An upper confidence bound on the safest limit's expected share. None where sweeping every point
    # violates none, and in a checkpoint of version 1.
    least_epsilon: float | None = None
    link: Link | None = None  # None is the model's own
    case: str | None = None  # None before version 3, which knew one BS alone

    @classmethod
    def of(
        cls,
        goal: Settings,
        limits: Sequence[float],
        shares: Floats,
        link: Link | None = None,
        case: str = ONE_BS,
    ) -> "Promise":
        """From a calibration run.

        Args:
            goal: the settings that were planned for; their ε does not matter.
            limits: the rising risk limits that were tried.
            shares: [places, limits] of violated points, as `by_place` gives them.
            link: the radios, unless they are the model's own.
            case: what was planned.
        """
        worst = np.maximum.accumulate(shares, axis=1).sum(axis=0) / max(len(shares), 1)
        certain = goal.measuring_suffices and case == ONE_BS
        least = None if certain else upper_bound(shares[:, 0])
        return cls(
            goal_of(goal, case), len(shares), tuple(limits), tuple(worst.tolist()), least, link, case
        )

    def risk_limit(self, epsilon: float) -> float | None:
        """The loosest limit up to `epsilon` that keeps the promise; None if there is none."""
        if self.least_epsilon is not None and epsilon < self.least_epsilon:
            return None
        tried = list(zip(self.limits, self.violated, strict=True))
        if self.goal.measuring_suffices and self.least_epsilon is None:
            tried.append((0.0, 0.0))  # sweep every point
        kept = [
            limit
            for limit, share in tried
            if limit <= epsilon and (self.places * share + 1) / (self.places + 1) <= epsilon
        ]
        return max(kept, default=None)

    def obstacle(self, epsilon: float) -> str:
        """Why no limit keeps the promise at `epsilon`, as a clause."""
        safest = self.violated[0]
        needed = math.ceil(1 / epsilon) - 1
        if self.places < needed:
            return (
                f"epsilon={epsilon:g} takes at least {needed} separate places where the BS is heard, and "
                f"calibration had {self.places}"
            )
        if safest >= epsilon:
            return f"even the safest plans violated {safest:.1%} of the points in calibration"
        return (
            f"the safest plans violated {safest:.1%} of the points in calibration, but {self.places} "
            f"places are too few to show that they stay below {epsilon:.1%} elsewhere"
        )

    def to_json(self) -> dict[str, Any]:
        values = {
            "goal": self.goal.to_json(),
            "routes": self.places,
            "levels": self.limits,
            "violated": self.violated,
            "least_epsilon": self.least_epsilon,
            "link": self.link and self.link.to_json(),
            "case": self.case,
        }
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
            stored.get("case"),
        )


def by_place(routes: Sequence[Route], shares: Floats) -> Floats:
    """The mean shares [places, limits] of each place that gave evidence.

    Args:
        routes: [R], each with its first BS.
        shares: [R, limits] of violated points; NaN for a route that is all outage, and so tests nothing.
    """
    heard = np.flatnonzero(~np.isnan(shares).any(axis=1))
    place = place_numbers([routes[index] for index in heard.tolist()])
    counts = np.bincount(place)
    sums = np.zeros((len(counts), shares.shape[1]))
    np.add.at(sums, place, shares[heard])
    return sums / counts[:, None]


def goal_of(settings: Settings, case: str = ONE_BS) -> Settings:
    """The `settings` with ε, and all that cannot change a plan in this `case`, at their defaults."""
    unused = ["epsilon", "loss_db" if settings.criterion == "similarity" else "gamma"]
    if not settings.drives:
        unused += ["pilot_error_db", "level_known"]
    if not settings.carried:
        unused.append("region_db")
    if settings.drives and case == SEVERAL_BSS:
        unused.append("streets")
    if case in (ONE_BS, GPS):
        unused.append("handover_db")
    return replace(settings, **{name: getattr(Settings, name) for name in unused})


def upper_bound(shares: Floats) -> float:
    """A value that the expectation of independent `shares` [n] in [0, 1] rarely exceeds.

    If the expectation is m or more, `Π_i (1 + s (m - x_i) / (1 - m))` has an expectation of at most 1
    for any stake s in [0, 1], and so has a mixture of stakes. By Markov's inequality it then reaches
    1 / p with probability at most p = `FALSE_PROMISE`. It rises with m; the bound is the least m where it
    does.
    """
    stakes, weights = np.array(list(STAKES.items())).T
    low = 0.0
    high = 1.0
    for _ in range(16):
        mean = (low + high) / 2
        gains = np.log1p(stakes[:, None] * (mean - shares) / (1 - mean)).sum(axis=1)
        if np.logaddexp.reduce(gains + np.log(weights)) >= -np.log(FALSE_PROMISE):
            high = mean
        else:
            low = mean
    return high


def check_by_splits(
    promise: Promise, shares: Floats, epsilons: Sequence[float], splits: int, seed: int
) -> Floats:
    """[splits, epsilons] the violated share on a random half of the places, calibrating on the other.

    NaN where that half allowed no promise.

    Args:
        promise: what all places gave.
        shares: [places, limits] that it was made from.
        epsilons: to check at.
        splits: how many random halves to try.
        seed: for those.
    """
    rng = np.random.default_rng(seed)
    found = np.full((splits, len(epsilons)), np.nan)
    for split in range(splits if len(shares) > 1 else 0):
        fitted, tried = np.array_split(rng.permutation(len(shares)), 2)
        half = Promise.of(promise.goal, promise.limits, shares[fitted], case=promise.case or ONE_BS)
        for column, limit in enumerate(map(half.risk_limit, epsilons)):
            if limit is not None:
                found[split, column] = shares[tried, promise.limits.index(limit)].mean() if limit else 0
    return found

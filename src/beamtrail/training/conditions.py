"""The range of settings that one checkpoint is trained to serve."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from beamtrail.models.coverage import outside_range
from beamtrail.plan.settings import Settings
from beamtrail.radio.codebook import with_codebook
from beamtrail.radio.link import Link
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Floats
from beamtrail.training.links import random_link

OWN_LINK_SHARE = 0.4
FALSE_OUTAGES = 0.02  # share of sweeps that hear nothing though there are paths
WRONG_LEVELS, WRONG_LEVEL_DB = 0.15, 9.0  # share of routes whose gains are off, and by how much at most


@dataclass(frozen=True)
class Variety:
    """What varies in training beyond the settings. By default, nothing does."""

    link: Link  # the routes' own
    streets: tuple[str, ...] = ("ordinary",)
    links: bool = False  # any link in the range
    faults: bool = False  # wrong levels and false outages

    @classmethod
    def of(cls, link: Link, kinds: Mapping[str, Sequence[object]], general: bool) -> "Variety":
        return cls(link, tuple(kinds), general and not outside_range(link), general)

    def draw(self, rng: np.random.Generator, least: Settings) -> tuple[Settings, Link]:
        """Conditions as `random_conditions` gives them, on one kind of street and one link."""
        settings = random_conditions(rng, least)
        link = self.link
        streets = self.streets[int(rng.integers(len(self.streets)))]
        if self.links and settings is not least and rng.random() > OWN_LINK_SHARE:
            link = random_link(rng, link.paths)
        return replace(settings, streets=streets), with_codebook(link, settings.codebook)

    def levels(self, rng: np.random.Generator, routes: int) -> Floats:
        """[routes] the factor by which each route's gains are off."""
        if not self.faults:
            return np.ones(routes, dtype=np.float32)
        wrong = rng.random(routes) < WRONG_LEVELS
        return (10 ** (rng.uniform(-1, 1, routes) * wrong * WRONG_LEVEL_DB / 10)).astype(np.float32)

    def with_false_outages(self, seen: Paths, rng: np.random.Generator) -> Paths:
        """Skeletons [T, L], a few of them empty."""
        if not self.faults:
            return seen
        heard = rng.random((len(seen.gain), 1)) >= FALSE_OUTAGES
        return replace(seen, gain=seen.gain * heard)


def random_conditions(rng: np.random.Generator, least: Settings) -> Settings:
    """Probes, location error and sweep quality: often exact, else a random mix of faults.

    Half of the draws take them from `least` instead, unless that is exact.
    """
    if not replace(least, criterion="snr_loss").measuring_suffices and rng.random() < 0.5:
        return least
    drawn = Settings(probes=int(rng.choice([1, 2, 3], p=[0.12, 0.04, 0.84])))
    if rng.random() < 0.25:
        sigma = 2.04 if rng.random() < 0.4 else float(rng.uniform(0.3, 6))
        drawn = replace(drawn, location_sigma=sigma)
    if rng.random() < 0.3:
        angle, gain, floor, delays, codebook = rng.random(5) < [0.7, 0.4, 0.25, 0.4, 0.2]
        drawn = replace(
            drawn,
            angle_error_deg=float(rng.uniform(0.2, 4)) if angle else 0.0,
            gain_error_db=float(rng.uniform(0, 4)) if gain else 0.0,
            floor_snr_db=float(rng.uniform(-10, 20)) if floor else None,
            delays=bool(delays),
            codebook=int(rng.choice([1, 2, 4])) if codebook else None,
        )
    return drawn


def random_goal(rng: np.random.Generator, conditions: Settings, paths: int) -> Settings:
    """Beams, criterion, threshold and ε: half of the time the usual values."""

    def around(usual: list[float], low: float, high: float) -> float:
        spread = np.exp(rng.uniform(np.log(low), np.log(high)))
        return float(rng.choice(usual) if rng.random() < 0.5 else spread)

    return replace(
        conditions,
        beams="carried" if rng.random() < (0.7 if conditions.streets == "hard" else 0.5) else "static",
        criterion="snr_loss" if rng.random() < 0.65 else "similarity",
        gamma=around([0.2], 0.05, 0.6 * paths),
        loss_db=around([3, 3, 2, 1], 0.4, 10),
        epsilon=around([0.1, 0.1, 0.1, 0.05], 0.01, 0.4),
        budget=None,
    )

"""What a trial changes behind the planner's back, and the prior that it hands to a drive."""

from dataclasses import dataclass, replace

import numpy as np

from beamtrail.radio.angles import norm
from beamtrail.radio.paths import Paths, free_space_gain
from beamtrail.radio.route import Route

MAP = "map"
USELESS = "useless"
FIRST_DRIVE = "first_drive"


@dataclass(frozen=True)
class Conditions:
    """The channel that is scored stays as it is, so each trial is paired with the plain one."""

    gain_offset_db: float = 0.0  # added to every gain that a sweep reports
    false_outage: bool = False  # the first sweep of each route finds nothing
    prior: str | None = None  # MAP, USELESS, or the plan of a FIRST_DRIVE with other noise

    def reported(self, skeleton: Paths, first: bool) -> Paths:
        """What the radio says of a sweep [L], which may be the `first` of its route."""
        if first and self.false_outage:
            return Paths.none(skeleton.slots)
        if self.gain_offset_db:
            return replace(skeleton, gain=skeleton.gain * 10 ** (self.gain_offset_db / 10))
        return skeleton


def useless_prior(route: Route, frequency_ghz: float, rng: np.random.Generator) -> Route:
    """Four paths that look like strong reflections, and have nothing to do with the street."""
    distance = norm(route.geometry.points - route.geometry.bs)[:, None]
    gain_db = 10 * np.log10(free_space_gain(distance, frequency_ghz)) - rng.uniform(3, 15, 4)
    # They swing slowly along the route, as real paths do.
    aod, aoa = (
        rng.uniform(-180, 180, (2, 1, 4)) + rng.normal(0, 1, (2, 1, 4)) * route.geometry.along[:, None]
    )
    tilt = rng.uniform(2, 10, 4)
    return replace(route, paths=Paths.from_degrees(gain_db, aod, 90 + tilt, aoa, 90 - tilt))

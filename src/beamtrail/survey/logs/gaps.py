"""Where a log says too little, and which sweeps would teach most."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from beamtrail.plan.plan import RoutePlan
from beamtrail.radio.shapes import Floats
from beamtrail.survey.changes import runs
from beamtrail.survey.logs.choice import SURPLUS_DB, UNTRIED_ALONE, Choice
from beamtrail.survey.logs.neighbours import FAR_DB

AROUND_M = 25.0  # a level is weak against the best within this distance
UNSEEN_DB = 6.0  # what a sweep is expected to gain where no trip has reported
LEAST_DB = 1.5  # a sweep is advised where it is expected to gain this much
CAUSES = (
    "too few reports",
    "weak, and the radio names only the beam that it used",
    "another beam was much stronger on some trips",
)


@dataclass(frozen=True)
class Gap:
    """A stretch of which too little is known, and the one sweep that would teach most about it.

    Attributes:
        route: its name.
        from_m: where the stretch begins, along the route.
        to_m: where it ends.
        cause: in words.
        point: of the route, at which to sweep.
        bs: the name of the BS that serves there.
        worth: the loss that a sweep may remove, in dB summed over the metres.
    """

    route: str
    from_m: float
    to_m: float
    cause: str
    point: int
    bs: str
    worth: float


def hidden_db(choice: Choice, along: Floats) -> Floats:
    """[M] the loss that a log of the serving beam alone may hide: a radio on a poor beam just reads low."""
    step_m = max(along[-1], 1) / len(along)
    level_db = uniform_filter1d(np.fmax.reduce(choice.level_db, axis=1), 1 + 2 * round(1 / step_m))
    weak_db = maximum_filter1d(level_db, 1 + 2 * round(AROUND_M / step_m)) - level_db
    return choice.alone * UNTRIED_ALONE * np.clip(weak_db - SURPLUS_DB, 0, FAR_DB)


def find_gaps(plan: RoutePlan, choice: Choice, driven: slice) -> list[Gap]:
    """Those among the `driven` points of a route."""
    along = plan.along_m()
    edges = plan.edges_m()
    gains_db = np.stack(
        [UNSEEN_DB * np.exp(-3 * choice.passes), hidden_db(choice, along), choice.untried_db]
    )
    gain_db = np.zeros(len(along))
    gain_db[driven] = gains_db.max(axis=0)[driven]
    serving = plan.bs_of_points()
    gaps = []
    for start, stop in runs(gain_db > LEAST_DB):
        summed = np.cumsum(gain_db[start:stop] * np.diff(edges)[start:stop])
        point = start + int(np.searchsorted(summed, summed[-1] / 2))
        cause = CAUSES[int(gains_db[:, start:stop].sum(axis=1).argmax())]
        name = plan.base_stations[serving[point]].name
        gaps.append(
            Gap(plan.route, float(edges[start]), float(edges[stop]), cause, point, name, float(summed[-1]))
        )
    return [gap for gap in gaps if gap.to_m - gap.from_m >= 2]

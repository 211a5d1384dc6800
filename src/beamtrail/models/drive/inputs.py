"""The names of every drive network's inputs, in order. A checkpoint lists them too."""

from functools import cache

import numpy as np

from beamtrail.models.drive.candidate_features import candidate_features
from beamtrail.models.drive.networks import SAVINGS
from beamtrail.models.drive.point_features import point_features, risk_features, stopping_features
from beamtrail.plan.settings import Settings
from beamtrail.planning.drive.batch import Batch
from beamtrail.planning.drive.hindsight import hindsight
from beamtrail.planning.drive.log import Log
from beamtrail.planning.drive.model import Belief, View
from beamtrail.planning.drive.storing import SHORTFALL
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import Link


@cache
def input_names() -> dict[str, list[str]]:
    """By network. They are read off the features of a route of one point, so they cannot go stale."""
    batch = Batch.of([Geometry.of("", [[20, 0, 1]], [0, 0, 6])], Link(), Settings.preset("drive"))
    late = next(hindsight(batch, Log.empty(batch)))[0]
    early, none = View(batch, late.candidates, late.behind), np.zeros_like(late.candidates.antenna)
    belief = Belief(none, none, none[..., None], none[:, 0])
    state = list(stopping_features(early, belief, np.zeros((1, 3))))
    shortfall = np.zeros((1, len(SHORTFALL)))
    online = [*candidate_features(early), *point_features(early)]
    return {
        "online": online,
        "hindsight": [*candidate_features(late), *point_features(late)],
        "savings": state,
        "stopping": [*state, *(f"savings {where} over the price" for where in SAVINGS), "price"],
        "violation": list(risk_features(late, belief, shortfall)),
        "later": online,
        "later_violation": list(risk_features(early, belief, shortfall)),
    }

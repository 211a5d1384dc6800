"""The inputs of every drive network, in order and by name. A checkpoint lists the names too."""

from functools import cache

import numpy as np

from beamtrail.models.drive.belief_features import risk_features, stopping_features
from beamtrail.models.drive.candidate_features import fixed_candidate_features, heard_candidate_features
from beamtrail.models.drive.point_features import Features, fixed_point_features, heard_point_features
from beamtrail.models.inputs import columns
from beamtrail.plan.settings import Settings
from beamtrail.planning.drive.batch import Batch
from beamtrail.planning.drive.hindsight import hindsight
from beamtrail.planning.drive.log import TripLog
from beamtrail.planning.drive.model import Belief, View
from beamtrail.planning.drive.storing import SHORTFALL
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import Link
from beamtrail.radio.shapes import Floats

SAVINGS = ("up to here", "in the next 4 m", "beyond", "on another day")  # where a sweep saves cost


def fixed_inputs(view: View) -> tuple[Floats, Floats]:
    """Those that no pilot changes: of the candidates [R, C, inputs] and of their points [R, inputs]."""
    return _of_candidates(view, fixed_candidate_features(view)), _of_points(
        view, fixed_point_features(view)
    )


def candidate_inputs(view: View) -> Floats:
    """[R, C, inputs]"""
    fixed = view.prepared[0] if view.prepared else _of_candidates(view, fixed_candidate_features(view))
    return np.concatenate([fixed, _of_candidates(view, heard_candidate_features(view))], axis=-1)


def point_inputs(view: View, further: Features | None = None) -> Floats:
    """[R, inputs], followed by any `further` ones."""
    if "points" not in view.notes:
        fixed = view.prepared[1] if view.prepared else _of_points(view, fixed_point_features(view))
        view.notes["points"] = np.concatenate([fixed, _of_points(view, heard_point_features(view))], axis=1)
    own: Floats = view.notes["points"]
    return np.concatenate([own, _of_points(view, further)], axis=1) if further else own


def _of_candidates(view: View, features: Features) -> Floats:
    return columns(list(features.values()), view.candidates.paths.gain)


def _of_points(view: View, features: Features) -> Floats:
    return columns(list(features.values()), view.candidates.paths.gain[:, 0])


@cache
def input_names() -> dict[str, list[str]]:
    """By network. They are read off the features of a route of one point, so they cannot go stale."""
    batch = Batch.of([Geometry.of("", [[20, 0, 1]], [0, 0, 6])], Link(), Settings.preset("drive"))
    late = next(hindsight(batch, TripLog.empty(batch)))[0]
    early = View(batch, late.candidates, late.behind)
    none = np.zeros_like(late.candidates.antenna)
    belief = Belief(none, none, none[..., None], none[:, 0])

    def of_points(view: View) -> list[str]:
        return [*fixed_point_features(view), *heard_point_features(view)]

    def of_beliefs(view: View) -> list[str]:
        return [*fixed_candidate_features(view), *heard_candidate_features(view), *of_points(view)]

    def of_risks(view: View) -> list[str]:
        return [*of_points(view), *risk_features(view, belief, np.zeros((1, len(SHORTFALL))))]

    state = [*of_points(early), *stopping_features(early, belief, np.zeros((1, 3)))]
    return {
        "online": of_beliefs(early),
        "hindsight": of_beliefs(late),
        "savings": state,
        "stopping": [*state, *(f"savings {where} over the price" for where in SAVINGS), "price"],
        "violation": of_risks(late),
        "later": of_beliefs(early),
        "later_violation": of_risks(early),
    }

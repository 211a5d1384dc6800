"""The trained networks, in the roles that a drive asks for."""

from dataclasses import dataclass

import numpy as np

from beamtrail.models.drive.belief_features import risk_features, stopping_features
from beamtrail.models.drive.inputs import SAVINGS, candidate_inputs, fixed_inputs, point_inputs
from beamtrail.models.mlp import Mlp, Network, softmax
from beamtrail.planning.drive.batch import NO_ROW
from beamtrail.planning.drive.model import LEVEL_EDGES_DB, Belief, View
from beamtrail.radio.shapes import Floats

BELIEF_OUTPUTS = (
    "is best",
    "gap",
    "overlap with the first",
    "with the second",
    "with the third",
    "another BS is best",
)
GAP_UNIT_DB = 10.0
# The shares of `SAVINGS` that count, since a later sweep would save some of them too. On a line's later
# trips what lies behind is past help, but other days gain.
FIRST_TRIP_SHARES = np.array([0.7, 0.8, 0.03, 0], dtype=np.float32)
LATER_TRIP_SHARES = np.array([0, 0.8, 0.2, 0.25], dtype=np.float32)
CLOSE_CALL = (0.35, 2.5)  # savings over the price, between which the recursion's values decide
# The risk network gives the logit of a violation at each of these thresholds.
THRESHOLDS = {
    "snr_loss": (0.02, 0.2, 0.5, 1.0, 2.0, 3.0, 4.5, 6.0, 10.0, 15.0, 22.0, 29.9),
    "similarity": (0.0, 0.1, 0.2, 0.35, 0.5, 0.75, 1.0, 1.3, 1.6, 2.0, 2.5, 3.0),
}

_WITH_LEVELS = len(BELIEF_OUTPUTS) + len(LEVEL_EDGES_DB) - 1
_RISK_OUTPUTS = sum(map(len, THRESHOLDS.values()))
OUTPUTS = {
    "online": _WITH_LEVELS,
    "hindsight": len(BELIEF_OUTPUTS),
    "savings": len(SAVINGS),
    "stopping": 1,
    "violation": _RISK_OUTPUTS,
    "later": _WITH_LEVELS,
    "later_violation": _RISK_OUTPUTS,
}


@dataclass(frozen=True, eq=False)
class DriveNetworks:
    online: Mlp  # a candidate's `BELIEF_OUTPUTS` and `Belief.level_logits`, from the points behind
    hindsight: Mlp  # its `BELIEF_OUTPUTS`, from all points
    savings: Mlp  # the logarithms of `SAVINGS`
    stopping: Mlp  # what `v(wait) - v(sweep)` adds to the savings' own verdict
    violation: Mlp  # logits at all `THRESHOLDS`
    later: Mlp  # as `online`, for a new day, from a line's history
    later_violation: Mlp
    knows_lines: bool = True  # False if it was trained for one BS and one trip alone
    later_odds: float = 1.0  # calibration's factor on the odds of a new day's risk, with one BS in reach

    def prepare(self, view: View) -> tuple[Floats, ...]:
        return fixed_inputs(view)

    def belief(self, view: View) -> Belief:
        network = self.later if view.new_day else self.hindsight if view.ahead else self.online
        valid = view.candidates.valid
        outputs = _of_candidates(network, candidate_inputs(view), point_inputs(view))
        scores = np.where(valid, outputs[..., 0], -60)
        # The direct path's slot is always filled, so it speaks for the point: of the other BSs.
        has_rival = (view.batch.rivals[view.candidates.rows] != NO_ROW).any(axis=1, keepdims=True)
        elsewhere = np.where(has_rival, outputs[:, :1, 5], -60)
        chances = softmax(np.concatenate([scores, elsewhere, np.zeros_like(elsewhere)], axis=1))
        gap = np.where(valid, (outputs[..., 1] * GAP_UNIT_DB).clip(0.3, 30), 30)
        ranks = _sigmoid(outputs[..., 2:5]) * valid[..., None]
        level_logits = outputs[..., len(BELIEF_OUTPUTS) :] if view.batch.history else None
        return Belief(chances[:, :-2] * valid, gap, ranks, chances[:, -2], level_logits)

    def advantage(self, view: View, belief: Belief, unseen: Floats, price: Floats) -> Floats:
        inputs, ratio = self.stopping_inputs(view, belief, unseen, price)
        close = (ratio > CLOSE_CALL[0]) & (ratio < CLOSE_CALL[1])
        # The recursion's values are learned for what one trip past one BS is worth.
        if view.batch.history or view.batch.several_bs or not close.any():
            return first_verdict(ratio)
        return first_verdict(ratio) + close * self.stopping(inputs)[:, 0]

    def stopping_inputs(
        self, view: View, belief: Belief, unseen: Floats, price: Floats
    ) -> tuple[Floats, Floats]:
        """The inputs [R, inputs] of `stopping`, and the savings [R] that count, over the price."""
        state = point_inputs(view, stopping_features(view, belief, unseen))
        savings = np.exp(self.savings(state).clip(-12, 5)) / price[:, None]
        inputs = np.concatenate([state, np.log(savings + 0.02), np.log(price)[:, None]], axis=1)
        return inputs, savings @ (LATER_TRIP_SHARES if view.batch.history else FIRST_TRIP_SHARES)

    def risk(self, view: View, belief: Belief, shortfall: Floats) -> Floats:
        settings = view.batch.settings
        network = self.later_violation if view.new_day else self.violation
        logits = network(point_inputs(view, risk_features(view, belief, shortfall)))
        thresholds = THRESHOLDS[settings.criterion]
        own = np.split(logits, len(THRESHOLDS), axis=1)[list(THRESHOLDS).index(settings.criterion)]
        blend = np.array(
            [np.interp(settings.threshold, thresholds, unit) for unit in np.eye(len(thresholds))]
        )
        alone = (view.batch.rivals[view.candidates.rows] == NO_ROW).all(axis=1)
        return _sigmoid(own @ blend + np.log(self.later_odds) * (alone & view.new_day))


def _of_candidates(network: Network, own: Floats, shared: Floats) -> Floats:
    """The outputs [R, C, any], from the inputs of candidates [R, C, any] and of their points [R, any]."""
    if not isinstance(network, Mlp):
        return network(np.concatenate([own, np.repeat(shared[:, None], own.shape[1], axis=1)], axis=2))
    # All candidates of a point share its inputs, so their part of the first layer is taken once.
    first, count = network.weights[0], own.shape[-1]
    hidden = (own.reshape(-1, count) @ first[:count]).reshape(*own.shape[:2], -1)
    hidden += (shared @ first[count:] + network.biases[0])[:, None]
    return Mlp(network.weights[1:], network.biases[1:])(np.maximum(hidden, 0, out=hidden))


def first_verdict(ratio: Floats) -> Floats:
    """The advantage of a sweep before any value is learned: positive if it saves more than its price."""
    return (ratio - 1) / 2


def _sigmoid(logits: Floats) -> Floats:
    return 1 / (1 + np.exp(-logits.clip(-30, 30)))

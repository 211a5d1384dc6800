"""Each sweep after the first tests what the model predicted for its point. Count how those tests went."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from beamtrail.plan.scoring import Outcome, score_beams
from beamtrail.plan.settings import Settings
from beamtrail.planning.sweeps.beam_choice import choose_beams
from beamtrail.planning.sweeps.blocks import NO_END, Blocks
from beamtrail.planning.sweeps.bundle import Bundle
from beamtrail.planning.sweeps.query import BestPathModel, Query, RiskModel
from beamtrail.radio.link import Link
from beamtrail.radio.shapes import Bools, Floats

LOSS_DB = 3.0
TOLERATED = 1.5  # times the expected violations: a model is never exact in another city
TOLERATED_ALONE = 1.15  # where the count is the only sign of hard streets, as the model knows none
SIGMAS = 3.5
FEWEST = 6  # violations, below which chance explains any excess
CONVINCING_NATS = 10.0
LEAN_NATS = 0.04  # added for each test, so that streets midway between the two kinds count as hard

# Given a query, what sweeps found there and which were violations: nats [T] for hard streets.
StreetEvidence = Callable[[Query, Outcome, Bools], Floats]


class Forecast(NamedTuple):
    """Violations at swept points, had they been served by the sweeps before them."""

    expected: float
    variance: float
    found: float
    evidence: float = 0.0  # nats for hard streets against ordinary ones

    def contradicts(self, streets: str) -> bool:
        """Whether far more were found than the model expected, or hard streets explain them far better.

        >>> Forecast(10, 9, 14).contradicts("hard"), Forecast(10, 9, 40).contradicts("hard")
        (False, True)
        """
        tolerated = TOLERATED if self.evidence or streets == "hard" else TOLERATED_ALONE
        spread = np.sqrt(tolerated * self.variance + 1)
        too_many = self.found >= FEWEST and self.found > tolerated * self.expected + SIGMAS * spread
        return bool(too_many or (self.evidence > CONVINCING_NATS and self.found > self.expected))


def forecasts(
    bundle: Bundle,
    sweeps: Sequence[Mapping[int, object]],
    link: Link,
    settings: Settings,
    risk: RiskModel,
    best_path: BestPathModel,
    reach_m: float,
    evidence: StreetEvidence | None,
) -> list[Forecast]:
    """One for each route, by replaying its sweeps in order. The test is the same under every goal."""
    tests = []
    for start, taken in zip(bundle.starts.tolist(), sweeps, strict=False):
        earlier: list[int] = []
        for point in (start + own for own in taken):
            left = max((other for other in earlier if other < point), default=NO_END)
            right = min((other for other in earlier if other > point), default=NO_END)
            tests += [(point, point, left, right)] * bool(earlier)
            earlier.append(point)
    if not tests:
        return [Forecast(0.0, 0.0, 0.0)] * len(sweeps)
    goal = replace(settings, criterion="snr_loss", loss_db=LOSS_DB, beams="carried", location_sigma=0.0)
    goal = replace(goal, codebook=None)
    query = Query.whole(bundle, Blocks(*np.array(tests).T), link, goal)
    beams, _ = choose_beams(query, best_path.probabilities(query))
    outcome = score_beams(beams, bundle.skeleton[query.points], query.facing, goal)
    loss = outcome.loss_db
    counted = np.isfinite(loss) & (query.distance[:, 0] <= reach_m) & query.static.valid.any(axis=(1, 2))
    chance = risk.risks(query).left * counted
    # The sweep that judges is as noisy as those that predict.
    violated = (loss > LOSS_DB + settings.gain_error_db + settings.angle_error_deg) & counted
    nats = (evidence(query, outcome, violated) + LEAN_NATS if evidence else 0) * counted
    route = bundle.route[query.points]
    totals = [
        np.bincount(route, v, len(sweeps)).round(4) for v in (chance, chance * (1 - chance), violated, nats)
    ]
    return [Forecast(*row) for row in np.transpose(totals).tolist()]

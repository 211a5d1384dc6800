"""Compare candidates for `preset=recommended` on the validation routes, which no promise rests on.

It takes the one of least mean loss that stays within the allowances of sweeps on `street` and hard
routes, with room to spare for a city that needs more.
"""

import sys
from dataclasses import replace
from itertools import product

import numpy as np

from beamtrail import Model, Route, Settings, load_routes
from beamtrail.files import shipped
from beamtrail.plan.scoring import score_route
from beamtrail.planning.traced import plan_routes
from beamtrail.training.places import split_by_place

# Metres, the kind of street or the errors of sweep and location, and the mean K allowed.
CASES = [
    (30, {}, 3),
    (30, {"location_sigma": 2.04}, 3),
    (30, {"angle_error_deg": 2, "delays": False}, 4),
    (80, {}, 5),
    (40, {"streets": "hard"}, 8),
]
HEADROOM = 0.2


def stretches(routes: list[Route], length: int) -> list[Route]:
    """One every 10 m, both ways: a few routes make most of the loss, and one pass over them is noisy."""
    found = [
        route[start : start + length][::way]
        for route in routes
        for start in range(0, len(route) - length + 1, 10)
        for way in (1, -1)
    ]
    return [replace(r, geometry=replace(r.geometry, name=str(i))) for i, r in enumerate(found)]


def main() -> None:
    model = Model.load(sys.argv[1] if sys.argv[1:] else None)
    held_out = split_by_place(load_routes(shipped("data/train"))).validation
    hard = [route for route in held_out if route.layout == "hard" and len(route) == 40]
    street = [route for route in held_out if "-street-" in route.name]
    parts = {length: stretches(street, length) for length in (30, 80)} | {40: hard}
    print(f"{len(parts[30])} stretches of 30 m, {len(parts[80])} of 80 m, and {len(hard)} hard routes")
    print("loss_db epsilon   K for each case          mean loss (dB), exact 30 m")
    allowed = {}
    for loss_db, epsilon in product((1, 2, 3, 6), (0.05, 0.075, 0.1, 0.15)):
        sweeps, losses = [], []
        for length, errors, _ in CASES:
            goal = Settings("snr_loss", loss_db=loss_db, epsilon=epsilon, beams="carried", **errors)
            plans = plan_routes(parts[length], model.planner(goal))
            sweeps.append(np.mean([len(plan.measured) for plan in plans]))
            scored = zip(plans, parts[length], strict=True)
            losses.append(np.nanmean([score_route(p, [r], model.link, goal).loss_db for p, r in scored]))
        print(
            f"{loss_db:7} {epsilon:7}  ", *(f"{k:5.2f}" for k in sweeps), f"  {losses[0]:.3f}", flush=True
        )
        if all(k <= (1 - HEADROOM) * most for k, (*_, most) in zip(sweeps, CASES, strict=True)):
            allowed[loss_db, epsilon] = losses[0]
    print("chosen:", min(allowed, key=allowed.__getitem__, default=None))


if __name__ == "__main__":
    main()

"""Fit the chain of shadows to traced routes, and print the numbers for `planning/sweeps/shadows.py`.

`variety` is not fitted here: it was chosen by the loss of plans of the training lines.

python scripts/fit_shadows.py data/train/lines/*.npz
"""

import sys

import numpy as np
from scipy.optimize import minimize

from beamtrail import Link, load_routes
from beamtrail.planning.sweeps.shadows import DEPTHS_DB, Shadows, as_states, normalised
from beamtrail.radio.angles import norm
from beamtrail.radio.ground import on_ground
from beamtrail.radio.link import best_snr_db
from beamtrail.radio.paths import free_space_gain

EXAMPLES = 30_000
USUAL_GAP_M = 20.0  # between a point and a sweep


def examples(files, link, rng):
    """Places [3, N] and states [3, N, S] of a point and the sweeps on its two sides, and which exist."""
    routes = [route for file in files for route in load_routes(file)]
    ground, states, present = [], [], []
    for route in routes:
        offset = route.geometry.points - route.geometry.bs
        free_db = link.budget_db + 10 * np.log10(free_space_gain(norm(offset), link.frequency_ghz))
        depth_db = free_db - best_snr_db(route.paths, route.geometry.facing(link))
        point = rng.integers(len(route), size=EXAMPLES // len(routes))
        gaps = np.ceil(rng.exponential(USUAL_GAP_M, (2, len(point)))).astype(int)
        points = np.stack([point, point - gaps[0], point + gaps[1]])
        present.append(points == points.clip(0, len(route) - 1))
        ground.append(on_ground(offset)[points % len(route)])
        states.append(as_states(depth_db)[points % len(route)])
    return (np.concatenate(parts, axis=1) for parts in (ground, states, present))


def chain(values):
    """The clear state is the yardstick, and the one above it is too rare to fit."""
    odds, slopes, scales = np.split(values, np.array([1, 2]) * (len(DEPTHS_DB) - 2))
    return Shadows((-7.0, 0.0, *odds.tolist()), (0.0, 0.0, *slopes.tolist()), *np.exp(scales).tolist())


def surprise(values, ground, states, present):
    shadows = chain(values)
    odds = shadows.prior(ground[0]).astype(float)
    for side in (1, 2):
        factor = (states[side, :, None] @ shadows.evidence(shadows.apart_m(ground[0], ground[side])))[:, 0]
        odds *= np.where(present[side, :, None], factor, 1)
    return -(states[0] * np.log(normalised(odds))).sum(axis=1).mean()


if __name__ == "__main__":
    now = Shadows()
    scales = np.log([now.same_m, now.similar_m, now.similar_db, now.radial])
    start = np.r_[now.log_odds[2:], now.with_distance[2:], scales]
    data = tuple(examples(sys.argv[1:], Link(), np.random.default_rng(0)))
    best = minimize(surprise, start, data, "L-BFGS-B", options={"eps": 1e-3, "maxiter": 40})
    print(f"{surprise(start, *data):.4f} nats before, {best.fun:.4f} after\n{chain(best.x)}")

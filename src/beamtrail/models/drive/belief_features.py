"""The inputs that the networks for sweeps and risks read beside a point's own."""

import numpy as np

from beamtrail.models.drive.point_features import Features
from beamtrail.planning.drive.batch import DENSE_M
from beamtrail.planning.drive.model import Belief, View
from beamtrail.planning.drive.storing import SHORTFALL
from beamtrail.radio.shapes import Floats


def belief_features(view: View, belief: Belief) -> Features:
    """A summary of the belief about a point's candidates."""
    candidates, best, trials = view.candidates, belief.best, view.behind.trials
    guessed, leader = best[:, candidates.guesses], (np.arange(len(best)), best.argmax(axis=1))
    known = np.where(candidates.valid, belief.gap_db * (1 - best), 30)[:, : candidates.guesses.start]
    fresh = trials.at == view.batch.along[candidates.rows, None]
    room = (trials.bound[:, candidates.guesses] - view.behind.street.best[:, None]).clip(-20, 15)
    lead = np.where(fresh, trials.lead, -30)
    return {
        "an unknown path is best": np.log(belief.unknown + 1e-3) / 3 + 1,
        "a guess is best": np.log(guessed.sum(axis=1) + 1e-3) / 3 + 1,
        "the likeliest guess is best": np.sqrt(guessed.max(axis=1)) * 2,
        "a guess or an unknown path is best": (belief.unknown + guessed.sum(axis=1)) * 2,
        "another BS is best": belief.elsewhere,
        "the direct path is best": best[:, 0],
        "a proposal is best": best[:, candidates.proposals].sum(axis=1),
        "the likeliest candidate is best": best[leader],
        "loss if the likeliest is not": belief.gap_db[leader] / 5,
        "least expected loss without guesses": np.log1p(known.min(axis=1)),
        "lead of guesses over the others": (
            lead[:, candidates.guesses].max(axis=1) - lead[:, : candidates.guesses.start].max(axis=1)
        ).clip(-20, 20)
        / 10,
        "most that a guess may lead": np.log1p((10 ** (room / 10)).sum(axis=1)) / 3,
        "guesses' expected lead": np.log1p((guessed * room.clip(0)).sum(axis=1) * 3),
        "criterion is similarity": view.batch.settings.criterion == "similarity",
    }


def stopping_features(view: View, belief: Belief, unseen: Floats) -> Features:
    settings, rows = view.batch.settings, view.candidates.rows
    by_loss = settings.criterion == "snr_loss"
    return belief_features(view, belief) | {
        "unseen paths of the last 2 m": np.log(unseen[:, 0] + 0.02) / 2,
        "unseen paths of the last 8 m": np.log(unseen[:, 1] + 0.02) / 2,
        "unseen paths of the last 30 m": np.log(unseen[:, 2] + 0.02) / 2,
        "route ahead": np.log1p(np.minimum(view.batch.remaining[rows], 24)) - 2.5,
        "spacing of points": np.log(view.batch.spacing[rows].clip(DENSE_M, 4)),
        "loss threshold": np.log(np.clip(settings.loss_db, 0.3, 15) / 3) * by_loss,
        "similarity threshold": min(settings.gamma, 2.5) * (not by_loss),
    }


def risk_features(view: View, belief: Belief, shortfall: Floats) -> Features:
    settings = view.batch.settings
    told = {f"stored beams' {name}": values for name, values in zip(SHORTFALL, shortfall.T, strict=True)}
    return (
        belief_features(view, belief)
        | {name: np.sqrt(values) for name, values in told.items()}
        | {f"log of {name}": np.log(values + 1e-3) / 3 + 1 for name, values in told.items()}
        | {
            "location error": np.log1p(settings.location_sigma),
            "probes short of three": 3 - settings.probes,
        }
    )

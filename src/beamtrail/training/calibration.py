"""Calibrate a model on places apart from training: first its probabilities, then its planner."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from beamtrail.models.conformal import LEVELS, Promise, check_by_splits, goal_of, violated_shares
from beamtrail.models.drive.stored import EXTENSION
from beamtrail.models.histograms import EDGES, SHAPE, SOURCES, violating_share
from beamtrail.models.mlp import logit
from beamtrail.models.model import Model
from beamtrail.models.places import CALIBRATION, places_of
from beamtrail.models.predictors import UNCALIBRATED, LearnedRisk
from beamtrail.plan.settings import CRITERIA, Settings
from beamtrail.radio.arrays import Array
from beamtrail.radio.link import Link
from beamtrail.radio.route import Route
from beamtrail.radio.shapes import Floats, Ints
from beamtrail.training.drive.promises import drive_shares
from beamtrail.training.places import by_streets

# Bin edges, at which an example's bin tells exactly whether it was violated.
THRESHOLDS = {"similarity": (0.1, 0.2, 0.5, 1.05), "snr_loss": (1.0, 2.0, 3.0, 6.0)}
FEWEST_CASES = 200  # of each outcome, below which a correction would be noise
CHECKED_EPSILONS = (0.02, 0.05, 0.1, 0.2)
SPLITS = 500
GPS_SIGMA_M = 2.04
COMMON_ARRAYS = (
    ("4x4", "2x2"),
    ("16x16", "2x2"),
    ("32x8", "2x2"),
    ("8x8", "1x1"),
    ("8x8", "4x4"),
)  # BS, UE

Goal = tuple[Settings, Link]


@dataclass(frozen=True)
class Reliability:
    """Predicted against observed violations for one criterion and source, at the default threshold."""

    name: str
    brier: float
    predicted: tuple[float, ...]
    observed: tuple[float, ...]


@dataclass(frozen=True)
class PromiseCheck:
    goal: Settings
    link: Link
    epsilon: float
    level: float | None
    held_out: float  # mean violated share over random splits; NaN if none allowed a promise


def fit_platt(risk: LearnedRisk, features: Floats, bins: Ints) -> LearnedRisk:
    """One rising map of the logit for all thresholds, which keeps risks monotone in the threshold."""
    from sklearn.linear_model import LogisticRegression

    raw, platt = replace(risk, platt=UNCALIBRATED), UNCALIBRATED.copy()
    logits = risk.network(features).reshape(-1, *SHAPE)
    for row, criterion in enumerate(EDGES):
        for source in range(len(SOURCES)):
            cases = [_cases(raw, logits, bins, criterion, value, source) for value in THRESHOLDS[criterion]]
            predicted, happened = map(np.concatenate, zip(*cases, strict=True))
            if min(happened.sum(), (~happened).sum()) >= FEWEST_CASES:
                fitted = LogisticRegression().fit(logit(predicted.astype(float))[:, None], happened)
                platt[row, source] = max(fitted.coef_[0, 0], 0.1), fitted.intercept_[0]
    return replace(risk, platt=platt)


def reliability(risk: LearnedRisk, features: Floats, bins: Ints) -> list[Reliability]:
    from sklearn.calibration import calibration_curve

    logits, found = risk.network(features).reshape(-1, *SHAPE), []
    for criterion in EDGES:
        for source in ("near", "carried"):
            threshold = Settings(criterion).threshold
            predicted, happened = _cases(risk, logits, bins, criterion, threshold, SOURCES.index(source))
            observed, mean = calibration_curve(happened, predicted, n_bins=10, pos_label=True)
            brier = float(np.mean((predicted - happened) ** 2))
            found.append(
                Reliability(f"{criterion}_{source}", brier, tuple(mean.tolist()), tuple(observed.tolist()))
            )
    return found


def usual_goals(link: Link) -> list[Goal]:
    """Both criteria with both kinds of beams, and the presets."""
    plain = [Settings(criterion, beams=beams) for beams in ("static", "carried") for criterion in CRITERIA]
    return [(settings, link) for settings in (*plain, Settings.preset(), Settings.preset("drive"))]


def common_goals(link: Link) -> list[Goal]:
    """The usual goals, each preset under GPS error, and the recommended one on the commonest arrays."""
    further = [
        Settings.preset(name, location_sigma=GPS_SIGMA_M) for name in ("recommended", "paper", "drive")
    ]
    further.append(Settings.preset("drive", criterion="similarity"))
    links = [replace(link, bs_array=Array.parse(bs), ue_array=Array.parse(ue)) for bs, ue in COMMON_ARRAYS]
    return [
        *usual_goals(link),
        *((goal, link) for goal in further),
        *((Settings.preset(), x) for x in links),
    ]


def calibrate_planner(
    model: Model,
    routes: Sequence[Route],
    wanted: Settings,
    seed: int = 0,
    report: Callable[[str], None] = lambda _: None,
    workers: int = 1,
    *,
    link: Link | None = None,
    goals: Sequence[Goal] | None = None,
    most_routes: int | None = None,
) -> tuple[Model, list[PromiseCheck]]:
    """The model with new promises, the one for `wanted` on `link` first, and a check of each.

    `goals`, by default the usual ones, are calibrated for each kind of street among the routes, on the
    first `most_routes` of that kind. The model's promises for a kind that does not occur are kept.
    """
    from joblib import Parallel, delayed

    link = link or model.link
    kinds = {streets: found[:most_routes] for streets, found in by_streets(routes, wanted.streets).items()}
    goals = [
        (g, on) for g, on in goals or usual_goals(link) if EXTENSION in model.extensions or not g.drives
    ]
    others = [(replace(goal, streets=kind), on) for kind in kinds for goal, on in goals]
    chosen = list(
        dict.fromkeys((goal_of(replace(g, budget=None)), on) for g, on in [(wanted, link), *others])
    )
    used = [route for found in kinds.values() for route in found]
    report(f"Calibrating the planner on {len(used)} routes, for {len(chosen)} goals")
    work = (
        delayed(_calibrate)(model, goal, on, kinds.get(goal.streets, used), wanted.epsilon, seed)
        for goal, on in chosen
    )
    promises, checks = zip(*Parallel(workers if len(used) > 100 else 1)(work), strict=True)
    kept = [p for p in model.promises if p.goal.streets not in (wanted.streets, *kinds)]
    places = [place for place in model.places if kept or place.use != CALIBRATION]
    calibrated = replace(
        model, promises=(*promises, *kept), places=(*places, *places_of(used, CALIBRATION))
    )
    return calibrated, [check for own in checks for check in own]


def _calibrate(
    model: Model, goal: Settings, link: Link, routes: Sequence[Route], epsilon: float, seed: int
) -> tuple[Promise, list[PromiseCheck]]:
    """One goal's promise, checked at `epsilon` and at the usual values."""
    epsilons = sorted({*CHECKED_EPSILONS, epsilon})
    levels = sorted({*LEVELS, *epsilons})
    if goal.drives:
        shares = drive_shares(model, goal, link, routes, levels, seed)
    else:
        shares = violated_shares(model.planner(goal, link), routes, levels, seed)
    promise, checks = Promise.of(goal, levels, shares, None if link == model.link else link), []
    tried = check_by_splits(goal, levels, shares, epsilons, SPLITS, seed)
    for checked, held_out in zip(epsilons, tried.T, strict=True):
        mean = float(np.nanmean(held_out)) if np.isfinite(held_out).any() else np.nan
        checks.append(PromiseCheck(goal, link, checked, promise.level(checked), mean))
    return promise, checks


def _cases(
    risk: LearnedRisk, logits: Floats, bins: Ints, criterion: str, threshold: float, source: int
) -> tuple[Floats, np.ndarray]:
    """Risks [n] and violations [n] of the examples that have a label for this source."""
    settings = Settings(criterion, gamma=threshold * risk.paths / 3, loss_db=threshold)
    label = bins[:, list(EDGES).index(criterion), source]
    known = label >= 0
    happened = violating_share(settings, risk.paths)[label[known]] > 0.5
    return risk.probabilities(logits[known], settings, [source])[:, 0], happened

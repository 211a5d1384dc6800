"""Calibrate a model on places apart from training: first its probabilities, then its planner."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from beamtrail.files import shipped
from beamtrail.io.codebooks.reader import read_codebook
from beamtrail.models.conformal import (
    GPS,
    ONE_BS,
    RISK_LIMITS,
    SEVERAL_BSS,
    Promise,
    by_place,
    check_by_splits,
    goal_of,
)
from beamtrail.models.drive.stored import EXTENSION
from beamtrail.models.histograms import EDGES, SHAPE, SOURCES, violating_share
from beamtrail.models.mlp import logit
from beamtrail.models.model import Model, kind_of_plan
from beamtrail.models.places import CALIBRATION, places_of
from beamtrail.models.planners import planner_for
from beamtrail.models.predictors import UNCALIBRATED, LearnedRisk
from beamtrail.plan.settings import CRITERIA, STREETS, Settings
from beamtrail.planning.traced import plan_routes
from beamtrail.radio.arrays import Array
from beamtrail.radio.link import Link
from beamtrail.radio.route import Route, by_name
from beamtrail.radio.shapes import Floats, Ints
from beamtrail.training.places import by_streets
from beamtrail.training.trials import Views, odds_factor, plan_misplaced, violated_shares

# Bin edges, at which an example's bin tells exactly whether it was violated.
THRESHOLDS = {"similarity": (0.1, 0.2, 0.5, 1.05), "snr_loss": (1.0, 2.0, 3.0, 6.0)}
FEWEST_CASES = 200  # of each outcome, below which a correction would be noise
CHECKED_EPSILONS = (0.02, 0.05, 0.1, 0.2)
SPLITS = 500
GPS_SIGMA_M = 2.04
CODEBOOK = "data/beams-64.csv"
COMMON_ARRAYS = (
    ("4x4", "2x2"),
    ("16x16", "2x2"),
    ("32x8", "2x2"),
    ("8x8", "1x1"),
    ("8x8", "4x4"),
)  # BS, UE

# As the settings describe a radio whose sweeps are the powers of its beams.
POWER_SWEEPS: dict[str, Any] = {"angle_error_deg": 2.0, "gain_error_db": 2.0, "delays": False}


class Goal(NamedTuple):
    settings: Settings
    link: Link
    case: str = ONE_BS

    def label(self, usual: Link) -> str:
        """Its preset, and the options in which it differs from that and from the `usual` link."""
        name = "drive" if self.settings.drives else "recommended" if self.settings.carried else "paper"
        words = [name]
        for own, base in ((self.settings, goal_of(Settings.preset(name))), (self.link, usual)):
            changed = [f.name for f in fields(own) if getattr(own, f.name) != getattr(base, f.name)]
            words += [f"{key}={getattr(own, key)}" for key in changed]
        return " ".join(words) + f" ({self.case})" * (self.case != ONE_BS)


@dataclass(frozen=True)
class Reliability:
    """Predicted against observed violations for one criterion and source, at the default threshold."""

    name: str
    brier: float
    predicted: tuple[float, ...]
    observed: tuple[float, ...]


@dataclass(frozen=True)
class PromiseCheck:
    goal: Goal
    places: int
    epsilon: float
    risk_limit: float | None
    held_out: float  # mean violated share over random splits; NaN if none allowed a promise


def fit_platt(risk: LearnedRisk, features: Floats, bins: Ints) -> LearnedRisk:
    """One rising map of the logit for all thresholds, which keeps risks monotone in the threshold."""
    from sklearn.linear_model import LogisticRegression

    raw = replace(risk, platt=UNCALIBRATED)
    platt = UNCALIBRATED.copy()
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

    logits = risk.network(features).reshape(-1, *SHAPE)
    found = []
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
    """Both criteria with both kinds of beams, and the presets, with the radios of `link`."""
    plain = [Settings(criterion, beams=beams) for beams in ("static", "carried") for criterion in CRITERIA]
    presets = [Settings.preset(), Settings.preset("drive")]
    return [
        *(Goal(settings, link) for settings in (*plain, *presets)),
        *(Goal(settings, link, SEVERAL_BSS) for settings in presets),
        Goal(Settings.preset("drive"), link, GPS),
    ]


def common_goals(link: Link) -> list[Goal]:
    """The usual goals on `link`, and the presets with GPS error, codebooks and the commonest arrays."""
    further = [
        Settings.preset(name, location_sigma=GPS_SIGMA_M) for name in ("recommended", "paper", "drive")
    ]
    further.append(Settings.preset("drive", criterion="similarity"))
    links = [replace(link, bs_array=Array.parse(bs), ue_array=Array.parse(ue)) for bs, ue in COMMON_ARRAYS]
    return [
        # A promise on lines would cost the sweeping planner far more sweeps, so it is left to `calibrate`.
        *(goal for goal in usual_goals(link) if goal.settings.drives or goal.case == ONE_BS),
        *(Goal(settings, link) for settings in further),
        *_codebook_goals(link),
        *(Goal(Settings.preset(), other) for other in links),
    ]


def _codebook_goals(link: Link) -> list[Goal]:
    """The example codebook stands for the steered ones: none that was tried fared clearly worse."""
    panels = replace(link, bs_element="tr38901", ue_element="tr38901", ue_panels=2)
    plain, on_panels = (read_codebook(shipped(CODEBOOK), radios) for radios in (link, panels))
    goals = []
    for name in ("recommended", "drive"):
        goals += [
            Goal(Settings.preset(name, codebook=plain), link),
            Goal(Settings.preset(name, codebook=plain, **POWER_SWEEPS), link),
            Goal(Settings.preset(name, codebook=on_panels, **POWER_SWEEPS), panels),
        ]
    powers = Settings.preset("drive", codebook=plain, **POWER_SWEEPS)
    return [*goals, Goal(powers, link, GPS), Goal(replace(powers, level_known=False), link)]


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
    """The model with new promises, the one for `wanted` first, and a check of each.

    Its earlier promises are kept only for the kinds of street and the cases that were not calibrated.

    Args:
        model: to calibrate.
        routes: apart from its training. Those of one name are one route with several BSs.
        wanted: the user's own goal, which also says the kind of street of unlabelled routes.
        seed: for simulated errors.
        report: called with a line of progress.
        workers: processes.
        link: the radios of `wanted`; by default the model's.
        goals: to calibrate too, on each kind of street among the routes; by default the usual ones.
        most_routes: of each kind of street, the first so many are used.
    """
    from joblib import Parallel, delayed

    link = link or model.link
    kinds, lines = routes_by_kind(routes, wanted.streets, most_routes)
    cases = [ONE_BS, SEVERAL_BSS] + [GPS] * wanted.drives
    asked = [Goal(wanted, link, case) for case in cases]
    asked += [
        goal._replace(settings=replace(goal.settings, streets=streets))
        for streets in STREETS
        for goal in (Goal(*given) for given in goals or usual_goals(link))
        if EXTENSION in model.extensions or not goal.settings.drives
    ]
    work: dict[Goal, Sequence[Views]] = {}
    for number, (settings, radios, case) in enumerate(asked):
        if case == SEVERAL_BSS:  # a line is long enough to mix the kinds of street
            own = lines if settings.streets in (wanted.streets, *kinds) else []
        else:  # the user's own goal is calibrated even if no route has its kind of street
            own = kinds.get(settings.streets) or ([*chain(*kinds.values())] if number < len(cases) else [])
        if own:
            work.setdefault(Goal(goal_of(replace(settings, budget=None), case), radios, case), own)
    used = {views[0].name: views for own in work.values() for views in own}
    report(f"Calibrating the planner on {len(used)} routes, for {len(work)} goals")
    done = Parallel(workers if len(used) > 100 else 1)(
        delayed(_calibrate)(model, goal, own, wanted.epsilon, seed) for goal, own in work.items()
    )
    renewed = {(goal.settings.streets, goal.case) for goal in work}
    kept = [p for p in model.promises if (p.goal.streets, p.case or ONE_BS) not in renewed]
    places = [place for place in model.places if kept or place.use != CALIBRATION]
    calibrated = replace(
        model,
        promises=(*(promise for promise, _ in done), *kept),
        places=(*places, *places_of([views[0] for views in used.values()], CALIBRATION)),
        odds_factors={**model.odds_factors, **_odds_factors(model, work, seed)},
    )
    return calibrated, [check for _, checks in done for check in checks]


def routes_by_kind(
    routes: Sequence[Route], assumed: str, most: int | None
) -> tuple[dict[str, list[Views]], list[Views]]:
    """The `most` first `routes` of each kind of street, by default the `assumed` one, and of the lines."""
    whole: list[Views] = []
    for namesakes in by_name(routes):
        distinct = len({view.geometry.bs_name for view in namesakes}) == len(namesakes)
        whole += [namesakes] if distinct else [[view] for view in namesakes]
    named: dict[str, Views] = {}
    for views in whole:
        name = views[0].name + f" ({len(named)})" * (views[0].name in named)
        named[name] = [replace(view, geometry=replace(view.geometry, name=name)) for view in views]
    single = by_streets([views[0] for views in named.values() if len(views) == 1], assumed)
    kinds = {kind: [named[route.name] for route in own[:most]] for kind, own in single.items()}
    return kinds, [views for views in named.values() if len(views) > 1][:most]


def _calibrate(
    model: Model, goal: Goal, routes: Sequence[Views], epsilon: float, seed: int
) -> tuple[Promise, list[PromiseCheck]]:
    """One goal's promise, checked at `epsilon` and at the usual values."""
    epsilons = sorted({*CHECKED_EPSILONS, epsilon})
    limits = sorted({*RISK_LIMITS, *epsilons})
    planner = planner_for(replace(model, promises=()), goal.settings, goal.link)
    simulate = plan_misplaced if goal.case == GPS else plan_routes
    shares = violated_shares(planner, routes, limits, seed, simulate)
    shares = by_place([views[0] for views in routes], shares)
    promise = Promise.of(
        goal.settings, limits, shares, None if goal.link == model.link else goal.link, goal.case
    )
    checks = []
    tried = check_by_splits(promise, shares, epsilons, SPLITS, seed)
    for checked, held_out in zip(epsilons, tried.T, strict=True):
        mean = float(np.nanmean(held_out)) if np.isfinite(held_out).any() else np.nan
        checks.append(PromiseCheck(goal, promise.places, checked, promise.risk_limit(checked), mean))
    return promise, checks


def _odds_factors(model: Model, work: Mapping[Goal, Sequence[Views]], seed: int) -> dict[str, float]:
    """For each kind of plan that the sweeping planner makes, from the first goal of that kind."""
    uncorrected = replace(model, odds_factors={})
    factors: dict[str, float] = {}
    for (settings, link, case), routes in work.items():
        if case == ONE_BS and not settings.drives and kind_of_plan(settings) not in factors:
            factors[kind_of_plan(settings)] = odds_factor(uncorrected.planner(settings, link), routes, seed)
    return factors


def _cases(
    risk: LearnedRisk, logits: Floats, bins: Ints, criterion: str, threshold: float, source: int
) -> tuple[Floats, np.ndarray]:
    """Risks [n] and violations [n] of the examples that have a label for this source."""
    settings = Settings(criterion, gamma=threshold * risk.paths / 3, loss_db=threshold)
    label = bins[:, list(EDGES).index(criterion), source]
    known = label >= 0
    happened = violating_share(settings, risk.paths)[label[known]] > 0.5
    return risk.probabilities(logits[known], settings, [source])[:, 0], happened

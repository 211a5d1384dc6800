"""Training from end to end: the best path, risks, their calibration, the DP, the drive, the promise."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import torch
from threadpoolctl import threadpool_limits

from beamtrail.errors import BeamtrailError
from beamtrail.files import StrPath, shipped
from beamtrail.io.traces.formats import load_routes
from beamtrail.models.classifiers import ClassifierNetwork
from beamtrail.models.drive.stored import EXTENSION
from beamtrail.models.feature_sets import FEATURE_SETS
from beamtrail.models.mlp import Network
from beamtrail.models.model import Model
from beamtrail.models.out_of_distribution import ranges_of
from beamtrail.models.places import CALIBRATION, TRAINING, places_of
from beamtrail.models.predictors import UNCALIBRATED, LearnedBudget, LearnedRisk, LearnedSweeps
from beamtrail.models.seen_streets import warn_before_fine_tuning
from beamtrail.plan.settings import Settings
from beamtrail.planning.sweeps.beam_choice import ByStrength
from beamtrail.planning.sweeps.planner import Bisection, Planner
from beamtrail.radio.link import Link
from beamtrail.radio.route import Route, by_name
from beamtrail.training.best_path import fit_best_path
from beamtrail.training.calibration import calibrate_planner, common_goals, fit_platt, reliability
from beamtrail.training.conditions import Variety, random_goal
from beamtrail.training.drive.days import LineDays, apart_from, load_days
from beamtrail.training.drive.pipeline import train_drive
from beamtrail.training.drive.pipeline import untrained as untrained_drive
from beamtrail.training.drive.promises import calibrate_lines
from beamtrail.training.episodes import play
from beamtrail.training.fit_risk import RiskFit
from beamtrail.training.fitting import reporting_to
from beamtrail.training.places import DEAL, FINE_TUNING_DEAL, Split, by_streets, split_by_place
from beamtrail.training.recipe import Recipe
from beamtrail.training.risk_data import RiskData
from beamtrail.training.risk_module import histogram_loss
from beamtrail.training.sampling import ExampleSource, labelled
from beamtrail.training.state import run_folder
from beamtrail.training.validation import planner_scores
from beamtrail.training.value_iteration import fit_budget, fit_sweeps
from beamtrail.training.wandb_log import Log

CALIBRATION_LINES = "data/train/calibration-lines"
PLATT_ROUTES = 20  # fewer may all be easy, and would make every risk look small
SWEEP_GOALS, BUDGET_GOALS = 4, 2  # on each route whose blocks are played


@contextmanager
def _one_thread() -> Iterator[None]:
    """These networks are too small to gain from threads, whose spinning slows the other workers."""
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with threadpool_limits(1):
            yield
    finally:
        torch.set_num_threads(before)


@_one_thread()
def train(
    routes: Sequence[Route],
    link: Link | None = None,
    recipe: Recipe | None = None,
    out: StrPath | None = None,
    *,
    start: Model | None = None,
    resume: bool = False,
    log: Log | None = None,
) -> Model:
    """Train a model, and save it if `out` is given.

    With `start`, fine-tune that model's risks and keep its policies. With `resume`, go on from the
    last epoch that an earlier call with the same `out` finished.
    """
    link = link or (start.link if start else Link())
    recipe = recipe or Recipe()
    log = log or Log()
    split = split_by_place(routes, recipe.seed, FINE_TUNING_DEAL if start else DEAL)
    if all(route.paths.outage.all() for route in split.train):
        raise BeamtrailError("every training route is in outage, so there is nothing to learn")
    log.say(f"Routes: {', '.join(f'{len(part)} {name}' for name, part in vars(split).items())}")
    if start:
        warn_before_fine_tuning(start, split.calibration)
    untrained_drive(recipe.seed, recipe.drive_designs)  # refuses a faulty class before any work is done
    lines = _lines(recipe) if recipe.trains_drive else []
    # Pilots are the drive's affair. The networks of the sweeping planner never see any.
    sweeping = replace(recipe, settings=replace(recipe.settings, pilots=0, level_known=True))
    with tempfile.TemporaryDirectory() as scratch, reporting_to(log.descent):
        folder = run_folder(out) if out else Path(scratch)
        risk, scores = _train_risk(split, link, sweeping, start, folder, resume, log)
        policies = (
            (start.policy, start.budget_policy)
            if start
            else _train_values(risk, split, link, sweeping, log)
        )
    about = {
        "scenes": sorted({route.scene for route in split.train}),
        "routes": {name: len(part) for name, part in vars(split).items()},
        "recipe": recipe.to_json(),
        "fine_tuned_from": start.identity["id"] if start else None,
        **scores,
        **log.links(),
    }
    model = Model(
        link,
        risk,
        *policies,
        ranges_of(split.train, link.frequency_ghz),
        training=about,
        places=(*(start.places if start else ()), *places_of([*split.train, *split.validation], TRAINING)),
        extensions=start.extensions if start else {},
        streets=tuple(by_streets(split.train, recipe.settings.streets)) if risk.features.general else None,
    )
    if recipe.trains_drive:
        with reporting_to(log.descent):
            model = _with_drive(model, split, lines, recipe, start, log)
    model = _calibrated(model, split, lines, recipe, log)
    figures = scores["scores"] | planner_scores(model, split.validation, recipe)
    log.scores(figures)
    model = replace(model, training=model.training | {"scores": figures})
    if out:
        log.model(model.save(out))
    return model


def _calibrated(model: Model, split: Split, lines: Sequence[LineDays], recipe: Recipe, log: Log) -> Model:
    """The last step of training: the model with its promises, from places that it has not learned on."""
    order = np.random.default_rng(recipe.seed).permutation(len(split.calibration))
    routes = [split.calibration[index] for index in order]
    learned = [place for place in model.places if place.use == TRAINING]
    thorough = recipe.name == "full" and not model.untrained_for(Link())
    unseen = apart_from(lines, learned) if thorough else []
    routes += [view for line in unseen if len(line[0]) > 1 for view in line[0]]
    if unseen and recipe.days is None:
        spare = by_name(load_routes(shipped(CALIBRATION_LINES)))
        routes += [view for (views,) in apart_from([[views] for views in spare], learned) for view in views]
    model, checks = calibrate_planner(
        model,
        routes,
        recipe.settings,
        recipe.seed,
        log.say,
        recipe.workers,
        goals=common_goals(model.link) if thorough else None,
        most_routes=recipe.calibration_routes,
    )
    log.promises(checks, model.link)
    return calibrate_lines(model, unseen, Settings.preset("drive"), recipe.seed) if unseen else model


@_one_thread()
def one_epoch(model: Model, routes: Sequence[Route], recipe: Recipe) -> None:
    """Fit the risk network alone and discard it: the part of training whose cost grows with the data."""
    split = Split(routes, routes[:20], ())
    recipe = replace(recipe, model=model.architecture or recipe.model, features=model.features.name)
    with tempfile.TemporaryDirectory() as scratch:
        _train_risk(split, model.link, recipe, model, Path(scratch), False, Log())


def _train_risk(
    split: Split, link: Link, recipe: Recipe, start: Model | None, folder: Path, resume: bool, log: Log
) -> tuple[LearnedRisk, dict[str, Any]]:
    classifying = recipe.model.is_classifier
    if classifying:
        recipe.model.classifier()  # refuses what it can before any work is done
    fitting = None if classifying else RiskFit.prepare(split.train, link, recipe, start, folder, resume)
    inputs = FEATURE_SETS[recipe.features]
    inputs = start.features if start else inputs.reading(inputs.names)
    examples = ExampleSource(split.train, link, ByStrength(), inputs, recipe.settings.streets)
    log.say("Learning which paths last")
    examples.best_path = best_path = (
        start.risk.best_path
        if start
        else fit_best_path(examples, recipe.settings, recipe.odds_examples, recipe.seed)
    )
    stream = RiskData(
        examples,
        ExampleSource(split.validation, link, best_path, inputs, recipe.settings.streets),
        recipe.settings,
        recipe.epoch_examples,
        recipe.batch_size,
        recipe.seed,
        recipe.workers,
    )
    network: Network
    if fitting:
        network = fitting.run(stream, log)
    else:
        log.say(f"Fitting {recipe.model.name} on {recipe.epoch_examples:,} examples")
        drawn = labelled(
            examples, recipe.settings, recipe.epoch_examples, np.random.default_rng([recipe.seed, 4])
        )
        network = ClassifierNetwork.fit(recipe.model, *drawn, recipe.settings, link.paths)
    features, bins = stream.validation
    risk = LearnedRisk(
        network, best_path, link.paths, start.risk.platt if start and fitting else UNCALIBRATED
    )
    if len(split.validation) >= PLATT_ROUTES:
        risk = fit_platt(risk, features, bins)
    curves = reliability(risk, features, bins)
    log.reliability(curves)
    return risk, {
        "brier": {curve.name: round(curve.brier, 5) for curve in curves},
        "scores": {"validation/loss": round(histogram_loss(network(features), bins, link.paths), 5)},
    }


def _train_values(
    risk: LearnedRisk, split: Split, link: Link, recipe: Recipe, log: Log
) -> tuple[LearnedSweeps, LearnedBudget]:
    general = risk.features.general
    streets = recipe.settings.streets
    kinds = by_streets(split.train, streets) if general else {streets: list(split.train)}
    variety = Variety.of(link, kinds, general)

    def goals(count: int, rng: np.random.Generator) -> tuple[list[Settings], Link]:
        conditions, radios = variety.draw(rng, recipe.settings)
        return [random_goal(rng, conditions, link.paths) for _ in range(count)], radios

    log.say(f"Learning the dynamic program's values on {recipe.episodes} routes")
    rng = np.random.default_rng([recipe.seed, 2])
    planner = Planner(Settings(), link, risk, Bisection(), risk.best_path, robust=general)
    played = partial(
        play, planner, kinds, rng=rng, workers=recipe.workers, features=risk.features, variety=variety
    )
    policy = fit_sweeps(played(partial(goals, SWEEP_GOALS), recipe.episodes), rng, risk.features)
    count = -(-2 * recipe.episodes // 3)
    return policy, fit_budget(
        played(partial(goals, BUDGET_GOALS), count, every_block=True), rng, risk.features
    )


def _lines(recipe: Recipe) -> list[LineDays]:
    if recipe.days is None:
        return load_days()
    if not (lines := load_days(Path(recipe.days))):
        raise BeamtrailError(f"{recipe.days}: not a folder of traces named day-00, day-01 and so on")
    return lines


def _with_drive(
    model: Model, split: Split, lines: Sequence[LineDays], recipe: Recipe, start: Model | None, log: Log
) -> Model:
    """Fine-tuning goes on from the start's own networks or, if it has none, from the shipped ones."""
    earlier = (start.extensions.get(EXTENSION) or Model.load().extensions.get(EXTENSION)) if start else None
    lines = apart_from(lines, places_of(split.calibration, CALIBRATION))
    networks = train_drive(
        split.train, model.link, recipe.name, recipe.seed, earlier, log.say, recipe.drive_designs, lines
    )
    places = places_of([line[0][0] for line in lines], TRAINING)
    return replace(
        model, extensions={**model.extensions, EXTENSION: networks}, places=model.places + places
    )

"""How a trained model's planners fare on the validation routes. Imports no torch."""

import warnings
from collections.abc import Sequence

import numpy as np

from beamtrail.errors import BeamtrailWarning
from beamtrail.models.model import Model
from beamtrail.models.planners import planner_for
from beamtrail.plan.scoring import score_route
from beamtrail.plan.settings import Settings
from beamtrail.planning.traced import plan_routes
from beamtrail.radio.route import Route
from beamtrail.training.calibration import routes_by_kind
from beamtrail.training.recipe import Recipe

FIGURES = ("sweeps", "loss_db", "violated")


def score_names(recipe: Recipe) -> list[str]:
    """The figures that training by this `recipe` gives."""
    return [
        "validation/loss",
        *(f"planner/{name}/{figure}" for name in _presets(recipe) for figure in FIGURES),
    ]


def planner_scores(model: Model, routes: Sequence[Route], recipe: Recipe) -> dict[str, float]:
    """Each preset's K a route, and its mean loss in dB and violated share over the points that are served.

    Args:
        model: trained and calibrated.
        routes: for validation. No more of each kind of street are planned than calibration takes.
        recipe: that trained it.
    """
    kinds, lines = routes_by_kind(routes, recipe.settings.streets, recipe.calibration_routes)
    scores = {}
    for preset in _presets(recipe):
        sweeps = []
        losses = []
        violated = []
        for streets, own in (kinds or {recipe.settings.streets: lines}).items():
            with warnings.catch_warnings(action="ignore", category=BeamtrailWarning):
                planner = planner_for(model, Settings.preset(preset, streets=streets), model.link)
            plans = plan_routes([view for views in own for view in views], planner, recipe.seed)
            for plan, views in zip(plans, own, strict=True):
                outcome = score_route(plan, views, planner.link, planner.settings)
                sweeps.append(len(plan.measured))
                losses += outcome.loss_db[outcome.served].tolist()
                violated += outcome.violated[outcome.served].tolist()
        for figure, values in zip(FIGURES, (sweeps, losses, violated), strict=True):
            scores[f"planner/{preset}/{figure}"] = round(float(np.mean(values or [0])), 4)
    return scores


def _presets(recipe: Recipe) -> list[str]:
    return ["paper", "recommended"] + ["drive"] * recipe.trains_drive

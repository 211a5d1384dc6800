"""Millimetre-wave beam alignment along known routes, with as few beam sweeps as possible.

The names here are the public API, as `docs/api.md` describes it. Everything else is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from beamtrail.api import partition, plan_drive
    from beamtrail.errors import BeamtrailError, BeamtrailWarning
    from beamtrail.evaluation.report.stored import Evaluation, load_evaluation
    from beamtrail.evaluation.task import Task
    from beamtrail.io.codebooks.reader import read_codebook
    from beamtrail.io.maps.tracks import read_tracks
    from beamtrail.io.traces.formats import iter_routes, load_routes, save_routes
    from beamtrail.io.traces.reading import Reading
    from beamtrail.io.traces.sionna import routes_from_sionna
    from beamtrail.models.model import Model
    from beamtrail.models.probability import Distribution, risk, risk_distribution, similarity
    from beamtrail.plan.exports.formats import export_plan
    from beamtrail.plan.exports.geojson import save_geojson
    from beamtrail.plan.exports.table import save_table
    from beamtrail.plan.fallback import Aligner, Alignment
    from beamtrail.plan.lookup.lookup import Lookup, Match
    from beamtrail.plan.pictures import draw_plan
    from beamtrail.plan.plan import Beam, Plan, Region, RoutePlan
    from beamtrail.plan.planfile import load_plan, save_plan
    from beamtrail.plan.scores import Score
    from beamtrail.plan.scoring import score
    from beamtrail.plan.settings import Settings
    from beamtrail.planning.site.tolerances import Tolerances
    from beamtrail.planning.sweeps.markov import MarkovSolver
    from beamtrail.radio.geometry import Geometry
    from beamtrail.radio.link import Link
    from beamtrail.radio.paths import Paths
    from beamtrail.radio.route import Route
    from beamtrail.survey.codebook_radio import CodebookRadio
    from beamtrail.survey.guided import Request, Survey
    from beamtrail.survey.line.line import Line
    from beamtrail.survey.routes import read_route
    from beamtrail.training.api import train
    from beamtrail.training.examples import Examples, examples
    from beamtrail.training.path_network import PathNetwork
    from beamtrail.training.perceptron import Perceptron

# Imported on first use, so that look-up and `--help` start without the rest.
_HOMES = {
    "api": ("partition", "plan_drive"),
    "errors": ("BeamtrailError", "BeamtrailWarning"),
    "evaluation.report.stored": ("Evaluation", "load_evaluation"),
    "evaluation.task": ("Task",),
    "survey.codebook_radio": ("CodebookRadio",),
    "io.codebooks.reader": ("read_codebook",),
    "survey.line.line": ("Line",),
    "survey.routes": ("read_route",),
    "survey.guided": ("Request", "Survey"),
    "models.model": ("Model",),
    "plan.exports.geojson": ("save_geojson",),
    "io.maps.tracks": ("read_tracks",),
    "plan.pictures": ("draw_plan",),
    "planning.sweeps.markov": ("MarkovSolver",),
    "plan.plan": ("Beam", "Plan", "Region", "RoutePlan"),
    "plan.planfile": ("load_plan", "save_plan"),
    "planning.site.tolerances": ("Tolerances",),
    "plan.scoring": ("score",),
    "plan.scores": ("Score",),
    "plan.exports.formats": ("export_plan",),
    "plan.settings": ("Settings",),
    "radio.geometry": ("Geometry",),
    "radio.link": ("Link",),
    "radio.paths": ("Paths",),
    "plan.fallback": ("Aligner", "Alignment"),
    "plan.exports.table": ("save_table",),
    "plan.lookup.lookup": ("Lookup", "Match"),
    "io.traces.formats": ("iter_routes", "load_routes", "save_routes"),
    "io.traces.reading": ("Reading",),
    "radio.route": ("Route",),
    "io.traces.sionna": ("routes_from_sionna",),
    "training.api": ("train",),
    "models.probability": ("similarity", "risk", "risk_distribution", "Distribution"),
    "training.examples": ("examples", "Examples"),
    "training.path_network": ("PathNetwork",),
    "training.perceptron": ("Perceptron",),
}
__all__ = [name for names in _HOMES.values() for name in names]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"beamtrail.{module}"), name)
    raise AttributeError(f"module 'beamtrail' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)

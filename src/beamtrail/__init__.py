"""Millimetre-wave beam alignment along known routes, with as few beam sweeps as possible.

The names here are the public API, as `docs/api.md` describes it. Everything else is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from beamtrail.errors import BeamtrailError, BeamtrailWarning
    from beamtrail.learning.model import Model
    from beamtrail.partitioning import partition
    from beamtrail.pictures import draw_plan
    from beamtrail.planning.markov import MarkovSolver
    from beamtrail.planning.plan import Beam, Plan, Region, RoutePlan
    from beamtrail.planning.planfile import load_plan, save_plan
    from beamtrail.planning.settings import Settings
    from beamtrail.radio.geometry import Geometry
    from beamtrail.radio.link import Link
    from beamtrail.radio.paths import Paths
    from beamtrail.traces.formats import load_routes, save_routes
    from beamtrail.traces.route import Route

# Imported on first use, so that look-up and `--help` start without the rest.
_HOMES = {
    "errors": ("BeamtrailError", "BeamtrailWarning"),
    "learning.model": ("Model",),
    "partitioning": ("partition",),
    "pictures": ("draw_plan",),
    "planning.markov": ("MarkovSolver",),
    "planning.plan": ("Beam", "Plan", "Region", "RoutePlan"),
    "planning.planfile": ("load_plan", "save_plan"),
    "planning.settings": ("Settings",),
    "radio.geometry": ("Geometry",),
    "radio.link": ("Link",),
    "radio.paths": ("Paths",),
    "traces.formats": ("load_routes", "save_routes"),
    "traces.route": ("Route",),
}
__all__ = [name for names in _HOMES.values() for name in names]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"beamtrail.{module}"), name)
    raise AttributeError(f"module 'beamtrail' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)

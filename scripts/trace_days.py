"""Trace the shipped days and lines into the given folder.

Each part is what `beamtrail trace days=N` gives with its options. But a file joins several parts, and some
keep to the places on which the shipped checkpoint is calibrated.
"""

import sys
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count, islice
from pathlib import Path

from beamtrail import BeamtrailError, Geometry, Paths, Route, save_routes
from beamtrail.models.model import Model
from beamtrail.models.places import CALIBRATION, TRAINING, overlap
from beamtrail.tracing.campaign import trace_drawn
from beamtrail.tracing.coverage import by_day
from beamtrail.tracing.sampling import Sampling
from beamtrail.tracing.site import Deployment

HARD = Sampling(lengths_m=(40,), clutter=0.8, hard=True, seed=11)
STREET = Sampling(lengths_m=(40,), clutter=0.6, seed=12)
LINE = Sampling(lengths_m=(120,), clutter=0.7, masts=3, shadowed=True, seed=13)


@dataclass(frozen=True)
class Part:
    scene: str
    sampling: Sampling
    routes: int
    first: int = 0  # the number of its first route
    held_out: bool = False  # on calibration places alone


# For each folder, its days and its parts.
FOLDERS = {
    "train/days": (
        9,
        [
            Part("munich", replace(HARD, traffic=0.3), 80),
            Part("munich", STREET, 40),
            Part("munich", HARD, 34, 1000, held_out=True),
            Part("munich", STREET, 16, 1000, held_out=True),
            Part("munich", HARD, 66, 2000),
            Part("munich", STREET, 34, 2000),
        ],
    ),
    "train/lines": (
        6,
        [Part("munich", LINE, 24), Part("munich", replace(LINE, lengths_m=(80,)), 14, 1000, held_out=True)],
    ),
    "test/days": (12, [Part("etoile", HARD, 24), Part("etoile", STREET, 12)]),
    "test/lines": (6, [Part("etoile", LINE, 10)]),
}


def traced(part: Part, days: int) -> list[Route]:
    """In the order of route, day and BS."""
    site = Deployment(part.scene, part.routes, sampling=replace(part.sampling, days=days))
    places = Model.load().places

    def wanted(geometry: Geometry) -> bool:
        if not part.held_out:
            return True
        route = Route(geometry, Paths.none(len(geometry), 1), scene=part.scene)
        uses = {place.use for place in places if overlap([place], [route])[0][0]}
        return CALIBRATION in uses and TRAINING not in uses

    def one(index: int) -> list[Route]:
        with suppress(BeamtrailError):  # no try was wanted
            return trace_drawn(site.scene, site.sampling, [], index, wanted)
        return []

    found = islice(filter(None, map(one, count(part.first))), part.routes)
    return [replace(view, layout=site.layout) for views in found for view in views]


if __name__ == "__main__":
    for folder, (days, parts) in FOLDERS.items():
        routes = [route for part in parts for route in by_day(traced(part, days), days)]
        for day in range(days):
            out = Path(sys.argv[1], folder, f"day-{day:02}.npz")
            save_routes((view for route in routes for view in route[day]), out)

"""Trace the shipped days and lines into the given folder.

Each part is what `beamtrail trace days=N` gives with its options. But a file joins several parts, and some
keep to the places on which the shipped checkpoint is calibrated.
"""

import sys
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count, islice
from pathlib import Path

import numpy as np

from beamtrail import BeamtrailError, Geometry, Paths, Route, save_routes
from beamtrail.models.model import Model
from beamtrail.models.places import CALIBRATION, CELL_M, TRAINING, overlap
from beamtrail.tracing.campaign import trace_drawn
from beamtrail.tracing.coverage import by_day
from beamtrail.tracing.sampling import Sampling, partly_hidden
from beamtrail.tracing.scene import Solver
from beamtrail.tracing.site import Deployment

START_M = 15.0  # a held-out line starts this near a calibration route
HARD = Sampling(lengths_m=(40,), clutter=0.8, hard=True, seed=11)
STREET = Sampling(lengths_m=(40,), clutter=0.6, seed=12)
LINE = Sampling(lengths_m=(120,), clutter=0.7, masts=3, shadowed=True, seed=13)
SHORT_LINE = Sampling(lengths_m=(50,), clutter=0.8, masts=3, seed=13)


@dataclass(frozen=True)
class Part:
    scene: str
    sampling: Sampling
    routes: int
    first: int = 0  # the number of its first route
    held_out: bool = False  # on calibration places alone
    rays: int = Solver().rays


# For each folder, its days and its parts.
FOLDERS = {
    "train/days": (
        9,
        [
            Part("munich", replace(HARD, traffic=0.3), 80),
            Part("munich", STREET, 40),
            Part("munich", HARD, 34, 1000, held_out=True),
            Part("munich", STREET, 16, 1000, held_out=True),
        ],
    ),
    "train/lines": (6, [Part("munich", LINE, 24)]),
    "train/calibration-lines": (
        1,
        [Part("munich", SHORT_LINE, 65, first, held_out=True, rays=20_000) for first in (1000, 2000)],
    ),
    "test/days": (12, [Part("etoile", HARD, 24), Part("etoile", STREET, 12)]),
    "test/lines": (6, [Part("etoile", LINE, 10)]),
}


def traced(part: Part, days: int) -> list[Route]:
    """In the order of route, day and BS."""
    sampling = replace(part.sampling, days=days)
    site = Deployment(part.scene, part.routes, sampling=sampling, solver=Solver(rays=part.rays))
    places = [place for place in Model.load().places if place.scene == part.scene]

    def wanted(geometry: Geometry) -> bool:
        if not part.held_out:
            return True
        # Short lines on which every BS is shadowed are rare, so here one in three is enough.
        if part.sampling.masts > 1 and not partly_hidden(site.scene, geometry.bs, geometry.points):
            return False
        route = Route(geometry, Paths.none(len(geometry), 1), scene=part.scene)
        uses = {place.use for place in places if overlap([place], [route])[0][0]}
        return CALIBRATION in uses and TRAINING not in uses

    def one(index: int) -> list[Route]:
        own = sampling
        if part.held_out and sampling.masts > 1:  # lines take too long to draw just anywhere
            (cells,) = (place.cells for place in places if place.use == CALIBRATION)
            x, y = np.random.default_rng(index).choice(cells) * CELL_M
            own = replace(sampling, area=(x - START_M, y - START_M, x + START_M, y + START_M))
        with suppress(BeamtrailError):  # no try was wanted
            return trace_drawn(site.scene, own, [], index, wanted)
        return []

    found = islice(filter(None, map(one, count(part.first))), part.routes)
    return [replace(view, layout=site.layout) for views in found for view in views]


if __name__ == "__main__":
    for folder, (days, parts) in FOLDERS.items():
        routes = [route for part in parts for route in by_day(traced(part, days), days)]
        for day in range(days):
            out = Path(sys.argv[1], folder, f"day-{day:02}.npz")
            save_routes((view for route in routes for view in route[day]), out)

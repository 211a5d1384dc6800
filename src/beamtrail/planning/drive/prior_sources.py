"""Read predicted routes or earlier plans, and match them to the routes that are driven."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from beamtrail.errors import BeamtrailError, warn
from beamtrail.files import StrPath
from beamtrail.io.traces.formats import load_routes
from beamtrail.jobs.chunked import fingerprint
from beamtrail.plan.plan import Plan, RoutePlan
from beamtrail.plan.planfile import load_plan, route_to_json
from beamtrail.planning.drive.priors import REACH_M, Prior
from beamtrail.radio.angles import norm
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import Link
from beamtrail.radio.route import Route

PriorSource = Route | RoutePlan | Plan | StrPath | Iterable[Route | RoutePlan | Plan | StrPath]


@dataclass(frozen=True, eq=False)
class Priors:
    """Predicted routes or earlier plans, and what those among them propose that lie where a route does."""

    sources: Sequence[Route | RoutePlan]
    link: Link

    @classmethod
    def read(cls, prior: PriorSource, link: Link) -> "Priors":
        sources = list(_flattened(prior))
        if not sources or not all(isinstance(source, Route | RoutePlan) for source in sources):
            raise BeamtrailError("prior= takes a route with predicted paths, a plan, or a file of either")
        return cls(sources, link)

    @property
    def digest(self) -> str:
        def content(source: Route | RoutePlan) -> list[Any]:
            if isinstance(source, RoutePlan):
                return [route_to_json(source)]
            return [values.tobytes() for values in (source.geometry.points, *vars(source.paths).values())]

        return fingerprint(*(fingerprint(*content(source)) for source in self.sources))

    def __call__(self, geometry: Geometry) -> Prior | None:
        """From all sources with the same BS and the same name or, failing that, with any name."""
        for sources in (self._by_name.get(geometry.name, []), self.sources):
            found = [self._prior(geometry, source) for source in sources if _shares_bs(geometry, source)]
            if proposing := [prior for prior in found if prior.covered]:
                return Prior.merged(proposing, geometry.facing(self.link))
            if any(np.isfinite(prior.risk).any() for prior in found):
                return None  # a plan of these points, in which other BSs serve
        warn("the prior has no route with the BS and the points of some route, which is driven without one")
        return None

    @cached_property
    def _by_name(self) -> dict[str, list[Route | RoutePlan]]:
        named: dict[str, list[Route | RoutePlan]] = {}
        for source in self.sources:
            named.setdefault(source.name if isinstance(source, Route) else source.route, []).append(source)
        return named

    def _prior(self, geometry: Geometry, source: Route | RoutePlan) -> Prior:
        if isinstance(source, RoutePlan):
            return Prior.from_plan(geometry, source)
        # Free space is the yardstick, so a map that was traced at another carrier serves as well.
        scale = ((source.frequency_ghz or self.link.frequency_ghz) / self.link.frequency_ghz) ** 2
        paths = replace(source.paths, gain=source.paths.gain * scale)
        return Prior.from_paths(geometry, self.link, source.geometry.points, paths)


def _flattened(prior: Any) -> Iterator[Any]:
    if isinstance(prior, str | os.PathLike):
        prior = load_plan(prior) if _holds_a_plan(prior) else load_routes(prior)
    if isinstance(prior, Plan):
        yield from prior.routes
    elif isinstance(prior, Iterable) and not isinstance(prior, Route):
        for part in prior:
            yield from _flattened(part)
    else:
        yield prior


def _shares_bs(geometry: Geometry, source: Route | RoutePlan) -> bool:
    places = (
        [source.geometry.bs] if isinstance(source, Route) else [bs.position for bs in source.base_stations]
    )
    return bool((norm(np.array(places) - geometry.bs) <= REACH_M).any())


def _holds_a_plan(path: StrPath) -> bool:
    """The only traces in JSON are NIST's, whose lines name their transmitter."""
    try:
        with Path(path).open("rb") as file:
            head = file.read(4096)
    except OSError:
        return False
    return b"beamtrail-plan" in head or (
        os.fspath(path).lower().endswith(".json") and b'"TX"' not in head.upper()
    )

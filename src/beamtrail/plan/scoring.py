"""The one scorer: how stored beams fare on true paths, against the best beam of any BS.

`score_beams` works on arrays, `score_route` on one route's plan, and `score` on a whole plan.
"""

import os
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from beamtrail.errors import BeamtrailError, check_number, warn
from beamtrail.files import StrPath
from beamtrail.plan.lookup.nearest import NearestPoint, groups
from beamtrail.plan.matching import days_by_name, matched_views
from beamtrail.plan.plan import Plan, RoutePlan
from beamtrail.plan.planfile import load_plan
from beamtrail.plan.scores import RouteScore, Score
from beamtrail.plan.settings import Settings
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import (
    OUTAGE_SNR_DB,
    Facing,
    Link,
    best_snr_db,
    clipped_loss_db,
    mean_snr_db,
    similarity,
)
from beamtrail.radio.paths import Paths
from beamtrail.radio.route import Route
from beamtrail.radio.shapes import Bools, Floats, Ints

GPS_VISITS = 10  # fixes drawn at each point

Traces = StrPath | Route | Iterable[StrPath | Route]


@dataclass(frozen=True, eq=False)
class Outcome:
    """One value for each of N visits to the route's points."""

    best_snr_db: Floats  # [N] -inf in an outage
    snr_db: Floats  # [N, probes] of each offered beam; -inf where there is none
    loss_db: Floats  # [N] NaN in an outage
    similarity: Floats  # [N]
    violated: Bools  # [N] false in an outage

    @classmethod
    def of(cls, best_db: Floats, snr_db: Floats, alike: Floats, settings: Settings) -> "Outcome":
        loss = clipped_loss_db(best_db, snr_db.max(axis=-1))
        return cls(best_db, snr_db, loss, alike, settings.violated(alike, loss))

    @property
    def served(self) -> Bools:
        """[N] not in outage."""
        return np.isfinite(self.best_snr_db)

    @property
    def violated_share(self) -> float:
        """Among the points that are not in outage; 0 if there are none."""
        return float(self.violated.sum() / max(self.served.sum(), 1))


def score(plan: Plan | StrPath, routes: Traces, gps_sigma: float = 0) -> Score:
    """Score a plan's stored beams on any traces, against the best beam of any BS.

    Routes are matched by name, and points and BSs by position. The traces must hold every route of the
    plan, on the same points. Their other routes are passed over.

    Args:
        plan: a plan, or its file.
        routes: traces, such as `load_routes` gives, or their file. Several days are scored together: give
            a list of files, or the routes of one day after those of another.
        gps_sigma: the error of the terminal's position, in m on each horizontal axis. Each point is then
            visited ten times, and gets the beams of the point nearest to each fix.

    Returns:
        The means `loss_db`, `violated`, `stated_risk` and `snr_db`, and `table()` with a row a region.
    """
    return score_sources(plan if isinstance(plan, Plan) else load_plan(plan), _sources(routes), gps_sigma)


def score_sources(plan: Plan, sources: Iterable[tuple[str, Iterable[Route]]], gps_sigma: float) -> Score:
    """`score` on sets of traces, each of one day or more, and with the name that its errors begin with."""
    check_number("gps_sigma", gps_sigma, 0, 50)
    if not plan.routes:
        raise BeamtrailError("the plan has no routes to score")
    if any(route.bare for route in plan.routes):
        raise BeamtrailError(
            "the plan's beams are bare numbers, which traces cannot score; score it on a log, or learn it "
            "with stations= and a codebook"
        )
    names = [route.route for route in plan.routes]
    days: list[list[RouteScore]] = [[] for _ in names]
    for source, traces in sources:
        try:
            traced = days_by_name(traces, names)
            for route, own in zip(plan.routes, days, strict=True):
                own += [
                    score_day(route, views, plan.link, plan.settings, gps_sigma)
                    for views in traced[route.route]
                ]
        except BeamtrailError as error:
            if not source or str(error).startswith(source):
                raise
            raise BeamtrailError(f"{source}: {error}") from error
        carrier = traced[names[0]][0][0].frequency_ghz
        if carrier and abs(carrier / plan.link.frequency_ghz - 1) > 0.01:
            warn(f"the plan is for {plan.link.frequency_ghz:g} GHz, and the traces for {carrier:g} GHz")
    return Score(plan, tuple(map(RouteScore.join, days)), float(gps_sigma))


def score_day(
    plan: RoutePlan, views: Sequence[Route], link: Link, settings: Settings, gps_sigma: float = 0
) -> RouteScore:
    """One route on one day, averaged over the visits to each point. The route's name seeds the fixes."""
    matched = matched_views(plan, views)
    looked_up = None
    if gps_sigma:
        rng = np.random.default_rng(zlib.crc32(plan.route.encode(errors="replace")))
        looked_up = noisy_lookup(plan, gps_sigma, GPS_VISITS, rng)
    best_db, best_bs = _best_of_any(matched, link)
    outcome = _visited(plan, matched, best_db, link, settings, looked_up)

    def by_point(values: Floats | Bools) -> Floats:
        means = values.reshape(-1, len(best_db)).mean(axis=0)
        return np.where(np.isfinite(best_db), means, np.nan)[None]

    names = {index: view.geometry.bs_name or str(index) for index, view in matched.items()}
    return RouteScore(
        plan,
        loss_db=by_point(outcome.loss_db),
        violated=by_point(outcome.violated),
        snr_db=by_point(outcome.snr_db.max(axis=-1).clip(OUTAGE_SNR_DB)),
        best_snr_db=by_point(best_db),
        best_bs=np.array([names[index] for index in best_bs.tolist()], dtype=object)[None],
    )


def score_route(
    plan: RoutePlan, views: Sequence[Route], link: Link, settings: Settings, looked_up: Ints | None = None
) -> Outcome:
    """Score one route's plan of M points on its traces, which are one `Route` for each BS.

    `looked_up` [visits, M] is where the terminal believes it is, from `noisy_lookup`.
    The outcome then has `visits * M` values.
    """
    matched = matched_views(plan, views)
    return _visited(plan, matched, _best_of_any(matched, link)[0], link, settings, looked_up)


def score_beams(
    beams: Paths, channel: Paths, facing: Facing, settings: Settings, best_db: Floats | None = None
) -> Outcome:
    """Beams [N, B] on their BS's channels [N, P], against `best_db` [N]: by default that BS's own best."""
    best_db = best_snr_db(channel, facing) if best_db is None else best_db
    snr = mean_snr_db(beams.first(settings.probes), channel, facing)
    return Outcome.of(best_db, snr, similarity(channel, beams, facing), settings)


def noisy_lookup(route: Geometry | RoutePlan, sigma: float, visits: int, rng: np.random.Generator) -> Ints:
    """[visits, M]: the route point nearest to a fix with an error of `sigma` m on each axis."""
    fixes = route.points[:, :2] + rng.normal(0, sigma, (visits, len(route.points), 2))
    nearest = NearestPoint(route.points, limit_m=10 * sigma + 1)
    return nearest.many(*fixes.reshape(-1, 2).T).reshape(visits, -1)


def _best_of_any(views: dict[int, Route], link: Link) -> tuple[Floats, Ints]:
    """The best beam's SNR [M] in dB, and the key [M] of its BS."""
    first = next(iter(views))
    best_db = np.full(len(views[first]), -np.inf)
    best_bs = np.full(len(best_db), first)
    for index, view in views.items():
        reached = np.flatnonzero(~view.paths.outage)
        if len(reached):
            own_db = best_snr_db(view.paths[reached], view.geometry.facing(link)[reached])
            better = own_db > best_db[reached]
            best_db[reached[better]] = own_db[better]
            best_bs[reached[better]] = index
    return best_db, best_bs


def _visited(
    plan: RoutePlan,
    views: dict[int, Route],
    best_db: Floats,
    link: Link,
    settings: Settings,
    looked_up: Ints | None,
) -> Outcome:
    """A terminal gets the BS and the beams of the point where it believes it is."""
    points = np.arange(len(plan.points))
    believed = points if looked_up is None else looked_up.ravel()
    true = np.resize(points, len(believed))
    offered = plan.offered()
    snr_db = np.full((len(true), settings.probes), -np.inf)
    alike = np.zeros(len(true))
    for bs, visits in groups(plan.bs_of_points()[believed]):
        if bs in views:
            at = true[visits]
            facing = views[bs].geometry.facing(link)[at]
            own = score_beams(offered[believed[visits]], views[bs].paths[at], facing, settings, best_db[at])
            snr_db[visits] = own.snr_db
            alike[visits] = own.similarity
    return Outcome.of(best_db[true], snr_db, alike, settings)


def _sources(routes: Traces) -> Iterator[tuple[str, Iterable[Route]]]:
    """Each file's name and routes, and then those that were given as they are."""
    from beamtrail.io.traces.formats import iter_routes  # slow to import, and planners never need it

    given = [routes] if isinstance(routes, str | os.PathLike | Route) else list(routes)
    files = [item for item in given if isinstance(item, str | os.PathLike)]
    for file in files:
        yield str(file), iter_routes(file)
    if len(files) < len(given) or not given:
        yield "", [item for item in given if not isinstance(item, str | os.PathLike)]

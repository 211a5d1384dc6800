"""Routes laid end to end with their true channels: runs a trial on them, and scores it."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from beamtrail.evaluation.metrics.beam_measures import BestPair, beam_measures
from beamtrail.evaluation.metrics.route_scores import COUNTS, LOCATIONS, SUMS, RouteScores
from beamtrail.evaluation.runner.conditions import FIRST_DRIVE, MAP, Conditions, useless_prior
from beamtrail.evaluation.runner.trials import Trial
from beamtrail.evaluation.task import Method, Offer, Task
from beamtrail.plan.plan import RoutePlan
from beamtrail.plan.scoring import GPS_VISITS, noisy_lookup, score_beams
from beamtrail.plan.settings import Settings
from beamtrail.planning.drive.priors import Prior
from beamtrail.planning.drive.radios import sweep_pilots
from beamtrail.radio.link import Facing, Link, best_snr_db
from beamtrail.radio.paths import Paths
from beamtrail.radio.route import Route
from beamtrail.radio.shapes import Floats, Ints
from beamtrail.radio.simulated import Faults, SimulatedRadios, route_seed
from beamtrail.radio.sweeps import SweepQuality

PASSES = 100  # trips along a route that share the cost of surveying it


@dataclass(frozen=True, eq=False)
class Attempt:
    """A method's answer for all routes of a truth."""

    beams: Paths  # [N, B] at each point: `probes` are offered, and all count for the similarity
    risk: Floats  # [N] as the method states it; NaN if it does not
    counts: Ints  # [R, COUNTS]
    swept: Ints  # points
    first: Ints  # [Q] of the regions


class GroundTruth:
    """Every method meets the same sweep errors, pilot noise and GPS fixes: the seed decides them."""

    def __init__(
        self,
        routes: Sequence[Route],
        numbers: Sequence[int],
        link: Link,
        seed: int,
        maps: Mapping[str, Route] | None = None,
        other_views: Sequence[Sequence[Route]] = (),
    ) -> None:
        """`other_views` has, for each route, the further BSs whose best beam its loss counts from too."""
        self.routes = routes
        self.numbers = np.array(numbers)
        self.link = link
        self.seed = seed
        self.maps = maps or {}  # predicted paths, by route name
        self.sizes = np.array([len(route) for route in routes])
        self.starts = np.cumsum(self.sizes) - self.sizes
        self.row = np.repeat(np.arange(len(routes)), self.sizes)
        slots = max(link.paths, *(route.paths.slots for route in routes))
        # Single precision is several times faster, and moves a loss by less than 0.001 dB.
        self.channel = Paths.join([route.paths.first(slots) for route in routes]).astype(np.float32)
        bs_az = np.array([route.geometry.bs_az_deg for route in routes])[self.row]
        self.facing = Facing(link, bs_az, np.concatenate([r.geometry.ue_az_deg for r in routes]))
        self._best_db = best_snr_db(self.channel, self.facing)
        for start, views in zip(self.starts, other_views, strict=False):
            for view in views:
                own = self._best_db[start : start + len(view)]
                np.maximum(own, best_snr_db(view.paths, view.geometry.facing(link)), out=own)
        self.line_of_sight = np.concatenate([route.line_of_sight for route in routes])
        self._visits = cache(self._draw_visits)
        self._sweep = cache(self._simulate_sweep)
        self._first_drives: dict[Method, list[RoutePlan | None]] = {}
        self._predicted = cache(self._predict)
        self._best_pair = cache(partial(BestPair.find, self.channel, self.facing))

    def attempt(self, trial: Trial, sweeps: Sequence[int]) -> Attempt:
        """Run the method, handing it a K for each route."""
        tasks, offers = self._run(trial, sweeps)
        first, beams = self._stored(offers, trial.settings)
        probes = trial.settings.probes
        counted = [
            task.measured if offer.counted is None else offer.counted
            for task, offer in zip(tasks, offers, strict=True)
        ]
        counts = {
            "sweeps": np.array([len(points) for points in counted]),
            "regions": np.bincount(self.row[first]),
            "stored_beams": np.bincount(self.row[first], beams.valid[:, :probes].sum(axis=1)).astype(int),
            "visits": np.array([len(task.measured) for task in tasks]),
            "pilots": np.array([task.pilots_sent for task in tasks]),
        }
        paid = counts["sweeps" if trial.bound else "visits"]
        counts["cost_pilots"] = paid * sweep_pilots(self.link, trial.settings) + counts["pilots"]
        risk = [
            np.full(size, np.nan) if o.risk is None else o.risk
            for o, size in zip(offers, self.sizes, strict=True)
        ]
        swept = [start + point for start, own in zip(self.starts, counted, strict=True) for point in own]
        region = np.searchsorted(first, np.arange(len(self.row)), side="right") - 1
        table = np.stack([counts[name] for name in COUNTS], axis=1)
        return Attempt(beams[region], np.concatenate(risk), table, np.array(swept, dtype=int), first)

    def score(self, attempt: Attempt, trial: Trial) -> RouteScores:
        settings = trial.settings
        points = np.arange(len(self.row))
        true, believed, visits = self._visits(trial.gps_sigma)
        outcome = score_beams(
            attempt.beams[believed], self.channel[true], self.facing[true], settings, self._best_db[true]
        )
        best = self._best_pair(settings.codebook_for(self.link))
        counts = dict(zip(COUNTS, attempt.counts.T, strict=True))
        swept = counts["sweeps" if trial.bound else "visits"]
        survey = (swept * best.pairs + counts["pilots"]) / (PASSES * self.sizes)
        offered = attempt.beams.first(settings.probes)
        pilots = offered.valid.sum(axis=1)[believed] + survey[self.row[true]]
        entries = best.entries(offered, self.facing)[believed]
        values = {
            "served": outcome.served,
            "mean_loss_db": outcome.loss_db,
            "over_3db": outcome.loss_db > 3,
            "violated": outcome.violated,
            "stated_risk": attempt.risk[believed],
            **beam_measures(outcome, entries, best[true], pilots),
        }
        table = np.where(outcome.served[:, None], np.stack([values[name] for name in SUMS], axis=1), 0)
        by_point = np.stack([table[visits[:, 0]], table[visits[:, 1:]].sum(axis=1)], axis=1)
        sums = np.zeros((len(self.sizes), len(LOCATIONS), 2, len(SUMS)))
        for sight in (0, 1):
            chosen = by_point * (self.line_of_sight == sight)[:, None, None]
            sums[:, :, sight] = np.add.reduceat(chosen, self.starts)
        return RouteScores(
            self.numbers,
            self.sizes,
            attempt.counts,
            sums,
            outcome.loss_db[visits].astype(np.float32),
            self.line_of_sight,
            np.isin(points, attempt.swept),
            np.isin(points, attempt.first),
        )

    def _run(self, trial: Trial, sweeps: Sequence[int]) -> tuple[list[Task], list[Offer]]:
        again = trial.conditions.prior == FIRST_DRIVE
        tasks = self._tasks(trial, sweeps, self.seed + again * (1 << 31))  # with fresh noise
        offers = trial.method.offers(tasks)
        if trial.settings.drives and trial.conditions == Conditions():
            self._first_drives[trial.method] = [offer.plan for offer in offers]
        return tasks, offers

    def _tasks(self, trial: Trial, sweeps: Sequence[int], seed: int) -> list[Task]:
        settings = trial.settings
        radios = None
        if settings.drives:
            channels = np.split(np.arange(len(self.row)), self.starts[1:])
            geometries = [route.geometry for route in self.routes]
            radios = SimulatedRadios(
                geometries,
                [self.channel[c] for c in channels],
                self.link,
                settings.pilots,
                Faults(settings.pilot_error_db),
                seed=seed,
            )

        def task(row: int, count: int, prior: Prior | None) -> Task:
            order = itertools.count()

            def sweep(bs: int, point: int, repeat: int) -> Paths:
                found = self._sweep(settings.quality, row, point, seed + (repeat << 32))
                return trial.conditions.reported(found, first=next(order) == 0)

            route = self.routes[row]
            listener = (radios, row) if radios else None
            return Task(
                [route.geometry], self.link, settings, count, sweep, self._seed(route), prior, listener
            )

        return list(map(task, range(len(self.routes)), sweeps, self._priors(trial, sweeps)))

    def _priors(self, trial: Trial, sweeps: Sequence[int]) -> Sequence[Prior | None]:
        kind = trial.conditions.prior
        if kind is None:
            return [None] * len(self.routes)
        if kind == FIRST_DRIVE:
            if trial.method not in self._first_drives:
                self._run(replace(trial, conditions=Conditions()), sweeps)
            plans = zip(self.routes, self._first_drives[trial.method], strict=True)
            return [Prior.from_plan(route.geometry, plan) if plan else None for route, plan in plans]
        return self._predicted(kind)

    def _predict(self, kind: str) -> list[Prior]:
        priors = []
        for route in self.routes:
            rng = np.random.default_rng([*self._seed(route), 1])
            guess = (
                self.maps[route.name] if kind == MAP else useless_prior(route, self.link.frequency_ghz, rng)
            )
            priors.append(Prior.from_paths(route.geometry, self.link, guess.geometry.points, guess.paths))
        return priors

    def _stored(self, offers: Sequence[Offer], settings: Settings) -> tuple[Ints, Paths]:
        """Each region's first point [Q] and beams [Q, B], as the radio can form them."""
        first = np.concatenate([start + o.first for start, o in zip(self.starts, offers, strict=True)])
        beams = Paths.join([offer.beams.first(max(settings.probes, self.link.paths)) for offer in offers])
        beams = Paths(beams.valid * 1.0, beams.aod, beams.aoa, beams.delay_ns)
        if codebook := settings.codebook_for(self.link):
            beams = codebook.snap(beams, self.facing[(first + np.r_[first[1:], len(self.row)] - 1) // 2])
        return first, beams.astype(np.float32)

    def _seed(self, route: Route) -> tuple[int, int]:
        return route_seed(self.seed, route.name)

    def _simulate_sweep(self, quality: SweepQuality, row: int, point: int, seed: int) -> Paths:
        if seed != self.seed and quality == SweepQuality():
            return self._sweep(quality, row, point, self.seed)
        return self.routes[row].measure(point, self.link, quality, seed)

    def _draw_visits(self, sigma: float | None) -> tuple[Ints, Ints, Ints]:
        """The distinct pairs [n] of a true and a believed point, and the pair [N, 1 + V] of each visit."""
        count = len(self.row)
        believed = np.arange(count)[:, None]
        if sigma is not None:
            fixes = [
                start + noisy_lookup(r.geometry, sigma, GPS_VISITS, np.random.default_rng(self._seed(r))).T
                for start, r in zip(self.starts, self.routes, strict=True)
            ]
            believed = np.c_[believed, np.concatenate(fixes)]
        pairs, visits = np.unique(np.arange(count)[:, None] * count + believed, return_inverse=True)
        return pairs // count, pairs % count, visits.reshape(believed.shape)

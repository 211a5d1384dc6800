"""Logs of simulated trips, and how well they show where a plan has gone stale."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from beamtrail.errors import BeamtrailWarning
from beamtrail.evaluation.report.cells import ReportTable
from beamtrail.evaluation.runner.tallies import Share, Tally, tally
from beamtrail.io.logs.trips import BeamName, LoggedTrip
from beamtrail.jobs.chunked import Jobs, chunked
from beamtrail.plan.plan import Plan, RoutePlan
from beamtrail.radio.angles import dot
from beamtrail.radio.codebook import Codebook
from beamtrail.radio.link import OUTAGE_SNR_DB, Link, clipped_loss_db
from beamtrail.radio.route import Route
from beamtrail.radio.shapes import Floats
from beamtrail.radio.simulated import route_seed
from beamtrail.survey.line.line import Line
from beamtrail.survey.logs.scoring import stale_stretches

SPEED = 10.0  # m/s
KIOSK_M, KIOSK_DB, KIOSK_COSINE = (
    12,
    30.0,
    0.9,
)  # it takes this from the paths that arrive near the strongest
TRIPS = 10  # before the change, and after it
GPS_ERRORS_M = (0.0, 2.04)

Days = Sequence[Sequence[Route]]  # of one route: on each day, once for each BS


@dataclass(frozen=True, eq=False)
class Logger:
    """A radio that writes down its strongest beams at each point, in whole dB."""

    codebook: Codebook
    link: Link
    readings: int = 4
    error_db: float = 1.0
    gps_sigma_m: float = (
        0.0  # on each axis: half of its variance lasts for a trip, and half is new in each fix
    )

    def true_db(self, views: Sequence[Route]) -> Floats:
        """The SNR [M, BSs, BS beams], each with the terminal's best beam."""
        each = [self.codebook.pair_snr_db(view.paths, view.geometry.facing(self.link)) for view in views]
        return np.stack(each, axis=1).max(axis=-1)

    def trip(self, views: Sequence[Route], number: int, seed: int = 0, every: int = 1) -> LoggedTrip:
        """The log of one pass, with a report at `every` so many points. Trips are an hour apart."""
        rng = np.random.default_rng([*route_seed(seed, views[0].name), number])
        true_db = self.true_db(views).reshape(len(views[0]), -1)
        read_db = np.round(true_db + rng.normal(0, self.error_db, true_db.shape))
        beam = np.argsort(-read_db, axis=1, kind="stable")[:, : self.readings]
        level_db = np.take_along_axis(read_db, beam, axis=1)
        heard = (level_db > OUTAGE_SNR_DB) & (np.arange(len(beam)) % every == rng.integers(every))[:, None]
        points = np.flatnonzero(heard[:, 0])
        error_m = self.gps_sigma_m / 2**0.5 * (rng.normal(size=2) + rng.normal(size=(len(points), 2)))
        names = [
            BeamName(view.geometry.bs_name, index)
            for view in views
            for index in self.codebook.numbers[0].tolist()
        ]
        used, place = np.unique(beam[heard], return_inverse=True)
        return LoggedTrip(
            "",
            3600.0 * number + views[0].geometry.along[points] / SPEED,
            views[0].geometry.points[points, :2] + error_m,
            False,
            np.r_[0, np.cumsum(heard[points].sum(axis=1))],
            place,
            level_db[heard],
            tuple(names[index] for index in used),
            "snr_db",
        )

    def loss_db(self, plan: RoutePlan, views: Sequence[Route]) -> Floats:
        """[M] of a plan's beam numbers on the route's own points, against the best of any BS;
        NaN in an outage."""
        true_db = self.true_db(views)
        names = [view.geometry.bs_name for view in views]
        achieved_db = np.full(len(true_db), -np.inf)
        for region in plan.regions:
            points = slice(region.first, region.last + 1)
            entries = np.searchsorted(
                self.codebook.numbers[0], np.array([beam.bs_index for beam in region.beams])
            )
            own_db = true_db[points, names.index(plan.base_stations[region.bs].name)]
            achieved_db[points] = own_db[:, entries].max(axis=1, initial=-np.inf)
        best_db = true_db.max(axis=(1, 2))
        return clipped_loss_db(np.where(best_db > OUTAGE_SNR_DB, best_db, -np.inf), achieved_db)


def with_kiosk(days: Days, seed: int = 0) -> Days:
    """The same days, with the strongest path of the first one hidden for good along a stretch."""
    first = days[0]
    start = np.random.default_rng(route_seed(seed, first[0].name)).integers(max(len(first[0]) - KIOSK_M, 1))
    shaded = (np.abs(np.arange(len(first[0])) - start - (KIOSK_M - 1) / 2) < KIOSK_M / 2)[:, None]
    strongest = np.argmax([view.paths.gain[:, 0] for view in first], axis=0)
    towards = np.array([view.paths.aoa[:, :1] for view in first])[strongest, np.arange(len(strongest))]

    def hidden(view: Route) -> Route:
        loss_db = KIOSK_DB * (shaded & (dot(view.paths.aoa, towards) > KIOSK_COSINE))
        return replace(view, paths=replace(view.paths, gain=view.paths.gain * 10 ** (-loss_db / 10)))

    return [[hidden(view) for view in day] for day in days]


def learned_plan(trips: Sequence[LoggedTrip], route: Route) -> Plan:
    """From a log alone, on the route's own points."""
    line = Line(None)
    line.add_logged(trips, courses={route.name: route.geometry.points})
    return line.plan()


def compare_stale(
    routes: Sequence[Days], logger: Logger, jobs: Jobs | None = None, seed: int = 0
) -> ReportTable:
    """Learn each route from a log, put up a kiosk, and look for it in the log of the next trips."""
    tallies = tally(partial(_score, logger, seed), list(chunked(routes, 8)), jobs)
    forms = {
        "stale m found": ".1%",
        "good m flagged": ".1%",
        "stale plan dB": ".2f",
        "learned anew dB": ".2f",
    }
    notes = [
        f"A plan is learned from {TRIPS} logged trips with {logger.readings} beams a report. "
        "Then a kiosk hides the "
        f"strongest path along {KIOSK_M} m, and {TRIPS} more trips are logged. "
        "A metre is stale if the plan loses over 3 dB there on most of their days.",
    ]
    return tallies.table("stale", "Stale stretches found in simulated logs", forms, notes)


def _score(logger: Logger, seed: int, routes: Sequence[Days]) -> Iterator[Tally]:
    for days in routes:
        changed = with_kiosk(days, seed)
        later = [changed[-1 - number % len(days)] for number in range(TRIPS)]
        for sigma_m in GPS_ERRORS_M:
            own = replace(logger, gps_sigma_m=sigma_m)
            before = [own.trip(days[number % len(days)], number, seed) for number in range(TRIPS)]
            after = [own.trip(day, TRIPS + number, seed) for number, day in enumerate(later)]
            before, after = ([trip for trip in trips if len(trip) > 1] for trips in (before, after))
            if not (before and after):
                continue
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", BeamtrailWarning)
                plans = [learned_plan(trips, days[0][0]) for trips in (before, before + after)]
                stretches, _ = stale_stretches(plans[0], after)
            old_db, new_db = (
                np.array([own.loss_db(plan.routes[0], day) for day in later]) for plan in plans
            )
            served = np.isfinite(old_db).sum(axis=0)
            stale = 2 * (old_db > plans[0].settings.loss_db).sum(axis=0) > served
            flagged = np.zeros(len(stale), dtype=bool)
            for stretch in stretches:
                flagged[stretch.first : stretch.last + 1] = True
            good = ~stale & (served > 0)
            figures: dict[str, Floats | Share] = {
                "stale m found": Share((stale & flagged).sum(), stale.sum()),
                "good m flagged": Share((good & flagged).sum(), good.sum()),
                "stale plan dB": old_db.ravel(),
                "learned anew dB": new_db.ravel(),
            }
            yield Tally(days[0][0].name, f"GPS error {sigma_m:g} m", figures)

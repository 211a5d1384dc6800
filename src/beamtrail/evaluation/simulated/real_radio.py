"""One drive with a real radio, end to end: noisy powers in, and the radio's own beam numbers out.

The planner is reached as a user reaches it. Its numbers are scored on the table of every pair's mean SNR.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from beamtrail.api import plan_drive
from beamtrail.evaluation.shared.spacing import bins, middles
from beamtrail.models.model import Model
from beamtrail.plan.settings import Settings
from beamtrail.radio.codebook import Codebook
from beamtrail.radio.link import OUTAGE_SNR_DB, Link, clipped_loss_db
from beamtrail.radio.neighbours import fill_probes
from beamtrail.radio.paths import Paths
from beamtrail.radio.powers.directions import Spot
from beamtrail.radio.route import Route
from beamtrail.radio.shapes import Floats, Ints
from beamtrail.survey.codebook_radio import CodebookRadio
from beamtrail.survey.readings import DB, SNR, Readings

METHODS = "drive", "2 m bins, loudest beams", "2 m bins, extracted paths"
UNKNOWN_ZERO_DB = 37.0  # what the simulated radio reads at an SNR of 0 dB, if its level is unknown
NO_BEAM = -1


@dataclass(frozen=True, eq=False)
class RadioScores:
    """Sums over each of R routes' served points, for each of the METHODS."""

    points: Floats  # [R]
    sweeps: Floats  # [R, methods]
    loss_db: Floats  # [R, methods] against the best pair of the codebook
    violated: Floats  # [R, methods] points that lose more than `loss_db`
    stated: Floats  # [R] the drive's own risks
    pilots: Floats  # [R] of the drive

    def mean(self, sums: Floats) -> Floats:
        """[...] over all points, of sums [R, ...]."""
        return sums.sum(axis=0) / max(self.points.sum(), 1)

    def excess_interval_db(self, method: int) -> Floats:
        """[2] the 95% interval of the drive's mean loss less a method's, by a bootstrap over routes."""
        drawn = np.random.default_rng(0).integers(len(self.points), size=(2000, len(self.points)))
        excess = (self.loss_db[:, 0] - self.loss_db[:, method])[drawn].sum(axis=1)
        return np.quantile(excess / np.maximum(self.points[drawn].sum(axis=1), 1), [0.025, 0.975])


def score_real_radio(
    routes: Iterable[Route], model: Model, settings: Settings, link: Link, seed: int
) -> RadioScores:
    """Every reading, of a pilot or in a sweep, errs by `settings.pilot_error_db`. It needs a codebook."""
    power_unit = SNR if settings.level_known else DB
    readings, rows = Readings(settings.codebook_for(link) or Codebook.dft(link), link, power_unit), []
    for number, route in enumerate(routes):
        radio = _Radio(route, readings, settings.pilot_error_db, (seed, number))
        wrapped = CodebookRadio(
            route.geometry, readings.codebook, link, radio.pilots, radio.sweep, power_unit
        )
        given = {name: value for name, value in vars(settings).items() if name != "codebook"}
        (plan,) = plan_drive(route.geometry, wrapped, checkpoint=model, **given).routes
        stored = np.full((len(plan.regions), settings.probes), NO_BEAM)
        for row, region in zip(stored, plan.regions, strict=True):
            row[: len(region.beams)] = [radio.place(b.bs_index, b.ue_index) for b in region.beams]
        offers = [stored[plan.region_of_points()], *_in_bins(route, radio, readings, settings.probes)]
        loss = np.stack([radio.loss_db(offered) for offered in offers], axis=1)
        served, count = np.isfinite(loss[:, 0]), len(bins(route.geometry))
        loss, risk = loss[served], 0 if plan.risk is None else plan.risk[served].sum()
        sweeps = len(plan.measured), count, count
        rows.append(
            (
                served.sum(),
                sweeps,
                loss.sum(axis=0),
                (loss > settings.loss_db).sum(axis=0),
                risk,
                plan.pilots,
            )
        )
    return RadioScores(*(np.array(column, dtype=float) for column in zip(*rows, strict=True)))


class _Radio:
    """Reads the mean SNR, no lower than the floor, with an error in dB. A *place* numbers a pair."""

    def __init__(self, route: Route, readings: Readings, error_db: float, seed: tuple[int, int]) -> None:
        self._codebook, self._error_db, self._seed = readings.codebook, error_db, seed
        self._zero_db = UNKNOWN_ZERO_DB if readings.zero_db is None else readings.zero_db
        true = self._codebook.pair_snr_db(route.paths, route.geometry.facing(readings.link))
        self._true_db = true.reshape(len(route), -1)

    def place(self, bs_number: int | None, ue_number: int | None) -> int:
        bs, ue = (own.tolist() for own in self._codebook.numbers)
        return bs.index(bs_number) * len(ue) + ue.index(ue_number)

    def pilots(self, point: int, pairs: list[tuple[int, int]]) -> Floats:
        return self._read(self._true_db[point, [self.place(*pair) for pair in pairs]], point, 0)

    def sweep(self, point: int) -> Floats:
        return self._read(self._true_db[point], point, 1).reshape(self._codebook.shape)

    def loss_db(self, places: Ints) -> Floats:
        """[M] of the best of the places [M, B] offered at each point; NaN in an outage."""
        offered = np.where(places == NO_BEAM, -np.inf, np.take_along_axis(self._true_db, places, axis=1))
        best = self._true_db.max(axis=1)
        return clipped_loss_db(np.where(best < OUTAGE_SNR_DB, -np.inf, best), offered.max(axis=1))

    def _read(self, snr_db: Floats, point: int, kind: int) -> Floats:
        error = np.random.default_rng([*self._seed, point, kind]).normal(0, self._error_db, snr_db.shape)
        return np.maximum(snr_db, OUTAGE_SNR_DB) + error + self._zero_db


def _in_bins(route: Route, radio: _Radio, readings: Readings, probes: int) -> tuple[Ints, Ints]:
    """Places [M, probes] from a sweep in each bin: its loudest pairs; its paths and their neighbours."""
    geometry, codebook = route.geometry, readings.codebook
    first = bins(geometry)
    points = middles(first, geometry)
    sweeps = [radio.sweep(point) for point in points.tolist()]
    loudest = np.argsort(-np.reshape(sweeps, (len(points), -1)), axis=1)[:, :probes]
    found = [
        readings.skeleton(read, Spot.on(geometry, p))[0] for read, p in zip(sweeps, points, strict=True)
    ]
    facing = geometry.facing(readings.link)[points]
    beams = fill_probes(Paths.stack(found), facing, codebook, probes)
    places = np.ravel_multi_index(codebook.entries(beams, facing), codebook.shape)
    # Where no path was found, the loudest pairs are still the best guess.
    extracted = np.where(beams.valid, places, np.resize(loudest, places.shape))
    own = np.searchsorted(first, np.arange(len(route)), side="right") - 1
    return loudest[own], extracted[own]

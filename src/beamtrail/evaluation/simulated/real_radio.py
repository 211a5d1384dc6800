"""One drive with a real radio, end to end: noisy powers in, and the radio's own beam numbers out.

The planner is reached as a user reaches it. Its numbers are scored on the table of every pair's mean SNR.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from beamtrail.api import plan_drive
from beamtrail.evaluation.measured.powers import NO_BEAM, score_on_powers
from beamtrail.evaluation.runner.tallies import Tally
from beamtrail.evaluation.shared.spacing import bins, middles
from beamtrail.models.model import Model
from beamtrail.plan.settings import Settings
from beamtrail.radio.codebook import Codebook
from beamtrail.radio.levels import DB, SNR
from beamtrail.radio.link import OUTAGE_SNR_DB, Link
from beamtrail.radio.neighbours import fill_probes
from beamtrail.radio.paths import Paths
from beamtrail.radio.powers.directions import Spot
from beamtrail.radio.route import Route
from beamtrail.radio.shapes import Ints
from beamtrail.radio.simulated import Faults, NumberedRadio
from beamtrail.survey.codebook_radio import CodebookRadio
from beamtrail.survey.readings import Readings

FORMS = {
    "K": ".2f",
    "loss dB": ".3f",
    "violated": ".1%",
    "stated risk": ".1%",
    "pilots": ".0f",
    "the drive's excess dB": "+.3f",
}
UNKNOWN_ZERO_DB = 37.0  # what the simulated radio reads at an SNR of 0 dB, if its level is unknown


def score_real_radio(
    routes: Sequence[Route], model: Model, settings: Settings, link: Link, seed: int
) -> Iterator[Tally]:
    """Every reading, of a pilot or in a sweep, errs by `settings.pilot_error_db`. It needs a codebook."""
    power_unit = SNR if settings.level_known else DB
    readings = Readings(settings.codebook_for(link) or Codebook.dft(link), link, power_unit)
    faults = Faults(settings.pilot_error_db, zero_db=0 if settings.level_known else UNKNOWN_ZERO_DB)
    given = {name: value for name, value in vars(settings).items() if name != "codebook"}
    for route in routes:
        radio = NumberedRadio(route, readings.codebook, link, faults, seed)
        wrapped = CodebookRadio(
            route.geometry, readings.codebook, link, radio.pilots, radio.sweep, power_unit
        )
        (plan,) = plan_drive(route.geometry, wrapped, checkpoint=model, **given).routes
        stored = np.full((len(plan.regions), settings.probes), NO_BEAM)
        for row, region in zip(stored, plan.regions, strict=True):
            row[: len(region.beams)] = [radio.column(b.bs_index, b.ue_index) for b in region.beams]
        served = radio.true_db.max(axis=1) >= OUTAGE_SNR_DB
        offers = {
            "drive": stored[plan.region_of_points()],
            **_in_bins(route, radio, readings, settings.probes),
        }
        lost = {
            name: score_on_powers(radio.true_db[served], own[served])["loss dB"]
            for name, own in offers.items()
        }
        for name, loss_db in lost.items():
            yield Tally(route.name, name, {"loss dB": loss_db, "violated": loss_db > settings.loss_db})
            if name != "drive":
                excess_db = lost["drive"] - loss_db
                yield Tally(
                    route.name, name, {"K": len(bins(route.geometry)), "the drive's excess dB": excess_db}
                )
        spent = {
            "K": len(plan.measured),
            "pilots": plan.pilots,
            "stated risk": np.asarray(plan.risk)[served],
        }
        yield Tally(route.name, "drive", spent)


def _in_bins(route: Route, radio: NumberedRadio, readings: Readings, probes: int) -> dict[str, Ints]:
    """Pairs [M, probes] from a sweep in each bin: its loudest; or its paths and their neighbours."""
    geometry = route.geometry
    codebook = readings.codebook
    first = bins(geometry)
    points = middles(first, geometry)
    sweeps = [radio.sweep(point) for point in points.tolist()]
    loudest = np.argsort(-np.reshape(sweeps, (len(points), -1)), axis=1)[:, :probes]
    found = [
        readings.skeleton(read, Spot.on(geometry, p))[0] for read, p in zip(sweeps, points, strict=True)
    ]
    facing = geometry.facing(readings.link)[points]
    beams = fill_probes(Paths.stack(found), facing, codebook, probes)
    pairs = np.ravel_multi_index(codebook.entries(beams, facing), codebook.shape)
    # Where no path was found, the loudest pairs are still the best guess.
    extracted = np.where(beams.valid, pairs, np.resize(loudest, pairs.shape))
    own = np.searchsorted(first, np.arange(len(route)), side="right") - 1
    return {"2 m bins, loudest beams": loudest[own], "2 m bins, extracted paths": extracted[own]}

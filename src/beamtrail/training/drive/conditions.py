"""The range of radios, faults and goals that one set of networks is trained to serve."""

from dataclasses import replace

import numpy as np

from beamtrail.plan.settings import Settings
from beamtrail.radio.arrays import Array
from beamtrail.radio.codebook import Codebook, with_codebook
from beamtrail.radio.link import OUTAGE_SNR_DB, Link
from beamtrail.radio.panels import local_direction
from beamtrail.radio.patterns import Weights
from beamtrail.radio.simulated import Faults

BS_ARRAYS = ("4x4", "8x4", "8x8", "16x4", "16x8", "16x16", "32x8", "8x1", "16x1", "32x1")
UE_ARRAYS = ("1x1", "1x1", "2x1", "2x2", "2x2", "4x1", "4x2", "4x4")


def random_conditions(rng: np.random.Generator, usual: Link) -> tuple[Link, Settings]:
    """Often the usual link and the preset; else other arrays, real hardware, or faults."""
    link, settings = usual, Settings.preset("drive")
    if rng.random() < 0.3:
        link = replace(
            link, bs_array=Array.parse(rng.choice(BS_ARRAYS)), ue_array=Array.parse(rng.choice(UE_ARRAYS))
        )
    if rng.random() < 0.3:  # as at another frequency or range: nearer to the floor, or further from it
        link = replace(link, power_dbm=link.power_dbm + float(rng.uniform(-14, 6)))
    hardware = rng.random()
    if hardware < 0.14:
        link, codebook = _panels(rng, link)
        settings = replace(settings, codebook=codebook)
    elif hardware < 0.2:
        array = Array(int(rng.choice([3, 4, 8, 16])), 1)
        link = replace(link, bs_array=array, ue_array=Array(1, 1), power_dbm=link.power_dbm + 12)
        settings = replace(settings, codebook=_crude_codebook(rng, array))
    elif hardware < 0.26 and link.bs_array.size <= 64:
        settings = replace(settings, codebook=int(rng.choice([1, 2, 2, 3])))
    if rng.random() < (0.7 if settings.codebook else 0.25):
        settings = replace(
            settings,
            angle_error_deg=float(rng.choice([2, rng.uniform(0, 4)])),
            gain_error_db=float(rng.choice([2, rng.uniform(0, 4)])),
            floor_snr_db=float(rng.uniform(-10, 10)) if rng.random() < 0.2 else None,
            delays=bool(rng.random() < 0.25),
        )
    elif rng.random() < 0.08:
        settings = replace(settings, delays=False)
    settings = replace(
        settings,
        pilots=int(rng.choice([1, 2, 3, 4, 6, 8, 12], p=[0.03, 0.07, 0.03, 0.65, 0.04, 0.15, 0.03])),
        pilot_error_db=1.0 if rng.random() < 0.7 else float(rng.uniform(0, 3)),
        level_known=bool(rng.random() > (0.25 if settings.codebook else 0.06)),
    )
    if rng.random() < 0.12:
        settings = replace(
            settings, criterion="similarity", gamma=float(rng.choice([0.2, rng.uniform(0.05, 1.8)]))
        )
    elif rng.random() < 0.25:
        settings = replace(settings, loss_db=float(np.exp(rng.uniform(np.log(0.5), np.log(10)))))
    return with_codebook(link, settings.codebook), settings


def random_faults(rng: np.random.Generator, settings: Settings) -> Faults:
    """Those of one radio on one trip. Most radios have none but the error of their pilots."""

    def now_and_then(share: float, low: float, high: float, usual: float = 0.0) -> float:
        return float(rng.uniform(low, high)) if rng.random() < share else usual

    return Faults(
        pilot_error_db=settings.pilot_error_db,
        lost=now_and_then(0.15, 0, 0.15),
        lost_reads_floor=bool(rng.random() < 0.6),
        floor_db=now_and_then(0.08, OUTAGE_SNR_DB, 8, OUTAGE_SNR_DB),
        step_db=float(rng.choice([0, 1, 2], p=[0.85, 0.1, 0.05])),
        gain_db=now_and_then(0.12, -9, 9),
        zero_db=0.0 if settings.level_known else float(rng.uniform(-40, 40)),
        pilot_offset_db=now_and_then(0.04, -8, 8),
        blocked=now_and_then(0.12, 0, 0.08),
    )


def random_use(rng: np.random.Generator, settings: Settings) -> Settings:
    """With probes and a location error, which change what is stored but not how a route is driven."""
    sigma = float(rng.choice([2.04, rng.uniform(0.3, 6)])) if rng.random() < 0.2 else 0.0
    return replace(settings, probes=int(rng.choice([1, 2, 3], p=[0.1, 0.05, 0.85])), location_sigma=sigma)


def _panels(rng: np.random.Generator, link: Link) -> tuple[Link, Codebook | int | None]:
    """Directive elements, mostly on a terminal of two panels and with a codebook."""
    panels, tilt = int(rng.choice([1, 2, 2, 2, 2, 3])), float(rng.choice([0, 5, 10]))
    element = "tr38901" if panels > 1 else "isotropic"
    link = replace(link, bs_element="tr38901", ue_element=element, ue_panels=panels, downtilt_deg=tilt)
    kind = rng.random()
    if kind < 0.2 or link.bs_array.size > 64:
        return link, None
    if kind < 0.5:
        return link, 1
    sector = local_direction(np.linspace(-60, 60, 16), np.linspace(-21, 15, 4)[:, None]).reshape(3, -1)
    at_ue = Codebook.dft(link, int(rng.choice([1, 2])))
    return link, Codebook(sector[:2], at_ue.ue, ue_panel=at_ue.ue_panel)


def _crude_codebook(rng: np.random.Generator, array: Array) -> Codebook:
    """Sectors as cheap radios form them: steered, with errors of phase that raise the side lobes."""
    count = int(rng.choice([16, 32]))
    pointing = np.stack([np.linspace(-1, 1, count, endpoint=False), np.zeros(count)])
    errors = rng.normal(0, rng.uniform(0.3, 1.3), (count, array.size))
    weights = Weights((array.steering(pointing) * np.exp(1j * errors))[..., None])
    return Codebook(pointing, np.zeros((2, 1)), bs_patterns=weights)

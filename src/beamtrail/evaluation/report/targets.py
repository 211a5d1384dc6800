"""The figures that the project sets itself. They go to results.json, and into no report."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from beamtrail.evaluation.metrics.statistics import POOR_ROUTES, ConfidenceInterval, ratio, share_less
from beamtrail.evaluation.report.same_sweeps import SameSweeps
from beamtrail.evaluation.runner import design
from beamtrail.evaluation.runner.conditions import FIRST_DRIVE, MAP, USELESS
from beamtrail.evaluation.runner.results import Results
from beamtrail.evaluation.runner.selection import HARD, has_length
from beamtrail.evaluation.runner.study import GPS_SIGMA
from beamtrail.evaluation.runner.trials import OURS
from beamtrail.plan.settings import PRESETS, Settings
from beamtrail.radio.shapes import Floats, Ints

GPS_SHARE_OF_BINS = {"street": 0.75, "beside": 0.3}
RECOMMENDED, PAPER, DRIVE = "recommended", "paper", "drive"
UNMEASURED = np.array([np.nan])

Goal = tuple[str, str, Floats, float]  # setting, measure, draws, limit


@dataclass(frozen=True)
class Target:
    setting: str
    measure: str
    layout: str
    measured: ConfidenceInterval
    limit: float

    @property
    def at_least(self) -> bool:
        return " below " in self.measure

    @property
    def met(self) -> bool:
        """By the figure itself; its interval says how surely."""
        return self.measured.value >= self.limit if self.at_least else self.measured.value <= self.limit


@dataclass(frozen=True, eq=False)
class _Figures:
    """Draws on those of some routes that a trial ran on; `UNMEASURED` if on none."""

    results: Results
    routes: Ints

    def __call__(self, setting: str, measure: str, method: str = OURS, location: str = "exact") -> Floats:
        if not len(self.results.ran_on((setting, method), self.routes)):
            return UNMEASURED
        return self.results.draws((setting, method), self.routes, location)[measure]

    def loss(self, setting: str, method: str = OURS, location: str = "exact") -> Floats:
        return self(setting, "mean_loss_db", method, location)

    def saved(self, setting: str, rival: str) -> Floats:
        pair = SameSweeps.of(self.results, setting, rival, self.routes)
        return pair.saved_share if pair else UNMEASURED

    def misstated(self, setting: str, limit: float) -> Goal:
        factor = ratio(self(setting, "violated"), self(setting, "stated_risk"))
        apart = factor if factor[0] >= 1 else ratio(np.ones_like(factor), factor)
        return setting, "factor between the stated and the true share violated", apart, limit

    def against_bins(self, setting: str) -> Goal:
        return (
            setting,
            "mean loss less the 2 m bins', dB",
            self.loss(setting) - self.loss(setting, "bins"),
            0,
        )


def targets(results: Results) -> list[Target]:
    """Empty unless all presets ran unchanged, with variations, on hard routes or on 30 or 80 m."""
    study = results.study
    unchanged = study.presets == {name: Settings.preset(name) for name in PRESETS}
    if not (unchanged and study.variations and study.gps_sigma == GPS_SIGMA):
        return []
    cases = [(HARD, results.layouts[HARD], _on_hard_streets)] if HARD in results.layouts else []
    for metres, numbers, goals in ((30, results.compared, _at_30_m), (80, results.evaluated, _at_80_m)):
        fitting = [number for number in numbers if has_length(results.routes[number], metres)]
        cases += [
            (name, routes, goals) for name, routes in results.by_layout(fitting).items() if name != HARD
        ]
    return [
        Target(setting, measure, layout, ConfidenceInterval.of(draws), limit)
        for layout, routes, goals in cases
        for setting, measure, draws, limit in goals(_Figures(results, routes), layout)
        if not np.isnan(draws[0])
    ]


def _on_hard_streets(found: _Figures, layout: str) -> Iterator[Goal]:
    setting = found.results.setting
    yield RECOMMENDED, "K", found(RECOMMENDED, "sweeps"), 8
    saved = found.saved(RECOMMENDED, "even_carried")
    yield RECOMMENDED, "mean loss below even spacing's at the same mean K", saved, 0.1
    yield found.misstated(RECOMMENDED, 1.5)
    yield from (found.misstated(setting(RECOMMENDED, **array), 2) for array in design.ARRAYS)
    for epsilon in design.EPSILONS:
        varied = setting(RECOMMENDED, epsilon=epsilon)
        yield varied, "violated", found(varied, "violated"), epsilon
    yield RECOMMENDED, "routes with over a quarter violated", found(RECOMMENDED, POOR_ROUTES), 0.02
    for offset in (setting(RECOMMENDED, **change) for change in design.GAIN_OFFSETS):
        for name, measure, limit in (("mean loss", "mean_loss_db", 1.25), ("K", "sweeps", 1.5)):
            factor = ratio(found(offset, measure), found(RECOMMENDED, measure))
            yield offset, f"{name} over that with true gains", factor, limit
    misled = setting(RECOMMENDED, **design.FALSE_OUTAGE)
    yield misled, "points over 3 dB", found(misled, "over_3db"), 0.1
    yield from _the_drive(found)


def _the_drive(found: _Figures) -> Iterator[Goal]:
    setting = found.results.setting
    yield DRIVE, "K", found(DRIVE, "sweeps"), 3
    yield found.against_bins(DRIVE)
    yield DRIVE, "routes with over a quarter violated", found(DRIVE, POOR_ROUTES), 0.01
    yield (
        DRIVE,
        "mean loss below the pilot rule's at the same mean K",
        found.saved(DRIVE, "pilot_rule"),
        0.2,
    )
    yield found.misstated(DRIVE, 1.5)
    rough = setting(DRIVE, **design.ROUGH_SWEEPS)
    yield rough, "K", found(rough, "sweeps"), 4
    yield rough, "mean loss, dB", found.loss(rough), 0.4

    plain, mapped, useless = (
        setting(DRIVE, pilots=design.PILOTS_WITH_PRIOR, prior=prior) for prior in (None, MAP, USELESS)
    )
    product = {name: found(name, "sweeps") * found.loss(name) for name in (plain, mapped, useless)}
    yield mapped, "K × loss below that with no prior", share_less(product[mapped], product[plain]), 0.15
    yield useless, "K × loss over that with no prior", ratio(product[useless], product[plain]), 1.1
    again = setting(DRIVE, prior=FIRST_DRIVE)
    yield again, "K", found(again, "sweeps"), 0.5
    yield again, "mean loss less the first drive's, dB", found.loss(again) - found.loss(DRIVE), 0


def _at_30_m(found: _Figures, layout: str) -> Iterator[Goal]:
    yield from _the_papers_method(found)
    yield from _recommended(found, layout)
    for preset, promised in [*((PAPER, goal) for goal in design.PROMISED.values()), (RECOMMENDED, {})]:
        for epsilon in design.EPSILONS:
            setting = found.results.setting(preset, **promised, epsilon=epsilon)
            yield setting, "violated", found(setting, "violated"), epsilon
    if layout == "street":
        yield DRIVE, "K", found(DRIVE, "sweeps"), 1
        yield DRIVE, "mean loss, dB", found.loss(DRIVE), 0.08
        yield found.misstated(DRIVE, 1.5)


def _the_papers_method(found: _Figures) -> Iterator[Goal]:
    by_snr = found.results.setting(PAPER, criterion="snr_loss")
    for setting, most in ((PAPER, 4), (by_snr, 8)):
        yield setting, "K", found(setting, "sweeps"), most
    yield (
        PAPER,
        "Brier score below the table's",
        found.results.brier(PAPER, found.routes)["below_frequencies"],
        0.25,
    )
    yield by_snr, "K less bisection's", found(by_snr, "sweeps") - found(by_snr, "sweeps", "bisection"), 0


def _recommended(found: _Figures, layout: str) -> Iterator[Goal]:
    yield RECOMMENDED, "K", found(RECOMMENDED, "sweeps"), 3
    yield found.against_bins(RECOMMENDED)
    yield RECOMMENDED, "points over 3 dB", found(RECOMMENDED, "over_3db"), 0.015
    if layout != "beside":
        saved = found.saved(RECOMMENDED, "even_carried")
        yield RECOMMENDED, "mean loss below even spacing's at the same mean K", saved, 0.25

    aware = found.results.setting(RECOMMENDED, location_sigma=GPS_SIGMA)
    yield aware, "K", found(aware, "sweeps"), 3
    if layout in GPS_SHARE_OF_BINS:
        share = ratio(found.loss(aware, OURS, "gps"), found.loss(RECOMMENDED, "bins", "gps"))
        yield aware, "mean loss with GPS error over the 2 m bins'", share, GPS_SHARE_OF_BINS[layout]

    rough = found.results.setting(RECOMMENDED, **design.FAULTS[0])
    yield rough, "K", found(rough, "sweeps"), 4
    yield rough, "mean loss, dB", found.loss(rough), 0.8


def _at_80_m(found: _Figures, layout: str) -> Iterator[Goal]:
    yield RECOMMENDED, "K on 80 m routes", found(RECOMMENDED, "sweeps"), 5
    yield RECOMMENDED, "points over 3 dB on 80 m routes", found(RECOMMENDED, "over_3db"), 0.02

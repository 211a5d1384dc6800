"""Which trials an evaluation runs."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from beamtrail.evaluation.baseline import ANY_ORDER, DRIVE
from beamtrail.evaluation.baselines import BASELINES
from beamtrail.evaluation.runner.catalogue import ABLATIONS
from beamtrail.evaluation.runner.conditions import FIRST_DRIVE, MAP, USELESS, Conditions
from beamtrail.evaluation.runner.methods import Methods
from beamtrail.evaluation.runner.study import Group, Study
from beamtrail.evaluation.runner.trials import OURS, Key, Scope, Trial
from beamtrail.evaluation.shared.spacing import length_m
from beamtrail.plan.settings import Settings
from beamtrail.radio.codebook import with_codebook
from beamtrail.radio.link import Link

T = TypeVar("T", Settings, Link, Conditions)
Changes = Mapping[str, Any]  # to fields of `Settings`, `Link` and `Conditions`

EPSILONS = (0.02, 0.05, 0.1, 0.2)
PROMISED: dict[str, Changes] = {
    f"{beams}, {criterion}": {"beams": beams, "criterion": criterion}
    for beams, criterion in (("static", "similarity"), ("static", "snr_loss"), ("carried", "similarity"))
}
SWEEPS = (1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 16)
SWEEPS_FOR_M = 50  # longer routes get multiples of those
FEW_SWEEPS = 4
BY_EPSILON = ("trees_dp", "bisection", "frequency_dp")  # rivals whose K follows ε, as beamtrail's does
WIDE_EPSILONS = (0.002, *EPSILONS, 0.5)
NOTCHES = (-2, -1, 1, 2)
GPS_SIGMAS = (1.0, 4.0)
BUDGETS = (2, 4)
FAULTS: tuple[Changes, ...] = (
    {"angle_error_deg": 2.0, "delays": False},
    {"gain_error_db": 2.0, "floor_snr_db": 10.0},
)
CODEBOOKS: tuple[Changes, ...] = ({"codebook": 2}, {"codebook": 1})
ARRAYS: tuple[Changes, ...] = ({"bs_array": "4x4"}, {"bs_array": "16x16"})
GAIN_OFFSETS: tuple[Changes, ...] = ({"gain_offset_db": 7.0}, {"gain_offset_db": -7.0})
FALSE_OUTAGE: Changes = {"beams": "static", "false_outage": True}
ROUGH_SWEEPS: Changes = {"angle_error_deg": 2.0, "gain_error_db": 2.0, "delays": False}
PILOTS_WITH_PRIOR = 8


@dataclass(frozen=True)
class SharedSetting:
    """Methods that run in one setting."""

    preset: str
    methods: Iterable[str]
    changes: Changes = field(default_factory=dict)
    sweeps: int | None = None  # the K of a route of the median length
    notches: int = 0  # by which a dial is turned from its tuned place
    gps_sigma: float | None = None
    scope: Scope = Scope.COMPARED


_lesser = partial(SharedSetting, scope=Scope.SAMPLED)


def label(presets: Mapping[str, Settings], preset: str, **changes: Any) -> str:
    """The preset's name, and what differs from it, as the command line would have it.

    >>> label({"paper": Settings()}, "paper", epsilon=0.1, delays=False, sweeps=4)
    'paper delays=false sweeps=4'
    """
    words = [
        f"{name}={value:g}" if isinstance(value, float) else f"{name}={value}".lower()
        for name, value in sorted(changes.items())
        if value != getattr(presets[preset], name, None)
    ]
    return " ".join([preset, *words])


def list_trials(methods: Methods, group: Group, leads: bool, last: bool) -> Iterator[Trial]:
    """In each setting beamtrail comes first, as the others are handed its K.

    Time goes where it tells most: the group that `leads` gets the variations of the capable presets,
    and the `last` one those of the paper's.
    """
    study = methods.study
    seen = set[Key]()
    usual_m = float(np.median([length_m(route) for route in group.routes]))
    for row in _settings(study, group, leads, last):
        settings = _changed(group.presets[row.preset], row.changes)
        link = _changed(study.link, row.changes)
        usual = _usual_sigma(study, row.preset)
        sigma = row.gps_sigma or usual
        other_sigma = sigma if sigma != (settings.location_sigma or usual) else None
        marks = {"sweeps": row.sweeps, "dial": row.notches or None, "gps_sigma": other_sigma}
        setting = label(study.presets, row.preset, **row.changes, **marks)
        for name in row.methods:
            baseline = BASELINES.get(name)
            if (setting, name) in seen or (baseline and baseline.cubic and settings.budget):
                continue
            seen.add((setting, name))
            dialled = baseline and baseline.dial and (row.notches or setting == row.preset)
            by_epsilon = (
                name in (OURS, *BY_EPSILON) and row.changes.keys() <= {"epsilon"} and not other_sigma
            )
            yield Trial(
                setting,
                name,
                methods.method(name, group, row.preset, settings, link, sigma, row.notches),
                settings,
                with_codebook(link, settings.codebook),
                Scope.FEW if baseline and baseline.cubic else row.scope,
                row.sweeps,
                row.gps_sigma,
                _changed(Conditions(), row.changes),
                curve=row.preset if row.sweeps or dialled or by_epsilon else None,
                bound=bool(baseline and baseline.bound),
                usual_m=usual_m,
            )


def _settings(study: Study, group: Group, leads: bool, last: bool) -> Iterator[SharedSetting]:
    for preset, settings in study.presets.items():
        mode = DRIVE if settings.drives else ANY_ORDER
        names = [
            OURS,
            *(name for name, baseline in BASELINES.items() if mode in baseline.modes),
            *study.own,
        ]
        yield SharedSetting(preset, names, gps_sigma=_usual_sigma(study, preset), scope=Scope.ALL)
    yield from _at_other_sweeps(study, group, leads)
    mapped = any(route.name in study.maps for route in group.routes)
    if study.drive and mapped:
        scope = Scope.SAMPLED if study.variations else Scope.COMPARED
        yield SharedSetting(study.drive, [OURS, "pilot_rule"], {"prior": MAP}, scope=scope)
    if not study.variations:
        return
    if study.drive and leads:
        yield from _of_the_drive(study, study.drive, mapped)
    if study.any_order:
        first, *_, lead = study.any_order * 2
        yield from _on_all_streets(study, lead)
        yield from _under_stress(study, lead) if leads else ()
        yield from _of_the_paper(study, first) if last else ()


def _at_other_sweeps(study: Study, group: Group, leads: bool) -> Iterator[SharedSetting]:
    """The curves on which the strongest rivals are read at beamtrail's mean K."""
    preset = (study.any_order or list(study.presets))[-1]
    scale = max(round(np.mean([length_m(route) for route in group.routes]) / SWEEPS_FOR_M), 1)
    names = ["even_carried"]
    if study.variations and study.any_order:
        names += ["even_unlearned"]
    names += ["fixed"] * bool(study.any_order and leads)
    for sweeps in SWEEPS if leads else SWEEPS[:FEW_SWEEPS]:
        yield SharedSetting(preset, names, sweeps=sweeps * scale)
    for own in study.featured if study.own else ():
        yield from (SharedSetting(own, study.own, sweeps=sweeps * scale) for sweeps in SWEEPS)
        # A method that cannot be told its K meets beamtrail at its own.
        yield from (SharedSetting(own, [OURS], {"epsilon": epsilon}) for epsilon in WIDE_EPSILONS)
    if study.variations and study.any_order and leads:
        yield from (SharedSetting(preset, BY_EPSILON, {"epsilon": epsilon}) for epsilon in (0.03, 0.15))
    for notches in NOTCHES:
        if study.drive:
            yield SharedSetting(study.drive, ["pilot_rule", "snr_trigger"], notches=notches)
        if study.variations and study.any_order and abs(notches) == 1:
            yield SharedSetting(preset, ["unlearned"], notches=notches)


def _of_the_drive(study: Study, preset: str, mapped: bool) -> Iterator[SharedSetting]:
    yield from (SharedSetting(preset, [OURS], {"epsilon": epsilon}) for epsilon in EPSILONS[:3])
    yield SharedSetting(preset, [OURS, "pilot_rule"], ROUGH_SWEEPS)
    for prior in (None, *[MAP] * mapped, USELESS):
        yield SharedSetting(preset, [OURS, "pilot_rule"], {"pilots": PILOTS_WITH_PRIOR, "prior": prior})
    yield SharedSetting(preset, [OURS], {"prior": FIRST_DRIVE})
    sigma = _usual_sigma(study, preset)
    yield _lesser(preset, [OURS], {"location_sigma": sigma}, gps_sigma=sigma)


def _on_all_streets(study: Study, preset: str) -> Iterator[SharedSetting]:
    sigma = _usual_sigma(study, preset)
    yield from (SharedSetting(preset, [OURS], {"epsilon": epsilon}) for epsilon in EPSILONS)
    yield SharedSetting(preset, [OURS], {"location_sigma": sigma}, gps_sigma=sigma)
    yield _lesser(preset, [OURS, "even_carried", "bins"], FAULTS[0])


def _under_stress(study: Study, preset: str) -> Iterator[SharedSetting]:
    sigma = _usual_sigma(study, preset)
    yield SharedSetting(preset, [OURS], {"beams": "static"}, gps_sigma=sigma)
    arrays = [array for array in ARRAYS if array["bs_array"] != str(study.link.bs_array)]
    if not isinstance(study.presets[preset].codebook, int | None):  # its beams are for one array
        arrays = []
    yield from (
        SharedSetting(preset, [OURS], changes) for changes in (*arrays, *GAIN_OFFSETS, FALSE_OUTAGE)
    )
    yield _lesser(preset, ABLATIONS, gps_sigma=sigma)
    yield from (_lesser(preset, [OURS], {"budget": budget}) for budget in BUDGETS)
    yield from (
        _lesser(preset, [OURS, "even_carried", "bins"], changes) for changes in (*FAULTS, *CODEBOOKS)
    )


def _of_the_paper(study: Study, preset: str) -> Iterator[SharedSetting]:
    """Its criteria, and location error, which matters most close to the BS."""
    lead = study.any_order[-1]
    for sigma in GPS_SIGMAS:
        yield _lesser(lead, [OURS], {"location_sigma": sigma}, gps_sigma=sigma)
        yield _lesser(lead, [OURS, "bins", "spread_bins", "geometric_spread"], gps_sigma=sigma)
        yield _lesser(preset, [OURS], gps_sigma=sigma)
    yield _lesser(preset, [OURS, "bisection", "fixed_centred"], {"criterion": "snr_loss"})
    for promised in PROMISED.values():
        yield from (_lesser(preset, [OURS], {**promised, "epsilon": epsilon}) for epsilon in EPSILONS)


def _usual_sigma(study: Study, preset: str) -> float:
    return study.presets[preset].location_sigma or study.gps_sigma


def _changed(original: T, changes: Changes) -> T:
    return replace(original, **{f.name: changes[f.name] for f in fields(original) if f.name in changes})

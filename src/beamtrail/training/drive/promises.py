"""Calibrate the promise of a line's plan, on places and days that are new to it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from beamtrail.models.conformal import LINE, Promise, by_place
from beamtrail.models.drive.line_promise import CALIBRATED_TRIPS, line_case
from beamtrail.models.drive.stored import EXTENSION, from_extension, to_extension
from beamtrail.models.model import Model
from beamtrail.models.planners import drive_planner
from beamtrail.plan.scoring import score_route
from beamtrail.plan.settings import Settings
from beamtrail.planning.drive.planner import DrivePlanner
from beamtrail.planning.drive.record import TripRecord
from beamtrail.planning.drive.simulation import simulate_trip
from beamtrail.radio.shapes import Bools, Floats
from beamtrail.training.drive.days import LineDays

RISK_LIMITS = (0.01, 0.035, 0.075, 0.2)  # few, since each takes a whole series of trips
USUAL_LIMIT = 0.075  # the one of them at which the stated risks are corrected
FEWEST_LINES = 20  # with one BS, for that correction
LATER_DAYS = 2  # the fewest that a plan is scored on


def calibrate_lines(model: Model, lines: Sequence[LineDays], settings: Settings, seed: int = 0) -> Model:
    """The model with a new day's risks corrected, and a promise for each of `CALIBRATED_TRIPS`.

    Args:
        model: to calibrate. Its earlier promises for lines are dropped.
        lines: apart from its training.
        settings: a drive's.
        seed: for the simulated errors.
    """
    networks = replace(from_extension(model.extensions[EXTENSION]), later_odds=1.0)
    lines = [
        [[replace(view, geometry=replace(view.geometry, name=str(number))) for view in day] for day in line]
        for number, line in enumerate(lines)
    ]
    shares = np.full((len(CALIBRATED_TRIPS), len(lines), len(RISK_LIMITS)), np.nan)
    usual = []
    for column, limit in enumerate(RISK_LIMITS):
        planner = drive_planner(replace(model, promises=()), replace(settings, epsilon=limit))
        for found in later_outcomes(replace(planner, model=networks), lines, seed):
            shares[CALIBRATED_TRIPS.index(found.trips), found.line, column] = found.violated.mean()
            if limit == USUAL_LIMIT and len(lines[found.line][0]) == 1:
                usual.append(found)
    places = [by_place([line[0][0] for line in lines], own) for own in shares]
    promises = [
        Promise.of(settings, RISK_LIMITS, own, case=line_case(trips))
        for trips, own in zip(CALIBRATED_TRIPS, places, strict=True)
        if len(own)
    ]
    kept = [promise for promise in model.promises if not (promise.case or "").startswith(LINE)]
    corrected = to_extension(replace(networks, later_odds=odds_factor(usual)))
    return replace(
        model, promises=(*kept, *promises), extensions={**model.extensions, EXTENSION: corrected}
    )


@dataclass(frozen=True, eq=False)
class LaterOutcome:
    """How one line's plan fared on the days that followed, at the n points that were no outage."""

    line: int
    trips: int
    risk: Floats  # [n] stated
    violated: Bools  # [n]


def later_outcomes(planner: DrivePlanner, lines: Sequence[LineDays], seed: int) -> Iterator[LaterOutcome]:
    """After each of `CALIBRATED_TRIPS` that a line has days enough for. Each line needs its own name."""
    records: dict[str, list[TripRecord]] = {line[0][0].name: [] for line in lines}
    for day in range(max(CALIBRATED_TRIPS)):
        going = [number for number, line in enumerate(lines) if len(line) >= day + 1 + LATER_DAYS]
        today = [view for number in going for view in lines[number][day]]
        for name, trip in simulate_trip(today, planner, seed + day, records).items():
            records[name].append(trip.record)
        if not going or day + 1 not in CALIBRATED_TRIPS:
            continue
        views = [[view.geometry for view in lines[number][0]] for number in going]
        trips = list(zip(*(records[own[0].name] for own in views), strict=True))
        for number, plan in zip(going, planner.line_plans(views, trips), strict=True):
            assert plan.risk is not None
            found = [
                score_route(plan, later, planner.link, planner.settings)
                for later in lines[number][day + 1 :]
            ]
            served = np.concatenate([outcome.served for outcome in found])
            violated = np.concatenate([outcome.violated for outcome in found])
            if served.any():
                yield LaterOutcome(
                    number, day + 1, np.tile(plan.risk, len(found))[served], violated[served]
                )


def odds_factor(outcomes: Sequence[LaterOutcome]) -> float:
    """The factor on the odds of all stated risks that makes their mean the violated share.

    Training meets more hard streets and faulty radios than a line does, so the network states too much.
    """
    if len({outcome.line for outcome in outcomes}) < FEWEST_LINES:
        return 1.0
    risk = np.concatenate([outcome.risk for outcome in outcomes])
    violated = np.concatenate([outcome.violated for outcome in outcomes]).mean()
    factors = np.geomspace(1 / 4, 4, 57)
    stated = [np.mean(factor * risk / (1 - risk + factor * risk)) for factor in factors]
    return round(float(np.interp(violated, stated, factors)), 3)

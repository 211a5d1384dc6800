"""Calibrate the promise of a line's plan, on places and days that are new to it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from beamtrail.models.conformal import LINE, Promise, by_place
from beamtrail.models.drive.line_promise import CALIBRATED_TRIPS, line_case
from beamtrail.models.model import Model
from beamtrail.models.planners import drive_planner
from beamtrail.plan.scoring import score_route
from beamtrail.plan.settings import Settings
from beamtrail.planning.drive.planner import DrivePlanner
from beamtrail.planning.drive.record import TripRecord
from beamtrail.planning.drive.simulation import simulate_trip
from beamtrail.radio.shapes import Floats
from beamtrail.training.drive.days import LineDays

RISK_LIMITS = (0.01, 0.035, 0.075, 0.2)  # few, since each takes a whole series of trips
LATER_DAYS = 2  # the fewest that a plan is scored on


def calibrate_lines(model: Model, lines: Sequence[LineDays], settings: Settings, seed: int = 0) -> Model:
    """The model with a promise for each of `CALIBRATED_TRIPS` that the lines have days enough for.

    Args:
        model: to calibrate. Its earlier promises for lines are dropped.
        lines: apart from its training.
        settings: a drive's.
        seed: for the simulated errors.
    """
    bare = replace(model, promises=())
    lines = [
        [[replace(view, geometry=replace(view.geometry, name=str(number))) for view in day] for day in line]
        for number, line in enumerate(lines)
    ]
    planners = [drive_planner(bare, replace(settings, epsilon=limit)) for limit in RISK_LIMITS]
    shares = np.stack([later_shares(planner, lines, seed) for planner in planners], axis=-1)
    places = [by_place([line[0][0] for line in lines], own) for own in shares]
    promises = [
        Promise.of(settings, RISK_LIMITS, own, case=line_case(trips))
        for trips, own in zip(CALIBRATED_TRIPS, places, strict=True)
        if len(own)
    ]
    kept = [promise for promise in model.promises if not (promise.case or "").startswith(LINE)]
    return replace(model, promises=(*kept, *promises))


def later_shares(planner: DrivePlanner, lines: Sequence[LineDays], seed: int) -> Floats:
    """[len(CALIBRATED_TRIPS), lines] the share of violated points on the days that follow those trips.

    It is NaN for a line with too few days, or with no point that any BS reaches. Each line needs a name
    of its own.
    """
    shares = np.full((len(CALIBRATED_TRIPS), len(lines)), np.nan)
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
            found = [
                score_route(plan, later, planner.link, planner.settings)
                for later in lines[number][day + 1 :]
            ]
            if served := sum(outcome.served.sum() for outcome in found):
                violated = sum(outcome.violated.sum() for outcome in found)
                shares[CALIBRATED_TRIPS.index(day + 1), number] = violated / served
    return shares

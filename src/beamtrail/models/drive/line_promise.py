"""What a line's plan may promise of a new day. That depends on how many trips it has seen."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from beamtrail.models.conformal import LINE, Promise
from beamtrail.models.promise_terms import Terms, differences
from beamtrail.plan.describing import counted
from beamtrail.plan.settings import Settings
from beamtrail.radio.link import Link

CALIBRATED_TRIPS = (1, 4, 7)


def line_case(trips: int) -> str:
    """`Promise.case` of a calibration after so many trips."""
    return f"{LINE} after {trips} trips"


def line_promise(
    promises: Sequence[Promise],
    own_link: Link,
    settings: Settings,
    link: Link,
    trips: int,
    risk_limit: float,
) -> dict[str, Any]:
    """Keys of `Plan.model`, from the calibration with the most trips that the line has reached.

    Args:
        promises: a model's.
        own_link: that model's radios.
        settings: the line's goal.
        link: the line's radios.
        trips: how many the line has had.
        risk_limit: that they were driven at. A promise cannot tighten what is past.
    """
    cases = [line_case(count) for count in CALIBRATED_TRIPS if count <= trips]
    reached = [promise for case in cases for promise in promises if promise.case == case]
    if not reached:
        return Terms(withdrawn="the checkpoint is not calibrated for a line's later days").identity
    promise = reached[-1]
    if unlike := differences(promise, own_link, replace(settings, streets=promise.goal.streets), link):
        reason = f"the checkpoint is not calibrated for {' and '.join(unlike)} on a line's later days"
    elif (bound := _bound(promise, risk_limit)) > settings.epsilon:
        reason = (
            f"after {counted(trips, 'trip')} a new day's violations are bounded only at {bound:.0%}, "
            f"and epsilon is {settings.epsilon:g}"
        )
    else:
        return {"promise": {"level": risk_limit, "routes": promise.places, "trips": trips}}
    return Terms(withdrawn=reason).identity


def _bound(promise: Promise, risk_limit: float) -> float:
    """The least ε that calibration supports at this limit, or at the next looser one that it tried."""
    tried = zip(promise.limits, promise.violated, strict=True)
    share = next((share for limit, share in tried if limit >= risk_limit), 1.0)
    return max((promise.places * share + 1) / (promise.places + 1), promise.least_epsilon or 0)

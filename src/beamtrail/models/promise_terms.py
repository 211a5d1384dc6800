"""Which calibrations cover a request, and what they allow a plan to promise."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from beamtrail.models.conformal import GPS, LINE, ONE_BS, SEVERAL_BSS, Promise, goal_of
from beamtrail.plan.settings import STREETS, Settings
from beamtrail.radio.codebook import Codebook
from beamtrail.radio.link import Link

ERRORS = ("location_sigma", "angle_error_deg", "gain_error_db", "pilot_error_db")
LEAST_ERROR_SHARE = 0.9  # a calibration also covers errors that are a little smaller than its own
# Steered codebooks are of one kind if their BS beams differ no more in number. As the loss is against the
# codebook's own best pair, the violated share hardly depends on that number.
BEAM_COUNT_FACTOR = 4.0
_CASES = {
    ONE_BS: "routes with one BS",
    SEVERAL_BSS: "routes with several BSs",
    GPS: "a drive that is placed by GPS",
    LINE: "a line's later days",
}


@dataclass(frozen=True)
class Terms:
    """What a planner must keep to, and what its plans may then say."""

    risk_limit: float | None = None  # None without a promise
    places: int = 0  # behind the bound that sets the limit
    withdrawn: str = ""  # why there is no promise, as a clause
    with_gps: bool = False  # whether that limit also keeps the promise in a drive that is placed by GPS

    @property
    def identity(self) -> dict[str, Any]:
        """Keys of `Plan.model`."""
        if self.risk_limit is None:
            return {"promise": None, "withdrawn": self.withdrawn}
        further = {"cases": [GPS]} if self.with_gps else {}
        return {"promise": {"level": self.risk_limit, "routes": self.places} | further}

    def identity_with(self, on_lines: "Terms") -> dict[str, Any]:
        """`identity`, whose promise also holds the one that `on_lines` gives routes with several BSs."""
        identity = self.identity
        if identity["promise"] and on_lines.risk_limit is not None:
            identity["promise"]["lines"] = on_lines.identity["promise"]
        return identity


def terms_for(
    promises: Sequence[Promise], own_link: Link, settings: Settings, link: Link, cases: Sequence[str]
) -> Terms:
    """The tightest terms among all calibrations that cover a request.

    Args:
        promises: a model's.
        own_link: that model's, for the promises that name none.
        settings: the request's goal.
        link: the request's radios.
        cases: those that occur among the request's routes. Each must be covered.
    """
    if settings.budget:
        return Terms(withdrawn="a budget, and not epsilon, ends the sweeps")
    # A drive is not told the kind of street, so it must keep its promise on each.
    kinds = [replace(settings, streets=streets) for streets in STREETS] if settings.drives else [settings]
    covering: list[Promise] = []
    for case in cases:
        compared = [
            (differences(promise, own_link, goal, link), promise)
            for promise in promises
            if (promise.case or ONE_BS) == case
            for goal in kinds
        ]
        if not compared:
            return Terms(withdrawn=f"the checkpoint is not calibrated for {_CASES[case]}")
        if nearest := min((unlike for unlike, _ in compared), key=len):
            where = "" if case == ONE_BS else f" on {_CASES[case]}"
            return Terms(withdrawn=f"the checkpoint is not calibrated for {' and '.join(nearest)}{where}")
        covering += [promise for unlike, promise in compared if not unlike]
    found = []
    for promise in covering:
        limit = promise.risk_limit(settings.epsilon)
        if limit is None:
            return Terms(withdrawn=promise.obstacle(settings.epsilon))
        found.append((limit, promise.places))
    limit, places = min(found)
    if not settings.drives or list(cases) != [ONE_BS]:
        return Terms(limit, places)
    with_gps = terms_for(promises, own_link, settings, link, [GPS]).risk_limit
    return Terms(limit, places, with_gps=with_gps is not None and with_gps >= limit)


def differences(promise: Promise, own_link: Link, settings: Settings, link: Link) -> list[str]:
    """The options of a request that a promise does not cover; the arguments are those of `terms_for`."""
    goal = goal_of(settings, promise.case or ONE_BS)
    calibrated = promise.link or own_link
    found = [
        f"{field.name}={getattr(goal, field.name)}"
        for field in fields(goal)
        if field.name != "codebook" and not _covers(promise, field.name, getattr(goal, field.name))
    ]
    found += [
        f"{field.name}={getattr(link, field.name)}"
        for field in fields(link)
        if field.name not in ("power_dbm", "noise_dbm", "fixed_beams")
        and getattr(link, field.name) != getattr(calibrated, field.name)
    ]
    codebook = goal.codebook_for(link)
    if not _of_a_kind(codebook, promise.goal.codebook_for(calibrated), exactly=promise.case is None):
        found.append(_described(codebook))
    return found


def _covers(promise: Promise, name: str, value: Any) -> bool:
    calibrated = getattr(goal_of(promise.goal, promise.case or ONE_BS), name)
    if promise.case is None:  # an earlier release's checkpoint keeps the plans that it gave
        return bool(value == calibrated)
    if name in ERRORS:
        return bool(LEAST_ERROR_SHARE * calibrated <= value <= calibrated)
    # Cheaper handovers and finer regions only bring a plan nearer to each point's own best beams.
    if name == "handover_db":
        return bool(value <= calibrated)
    if name == "region_db" and value is not None:
        return bool(value <= (calibrated or 0))
    return bool(value == calibrated)


def _of_a_kind(given: Codebook | None, calibrated: Codebook | None, exactly: bool) -> bool:
    if given is None or calibrated is None:
        return given is calibrated
    if given.steered and calibrated.steered and not exactly:
        counts = given.shape[0], calibrated.shape[0]
        return max(counts) <= BEAM_COUNT_FACTOR * min(counts)
    # The directions are computed from a file's angles or patterns, and processors round them differently.
    return (
        (given.shape, given.steered) == (calibrated.shape, calibrated.steered)
        and np.allclose(given.bs, calibrated.bs, atol=1e-6)
        and np.allclose(given.ue, calibrated.ue, atol=1e-6)
    )


def _described(codebook: Codebook | None) -> str:
    if codebook is None:
        return "a radio without a codebook"
    if codebook.steered:
        return f"a codebook of {codebook.shape[0]} steered BS beams"
    return "this codebook's patterns or weights"

"""The words in which every summary states a plan's goal, its risks and its promise."""

from typing import Any

from beamtrail.plan.settings import Settings

AS_SURVEYED = "the street as surveyed"
NEW_DAY = "a new day"
_RISKS_HOLD = {
    AS_SURVEYED: f"The risks hold for {AS_SURVEYED}. On another day, with other traffic, more points fail.",
    NEW_DAY: f"The risks hold for {NEW_DAY}, with traffic that no trip has seen.",
}
RISK_DAYS = tuple(_RISKS_HOLD)


def counted(count: int, noun: str) -> str:
    """
    >>> counted(1, "sweep"), counted(0, "sweep"), counted(1200, "pilot"), counted(2, "beam switch")
    ('1 sweep', 'no sweep', '1,200 pilots', '2 beam switches')
    """
    plural = "es" if noun.endswith("ch") else "s"
    return f"no {noun}" if count == 0 else f"{count:,} {noun}" + plural * (count > 1)


def criterion_text(settings: Settings) -> str:
    if settings.criterion == "similarity":
        return f"a point is violated at similarity at most {settings.gamma:g}"
    return f"a point is violated at SNR loss over {settings.loss_db:g} dB"


def risks_text(risks_for: str) -> str:
    """Which day the risks hold for, from `Plan.risks_for`."""
    return _RISKS_HOLD[risks_for]


def promise_text(model: dict[str, Any], settings: Settings) -> str:
    """The promise of `Plan.model`, or why there is none."""
    if promise := model.get("promise"):
        silent = len(promise.get("except", ()))
        day = f" on {NEW_DAY}" * ("trips" in promise)
        return (
            f"Promise: on routes like the {promise['routes']} used for calibration, the expected share of "
            f"violated points{day} is at most {settings.epsilon:g}"
            + f", but for the {silent} where nothing was heard" * bool(silent)
            + "."
        )
    if "surprise" in model:
        reason = model.get("withdrawn", "the sweeps contradict the model")
        return f"There is no promise, because {reason}. The risks are too low."
    reason = model.get("withdrawn")
    can_calibrate = "not calibrated" in reason if reason else not settings.budget
    hint = "; 'beamtrail calibrate' can add a promise for this goal" * can_calibrate
    return (
        f"There is no promise, because {reason}. " * bool(reason)
        + f"Risks are the model's estimates{hint}."
    )

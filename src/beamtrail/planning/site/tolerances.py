"""The arguments of a refined survey or drive: how far a site may be off, the speed, and further lanes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from beamtrail.errors import BeamtrailError, check_number
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.shapes import Floats

MAX_SPEED = 150.0  # m/s


@dataclass(frozen=True)
class Tolerances:
    """Standard deviations of what `refine` learns from the sweeps. A 0 takes that fact as stated.

    The defaults suit a BS that was set up by eye, and a vehicle with differential GPS.

    Attributes:
        facing_deg: of the BS's facing. 180 means unknown.
        spacing: of the angles between the BS's beams, as a share of the codebook's. Above 0, the beams may
            also be numbered the other way round.
        gps_lag_s: of the time by which fixes are late. Lags of several times this are found too.
        gps_offset_m: of the lasting offset between the GPS and the BS's stated position, on each axis.
        gps_timing_s: of the change in lag from one drive to the next, which no survey can learn.
        gps_noise_m: of the change in offset from one drive to the next, on each axis, likewise.
        strays: no deviation, but the share of outliers: sweeps whose strongest path is not the direct one.
    """

    facing_deg: float = 180.0
    spacing: float = 0.04
    gps_lag_s: float = 0.4
    gps_offset_m: float = 1.3
    gps_timing_s: float = 0.05
    gps_noise_m: float = 0.2
    strays: float = 0.05

    def __post_init__(self) -> None:
        highest = {"facing_deg": 180, "spacing": 0.3, "gps_lag_s": 5, "gps_timing_s": 5, "strays": 0.9}
        for name, value in vars(self).items():
            check_number(f"tolerances.{name}", value, 0, highest.get(name, 50))
            object.__setattr__(self, name, float(value))

    @classmethod
    def of(cls, refine: "bool | Tolerances | None") -> "Tolerances | None":
        """The meaning of a `refine` argument."""
        if isinstance(refine, Tolerances):
            return refine
        if not isinstance(refine, bool | None):
            raise BeamtrailError(f"refine={refine!r} must be true, false or a Tolerances")
        return cls() if refine else None


def checked_speed(speed: ArrayLike | None, points: int, refine: Tolerances | None) -> Floats | None:
    """[points] m/s from a `speed` argument: one number, or one for each point."""
    if speed is None:
        return None
    if refine is None:
        raise BeamtrailError("a speed is only of use with refine=true")
    try:
        values = np.broadcast_to(np.asarray(speed, dtype=float), points)
    except (TypeError, ValueError) as error:
        raise BeamtrailError(f"speed must be one number, or one for each of the {points} points") from error
    if not ((values >= 0) & (values <= MAX_SPEED)).all():
        raise BeamtrailError(f"speed must be from 0 to {MAX_SPEED:g} m/s, along the route")
    return values


def checked_lanes(
    lanes: Sequence[Geometry] | None, surveyed: Geometry, refine: Tolerances | None
) -> list[Geometry] | None:
    """Other routes that the survey's sweeps can serve."""
    if lanes is None:
        return None
    if refine is None:
        raise BeamtrailError("a plan for other lanes needs refine=true from the start")
    lanes = [lanes] if isinstance(lanes, Geometry) else list(lanes)
    if not lanes or len({lane.name for lane in lanes}) < len(lanes):
        raise BeamtrailError("lanes must be one route or more, each with a name of its own")
    for lane in lanes:
        if not np.allclose(lane.bs, surveyed.bs, rtol=0, atol=0.01):
            raise BeamtrailError(
                f"lane {lane.name!r} has its BS at {lane.bs.tolist()}, and the survey at "
                f"{surveyed.bs.tolist()}"
            )
    return lanes

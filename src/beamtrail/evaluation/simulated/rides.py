"""A terminal's trip along a route, and the fixes that its GPS gives."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from beamtrail.errors import check_count, check_number
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.shapes import Floats, Ints
from beamtrail.radio.simulated import route_seed

TICK_S = 0.1
SPEED_MEMORY_S = 5.0
STOP_S, BRAKING = 4.0, 2.5  # m/s²
MAX_TRIP_S = 3600.0


@dataclass(frozen=True)
class Pace:
    name: str
    speeds: tuple[float, float]  # m/s: each trip draws its mean from this range
    unsteadiness: float  # m/s: standard deviation within a trip
    stops: bool = False  # once, at a random time


WALKING = Pace("walking", (1.0, 1.8), 0.15)
CITY = Pace("city", (6.0, 14.0), 1.0)
STOP_AND_GO = Pace("city, one stop", (6.0, 14.0), 1.0, stops=True)


@dataclass(frozen=True, eq=False)
class Ride:
    time_s: Floats  # [T]
    position: Floats  # [T, 3] m
    point: Ints  # [T] the route point whose channel holds

    @classmethod
    def along(cls, geometry: Geometry, pace: Pace, rate_hz: float, rng: np.random.Generator) -> "Ride":
        """From the route's first point to its last, with the first fix at a random moment."""
        length = geometry.along[-1]
        mean = rng.uniform(*pace.speeds)
        ticks = np.arange(0, min(2 * length / mean + 20, MAX_TRIP_S), TICK_S)
        speed = np.maximum(
            mean + pace.unsteadiness * drift(len(ticks), TICK_S, SPEED_MEMORY_S, rng)[:, 0], 0
        )
        if pace.stops:
            halt = rng.uniform(0, length / mean) + STOP_S / 2
            speed = np.minimum(speed, BRAKING * np.maximum(np.abs(ticks - halt) - STOP_S / 2, 0))
        times = np.arange(rng.uniform(0, 1 / rate_hz), ticks[-1], 1 / rate_hz)
        along = np.interp(times, ticks, (np.cumsum(speed) - speed[0]) * TICK_S)
        times = times[along <= length]
        along = along[along <= length]
        position = np.stack([np.interp(along, geometry.along, axis) for axis in geometry.points.T], axis=1)
        return cls(times, position, np.searchsorted((geometry.along[1:] + geometry.along[:-1]) / 2, along))


@dataclass(frozen=True)
class Rides:
    """How often each route is travelled, and with what GPS."""

    trips: int = 2
    gps_sigma: float = 2.04  # m on each axis
    drift_s: float = 30.0  # how long a drifting error lasts
    seed: int = 0

    def __post_init__(self) -> None:
        check_count("trips", self.trips, 1, 10_000)
        check_number("gps_sigma", self.gps_sigma, 0.01, 50)
        check_number("drift_s", self.drift_s, 0.01)

    def along(
        self, geometry: Geometry, pace: Pace, rate_hz: float
    ) -> Iterator[tuple[Ride, np.random.Generator]]:
        """The trips that have any fix, each with the generator of its further chances."""
        for number in range(self.trips):
            rng = np.random.default_rng([*route_seed(self.seed, geometry.name), number])
            if len((trip := Ride.along(geometry, pace, rate_hz, rng)).point):
                yield trip, rng


def drift(count: int, step_s: float, memory_s: float, rng: np.random.Generator) -> Floats:
    """[count, 2] a Gauss-Markov process of unit variance; independent if `memory_s` is 0."""
    from scipy.signal import lfilter  # slow to import

    kept = np.exp(-step_s / memory_s) if memory_s else 0.0
    noise = rng.normal(size=(count, 2))
    noise[1:] *= np.sqrt(1 - kept**2)
    return lfilter([1], [1, -kept], noise, axis=0) if count else noise

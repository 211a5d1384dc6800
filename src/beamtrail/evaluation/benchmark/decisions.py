"""How long a drive takes to decide at each point."""

import time
from collections.abc import Iterator, Sequence

import numpy as np

from beamtrail.evaluation.benchmark.meters import Row
from beamtrail.models.model import Model
from beamtrail.models.planners import drive_planner
from beamtrail.plan.settings import Settings
from beamtrail.planning.drive.planner import DrivePlanner
from beamtrail.radio.route import Route
from beamtrail.radio.shapes import Floats
from beamtrail.radio.simulated import Faults, SimulatedRadios

PARTS_OF_LONG_ROUTE = 10


def decision_ms(planner: DrivePlanner, route: Route) -> Floats:
    """[M] at each point: choosing pilots, hearing them, and taking in a sweep, without the radio."""
    radios = SimulatedRadios(
        [route.geometry], [route.paths], planner.link, planner.settings.pilots, Faults(1.0)
    )
    drive, only, seconds = planner.start([route.geometry]), np.zeros(1, dtype=int), np.zeros(len(route))
    for point in np.arange(len(route))[:, None]:
        seconds[point] -= time.perf_counter()
        beams = drive.arrive(point)
        seconds[point] += time.perf_counter()
        readings, skeleton = radios.pilots(only, point, beams), radios.sweep(only, point)
        seconds[point] -= time.perf_counter()
        if drive.hear(beams, readings)[0]:
            drive.sweep(only, skeleton)
        seconds[point] += time.perf_counter()
    return 1e3 * seconds


def decisions(model: Model, routes: Sequence[Route], long_route: Route) -> Iterator[Row]:
    planner = drive_planner(model, Settings.preset("drive"))
    decision_ms(planner, routes[0])  # warms up
    times = np.concatenate([decision_ms(planner, route) for route in routes])
    yield Row("One decision, median", float(np.median(times)), "ms")
    yield Row("  99th percentile", float(np.quantile(times, 0.99)), "ms")
    times = decision_ms(planner, long_route)
    first, *_, last = np.array_split(times, PARTS_OF_LONG_ROUTE)
    yield Row(
        f"Along {long_route.geometry.along[-1] / 1e3:.1f} km, 99th percentile",
        float(np.quantile(times, 0.99)),
        "ms",
    )
    yield Row("  median in the first tenth", float(np.median(first)), "ms")
    yield Row("  median in the last tenth", float(np.median(last)), "ms")

"""A drive's time for one decision, and how it grows with a line's length and age."""

import tracemalloc
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from beamtrail.evaluation.benchmark.meters import Row, cpu_clock, process, timed
from beamtrail.evaluation.shared.spacing import direct_beams
from beamtrail.models.model import Model
from beamtrail.models.planners import drive_planner, planner_for
from beamtrail.plan.settings import Settings
from beamtrail.planning.drive.planner import DrivePlanner
from beamtrail.planning.drive.record import TripRecord
from beamtrail.planning.traced import plan_routes
from beamtrail.radio.angles import SPEED_OF_LIGHT, norm
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import Link
from beamtrail.radio.paths import Paths, free_space_gain
from beamtrail.radio.route import Route
from beamtrail.radio.shapes import Floats
from beamtrail.radio.simulated import Faults, SimulatedRadios
from beamtrail.survey.line.line import Line

DRIVE = Settings.preset("drive")
BS_SPACING_M = 100
WALL_Y = 20.0  # m; the BSs stand at y = 0, and the street runs along y = 12


def long_street(metres: int) -> list[Route]:
    """A straight street by a wall, with a BS in every 100 m. In each 50 m, 8 m are hidden from a BS."""
    x = np.arange(float(metres))
    points = np.c_[x, np.full(metres, 12.0), np.ones(metres)]
    mirrored = points * [1, -1, 1] + [0, 2 * WALL_Y, 0]
    routes = []
    for number in range(max(metres // BS_SPACING_M, 1)):
        bs = np.array([(number + 0.5) * min(BS_SPACING_M, metres), 0, 6])
        offsets = np.stack([points, mirrored], axis=1) - bs
        share = np.c_[(x + 3 * number) % 50 >= 8, np.full(metres, 0.2)]
        gain = free_space_gain(norm(offsets), 28.0) * share * (norm(offsets) < 3 * BS_SPACING_M)
        aod = direct_beams(offsets).aod
        paths = Paths(gain, aod, aod * [[-1, -1, -1], [-1, 1, -1]], norm(offsets) / SPEED_OF_LIGHT)
        routes.append(
            Route(Geometry.of("street", points, bs, 90, bs_name=f"bs{number}"), paths.strongest(2))
        )
    return routes


def radios_on(line: Sequence[Route]) -> dict[str, Any]:
    """A simulated radio for each BS, as `plan_drive` takes them."""
    radios = SimulatedRadios(
        [r.geometry for r in line], [r.paths for r in line], Link(), DRIVE.pilots, Faults(1.0)
    )

    def radio(bs: np.ndarray) -> Any:
        return SimpleNamespace(
            pilots=lambda point, beams: radios.pilots(bs, np.array([point]), beams[None])[0],
            sweep=lambda point: radios.sweep(bs, np.array([point]))[0],
        )

    return {route.geometry.bs_name: radio(np.array([bs])) for bs, route in enumerate(line)}


def decision_ms(planner: DrivePlanner, line: Sequence[Route], earlier: list[TripRecord]) -> Floats:
    """[M] to choose pilots, hear them and take in a sweep, without the radio. The trip joins `earlier`."""
    radios = list(radios_on(line).values())
    trip = planner.trip([route.geometry for route in line], earlier)
    seconds = np.zeros(len(line[0]))
    for point in range(len(seconds)):
        asked, seconds[point] = timed(partial(trip.arrive, point), clock=cpu_clock)
        heard = {bs: radios[bs].pilots(point, beams) for bs, beams in asked.items()}
        bs, spent = timed(partial(trip.hear, heard), clock=cpu_clock)
        seconds[point] += spent
        if bs is not None:
            seconds[point] += timed(partial(trip.sweep, bs, radios[bs].sweep(point)), clock=cpu_clock)[1]
    earlier.append(trip.record())
    return 1e3 * seconds


def decisions(model: Model, routes: Sequence[Route], long_route: Route) -> Iterator[Row]:
    planner = drive_planner(model, DRIVE)
    decision_ms(planner, routes[:1], [])  # warms up
    street = long_street(max(4 * len(routes), 10))
    earlier: list[TripRecord] = []
    for label, times in (
        ("One decision", np.concatenate([decision_ms(planner, [route], []) for route in routes])),
        (
            f"On the third trip past {len(street)} BS(s)",
            [decision_ms(planner, street, earlier) for _ in range(3)][-1],
        ),
    ):
        yield Row(f"{label}, median", float(np.median(times)), "ms")
        yield Row("  99th percentile", float(np.quantile(times, 0.99)), "ms")
    times = decision_ms(planner, [long_route], [])
    first, *_, last = np.array_split(times, 10)
    yield Row(
        f"Along {long_route.geometry.along[-1] / 1e3:.1f} km, 99th percentile",
        float(np.quantile(times, 0.99)),
        "ms",
    )
    yield Row("  median in the first tenth", float(np.median(first)), "ms")
    yield Row("  median in the last tenth", float(np.median(last)), "ms")


def by_length(model: Model, metres: int) -> Iterator[Row]:
    """Both presets on a street of a tenth of that length, and on the whole."""
    for preset in ("drive", "recommended"):
        planner = planner_for(model, Settings.preset(preset), Link())
        plan_routes(long_street(10), planner)  # warms up
        for street in map(long_street, (max(metres // 10, 2), metres)):
            count = len(street[0])
            seconds = timed(partial(plan_routes, street, planner), clock=cpu_clock)[1]
            yield Row(
                f"{preset}: {count:,} m with {len(street)} BS(s)", 1e3 * seconds / count, "ms a metre"
            )
            tracemalloc.start()
            plan_routes(street, planner)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            yield Row("  peak memory", peak / 2**10 / count, "kB a metre")


def by_age(model: Model, metres: int, trips: int, folder: Path) -> Iterator[Row]:
    """A line after a tenth of that many trips, and after all. Most are copies of its first few."""
    street = long_street(metres)
    radios = radios_on(street)
    state = folder / "line.db"
    line = Line(state, [route.geometry for route in street], checkpoint=model)
    for _ in range(3):
        line.drive(radios)
    records = line.earlier()
    for age in (trips // 10, trips):
        for number in range(len(line.trips()), age):
            line.add_trip(records[number % len(records)])
        line, seconds = timed(partial(Line.resume, state, checkpoint=model), 3, cpu_clock)
        yield Row(f"After {age:,} trips of {metres} m: resume", 1e3 * seconds, "ms")
        yield Row("  a trip", timed(partial(line.drive, radios), clock=cpu_clock)[1], "s")
        yield Row("  the plan", timed(line.plan, clock=cpu_clock)[1], "s")
        peak = process(folder, "-c", "import beamtrail; beamtrail.Line.resume('line.db').plan()")[1]
        yield Row("  peak memory of a new process that plans it", peak, "MB")

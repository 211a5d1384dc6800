"""How fast a survey answers and a look-up runs."""

import time
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from beamtrail.evaluation.benchmark.meters import Row, process, timed
from beamtrail.models.model import Model
from beamtrail.plan.lookup.lookup import GPS_SIGMA_M, Lookup
from beamtrail.plan.plan import Plan
from beamtrail.plan.planfile import save_plan
from beamtrail.plan.settings import Settings
from beamtrail.radio.codebook import Codebook
from beamtrail.radio.route import Route
from beamtrail.radio.simulated import sweep_powers_dbm
from beamtrail.survey.guided import Survey

REPEATS = 3


def survey_steps(routes: Sequence[Route], model: Model, folder: Path) -> Iterator[Row]:
    """A step is `tell`, with its write to disk, and the next `ask`."""
    rng = np.random.default_rng(0)
    codebook = Codebook.dft(model.link, 2)
    for kind in ("paths", "powers", "powers, refined"):
        settings = Settings.preset(codebook=None if kind == "paths" else 2)
        seconds = []
        for index, route in enumerate(routes):
            state = folder / f"{kind}{index}.json"
            refine = kind.endswith("refined")
            survey = Survey(state, route.geometry, settings, checkpoint=model, refine=refine)
            facing = route.geometry.facing(model.link)
            request = survey.ask()
            while request:
                channel = route.paths[request.point]
                here = facing[request.point]
                result = channel if kind == "paths" else sweep_powers_dbm(channel, codebook, here, rng)
                start = time.perf_counter()
                survey.tell(result)
                request = survey.ask()
                seconds.append(time.perf_counter() - start)
        slow = 1e3 * float(np.quantile(seconds, 0.95))
        yield Row(f"Survey step from {kind}, 95th percentile", slow, "ms")


def lookup_starts(plan: Plan, folder: Path) -> Iterator[Row]:
    x, y, _ = plan.routes[0].points[0].tolist()
    save_plan(Plan(plan.routes[:1], plan.settings, plan.link), folder / "plan.json")
    (folder / "positions.csv").write_text(f"x,y\n{x},{y}\n")
    commands = {
        "Python": ["-c", f"import beamtrail; beamtrail.Lookup('plan.json').at({x}, {y})"],
        "the command": ["-m", "beamtrail", "lookup", "positions=positions.csv"],
    }
    for name, words in commands.items():
        seconds = float(np.median([process(folder, *words)[0] for _ in range(REPEATS)]))
        yield Row(f"Look-up from {name}, whole process", seconds, "s")


def lookups(plan: Plan, count: int) -> Iterator[Row]:
    rng = np.random.default_rng(0)
    lookup = Lookup(plan)
    route = plan.routes[0]
    # Drive after drive, with ten fixes a second and ten to a point.
    tick = np.arange(count) % (10 * len(route.points))
    fixes = route.points[tick // 10, :2] + rng.normal(0, GPS_SIGMA_M, (count, 2))
    times = tick / 10
    few = np.c_[fixes, times][:10_000].tolist()

    def one_by_one(tracked: bool) -> None:
        for x, y, time_s in few:
            lookup.at(x, y, route.route, time_s=time_s if tracked else None)

    for label, tracked in (("One position", False), ("One position, tracked", True)):
        yield Row(label, 1e6 * timed(partial(one_by_one, tracked), REPEATS)[1] / len(few), "µs")

    which = rng.integers(len(plan.routes), size=count)
    names = [plan.routes[index].route for index in which.tolist()]
    middles = np.array([other.points[len(other.points) // 2, :2] for other in plan.routes])
    mixed = middles[which] + rng.normal(0, 2 * GPS_SIGMA_M, (count, 2))
    part = slice(count // 50 + 1)
    for label, call in (
        ("on one route", partial(lookup.regions, fixes, route.route)),
        ("on shuffled routes", partial(lookup.regions, mixed, names)),
        ("with tracking", partial(lookup.regions, fixes[part], route.route, time_s=times[part])),
    ):
        regions, seconds = timed(call, REPEATS)
        yield Row(f"Batch {label}", len(regions) / 1e6 / seconds, "million/s")

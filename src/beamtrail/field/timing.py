"""How fast a survey answers and a look-up runs, for the benchmark."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from beamtrail.field.simulated.sweeps import sweep_powers_dbm
from beamtrail.field.survey import Survey
from beamtrail.files import shipped
from beamtrail.learning.model import Model
from beamtrail.partitioning import plan_routes
from beamtrail.planning.plan import Plan
from beamtrail.planning.planfile import save_plan
from beamtrail.planning.settings import Settings
from beamtrail.radio.codebook import Codebook
from beamtrail.runtime.lookup import GPS_SIGMA_M, Lookup
from beamtrail.traces.formats import load_routes
from beamtrail.traces.route import Route

Row = tuple[str, float, str, str]  # label, value, unit, and the target in words (or none)


def field_timings(
    routes: Sequence[Route] = (), model: Model | None = None, batch: int = 1_000_000
) -> list[Row]:
    """Wall-clock figures on up to 20 routes of one BS each; by default shipped ones. Takes some seconds."""
    routes, model = (
        list(routes or load_routes(shipped("data/test/etoile-street.npz")))[:20],
        model or Model.load(),
    )
    planner = model.planner(Settings.preset())
    plan = Plan(tuple(plan_routes(routes, planner)), planner.settings, planner.link)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        return [*_survey(routes, model, folder), *_starts(plan, folder), *_lookups(plan, batch)]


def _survey(routes: Sequence[Route], model: Model, folder: Path) -> list[Row]:
    """A step is `tell`, with its write to disk, and the next `ask`."""
    rows, rng, codebook = [], np.random.default_rng(0), Codebook.dft(model.link, 2)
    for kind, settings in (("paths", Settings.preset()), ("powers", Settings.preset(codebook=2))):
        steps = []
        for index, route in enumerate(routes):
            survey = Survey(folder / f"{kind}{index}.json", route.geometry, settings, checkpoint=model)
            request = survey.ask()
            while request:
                channel, facing = (
                    route.paths[request.point],
                    route.geometry.facing(model.link)[request.point],
                )
                result = channel if kind == "paths" else sweep_powers_dbm(channel, codebook, facing, rng)
                start = time.perf_counter()
                survey.tell(result)
                request = survey.ask()
                steps.append(time.perf_counter() - start)
        rows.append(
            (
                f"survey step from {kind}, 95th percentile",
                1e3 * float(np.quantile(steps, 0.95)),
                "ms",
                "<= 100",
            )
        )
    return rows


def _starts(plan: Plan, folder: Path) -> list[Row]:
    route, (x, y, _) = plan.routes[0].route, plan.routes[0].points[0].tolist()
    save_plan(Plan(plan.routes[:1], plan.settings, plan.link), folder / "plan.json")
    (folder / "positions.csv").write_text(f"x,y\n{x},{y}\n")
    script = f"from beamtrail.runtime.lookup import Lookup; Lookup('plan.json').at({x}, {y}, {route!r})"
    commands = {
        "Python": ["-c", script],
        "the command": ["-m", "beamtrail", "lookup", "positions=positions.csv"],
    }

    def seconds(words: list[str]) -> float:
        return _best(
            lambda: subprocess.run([sys.executable, *words], cwd=folder, check=True, capture_output=True)
        )

    return [
        (f"look-up from {name}, whole process", seconds(words), "s", "<= 0.5")
        for name, words in commands.items()
    ]


def _lookups(plan: Plan, batch: int) -> list[Row]:
    rng, lookup = np.random.default_rng(0), Lookup(plan)
    longest = max(plan.routes, key=lambda route: len(route.points))
    name, count = longest.route, len(longest.points)
    # Drive after drive, with ten fixes a second and ten to a point.
    tick = np.arange(batch) % (10 * count)
    fixes, times = longest.points[tick // 10, :2] + rng.normal(0, GPS_SIGMA_M, (batch, 2)), tick / 10
    few = np.c_[fixes, times][:10_000].tolist()
    which = rng.integers(len(plan.routes), size=batch)
    names = [plan.routes[index].route for index in which.tolist()]
    middles = np.array([route.points[len(route.points) // 2, :2] for route in plan.routes])
    mixed = middles[which] + rng.normal(0, 2 * GPS_SIGMA_M, (batch, 2))
    alone = _best(lambda: [lookup.at(x, y, name) for x, y, _ in few])
    tracked = _best(lambda: [lookup.at(x, y, name, time_s=t) for x, y, t in few])
    part = batch // 50 + 1
    return [
        ("one position", 1e6 * alone / len(few), "µs", "<= 50"),
        ("one position, tracked", 1e6 * tracked / len(few), "µs", "<= 50"),
        (
            "batch on one route",
            batch / 1e6 / _best(lambda: lookup.regions(fixes, name)),
            "million/s",
            ">= 1",
        ),
        (
            "batch on shuffled routes",
            batch / 1e6 / _best(lambda: lookup.regions(mixed, names)),
            "million/s",
            ">= 1",
        ),
        (
            "batch, tracked",
            part / 1e6 / _best(lambda: lookup.regions(fixes[:part], name, time_s=times[:part])),
            "million/s",
            "",
        ),
    ]


def _best(work: Callable[[], object]) -> float:
    """Seconds of the fastest of three runs."""
    taken = []
    for _ in range(3):
        start = time.perf_counter()
        work()
        taken.append(time.perf_counter() - start)
    return min(taken)

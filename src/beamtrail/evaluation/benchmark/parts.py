"""The benchmark's parts. Each docstring is printed as that part's method."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import cycle, islice
from pathlib import Path

import numpy as np

from beamtrail.evaluation.benchmark.decisions import by_age, by_length, decisions
from beamtrail.evaluation.benchmark.meters import Row, process, timed
from beamtrail.evaluation.benchmark.survey_lookup import lookup_starts, lookups, survey_steps
from beamtrail.files import shipped
from beamtrail.io.traces.formats import load_routes, save_routes
from beamtrail.models.model import Model
from beamtrail.models.planners import drive_planner
from beamtrail.plan.plan import Plan
from beamtrail.plan.settings import Settings
from beamtrail.planning.sweeps.planner import MAX_BLOCK_M
from beamtrail.planning.sweeps.routes import plan_views
from beamtrail.planning.traced import plan_routes
from beamtrail.radio.route import Route

GOALS = {
    "static, similarity": Settings(),
    "static, snr_loss": Settings("snr_loss"),
    "recommended": Settings.preset(),
    "recommended with location error": Settings.preset(location_sigma=2.04),
}


@dataclass(frozen=True, eq=False)
class Rig:
    model: Model
    count: int  # routes
    folder: Path  # scratch

    def routes(
        self, points: int, count: int, layouts: tuple[str, ...] = ("beside", "street")
    ) -> list[Route]:
        """Shipped test routes of that length, repeated under new names as needed."""
        files = (shipped(f"data/test/etoile-{layout}.npz") for layout in layouts)
        found = [route for file in files for route in load_routes(file) if len(route) == points]
        np.random.default_rng(0).shuffle(found)
        return [
            replace(route, geometry=replace(route.geometry, name=f"r{index:06}"))
            for index, route in enumerate(islice(cycle(found), count))
        ]

    def command(self, *words: str, status: int = 0) -> tuple[float, float]:
        return process(self.folder, "-m", "beamtrail", *words, status=status)


def planning(rig: Rig) -> Iterator[Row]:
    """Etoile routes of 30 m, both layouts: Sionna RT once warm, against planning (median of 3)."""
    from beamtrail.tracing.scene import Scene, Solver

    scene = Scene("etoile", Solver())
    routes = rig.routes(30, rig.count)
    for route in routes[:3]:
        scene.trace(route.geometry.bs, route.geometry.points)
    _, tracing = timed(lambda: [scene.trace(route.geometry.bs, route.geometry.points) for route in routes])
    yield Row(f"Tracing {rig.count} routes", tracing, "s")
    for name, settings in (GOALS | {"drive, simulated": Settings.preset("drive")}).items():
        planner = drive_planner(rig.model, settings) if settings.drives else rig.model.planner(settings)
        _, seconds = timed(partial(plan_routes, routes, planner), 3)
        yield Row(f"Planning them: {name}", seconds, "s")
        yield Row("  as a share of tracing", 100 * seconds / tracing, "%")


def whole_process(rig: Rig) -> Iterator[Row]:
    """`partition preset=recommended` as a new process on such routes, picture included."""
    checkpoint = rig.model.save(rig.folder / "model")
    measured: list[float] = []
    for count in (rig.count, 10 * rig.count, 100 * rig.count):
        save_routes(rig.routes(30, count), rig.folder / "routes.npz")
        seconds, peak = rig.command(
            "partition", "preset=recommended", "routes=routes.npz", f"checkpoint={checkpoint}"
        )
        yield Row(f"{count} routes", seconds, "s")
        yield Row("  peak memory", peak, "MB")
        if measured:
            yield Row("  against a tenth of the routes", seconds / measured[-1], "x")
        measured.append(seconds)


def long_route(rig: Rig) -> Iterator[Row]:
    """A route of 80 m walked to and fro for 1,000 points; and K on 80 m routes as the bound is halved."""
    routes = rig.routes(80, min(rig.count, 120))
    walk = _to_and_fro(routes[0], 1000)
    for name, settings in GOALS.items():
        yield Row(
            f"1,000 points: {name}",
            timed(partial(plan_routes, [walk], rig.model.planner(settings)))[1],
            "s",
        )
    for name in ("static, snr_loss", "recommended"):
        for bound in (MAX_BLOCK_M, MAX_BLOCK_M / 2):
            plans = plan_routes(routes, replace(rig.model.planner(GOALS[name]), max_block_m=bound))
            yield Row(
                f"K with blocks up to {bound:g} m: {name}",
                float(np.mean([len(p.measured) for p in plans])),
                "",
            )


def training(rig: Rig) -> Iterator[Row]:
    """One epoch of one example for each point of the routes, set-up and validation included."""
    from beamtrail.training.pipeline import one_epoch
    from beamtrail.training.recipe import Recipe

    routes = load_routes(shipped("data/train"))

    def epoch(part: list[Route]) -> None:
        one_epoch(rig.model, part, Recipe(max_epochs=1, epoch_examples=sum(map(len, part)), workers=1))

    epoch(routes[:20])
    tenth, whole = (timed(partial(epoch, part))[1] for part in (routes[::10], routes))
    yield Row(f"{len(routes[::10])} routes", tenth, "s")
    yield Row(f"{len(routes)} routes", whole, "s")
    yield Row("  against a tenth of the routes", whole / tenth, "x")


def tables(rig: Rig) -> Iterator[Row]:
    """`load_routes` on a paths table, as a new process."""
    measured: list[float] = []
    for scale in (21, 210):
        routes = rig.routes(30, scale * rig.count)
        save_routes(routes, rig.folder / "routes.csv")
        seconds, peak = process(rig.folder, "-c", "import beamtrail; beamtrail.load_routes('routes.csv')")
        rows = sum(int(np.maximum(route.paths.valid.sum(axis=1), 1).sum()) for route in routes)
        yield Row(f"{rows:,} rows", seconds, "s")
        yield Row("  peak memory", peak, "MB")
        if measured:
            yield Row("  against a tenth of the rows", seconds / measured[-1], "x")
        measured.append(seconds)


def startup(rig: Rig) -> Iterator[Row]:
    """Whole processes."""
    yield Row("partition --help", rig.command("partition", "--help")[0], "s")
    yield Row("A mistyped option", rig.command("partition", "epsilom=1", status=2)[0], "s")
    yield Row("partition with no arguments", rig.command("partition")[0], "s")


def field(rig: Rig) -> Iterator[Row]:
    """Etoile routes of 80 m, preset=recommended; look-ups are the median of 3 runs."""
    routes = rig.routes(80, max(rig.count // 10, 1))
    planner = rig.model.planner(Settings.preset())
    plan = Plan(tuple(plan_routes(routes, planner)), planner.settings, planner.link)
    yield from survey_steps(routes, rig.model, rig.folder)
    yield from lookup_starts(plan, rig.folder)
    yield from lookups(plan, 5000 * rig.count)


def drive(rig: Rig) -> Iterator[Row]:
    """Hard Etoile routes of 40 m, a made-up street, and a route driven to and fro; CPU time."""
    routes = rig.routes(40, max(rig.count // 2, 1), ("hard",))
    yield from decisions(rig.model, routes, _to_and_fro(routes[0], 50 * rig.count))


def stations(rig: Rig) -> Iterator[Row]:
    """A made-up street with a BS in every 100 m, planned from traces; CPU time."""
    yield from by_length(rig.model, 25 * rig.count)


def line(rig: Rig) -> Iterator[Row]:
    """Such a street as a `Line` in a file, as its trips add up; CPU time."""
    yield from by_age(rig.model, max(2 * rig.count, 10), max(5 * rig.count, 10), rig.folder)


def on_demand(rig: Rig) -> Iterator[Row]:
    """Etoile routes of 80 m, preset=recommended, once warm: tracing every point against only the sweeps."""
    from beamtrail.tracing.sampling import Sampling
    from beamtrail.tracing.site import Deployment

    site = Deployment("etoile", max(rig.count // 10, 1), sampling=Sampling(lengths_m=(80,), seed=1))
    planner = rig.model.planner(Settings.preset())
    geometries = site.geometries

    def whole() -> object:
        return plan_routes([Route(g, site.scene.trace(g.bs, g.points)) for g in geometries], planner)

    asked = partial(plan_views, [[geometry] for geometry in geometries], site.trace_many, planner)
    full, partly = ([timed(call)[1] for _ in range(2)][1] for call in (whole, asked))
    yield Row(f"{len(geometries)} routes, every point", full, "s")
    yield Row("  only the swept points", partly, "s")
    yield Row("  time saved", 100 * (1 - partly / full), "%")


def _to_and_fro(route: Route, points: int) -> Route:
    last = len(route) - 1
    return route[np.abs((np.arange(points) + last) % (2 * last) - last)]


PARTS: dict[str, Callable[[Rig], Iterator[Row]]] = {
    part.__name__: part
    for part in (
        planning,
        whole_process,
        long_route,
        training,
        tables,
        startup,
        field,
        drive,
        stations,
        line,
        on_demand,
    )
}

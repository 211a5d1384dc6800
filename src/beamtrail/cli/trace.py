"""`beamtrail trace`"""

from beamtrail.cli.options import Options
from beamtrail.cli.printing import progress
from beamtrail.errors import check_count
from beamtrail.jobs import Jobs
from beamtrail.traces.formats import save_routes
from beamtrail.tracing.campaign import trace_sampled
from beamtrail.tracing.sampling import Sampling
from beamtrail.tracing.scene import Solver


def run(options: Options) -> None:
    count = int(options["routes"])
    check_count("routes", count, 1)
    sampling = Sampling(
        options["layout"], tuple(options["length"]), options["curved"], options["spacing"],
        options["bs_height"], options["ue_height"], options["seed"],
    )  # fmt: skip
    solver = Solver(options["frequency_ghz"], options["depth"], options["rays"], options["keep_paths"])
    jobs = Jobs.beside(options["out"], options["ray"])
    routes = trace_sampled(options["scene"], count, sampling, solver, jobs)
    save_routes(progress(routes, count, "route"), options["out"])
    jobs.clear()
    print(f"Wrote {count} routes to {options['out']}")

"""`beamtrail convert`"""

from collections import deque
from pathlib import Path

from beamtrail.cli.options import Options
from beamtrail.cli.printing import printable
from beamtrail.cli.reading import reading_from
from beamtrail.errors import BeamtrailError
from beamtrail.files import refuse_overwrite
from beamtrail.io.traces.formats import check_output, iter_batches, save_routes, source_files
from beamtrail.io.traces.summary import SourceSummary
from beamtrail.jobs.progress import progress


def run(options: Options) -> None:
    source, out, reading = options["source"], options["out"], reading_from(options)
    if not source:
        raise BeamtrailError("name what to convert with source=PATH, and the result with out=FILE")
    if out:
        check_output(out)
        polyline = reading.polyline if isinstance(reading.polyline, str | Path) else None
        refuse_overwrite(out, polyline, *source_files(source, reading))
    summary = SourceSummary(reading)
    routes = progress(summary.watch(iter_batches(source, reading)), None, "route")
    if out:
        save_routes(routes, out)
    else:
        deque(routes, maxlen=0)
    last = ""
    for label, text in summary.facts():
        print(f"{label if label != last else '':<15}{printable(text)}")
        last = label
    print(printable(f"Wrote {out}") if out else "Nothing was written; add out=FILE.npz or out=FILE.csv")

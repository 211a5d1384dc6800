"""`beamtrail lookup`"""

import gzip
import sys
from pathlib import Path

from beamtrail.cli.options import Options
from beamtrail.errors import BeamtrailError, warn
from beamtrail.files import atomic, refuse_overwrite
from beamtrail.plan.lookup.lookup import Lookup
from beamtrail.plan.lookup.tables import look_up_table


def run(options: Options) -> None:
    source = options["positions"]
    out = options["out"]
    if source is None:
        raise BeamtrailError("name the table of positions: beamtrail lookup plan=FILE positions=FILE")
    if out:
        refuse_overwrite(out, source, options["plan"])
    lookup = Lookup(options["plan"], **{n: options[n] for n in ("gps_sigma", "off_route_m", "by_bearing")})
    answers = look_up_table(
        lookup,
        source,
        track=options["track"],
        keep=[str(name) for name in options["keep"]],
        columns=options["columns"],
        encoding=options["encoding"],
    )
    count = len(answers.match_of)
    off = answers.off_route
    if off == count:
        warn(f"{source}: every position is off route; are they in the plan's coordinates?")
    if not out:
        sys.stdout.writelines(answers.csv())
        return
    opener = gzip.open if Path(out).suffix.lower() == ".gz" else open
    with atomic(out) as scratch, opener(scratch, "wt", encoding="utf-8", newline="") as file:
        file.writelines(answers.csv())
    print(f"Looked up {count:,} positions, {off:,} of them off route. Wrote {out}")

"""`beamtrail benchmark`"""

import math
import os
import platform
import tempfile
from pathlib import Path

from beamtrail.cli.options import Options
from beamtrail.cli.printing import printable
from beamtrail.errors import check_choice, check_count
from beamtrail.evaluation.benchmark.parts import PARTS, Rig
from beamtrail.models.model import Model


def run(options: Options) -> None:
    for name in options["parts"]:
        check_choice("parts", name, PARTS)
    check_count("routes", options["routes"], 1)
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    with tempfile.TemporaryDirectory() as scratch:
        rig = Rig(Model.load(options["checkpoint"], options["trust"]), options["routes"], Path(scratch))
        for name in options["parts"]:
            print(f"\n{name}: {PARTS[name].__doc__}", flush=True)
            for row in PARTS[name](rig):
                known = not math.isnan(row.value)
                figure = f"{row.value:>14,.2f} {row.unit}" if known else "not measured on this system"
                print(printable(f"  {row.label:<58}{figure}".rstrip()), flush=True)

"""The options of `schemas/reading.py`."""

import json
from dataclasses import fields
from pathlib import Path

from beamtrail.cli.options import Options
from beamtrail.errors import BeamtrailError
from beamtrail.io.tables import shared
from beamtrail.io.traces.reading import Reading


def reading_from(options: Options) -> Reading:
    chosen = {field.name: options[field.name] for field in fields(Reading)}
    if options.get("stations") or not str(options.get("codebook") or 0).isdecimal():
        chosen["columns"] = shared(chosen["columns"])
    polyline = chosen["polyline"]
    if (
        isinstance(polyline, str)
        and polyline.lstrip().startswith("[")
        and not Path(polyline[:200]).is_file()
    ):
        try:
            chosen["polyline"] = json.loads(polyline)
        except (ValueError, RecursionError):
            raise BeamtrailError(
                f"polyline={polyline[:80]} is neither a file nor a list of corners like [[0,0],[30,5]]"
            ) from None
    return Reading(**chosen)

"""The options of `beamtrail benchmark`."""

from dataclasses import dataclass
from typing import Any

from beamtrail.cli.schemas.fields import option, source, trusted_classes


@dataclass
class BenchmarkOptions:
    """Measure speed and memory on this machine.

    It takes about ten minutes; leave the machine otherwise idle.
    """

    parts: list[Any] = option(
        [
            "planning",
            "whole_process",
            "long_route",
            "training",
            "tables",
            "startup",
            "field",
            "drive",
            "stations",
            "line",
            "on_demand",
        ],
        "what to measure; planning and on_demand need the trace extra",
    )
    routes: int = option(200, "routes of 30 m to plan and to trace")
    checkpoint: str | None = source(None, "a trained model (default: the shipped one)")
    trust: list[str] | None = trusted_classes()

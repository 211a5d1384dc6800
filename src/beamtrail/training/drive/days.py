"""Lines that were traced on several days, from which a drive learns what stays and what passes."""

from collections.abc import Sequence
from pathlib import Path

from beamtrail.files import shipped
from beamtrail.io.traces.formats import load_routes
from beamtrail.models.places import Place, overlap
from beamtrail.radio.route import Route, by_name

SHIPPED = "data/train/days", "data/train/lines"

LineDays = Sequence[Sequence[Route]]  # one line: for each day, one route for each BS


def load_days(*folders: Path) -> list[LineDays]:
    """The lines of folders that hold one file of traces for each day; by default, the shipped ones."""
    lines: list[LineDays] = []
    for folder in folders or map(shipped, SHIPPED):
        days = [by_name(load_routes(file)) for file in sorted(folder.glob("day-*"))]
        lines += zip(*days, strict=True)
    return lines


def apart_from(lines: Sequence[LineDays], places: Sequence[Place]) -> list[LineDays]:
    """The lines that touch none of the places."""
    touching, _ = overlap(places, [line[0][0] for line in lines])
    return [line for line, touches in zip(lines, touching, strict=True) if not touches]

"""Read a folder that holds the same lines on several days."""

from pathlib import Path

import numpy as np

from beamtrail.errors import BeamtrailError
from beamtrail.evaluation.lines.truth import Days
from beamtrail.files import StrPath
from beamtrail.io.traces.formats import load_routes, source_files
from beamtrail.io.traces.reading import Reading
from beamtrail.plan.matching import SAME_POINT_M
from beamtrail.planning.stations import check_views
from beamtrail.radio.route import Route, by_name


def read_days(folder: StrPath, reading: Reading | None = None) -> list[Days]:
    """Each line of a folder that has one file of traces a day, in the order of the files' names."""
    if not Path(folder).is_dir():
        raise BeamtrailError(
            f"{folder}: no such folder; days= needs one with a file of traces for each day"
        )
    files = source_files(folder, reading)
    if len(files) < 2:
        raise BeamtrailError(
            f"{folder}: needs two days or more: one to learn from, and a later one to score"
        )
    lines = [[views] for views in by_name(load_routes(files[0], reading))]
    if not lines:
        raise BeamtrailError(f"{files[0]}: has no routes")
    for file in files[1:]:
        today = {_key(route): route for route in load_routes(file, reading)}
        for days in lines:
            days.append([_again(first, today, file, files[0]) for first in days[0]])
    for days in lines:
        check_views([route.geometry for route in days[0]])
    return list(lines)


def _key(route: Route) -> tuple[object, ...]:
    return route.name, route.geometry.bs_name or tuple(route.geometry.bs.round(1))


def _again(first: Route, today: dict[tuple[object, ...], Route], file: Path, first_file: Path) -> Route:
    """The first day's route with another day's paths."""
    about = f"route {first.name!r}" + f" of BS {first.geometry.bs_name!r}" * bool(first.geometry.bs_name)
    if (route := today.get(_key(first))) is None:
        raise BeamtrailError(f"{file}: lacks {about}, which {first_file.name} has")
    was, now = (np.r_[own.geometry.points, [own.geometry.bs]] for own in (first, route))
    if was.shape != now.shape or np.abs(was - now).max() > SAME_POINT_M:
        raise BeamtrailError(f"{file}: {about} has other points or another BS than in {first_file.name}")
    return Route(first.geometry, route.paths, route.frequency_ghz, route.scene, route.layout)

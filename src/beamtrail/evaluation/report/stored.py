"""Open the files of an evaluation again, whichever release wrote them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from beamtrail.errors import BeamtrailError
from beamtrail.evaluation.report.file_format import (
    FINDINGS,
    ROUTE_HEADER,
    ROUTES,
    SUMMARY,
    SUMMARY_HEADER,
    VERSION,
)
from beamtrail.files import StrPath, parse_stored
from beamtrail.io.tables import read_table

Columns = dict[str, np.ndarray]  # [rows] text, or numbers with NaN for an empty cell

_TEXT = ("method", "setting", "route", "layout", "streets", "location", "sight", "measure")
# With a codebook, version 1 held these against an unquantised beam.
_CORRECTED = ("top1", "top1_1db", "topk", "topk_1db", "rsrp_difference_db")


@dataclass(frozen=True, eq=False)
class Evaluation:
    """An evaluation's folder, with today's columns. `pandas.DataFrame` takes both tables.

    Attributes:
        run: results.json as it was written.
        routes: the columns of results.csv.
        summary: the columns of summary.csv.
    """

    run: dict[str, Any]
    routes: Columns
    summary: Columns


def load_evaluation(source: StrPath) -> Evaluation:
    """Read what `beamtrail evaluate` wrote.

    A figure of version 1 whose column has changed its meaning moves to a name that fits it. What that
    version did not measure is NaN.

    Args:
        source: the output folder, or its results.json.
    """
    path = Path(source) / FINDINGS if Path(source).is_dir() else Path(source)
    try:
        run = parse_stored(path.read_bytes(), path, "evaluation", VERSION)
    except OSError as error:
        raise BeamtrailError(f"{path}: cannot be read: {error.strerror}") from error
    if run.get("version") not in (1, VERSION):
        raise BeamtrailError(f"{path}: its version must be a whole number from 1 to {VERSION}")
    routes = _columns(path.with_name(ROUTES), ("method", "setting", "route", "sweeps"), ROUTE_HEADER)
    summary = _columns(path.with_name(SUMMARY), SUMMARY_HEADER, SUMMARY_HEADER)
    if run["version"] == 1:
        try:
            quantised = {name for name, settings in run["presets"].items() if settings["codebook"]}
        except (AttributeError, KeyError, TypeError) as error:
            raise BeamtrailError(f"{path}: its presets are damaged: {error!r}") from error
        routes = _routes_from_v1(routes, quantised)
        summary = _summary_from_v1(summary, quantised)
    return Evaluation(run, routes, summary)


def _columns(path: Path, required: tuple[str, ...], header: tuple[str, ...]) -> Columns:
    table = read_table(path, required, [name for name in header if name not in required])
    for name in ("method", "setting"):
        table.refuse(np.array(table.text(name)) == "", name, "stands where every row of results has a name")
    return {
        name: np.array(table.text(name), dtype=object) if name in _TEXT else table.numbers(name, blank=True)
        for name in header
    }


def _routes_from_v1(old: Columns, quantised: set[str]) -> Columns:
    snapped = _with_codebook(old, quantised)
    new = old | {
        "method": _renamed(old["method"]),
        "streets": np.full(len(snapped), "ordinary", dtype=object),
        "sweeps": np.where(old["method"] == "lookup_table", old["regions"], old["sweeps"]),
        "visits": old["sweeps"],
        "pilots": np.zeros(len(snapped)),
    }
    for name in (prefix + measure for prefix in ("", "gps_") for measure in _CORRECTED):
        new[f"{name}_unquantised"] = np.where(snapped, old[name], np.nan)
        new[name] = np.where(snapped, np.nan, old[name])
    return new


def _summary_from_v1(old: Columns, quantised: set[str]) -> Columns:
    measure = old["measure"].copy()
    tabled = old["method"] == "lookup_table"
    measure[_with_codebook(old, quantised) & np.isin(measure, _CORRECTED)] += "_unquantised"
    measure[tabled & (measure == "sweeps")] = "visits"
    new = old | {"method": _renamed(old["method"]), "measure": measure}
    # The look-up table's K is now its number of bins, whose difference from beamtrail's K was not kept.
    bins = {name: values[tabled & (measure == "regions")] for name, values in new.items()}
    bins["measure"][:] = "sweeps"
    for name in ("difference", "difference_low", "difference_high"):
        bins[name][:] = np.nan
    return {name: np.concatenate([values, bins[name]]) for name, values in new.items()}


def _with_codebook(table: Columns, quantised: set[str]) -> np.ndarray:
    return np.array([" codebook=" in own or own.partition(" ")[0] in quantised for own in table["setting"]])


def _renamed(methods: np.ndarray) -> np.ndarray:
    return np.where(methods == "unlearned_odds", "paths_by_strength", methods)

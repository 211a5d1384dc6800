"""Send an evaluation's tables and curves to wandb."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from beamtrail.errors import warn
from beamtrail.evaluation.report.cells import Cell
from beamtrail.evaluation.report.file_format import FILES, SUMMARY_HEADER
from beamtrail.evaluation.report.outputs import Written
from beamtrail.evaluation.runner.results import Results
from beamtrail.evaluation.runner.trials import OURS
from beamtrail.training.wandb_log import Log, WandbSettings, log_files, self_contained, start_run

SCALARS = ("sweeps", "mean_loss_db", "over_3db", "violated")  # of beamtrail, over all layouts
FINDINGS_KEYS = (
    "verdict",
    "left_out",
    "same_sweeps",
    "targets",
    "objective",
)  # of results.json; the rest is config
MAIN = re.compile(r"\w+|line trips=\d+")  # the settings that are no variation


def log_evaluation(results: Results | None, written: Written, wandb_settings: WandbSettings) -> None:
    """The run's `config.model` names the training run and its artifact. A failure is only a warning."""
    config = {key: value for key, value in written.run.items() if key not in FINDINGS_KEYS}
    run = start_run(wandb_settings, written.folder, "evaluate", config)
    if run is None:
        return
    import wandb

    try:
        with self_contained(run):
            run.log(_scalars(results, written) | _media(wandb, written))
            log_files(run, "beamtrail-evaluation", "evaluation", [written.folder / name for name in FILES])
        # An offline run cannot record that it used an artifact.
        if not run.offline and (model := config["model"].get("artifact")):
            run.use_artifact(model)
    except Exception as error:  # whatever wandb raises must not cost the work
        warn(f"wandb did not take everything: {' '.join(str(error).split())}")
    finally:
        Log(run).close()


def _main_rows(written: Written) -> list[Sequence[Any]]:
    return [row for row in written.summary if MAIN.fullmatch(row[1]) and row[5] == "all"]


def _scalars(results: Results | None, written: Written) -> dict[str, float]:
    """Every method's figures, as SETTING/LAYOUT/METHOD/MEASURE."""
    scalars = {
        "/".join([setting.replace(" trips=", "_"), layout, method, "gps_" * (at == "gps") + measure]): value
        for method, setting, layout, _, at, _, measure, value, *_ in _main_rows(written)
        if not math.isnan(value)
    }
    if results:
        for preset, name in product(results.study.presets, SCALARS):
            scalars[f"{preset}/{name}"] = results.value((preset, OURS), results.compared, name)
    return scalars | {"objective": written.objective}


def _media(wandb: Any, written: Written) -> dict[str, Any]:
    headers = {"summary": list(SUMMARY_HEADER)}
    rows = defaultdict[str, list[Any]](list, summary=[list(row) for row in _main_rows(written)])
    for table in written.tables:
        headers[table.name] = ["Table", *table.header]
        rows[table.name] += [[table.title, *map(_number, row)] for row in table.rows]
    content = {f"tables/{name}": wandb.Table(columns=headers[name], data=rows[name]) for name in rows}
    for picture in written.pictures:
        path = str(written.folder / f"{picture.name}.png")
        content[f"figures/{picture.name}"] = wandb.Image(path, caption=picture.caption)
    for chart in written.charts:
        if chart.series:
            xs, ys = (
                [np.array(getattr(s, axis), dtype=float).tolist() for s in chart.series] for axis in "xy"
            )
            keys = [f"{series.panel}: {series.label}" for series in chart.series]
            content[f"curves/{chart.name}"] = wandb.plot.line_series(
                xs, ys, keys, chart.y_label, chart.x_label
            )
    return content


def _number(cell: Cell | str) -> float | str | None:
    """A share is 0.42, not "42%", so that a column can be sorted and plotted."""
    return cell if isinstance(cell, str) else None if math.isnan(cell.value) else float(cell.value)

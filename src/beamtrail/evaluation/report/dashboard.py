"""A saved wandb workspace for what training and evaluation log (the `dashboard` extra)."""

import importlib.util
import os
from typing import Any

from beamtrail.errors import BeamtrailError, missing_extra
from beamtrail.plan.settings import PRESETS

BARS = {"sweeps": "Sweeps a route", "mean_loss_db": "Mean SNR loss, dB", "violated": "Share violated"}
# By section: figures, curves and tables, under the names that `wandb_run` logs them with.
# Names are only ever added, so that the runs of earlier releases show too.
SECTIONS = {
    "Over many days": (["later_loss"], ["later_loss"], ["lines", "lines_saved"]),
    "Comparison": (
        ["headline"],
        ["headline", "location_error"],
        ["overview", "same_sweeps", "methods", "ablation", "faults", "codebooks"],
    ),
    "One drive": ([], [], ["drive", "drives"]),
    "Risk": (["violations", "reliability"], ["violations", "reliability"], ["brier", "stress"]),
    "Beside the paper": (["sweeps_by_length", "snr_along_route", "regions"], [], ["lengths", "claims"]),
}


def workspace(entity: str, project: str, name: str) -> Any:
    """The layout, not yet saved."""
    import wandb_workspaces.reports.v2 as panels
    import wandb_workspaces.workspaces as views

    def curve(key: str) -> Any:
        return panels.CustomChart(
            query={"summaryTable": {"tableKey": f"curves/{key}_table"}},
            chart_name="wandb/lineseries/v0",
            chart_fields={field: field for field in ("step", "lineKey", "lineVal")},
            chart_strings={"title": key.replace("_", " ").capitalize()},
        )

    bars = [
        panels.BarPlot(title=text, metrics=[f"{p}/{key}" for p in PRESETS]) for key, text in BARS.items()
    ]
    contents = {"Runs": [panels.BarPlot(title="The verdict's loss, dB", metrics=["objective"]), *bars]}
    for heading, (figures, curves, tables) in SECTIONS.items():
        contents[heading] = [
            *(panels.MediaBrowser(media_keys=[f"figures/{key}"], num_columns=1) for key in figures),
            *map(curve, curves),
            *(panels.WeavePanelSummaryTable(table_name=f"tables/{key}") for key in tables),
        ]
    contents["Training"] = [
        panels.LinePlot(title="Loss", x="epoch", y=["train/loss", "validation/loss"]),
        panels.LinePlot(title="Learning rate", x="epoch", y=["train/learning_rate"]),
        *(
            panels.BarPlot(
                title=f"{text} on validation routes", metrics=[f"planner/{p}/{key}" for p in PRESETS]
            )
            for key, text in (("sweeps", "Sweeps"), ("loss_db", "Loss in dB"))
        ),
    ]
    sections = [
        views.Section(name=heading, panels=shown, is_open=True) for heading, shown in contents.items()
    ]
    return views.Workspace(entity=entity, project=project, name=name, sections=sections)


def save_dashboard(entity: str | None, project: str, name: str) -> str:
    """Add the view to a project, and give its address. Without `entity`, the account's default is used."""
    if not importlib.util.find_spec("wandb_workspaces"):
        raise missing_extra("dashboard", "a saved dashboard")
    if (mode := os.environ.get("WANDB_MODE")) in ("offline", "dryrun", "disabled"):
        raise BeamtrailError(f"WANDB_MODE={mode}, but a dashboard is saved on the wandb server; unset it")
    os.environ.setdefault("WANDB_ERROR_REPORTING", "false")  # read on import
    import wandb

    try:
        return str(workspace(entity or wandb.Api().default_entity, project, name).save().url)
    except Exception as error:  # wandb and its transports raise many kinds
        cause = " ".join(str(error).split())
        raise BeamtrailError(
            f"cannot save the dashboard in project {project!r}: {cause} (it needs 'wandb login', and a "
            "project that holds a run already)"
        ) from error

"""The options of `schemas/wandb.py`."""

from beamtrail.cli.options import Options
from beamtrail.training.wandb_log import WandbSettings

_OLDER_NAMES = {"dryrun": "offline", "run": "online"}  # WANDB_MODE may hold them


def wandb_settings_from(options: Options) -> WandbSettings:
    mode: str = options["wandb"]
    return WandbSettings(
        _OLDER_NAMES.get(mode, mode),
        options["wandb_project"],
        options["wandb_entity"],
        options["wandb_error_reporting"],
        options["wandb_timeout"],
        options["wandb_dir"],
        options["wandb_name"],
        options["wandb_group"],
        options["wandb_tags"] or (),
    )

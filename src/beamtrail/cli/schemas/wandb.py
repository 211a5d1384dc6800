"""The wandb options, which several commands share."""

from dataclasses import dataclass

from beamtrail.cli.schemas.fields import option


@dataclass
class WandbOptions:
    """Logging to Weights & Biases."""

    wandb: str = option(
        "offline", "offline (upload later with 'beamtrail sync'), online or disabled", "WANDB_MODE"
    )
    wandb_project: str = option("beamtrail", "wandb project", "WANDB_PROJECT")
    wandb_entity: str | None = option(None, "wandb team or user", "WANDB_ENTITY")
    wandb_dir: str | None = option(
        None, "where wandb keeps its runs (default: beside the output)", "WANDB_DIR"
    )
    wandb_name: str | None = option(
        None,
        "the run's name (default: the command and its output; in a multirun, what varies)",
        "WANDB_NAME",
    )
    wandb_group: str | None = option(
        None, "runs to compare (default: the command; each multirun is one group)", "WANDB_RUN_GROUP"
    )
    wandb_tags: list[str] | None = option(None, "tags, beside the command, the recipe and the preset")
    wandb_error_reporting: bool = option(False, "let wandb send its own error reports")
    wandb_timeout: float = option(30.0, "longest wait for the wandb server, in seconds")

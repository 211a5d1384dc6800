"""Where a training state lies, and what its header says of the run. Imports no torch."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from safetensors import SafetensorError, safe_open

from beamtrail.errors import BeamtrailError, newer_version
from beamtrail.files import StrPath
from beamtrail.models.checkpoint import weights_path

FORMAT = "beamtrail-training-state"
# Version 2 adds "run": the recipe, and the model that it started from. Version 3 adds its "experiment".
VERSION = 3
STATE = "state.safetensors"


def run_folder(out: StrPath) -> Path:
    """Where the training state and the wandb run of a checkpoint go."""
    return weights_path(Path(out)).with_suffix(".run")


@contextmanager
def opened(path: Path, framework: str = "numpy") -> Iterator[tuple[dict[str, Any], Any]]:
    """The header and the file of tensors. A key that the block misses counts as damage."""
    if not path.is_file():
        raise BeamtrailError(f"{path}: nothing to resume; run without resume=true")
    try:
        with safe_open(path, framework) as file:
            header = json.loads((file.metadata() or {})[FORMAT])
            if header["version"] > VERSION:
                raise newer_version(path, "training state", header["version"], VERSION)
            yield header, file
    except (SafetensorError, KeyError, TypeError, json.JSONDecodeError, RecursionError) as error:
        raise BeamtrailError(
            f"{path}: cannot resume, as the training state is damaged ({error})"
        ) from error

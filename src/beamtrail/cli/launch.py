"""Let Hydra compose a command's options, then hand them on as plain values."""

import os
import sys
import tempfile
from pathlib import Path

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from beamtrail.cli.options import Command, Options
from beamtrail.errors import BeamtrailError
from beamtrail.files import shipped

_QUIET = ["hydra.output_subdir=null", "hydra/job_logging=none", "hydra/hydra_logging=none"]


class _Refusal(BaseException):
    """Carries bad input past Hydra, which prints a banner of its own for any `Exception`."""


def launch(command: Command, overrides: list[str]) -> None:
    saved = sys.argv

    @hydra.main(config_path=str(shipped("configs")), config_name=command.name, version_base="1.3")
    def job(config: DictConfig) -> None:
        sys.argv = saved  # Lightning's DDP starts further processes from it
        try:
            command.run(_plain(command, config))
        except (BeamtrailError, OSError) as error:
            raise _Refusal(error) from error

    os.environ["HYDRA_FULL_ERROR"] = "1"  # makes Hydra raise, and leave the printing to `main`
    # Commands write only to their own outputs, so Hydra's folders are thrown away.
    with tempfile.TemporaryDirectory() as scratch:
        folders = [f"hydra.run.dir='{scratch}'", f"hydra.sweep.dir='{scratch}'"]
        sys.argv = [saved[0], *_QUIET, *folders, *overrides]
        try:
            job()
        except _Refusal as refusal:
            raise refusal.args[0] from None
        except (HydraException, OmegaConfBaseException) as error:
            cause = (str(error).strip().splitlines() or [type(error).__name__])[0]
            typed = getattr(error, "override", None)
            place = f"'{typed}'" if typed else "the options"
            raise BeamtrailError(f"cannot read {place}: {cause}") from error
        finally:
            sys.argv = saved


def _plain(command: Command, config: DictConfig) -> Options:
    # Not resolved: `${…}` in a file name is text.
    values = OmegaConf.to_container(config, resolve=False)
    assert isinstance(values, dict)
    options, run = command.checked({str(name): value for name, value in values.items()}), HydraConfig.get()
    if run.mode == RunMode.MULTIRUN:
        for name, option in command.options.items():
            if option.kind == "OUT" and options[name]:
                options[name] = _numbered(Path(options[name]), run.job.num)
        print(f"\nRun {run.job.num}: {' '.join(run.overrides.task)}")
    return options


def _numbered(path: Path, number: int) -> str:
    stem, dot, suffixes = path.name.partition(".")
    return str(path.parent / f"{stem}-{number}{dot}{suffixes}")

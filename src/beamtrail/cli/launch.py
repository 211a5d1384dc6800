"""Let Hydra compose a command's options, and run the command once for each job."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import field, make_dataclass
from pathlib import Path
from typing import Any

import hydra
from hydra.core.config_store import ConfigStore
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

from beamtrail.cli.arguments import Arguments
from beamtrail.cli.config_errors import explained
from beamtrail.cli.config_files import Root, keeping_config
from beamtrail.cli.job_paths import for_job
from beamtrail.cli.options import Command, Options
from beamtrail.errors import BeamtrailError
from beamtrail.files import shipped

VERSION_BASE = "1.3"


class _Failure(BaseException):
    """Carries a command's own error past Hydra, which prints a banner for any `Exception`."""


def launch(command: Command, arguments: Arguments) -> None:
    schema = _structured(command)
    ConfigStore.instance().store(f"{command.name}_schema", schema)
    OmegaConf.register_new_resolver("shipped", lambda name: str(shipped(name)), replace=True)
    try:
        if arguments.only_sets_options:
            # Hydra's launcher would compose a second time and make a folder; look-up cannot wait for that.
            with hydra.initialize_config_dir(str(shipped("configs")), version_base=VERSION_BASE):
                config = hydra.compose(command.name, arguments.overrides)
            _run(command, _resolved(command, config))
        else:
            _launch_jobs(command, arguments, schema)
    except _Failure as failure:
        raise failure.args[0] from failure.args[0].__cause__
    except Exception as error:  # Hydra lets YAML's, OmegaConf's and its own errors through
        raise explained(error, command) from error


def _launch_jobs(command: Command, arguments: Arguments, schema: type) -> None:
    root = Root.of(command, arguments.flags)
    typed = sys.argv
    folders = []

    @hydra.main(config_path=str(root.folder), config_name=root.name, version_base=VERSION_BASE)
    def job(config: DictConfig) -> Any:
        sys.argv = typed  # Lightning's DDP starts further processes from it
        run = HydraConfig.get()
        folders.append(Path(run.runtime.output_dir))
        try:
            whole: Any = OmegaConf.merge(OmegaConf.structured(schema), config)  # the user's may lack it
            options = for_job(command, _resolved(command, whole), whole, run, arguments)
        except Exception as error:
            raise _Failure(explained(error, command)) from error
        return _run(command, options)

    try:
        with _hydra_reads([typed[0], *arguments.overrides, *root.flags]):
            job()
    finally:
        if os.environ.get("LOCAL_RANK", "0") == "0":  # DDP's further processes share the first one's
            for folder in folders:
                _remove_if_empty(folder)


def _structured(command: Command) -> type:
    """The schema as Hydra sees it: defaults follow the environment, and a list also takes one value."""
    changed: list[Any] = []
    for name, option in command.options.items():
        if option.kind == "LIST":
            changed.append((name, Any, field(default_factory=lambda option=option: option.default)))  # type: ignore[misc]
        elif option.variable and (value := os.environ.get(option.variable)):
            changed.append((name, str | None, field(default=value)))
    return make_dataclass(command.schema.__name__, changed, bases=(command.schema,))


def _resolved(command: Command, config: DictConfig) -> Options:
    values = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    assert isinstance(values, dict)
    for name, value in values.items():
        if name == "experiment" and isinstance(value, str):  # Hydra found no group of that name
            raise BeamtrailError(
                f"there is no config 'experiment/{value}': name its folder with --config-dir"
            )
        if name not in command.options:
            raise command.unknown(str(name))
    # A deleted option (~name) has its default again.
    return {
        name: option.checked(values.get(name, option.default)) for name, option in command.options.items()
    }


def _run(command: Command, options: Options) -> Any:
    try:
        with keeping_config(command, options):
            return command.run(options)
    except Exception as error:
        raise _Failure(error) from None


@contextmanager
def _hydra_reads(words: list[str]) -> Iterator[None]:
    typed = sys.argv
    sys.argv = words
    os.environ["HYDRA_FULL_ERROR"] = "1"  # makes Hydra raise, and leave the printing to `main`
    logs = [(log, log.level, log.handlers[:]) for log in map(logging.getLogger, ("", "hydra"))]
    try:
        yield
    finally:
        sys.argv = typed
        for log, level, handlers in logs:  # --info prints through a handler that it leaves behind
            log.setLevel(level)
            for added in set(log.handlers) - set(handlers):
                added.close()
            log.handlers = handlers


def _remove_if_empty(folder: Path) -> None:
    """Hydra makes a dated folder for each job, which is used only if the user asks for it."""
    with suppress(OSError):
        for empty in (folder, *folder.parents):
            if Path.cwd().is_relative_to(empty):
                break
            empty.rmdir()

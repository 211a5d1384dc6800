"""Where one of Hydra's jobs reads and writes, in a sweep or in a working folder of its own."""

import re
import sys
from pathlib import Path
from typing import Any

from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from beamtrail.cli.arguments import Arguments, parsed
from beamtrail.cli.options import Command, Options
from beamtrail.cli.printing import printable

_PER_JOB = re.compile(r"\$\{hydra:(job\.(num|id|override_dirname)|runtime\.output_dir|sweep\.subdir)\}")


def for_job(command: Command, options: Options, config: DictConfig, run: Any, typed: Arguments) -> Options:
    """The options with this job's paths. `run` is Hydra's own config."""
    options = dict(options)
    outputs = [name for name, option in command.options.items() if option.kind == "PATH" and options[name]]
    if run.mode == RunMode.MULTIRUN:
        print(printable(f"Run {run.job.num}: {' '.join(run.overrides.task)}"), flush=True)
        written: Any = OmegaConf.to_container(config, resolve=False)
        swept = _swept_keys(typed, run)
        if "wandb_group" in options:
            varied = [word for word in run.overrides.task if word.partition("=")[0].lstrip("+") in swept]
            options["wandb_name"] = options["wandb_name"] or " ".join([f"#{run.job.num}", *varied])
            when = " ".join(Path(run.sweep.dir).parts[-2:])  # the date and the time, unless the user chose
            options["wandb_group"] = options["wandb_group"] or f"{command.name} {when}"
        for name in outputs:
            in_own_folder = run.job.chdir and not Path(options[name]).is_absolute()
            if not (in_own_folder or _differs_by_job(name, written[name], swept)):
                options[name] = _numbered(Path(options[name]), run.job.num)
    if run.job.chdir:
        if run.runtime.cwd not in sys.path:  # for classes of the user's own
            sys.path.append(run.runtime.cwd)
        options |= {name: str(Path(options[name]).absolute()) for name in outputs}
        for name, option in command.options.items():
            if option.kind == "FILE" and isinstance(options[name], str):
                options[name] = _as_typed_in(Path(run.runtime.cwd), options[name])
    return options


def _swept_keys(typed: Arguments, run: Any) -> set[str]:
    in_config = [f"{key}={values}" for key, values in (run.sweeper.get("params") or {}).items()]
    overrides = filter(None, map(parsed, [*in_config, *typed.overrides]))
    return {override.key_or_group for override in overrides if override.is_sweep_override()}


def _differs_by_job(name: str, unresolved: str, swept: set[str]) -> bool:
    """Whether the user's name for an output already tells every job from every other."""
    named = {name, *re.findall(r"\$\{(?:hydra:runtime\.choices\.)?([\w.]+)\}", unresolved)}
    return bool(_PER_JOB.search(unresolved)) or bool(swept and swept <= named)


def _numbered(path: Path, number: int) -> str:
    stem, dot, suffixes = path.name.partition(".")
    return str(path.parent / f"{stem}-{number}{dot}{suffixes}")


def _as_typed_in(start: Path, source: str) -> str:
    """An input is found from where the command was typed. Other values, such as a city's name, stay."""
    found = start / source
    try:
        return str(found) if found.exists() or Path(f"{found}.safetensors").exists() else source
    except OSError:  # too long for a name, as a list of corners may be
        return source

"""The config file that a run starts from, and the resolved one that it keeps beside its output."""

import hashlib
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import yaml
from hydra.core.config_store import ConfigStore
from omegaconf import DictConfig, OmegaConf

from beamtrail.cli.options import Command, Options
from beamtrail.errors import BeamtrailError, warn
from beamtrail.files import shipped, write_atomically

_LOCATING = ("--config-path", "--config-dir", "--config-name")


@dataclass(frozen=True)
class Root:
    """Hydra's primary config."""

    folder: Path  # searched first
    name: str
    flags: list[str]  # for Hydra, with the folder to search next

    @classmethod
    def of(cls, command: Command, flags: dict[str, str | None]) -> "Root":
        first, extra, name = (flags.get(flag) for flag in _LOCATING)
        folders = [Path(folder) for folder in (first, extra) if folder]
        own = _own_file(name or command.name, folders) if name or first else None
        search = [shipped("configs"), *folders]
        if own is not None:
            content = _read(own)
            if "defaults" in content:
                search = [own.parent, *(folders[1:] or search)]
                name = own.name
            else:
                search = [*search, own.parent]
                name = _on_defaults(command, own, content)
        words = [f if value is None else f"{f}={value}" for f, value in flags.items() if f not in _LOCATING]
        words += [f"--config-dir={folder}" for folder in search[1:2]]
        return cls(search[0], name or command.name, words)


def _own_file(name: str, folders: list[Path]) -> Path | None:
    if name.lower().endswith((".yaml", ".yml")):
        places = [*(folder / name for folder in folders), Path(name).expanduser()]
    else:
        places = [folder / f"{name}.yaml" for folder in folders]
    return next((place.absolute() for place in places if place.is_file()), None)


def _read(path: Path) -> DictConfig:
    try:
        content = OmegaConf.load(path)
    except UnicodeDecodeError:
        raise BeamtrailError(f"{path}: a config must be saved as UTF-8") from None
    except OSError as error:  # also OmegaConf's word for a file that holds one value
        raise BeamtrailError(f"{path}: cannot read it as a config: {error.strerror or error}") from None
    if not isinstance(content, DictConfig):
        raise BeamtrailError(f"{path}: a config holds lines of the form 'option: value'")
    return content


def _on_defaults(command: Command, path: Path, content: DictConfig) -> str:
    """Register a file with no defaults list, such as a kept config, on top of the command's own."""
    values: Any = OmegaConf.to_container(content)
    # Another class must not be handed the default one's arguments.
    replaced = [
        {f"override {name}": None}
        for name, option in command.options.items()
        if option.kind == "GROUP" and isinstance(values.get(name), dict) and "_target_" in values[name]
    ]
    name = f"{path.name} (given)"
    ConfigStore.instance().store(name, {"defaults": [command.name, "_self_", *replaced], **values})
    return name


@contextmanager
def keeping_config(command: Command, options: Options) -> Iterator[None]:
    """Write the options beside the command's first output, if the block writes that without an error."""
    outputs = [options[name] for name, option in command.options.items() if option.kind == "PATH"]
    # A checkpoint may be named without its suffix.
    places = [Path(f"{out}{suffix}") for out in outputs[:1] if out for suffix in ("", ".safetensors")]
    before = list(map(_stamp, places))
    text = _as_yaml(options)
    yield
    for place, stamp in zip(places, before, strict=True):
        if _stamp(place) not in (None, stamp):
            try:
                write_atomically(_free_name(place, command), _heading(command, text) + text)
            except (BeamtrailError, OSError) as error:
                warn(f"the run's config was not kept: {error}")
            return


def _stamp(path: Path) -> tuple[int, int] | None:
    """Changes when a file is replaced, or a file in a folder."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_ino, status.st_mtime_ns


def _as_yaml(options: Options) -> str:
    return yaml.dump(options, Dumper=_Dumper, allow_unicode=True, sort_keys=False)


class _Dumper(yaml.SafeDumper):
    """Writes text so that OmegaConf reads the same text back."""

    def text(self, value: str) -> yaml.ScalarNode:
        escaped = re.sub(r"(\\*)\$\{", lambda match: match[1] * 2 + r"\${", value)
        # To OmegaConf, though not to PyYAML, 1e3 is a number.
        style = "'" if re.fullmatch(r"[-+.\d_eE]+", value) else None
        return self.represent_scalar("tag:yaml.org,2002:str", escaped, style)


_Dumper.add_representer(str, _Dumper.text)


def _heading(command: Command, text: str) -> str:
    digest = hashlib.sha256(text.encode()).hexdigest()[:8]
    return f"# To repeat this run: beamtrail {command.name} --config-name THIS_FILE (version 1, {digest})\n"


def _free_name(output: Path, command: Command) -> Path:
    """Only a kept config is replaced, and its digest shows that nobody has edited it."""
    stem = output / "config" if output.is_dir() else Path(f"{output}.config")
    for number in count():
        path = Path(f"{stem}-{number}.yaml" if number else f"{stem}.yaml")
        if not path.is_symlink() and (not path.exists() or _is_kept(path, command)):
            break
    return path


def _is_kept(path: Path, command: Command) -> bool:
    if not path.is_file():
        return False
    heading, _, text = path.read_bytes().decode(errors="replace").partition("\n")
    return f"{heading}\n" == _heading(command, text)

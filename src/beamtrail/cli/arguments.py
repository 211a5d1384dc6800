"""Prepare a command line for Hydra: refuse unknown options at once, and quote users' text."""

import difflib
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from beamtrail.cli.options import Command, Option
from beamtrail.errors import BeamtrailError

_SHORT = {
    "-m": "--multirun",
    "-r": "--run",
    "-c": "--cfg",
    "-p": "--package",
    "-i": "--info",
    "-cd": "--config-dir",
    "-cn": "--config-name",
    "-cp": "--config-path",
    "-sc": "--shell-completion",
}
# Hydra's --experimental-rerun is left out, since it unpickles a file.
_FLAGS = (*_SHORT.values(), "--resolve", "--hydra-help")
_FOLDERS = ("--config-dir", "--config-path")
_CHOICES = {
    "--cfg": ("job", "hydra", "all"),
    "--info": ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath"),
}
_MODES = ("--run", "--multirun", "--cfg", "--info", "--shell-completion")


@dataclass(frozen=True)
class Arguments:
    flags: dict[str, str | None]  # Hydra's own, by their long names
    overrides: list[str]  # in Hydra's grammar
    only_sets_options: bool  # no flag, no config of a group, and nothing of Hydra's own

    @classmethod
    def of(cls, command: Command, words: Sequence[str]) -> "Arguments":
        flags, rest = _flags(words)
        multirun = "--multirun" in flags or "hydra.mode=MULTIRUN" in rest
        overrides = [_override(command, word, flags, multirun) for word in rest]
        plain = all(_sets_an_option(command, override) for override in overrides)
        return cls(flags, overrides, plain and not flags)


def parsed(override: str) -> Any:
    """Hydra's `Override`, or None where its grammar has no reading."""
    from hydra.core.override_parser.overrides_parser import OverridesParser
    from hydra.errors import HydraException

    try:
        return OverridesParser.create().parse_overrides([override])[0]
    except HydraException:
        return None


def _flags(words: Sequence[str]) -> tuple[dict[str, str | None], list[str]]:
    flags: dict[str, str | None] = {}
    rest = []
    left = list(words)
    while left:
        word = left.pop(0)
        name, equals, value = word.partition("=")
        name = _SHORT.get(name, name)
        if name not in _FLAGS:
            rest.append(word)
        elif name == "--info" and not equals:
            flags[name] = left.pop(0) if left and left[0] in _CHOICES[name] else "all"
        elif name in (*_FOLDERS, *_CHOICES, "--config-name", "--package"):
            flags[name] = _flag_value(name, value if equals or not left else left.pop(0))
        elif equals:
            raise BeamtrailError(f"{name} takes no value")
        else:
            flags[name] = None
    if len(modes := [name for name in flags if name in _MODES]) > 1:
        raise BeamtrailError(f"{modes[0]} and {modes[1]} do not go together")
    if "--resolve" in flags and "--cfg" not in flags:
        raise BeamtrailError("--resolve goes with --cfg job")
    return flags, rest


def _flag_value(name: str, value: str) -> str:
    if name in _CHOICES and value not in _CHOICES[name]:
        raise BeamtrailError(f"{name} takes one of {', '.join(_CHOICES[name])}")
    if not value:
        raise BeamtrailError(f"{name} needs a value")
    if name not in _FOLDERS:
        return value
    # Hydra would look for a relative --config-path inside the package.
    folder = Path(value).expanduser().absolute()
    if not folder.is_dir():
        raise BeamtrailError(f"{name} {value}: no such folder")
    return str(folder)


def _override(command: Command, word: str, flags: dict[str, str | None], multirun: bool) -> str:
    key, equals, value = word.partition("=")
    bare = key.removeprefix("--").lstrip("+~") if equals else key.lstrip("+~")  # wandb's agent: --key=value
    name, _, inner = bare.partition(".")
    option = command.options.get(name)
    own_root = "--config-name" in flags or "--config-path" in flags
    if re.match(r"hydra\b", name) or "--shell-completion" in flags:
        return word
    if name == "experiment" and equals:
        return word if own_root else f"+experiment={value}"
    if name in command.groups and equals and not inner:
        return word if own_root else f"{name}={value}"
    if option is None and _is_own_group(name, flags):
        return word
    if option is None or (inner and option.kind not in ("MAP", "GROUP")):
        if key.startswith("--") and (close := difflib.get_close_matches(key, _FLAGS, 1, 0.8)):
            raise BeamtrailError(f"'{key}' is not a flag; did you mean {close[0]}?")
        raise command.unknown(key)
    if key.startswith("~"):
        return word
    if not equals:
        raise BeamtrailError(f"'{word}' needs a value: write {key}=VALUE")
    if inner or option.default is None:  # Python's word for null, as wandb's agent writes it
        value = re.sub(r"(?<![^,])None(?![^,])" if multirun else "^None$", "null", value)
    if option.kind == "GROUP" and not inner and not value.startswith("{"):
        return word.removeprefix("--")
    # `++` also sets a key that a mapping, or a config of the user's own, does not hold yet.
    prefix = "++" if option.kind in ("MAP", "GROUP") or own_root else ""
    return f"{prefix}{bare}={_value(option, bool(inner), value, multirun)}"


def _sets_an_option(command: Command, override: str) -> bool:
    key = override.partition("=")[0].lstrip("+")
    option = command.options.get(key.partition(".")[0])
    return option is not None and "${hydra:" not in override and (option.kind != "GROUP" or "." in key)


def _is_own_group(name: str, flags: dict[str, str | None]) -> bool:
    group = name.partition("@")[0]
    return bool(group) and any(Path(str(flags[f]), group).is_dir() for f in _FOLDERS if f in flags)


def _value(option: Option, nested: bool, value: str, multirun: bool) -> str:
    if option.is_text or (nested and option.name == "columns"):
        return ",".join(map(_quote, _swept(value) if multirun else [value]))
    if not multirun and not nested and re.fullmatch(r"[^\[({'\"]*,.*", value):
        advice = {"LIST": f"write [{value}]", "NUMBER": "use a decimal point"}.get(
            option.kind, "give one value"
        )
        raise BeamtrailError(f"{option.name}={value}: {advice}, or --multirun for several values")
    return value


def _swept(value: str) -> Iterator[str]:
    """The values of a sweep by Hydra's grammar. Plain words stay as typed, so that 007 is not 7."""
    override = parsed(f"key={value}") if re.search(r"[\[({'\"]|\\,", value) else None
    if override is None:
        yield from value.split(",")
    elif override.is_discrete_sweep():
        yield from map(_unescaped, override.sweep_string_iterator())
    else:
        yield override.value() if "\\," in value and isinstance(override.value(), str) else value


def _unescaped(element: str) -> str:
    """Hydra spells an element of a sweep with its escapes."""
    value = parsed(f"key={element}").value()
    return f"'{value}'" if isinstance(value, str) else element


def _quote(text: str) -> str:
    """In Hydra's grammar, backslashes are doubled only before a quote."""
    if text == "null":
        return text
    bare = text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"" else text
    return "'" + re.sub(r"(\\*)('|\Z)", lambda m: m[1] * 2 + ("\\'" if m[2] else ""), bare) + "'"

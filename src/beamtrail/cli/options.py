"""A command and its options, as its schema in `cli/schemas/` declares them."""

import difflib
import gc
import importlib
import inspect
import json
import math
import os
import sys
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import MISSING, Field, dataclass, fields
from types import UnionType
from typing import Any, get_args, get_origin

from beamtrail.errors import BeamtrailError

Options = dict[str, Any]

_KINDS = {str: "TEXT", float: "NUMBER", int: "COUNT", bool: "BOOL", list: "LIST", dict: "MAP"}
_WANTED = {
    "NUMBER": "a finite number",
    "COUNT": "a whole number, 0 or more",
    "BOOL": "true or false",
    "LIST": "a list, as in [a,b]",
    "MAP": "of the form {name:value,name:value}",
    "GROUP": "a config's name, or a mapping",
}


@dataclass(frozen=True)
class Option:
    name: str
    default: Any
    kind: str  # FILE, PATH (an output), GROUP, VALUE (any), or one of `_KINDS`
    help: str
    section: str  # the summary of the schema that declares it
    variable: str | None  # of the environment, whose value replaces the default

    @classmethod
    def of(cls, field: Field[Any], section: str) -> "Option":
        plain: Any = get_args(field.type)[0] if isinstance(field.type, UnionType) else field.type
        kind = field.metadata["kind"] or _KINDS.get(get_origin(plain) or plain, "VALUE")
        default = field.default if field.default_factory is MISSING else field.default_factory()
        return cls(field.name, default, kind, field.metadata["help"], section, field.metadata["variable"])

    @property
    def is_text(self) -> bool:
        return self.kind in ("FILE", "PATH", "TEXT")

    @property
    def shown_default(self) -> str:
        """The default as one would type it, or nothing if the option is unset."""
        if self.default in (None, [], {}):
            return ""
        if isinstance(self.default, float):
            return f"{self.default:g}"
        return json.dumps(self.default, separators=(",", ":")).replace('"', "")

    def checked(self, value: Any) -> Any:
        """A value of the right type, if it also meets what the type cannot say."""
        if value is None and self.default is None:
            return None
        if (
            value in (None, "")
            or (self.kind == "NUMBER" and not math.isfinite(value))
            or (self.kind == "COUNT" and value < 0)
            or (self.kind == "LIST" and isinstance(value, dict))
        ):
            raise self.refusal(value)
        if self.kind in ("FILE", "PATH") and isinstance(value, str):
            return os.path.expanduser(value)  # noqa: PTH111 (Path would also tidy the name)
        return [value] if self.kind == "LIST" and not isinstance(value, list) else value

    def refusal(self, value: object) -> BeamtrailError:
        wanted = _WANTED.get(self.kind, "a single value that is not empty")
        return BeamtrailError(f"{self.name}={'null' if value is None else value} must be {wanted}")


@dataclass(frozen=True)
class Command:
    name: str
    summary: str
    description: str
    options: dict[str, Option]  # its own first, then the shared ones
    groups: dict[str, str]  # help for the config groups whose files set several options
    schema: type

    @classmethod
    def load(cls, name: str) -> "Command":
        module = importlib.import_module(f"beamtrail.cli.schemas.{name}")
        schema = getattr(module, f"{name.capitalize()}Options")
        declared = {field.name: field for field in fields(schema)}
        options: dict[str, Option] = {}
        for part in schema.__mro__[:-1]:
            for key in inspect.get_annotations(part):
                options.setdefault(key, Option.of(declared[key], _described(part)[0]))
        return cls(name, *_described(schema), options, dict(getattr(schema, "GROUPS", ())), schema)

    def help(self) -> str:
        lines = [self.summary, "", f"Usage: beamtrail {self.name} [option=value ...]", ""]
        lines += [self.description, ""] if self.description else []
        section = self.summary
        for option in self.options.values():
            if option.section != section:
                section = option.section
                lines += ["", section]
            shown = f"  {option.name}={option.shown_default or option.kind}"
            text = textwrap.wrap(option.help + f"; also ${option.variable}" * bool(option.variable), 68)
            lines += [f"{shown:<30}{text.pop(0)}"] if len(shown) < 29 else [shown]
            lines += [" " * 30 + line for line in text]
        lines += [f"  {name + '=NAME':<28}{text}" for name, text in self.groups.items()]
        lines += [
            "",
            "With --multirun, option=a,b runs once for each value, into numbered outputs.",
            "--cfg job shows the config; --config-dir DIR +experiment=NAME reads DIR/experiment/NAME.yaml.",
        ]
        return "\n".join(lines)

    def unknown(self, key: str) -> BeamtrailError:
        first, *inner = key.lstrip("-+~").lower().split(".")
        # Such as trainer.max_epochs, from a layout that nests its options.
        close = [name for name in inner if name in self.options]
        close += difflib.get_close_matches(first, [*self.options, "experiment"], n=1)
        hint = f"did you mean {close[0]}=…?" if close else f"see 'beamtrail {self.name} --help'"
        return BeamtrailError(f"'{key}' is not an option of {self.name}; {hint}")

    def run(self, options: Options) -> Any:
        """Run with these `options`. What the command returns is the job's objective."""
        with lasting_imports():
            module = importlib.import_module(f"beamtrail.cli.{self.name}")
        return module.run(options)


@contextmanager
def lasting_imports() -> Iterator[None]:
    """Spare the garbage collector what the block imports. That is a fifth of a look-up's time."""
    before = len(sys.modules)
    gc.disable()
    try:
        yield
    finally:
        if len(sys.modules) > before:
            gc.freeze()
        gc.enable()


def _described(schema: type) -> tuple[str, str]:
    """The first line of the docstring, and the rest."""
    summary, _, description = inspect.cleandoc(schema.__doc__ or "").partition("\n")
    return summary, description.strip("\n")

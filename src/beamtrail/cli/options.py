"""A command's options. Its YAML file is the one source of defaults, types and help.

The file opens with comment lines: a summary, then any text. Each option reads
`name: default  # KIND help`, and a `defaults` list brings in the options of other files.
"""

import difflib
import importlib
import json
import math
import os
import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile
from typing import Any

from beamtrail.errors import BeamtrailError
from beamtrail.files import shipped

Options = dict[str, Any]

# Taken as typed, whatever Hydra's grammar would make of it. OUT names a command's output.
VERBATIM = ("FILE", "DIR", "OUT", "TEXT")
KINDS = (*VERBATIM, "NUMBER", "COUNT", "BOOL", "LIST", "MAP", "ANY")
MULTIRUN = ("-m", "--multirun")
_OPTION = re.compile(rf"(\w+): (.*?) +# ({'|'.join(KINDS)}) (.*)")
_NUMBER = r"-?(0|[1-9]\d{0,17})(\.\d+)?"
_PLAIN = re.compile(rf"null|true|false|\{{\}}|\[\]|{_NUMBER}|\[{_NUMBER}(, ?{_NUMBER})*\]", re.ASCII)
_INCLUDES = re.compile(r"defaults: \[(.*)\]")


@dataclass(frozen=True)
class Option:
    name: str
    default: str
    kind: str
    help: str
    section: str  # the summary of the file that declares it

    def checked(self, value: Any) -> Any:
        """The value that Hydra composed, if it is of this option's kind."""
        if value is None and self.default == "null":
            return None
        number = isinstance(value, int | float) and not isinstance(value, bool)
        if self.kind in VERBATIM and (number or (isinstance(value, str) and value)):
            return str(value) if self.kind == "TEXT" else os.path.expanduser(str(value))  # noqa: PTH111
        if self.kind == "LIST" and value is not None and not isinstance(value, dict):
            return value if isinstance(value, list) else [value]
        fits, wanted = {
            "NUMBER": (number and math.isfinite(value), "a finite number"),
            "COUNT": (number and isinstance(value, int) and value >= 0, "a whole number, 0 or more"),
            "BOOL": (isinstance(value, bool), "true or false"),
            "MAP": (isinstance(value, dict), "of the form {name:value,name:value}"),
            "ANY": (value is not None, "a value"),
        }.get(self.kind, (False, "a single value that is not empty"))
        if not fits:
            raise BeamtrailError(f"{self.name}={'null' if value is None else value} must be {wanted}")
        return value


@dataclass(frozen=True)
class Command:
    name: str
    summary: str
    description: str
    options: dict[str, Option]

    @classmethod
    def load(cls, name: str) -> "Command":
        lines = shipped(f"configs/{name}.yaml").read_text(encoding="utf-8").splitlines()
        summary, *description = (line[2:] for line in takewhile(lambda x: x.startswith("#"), lines))
        options = {
            m[1]: Option(m[1], m[2], m[3], m[4], summary)
            for line in lines
            if (m := _OPTION.fullmatch(line))
        }
        for includes in filter(None, map(_INCLUDES.fullmatch, lines)):
            for other in includes[1].split(", "):
                if other != "_self_":
                    options |= {k: v for k, v in cls.load(other).options.items() if k not in options}
        return cls(name, summary, "\n".join(description).strip("\n"), options)

    def help(self) -> str:
        lines = [self.summary, "", f"Usage: beamtrail {self.name} [option=value ...]", ""]
        lines += [self.description, ""] if self.description else []
        section = self.summary
        for option in self.options.values():
            if option.section != section:
                section = option.section
                lines += ["", section]
            unset = option.default in ("null", "{}", "[]")
            kind = {"OUT": "PATH", "ANY": "VALUE"}.get(option.kind, option.kind)
            shown = f"  {option.name}={kind if unset else option.default}"
            text = textwrap.wrap(option.help, 68)
            lines += [f"{shown:<30}{text.pop(0)}"] if len(shown) < 29 else [shown]
            lines += [" " * 30 + line for line in text]
        lines += ["", "With --multirun, option=a,b runs once for each value, into numbered outputs."]
        return "\n".join(lines)

    def to_hydra(self, words: Sequence[str]) -> list[str]:
        """Hydra's command line: unknown options refused, and users' text quoted."""
        multirun = any(word in MULTIRUN for word in words)
        overrides = [self._override(word, multirun) for word in words if word not in MULTIRUN]
        return overrides + ["--multirun"] * multirun

    def without_hydra(self, words: Sequence[str]) -> Options | None:
        """The options, if the words need none of Hydra's grammar. That saves 0.4 s of start-up."""
        typed = {name: option.default for name, option in self.options.items()}
        for name, _, text in (word.partition("=") for word in words):
            if name not in typed:
                return None
            typed[name] = text
        options = {}
        for name, option in self.options.items():
            text = typed[name]
            if option.kind in VERBATIM and text != "null":
                options[name] = text[1:-1] if _quoted(text) else text
            elif _PLAIN.fullmatch(text):
                options[name] = json.loads(text)
            else:
                return None
        return self.checked(options)

    def checked(self, values: Options) -> Options:
        return {name: option.checked(values[name]) for name, option in self.options.items()}

    def run(self, options: Options) -> None:
        importlib.import_module(f"beamtrail.cli.{self.name}").run(options)

    def _override(self, word: str, multirun: bool) -> str:
        key, equals, value = word.partition("=")
        name, _, inner = key.lstrip("+").partition(".")
        if name == "hydra" or name.startswith("hydra/"):
            return word
        if name not in self.options or (inner and self.options[name].kind != "MAP"):
            close = difflib.get_close_matches(name.lstrip("-").lower(), self.options, n=1)
            hint = f"did you mean {close[0]}=…?" if close else f"see 'beamtrail {self.name} --help'"
            raise BeamtrailError(f"'{key}' is not an option of {self.name}; {hint}")
        if not equals:
            raise BeamtrailError(f"'{word}' needs a value: write {key}=VALUE")
        kind = self.options[name].kind
        if kind in ("NUMBER", "COUNT") and "," in value and not multirun:
            raise BeamtrailError(f"{word}: use a decimal point, or --multirun for several values")
        if kind == "MAP":
            return f"++{key.lstrip('+')}={_quote(value) if inner and name == 'columns' else value}"
        if kind not in VERBATIM or value == "null":
            return f"{name}={value}"
        values = value.split(",") if multirun and kind != "OUT" and not _quoted(value) else [value]
        return f"{name}={','.join(map(_quote, values))}"


def _quoted(text: str) -> bool:
    return len(text) > 1 and text[0] == text[-1] and text[0] in "'\""


def _quote(text: str) -> str:
    """In Hydra's grammar, backslashes are doubled only before a quote."""
    bare = text[1:-1] if _quoted(text) else text
    return "'" + re.sub(r"(\\*)('|\Z)", lambda m: m[1] * 2 + ("\\'" if m[2] else ""), bare) + "'"

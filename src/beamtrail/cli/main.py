"""The `beamtrail` command. Each subcommand is `cli/schemas/NAME.py`, and `run` in `cli/NAME.py`."""

import os
import sys
import warnings
from collections.abc import Sequence

from beamtrail.cli.arguments import Arguments
from beamtrail.cli.options import Command, lasting_imports
from beamtrail.cli.printing import printable, suit_narrow_terminals
from beamtrail.errors import BeamtrailError, BeamtrailWarning

COMMANDS = (
    "partition",
    "evaluate",
    "train",
    "calibrate",
    "trace",
    "convert",
    "survey",
    "learn",
    "score",
    "lookup",
    "export",
    "drives",
    "sync",
    "dashboard",
    "benchmark",
)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, and return its exit status: 0, or 2 for bad input."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    suit_narrow_terminals()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", BeamtrailWarning)
            warnings.showwarning = lambda message, *_, **__: _complain("warning", message)
            _dispatch(words)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (BeamtrailError, OSError) as error:
        _complain("error", error)
        return 2
    except ModuleNotFoundError as error:
        if error.name not in ("torch", "lightning"):
            raise
        advice = "in a clone of beamtrail, run 'make install' or 'pip install .'"
        _complain("error", f"this needs {error.name}, which 'make demo' does not install: {advice}")
        return 2
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    return 0


def _dispatch(words: list[str]) -> None:
    if not words or words[0] in ("-h", "--help", "help"):
        print("beamtrail: beam alignment along known routes, with few beam sweeps.\n")
        print("Usage: beamtrail COMMAND [option=value ...]\n")
        for name in COMMANDS:
            print(f"  {name:<11}{Command.load(name).summary}")
        print("\n'beamtrail COMMAND --help' lists a command's options.")
    elif words[0] == "--version":
        from importlib import metadata

        print("beamtrail", metadata.version("beamtrail"))
    elif words[0] not in COMMANDS:
        raise BeamtrailError(f"'{words[0]}' is not a command: choose from {', '.join(COMMANDS)}")
    elif {"-h", "--help"} & set(words):
        print(Command.load(words[0]).help())
    else:
        command = Command.load(words[0])
        arguments = Arguments.of(command, words[1:])  # refuses a mistyped option before Hydra loads

        with lasting_imports():
            from beamtrail.cli.launch import launch

        launch(command, arguments)


def _complain(kind: str, message: object) -> None:
    print(f"{kind}: {printable(str(message))}", file=sys.stderr)

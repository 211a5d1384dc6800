"""The files of version 1: a guided survey was one JSON object, and a drive one for each line."""

import json
from pathlib import Path
from typing import Any

from beamtrail.errors import BeamtrailError, check_count
from beamtrail.files import parse_stored

MAX_BYTES = 256 << 20
Json = dict[str, Any]


def read_version1(path: Path, expected: str) -> tuple[str, Json, list[Json]]:
    """The file's kind, its heading and its entries. `expected` names the kind in errors."""
    if path.stat().st_size > MAX_BYTES:
        raise BeamtrailError(
            f"{path}: not a {expected}: no database, and larger than {MAX_BYTES >> 20} MiB"
        )
    content = path.read_bytes()
    named = (kind for kind in ("drive", "survey") if f'"beamtrail-{kind}"'.encode() in content[:40])
    kind = next(named, expected)
    first, *lines = content.split(b"\n") if kind == "drive" else [content]
    stored = parse_stored(first, path, kind, 1)
    try:
        check_count("version", stored["version"], 1)
        heading = stored["survey"] | {"prior": stored["prior"]} if kind == "drive" else stored
        entries = list(heading.pop("entries"))
    except (KeyError, TypeError, ValueError) as error:
        cause = f"the key {error} is missing" if isinstance(error, KeyError) else error
        raise BeamtrailError(f"{path}: the {kind} is damaged in its heading: {cause}") from error
    filled = [(number, line) for number, line in enumerate(lines, 2) if line.strip()]
    for number, line in filled:
        try:
            entries.append(json.loads(line))
        except (ValueError, RecursionError) as error:
            if number != filled[-1][0]:  # a kill may tear the last line, which was never acknowledged
                raise BeamtrailError(
                    f"{path}: the drive is damaged in line {number}: {error}; delete that line to go on"
                ) from error
    return kind, heading, entries

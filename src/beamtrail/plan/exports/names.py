"""Which format a file's name stands for."""

from pathlib import Path

from beamtrail.errors import BeamtrailError
from beamtrail.files import StrPath

# The first ending that fits counts.
ENDINGS = {
    "weights.csv": "weights",
    "weights.csv.gz": "weights",
    ".csv": "a table",
    ".csv.gz": "a table",
    ".geojson": "GeoJSON",
    ".kml": "KML",
    ".h": "a C header",
}
_OF_OTHER_PROGRAMS = (".kmz", ".gpx", ".shp", ".gpkg", ".xlsx", ".xls", ".ods", ".parquet", ".mat", ".npz")


def format_of(out: StrPath) -> str | None:
    name = Path(out).name.lower()
    return next((kind for ending, kind in ENDINGS.items() if name.endswith(ending)), None)


def check_name(out: StrPath | None, kind: str) -> None:
    """Refuse to write one format under another's name. A name that says nothing will do."""
    if out is None:
        return
    named = "a table" if format_of(out) == "weights" else format_of(out)
    if named not in (None, kind) or Path(out).suffix.lower() in _OF_OTHER_PROGRAMS:
        ending = next(ending for ending, own in ENDINGS.items() if own == kind)
        other = f", or write {named} with 'beamtrail export'" * bool(named)
        raise BeamtrailError(f"{out}: this is no name for {kind}; end it in {ending}{other}")

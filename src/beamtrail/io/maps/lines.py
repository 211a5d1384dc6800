"""What every reader of routes gives."""

from dataclasses import dataclass, replace

from beamtrail.errors import BeamtrailError
from beamtrail.radio.shapes import Floats, Ints


@dataclass(frozen=True, eq=False)
class Polyline:
    """A route as its file has it."""

    name: str  # may be empty, or repeat
    positions: Floats  # [N, 2] latitude and longitude in degrees (NaN: no fix), or else x and y in m
    geographic: bool = True
    z: Floats | None = None  # [N] m
    final: bool = False  # the positions are the route's points, not a line to put points on
    drawn: bool = False  # planned on a map, so free of a receiver's errors
    times: Floats | None = None  # [N] s, NaN where there is none
    rows: Ints | None = None  # [N] the line of a table on which each position stands
    projected: Floats | None = None  # [N, 2] the file's own metres, if it is in a projected system
    continues: bool = False  # a further segment of the line before it
    ue_az_deg: Floats | None = None  # [N]
    masts: tuple[tuple[str, Floats], ...] = ()  # each BS that a table states: its name; x, y, z and facing

    def at(self, fixes: Ints) -> "Polyline":
        """Only these positions, in this order."""
        names = "positions", "z", "times", "rows", "projected", "ue_az_deg"
        columns = {name: getattr(self, name) for name in names}
        return replace(
            self, **{name: values[fixes] for name, values in columns.items() if values is not None}
        )


def check_lat_lon(lat: float, lon: float, place: str = "") -> None:
    if not (-90 <= lat <= 90 and -180 <= lon <= 180):
        hint = "; are the two swapped?" if abs(lon) <= 90 < abs(lat) <= 180 else ""
        raise BeamtrailError(f"{place}latitude {lat:g}, longitude {lon:g} is not a place on Earth{hint}")

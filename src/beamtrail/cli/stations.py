"""The options `stations=`, `bs=` and `bs_az_deg=`, which several commands share."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, groupby

from beamtrail.cli.options import Options
from beamtrail.errors import BeamtrailError, check_number, warn
from beamtrail.io.maps.frame import MapFrame
from beamtrail.io.maps.station_views import with_stations
from beamtrail.io.maps.stations import Station, radio_options, read_stations
from beamtrail.io.tables import shared
from beamtrail.radio.route import Route


def with_radio(options: Options) -> Options:
    """The options, with the tilt, array, element and codebook that a table of masts gives."""
    if not options["stations"]:
        return options
    headings = shared(options.get("columns")) | options["station_columns"]
    return options | radio_options(options["stations"], options, headings, options["encoding"])


def stations_from(options: Options, frame: MapFrame | None) -> list[Station]:
    """The BSs of `stations=`, or of `bs=` with `bs_az_deg=`; none if neither is given."""
    height_m = options.get("bs_height", 6.0)
    if options["stations"]:
        if options.get("bs") is not None or options.get("bs_az_deg") is not None:
            raise BeamtrailError("stations= gives each BS's place and facing; leave bs= and bs_az_deg= out")
        headings = shared(options.get("columns")) | options["station_columns"]
        stations = read_stations(options["stations"], frame, height_m, headings, options["encoding"])
        places = {station.position[:2].tobytes() for station in stations}
        if len(places) < len(stations) and options.get("bs_element", "") in (None, "isotropic"):
            warn(
                f"{options['stations']} has sectors, but isotropic elements radiate backwards too; add "
                "bs_element=tr38901, unless the codebook holds measured patterns"
            )
        return stations
    if options.get("bs") is None:
        return []
    stations = read_stations(options["bs"], frame, height_m)
    if options.get("bs_az_deg") is None:
        return stations
    facings = _facings(options, len(stations), "bs=")
    return [replace(station, az_deg=facing) for station, facing in zip(stations, facings, strict=True)]


def traced_with_stations(options: Options, routes: Iterable[Route]) -> Iterator[Route]:
    """Traced routes as `stations=` or `bs_az_deg=` turn their BSs. A shared mast gets one facing."""
    remaining = iter(routes)
    if (first := next(remaining, None)) is None:
        return remaining
    frame = MapFrame.from_json(first.map_frame) if first.map_frame and options["stations"] else None
    stations = stations_from(options, frame)
    routes = chain([first], remaining)
    return with_stations(routes if options.get("bs_az_deg") is None else _turned(options, routes), stations)


def _turned(options: Options, routes: Iterable[Route]) -> Iterator[Route]:
    for name, group in groupby(routes, lambda route: route.name):
        views = list(group)
        for view, facing in zip(views, _facings(options, len(views), f"route {name!r}"), strict=True):
            yield replace(view, geometry=replace(view.geometry, bs_az_deg=facing))


def _facings(options: Options, count: int, whose: str) -> list[float]:
    given = options["bs_az_deg"]
    angles = given if isinstance(given, list) else [given]
    for angle in angles:
        check_number("bs_az_deg", angle, -360, 360)
    if len(angles) != count:
        raise BeamtrailError(f"bs_az_deg={given} needs one angle for each BS, and {whose} has {count}")
    return [float(angle) for angle in angles]

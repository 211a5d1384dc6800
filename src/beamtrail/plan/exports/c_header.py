"""A plan and its look-up as one C99 header, for a vehicle's controller. The C is in `header.h.jinja`."""

import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from beamtrail.errors import BeamtrailError
from beamtrail.files import StrPath, write_atomically
from beamtrail.io.maps.frame import MapFrame
from beamtrail.plan.lookup.gps_correction import Lane
from beamtrail.plan.lookup.lookup import Lookup
from beamtrail.plan.plan import Backup, Beam, Plan, Region, RoutePlan
from beamtrail.radio.angles import norm
from beamtrail.radio.ground import on_ground
from beamtrail.radio.shapes import Floats

VERSION = 1
LEAF = 8  # points in the smallest box
NOWHERE = 1e30  # the corner of a box without points
MARGIN_M = 1000.0  # around the plan's points, within which latitude and longitude are converted
MOST_ERROR_M = 0.005


def save_header(plan: Plan, out: StrPath) -> None:
    """The names in the header begin with that of the file, so that one program can hold several plans."""
    from jinja2 import Template

    stem = re.sub("[^a-z0-9]+", "_", Path(out).stem.lower()).strip("_")[:24]
    prefix = stem if stem[:1].isalpha() else f"plan_{stem}".rstrip("_")
    lookup = Lookup(plan)
    source = Path(__file__).with_name("header.h.jinja").read_text(encoding="utf-8")
    text = Template(source, trim_blocks=True, keep_trailing_newline=True).render(
        p=prefix,
        P=prefix.upper(),
        version=VERSION,
        risks_for=plan.risks_for,
        leaf=LEAF,
        off_route_m=float(lookup.off_route_m),
        hold_m=float(lookup.hold_m),
        shifted=any(route.gps for route in plan.routes),
        projection=_projection(plan, out) if plan.map_frame else None,
        routes=[
            _route(route, number, prefix, lookup.off_route_m) for number, route in enumerate(plan.routes)
        ],
    )
    write_atomically(out, text)


def c_string(text: str) -> str:
    r"""A literal of UTF-8. All but plain characters are in octal, so no name can become code or a trigraph.

    >>> print(c_string('7 "é"??/'))
    "7 \042\303\251\042\077\077\057"
    """
    each = (chr(byte) for byte in text.encode(errors="replace"))
    return '"' + "".join(c if re.fullmatch("[A-Za-z0-9 _.-]", c) else f"\\{ord(c):03o}" for c in each) + '"'


def _route(route: RoutePlan, number: int, prefix: str, off_route_m: float) -> dict[str, Any]:
    beams: list[Beam] = []

    def offer(own: Region | Backup | None) -> str:
        start = f"{prefix}_beams_{number} + {len(beams)}"
        beams.extend(own.beams if own else ())
        return _braced([own.bs, len(own.beams), start] if own else [-1, 0, 0])

    regions = [
        [region.first, region.last, _float(region.risk, -1), offer(region), offer(region.backup)]
        for region in route.regions
    ]
    stations = [
        [
            c_string(bs.name),
            int(bool(bs.position)),
            *map(float, [*(bs.position or [0] * 3), bs.az_deg or 0]),
        ]
        for bs in route.base_stations
    ]
    flat = route.points[:, :2]
    ground = on_ground(route.points)
    shift = Lane(route).corrected_without_times(ground, np.arange(len(ground))) - ground
    singles = np.c_[route.along_m(), shift.real, shift.imag].round(4).tolist()
    points = [
        [*xy, *map(_float, own), region]
        for xy, own, region in zip(flat.tolist(), singles, route.region_of_points().tolist(), strict=True)
    ]
    boxes = _boxes(flat)
    counts = [len(points), len(regions), len(stations), len(boxes) // 2]
    return {
        "number": number,
        "heading": ", ".join([c_string(route.route), *map(str, counts)]),
        "reach_m": off_route_m + float(norm(np.diff(flat, axis=0)).max(initial=0)) / 2,
        "beams": _lines(map(_beam, beams or [Beam(None, None, None, None)])),  # C has no empty array
        "regions": _lines(regions),
        "stations": _lines(stations),
        "points": _lines(points),
        "boxes": _lines(boxes.tolist()),
    }


def _beam(beam: Beam) -> list[object]:
    numbers = [-1 if number is None else number for number in (beam.bs_index, beam.ue_index)]
    departure = [_float(beam.aod_az_deg), _float(beam.aod_zen_deg, -1)]
    return [*numbers, *departure, _float(beam.aoa_az_deg), _float(beam.aoa_zen_deg, -1)]


def _boxes(flat: Floats) -> Floats:
    """[2 * leaves, 4] around runs of points [M, 2]. Box 1 holds them all, and box 0 is not used."""
    leaves = 1 << (math.ceil(len(flat) / LEAF) - 1).bit_length()
    # West and south are negated, so that the largest of every column bounds a group.
    corners = np.full((leaves * LEAF, 4), -NOWHERE)
    corners[: len(flat)] = np.c_[-flat, flat]
    tiers = [corners.reshape(leaves, LEAF, 4).max(axis=1)]
    while len(tiers[0]) > 1:
        tiers.insert(0, tiers[0].reshape(-1, 2, 4).max(axis=1))
    return np.concatenate([np.zeros((1, 4)), *tiers]) * [-1, -1, 1, 1] + 0.0


def _projection(plan: Plan, out: StrPath) -> dict[str, Any]:
    """The map's projection as cubics in the degrees from the plan's middle, since C's sine is a library."""
    frame = MapFrame.from_json(plan.map_frame, f"{out}: the plan")
    flat = np.concatenate([route.points[:, :2] for route in plan.routes])
    axes = np.linspace(flat.min(axis=0) - MARGIN_M, flat.max(axis=0) + MARGIN_M, 9).T
    grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
    middle = frame.to_lat_lon(grid.mean(axis=0))
    degrees = (frame.to_lat_lon(grid) - middle + 180) % 360 - 180
    powers = np.polynomial.polynomial.polyvander2d(degrees[:, 0], degrees[:, 1], [3, 3])
    scale = np.abs(powers).max(axis=0)
    terms = np.linalg.lstsq(powers / scale, grid, rcond=None)[0] / scale[:, None]
    if not np.abs(powers @ terms - grid).max() <= MOST_ERROR_M:
        raise BeamtrailError(f"{out}: the plan's area is too large for one header; export its routes apart")
    nested = str(terms.T.reshape(2, 4, 4).tolist()).replace("[", "{").replace("]", "}")
    return {"lat": f"({middle[0]:.12f})", "lon": f"({middle[1]:.12f})", "terms": nested}


def _float(value: float | None, missing: float = 0) -> str:
    return f"{float(missing if value is None else value)!r}f"


def _braced(cells: Sequence[object]) -> str:
    return "{" + ", ".join(map(str, cells)) + "}"


def _lines(rows: Iterable[Sequence[object]]) -> str:
    return "\n".join(f"    {_braced(row)}," for row in rows)

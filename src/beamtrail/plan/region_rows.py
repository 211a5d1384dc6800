"""A plan as flat rows, one for each region."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from beamtrail.plan.route_plan import Beam, RoutePlan
from beamtrail.radio.shapes import Floats

DEGREE_DECIMALS = 8  # about a millimetre


def region_rows(
    routes: Sequence[RoutePlan], beam_fields: Sequence[str], probes: int, map_frame: dict[str, Any] | None
) -> Iterator[dict[str, Any]]:
    """All rows have the same keys, with None where there is no value. New columns go at the end."""
    regions = [region for route in routes for region in route.regions]
    ranks = max([probes, *(len(region.beams) for region in regions)])
    backup_ranks = max((len(region.backup.beams) for region in regions if region.backup), default=0)
    for route in routes:
        edges = route.edges_m().round(3).tolist()
        handovers = set(route.handovers)
        places = _places(route, map_frame)
        for index, region in enumerate(route.regions):
            row = {
                "route": route.route,
                "first": region.first,
                "last": region.last,
                "reference": region.reference,
                "from_m": edges[region.first],
                "to_m": edges[region.last + 1],
                "bs": route.base_stations[region.bs].name or region.bs,
                "risk": region.risk,
            }
            row |= _beam_cells("", region.beams, ranks, beam_fields)
            row |= {"region": index, "handover": int(region.first in handovers)}
            row |= {name: values[index] for name, values in places.items()}
            if backup_ranks:
                backup = region.backup
                row["backup_bs"] = backup and (route.base_stations[backup.bs].name or backup.bs)
                row |= _beam_cells("backup_", backup.beams if backup else (), backup_ranks, beam_fields)
            yield row


def _beam_cells(prefix: str, beams: Sequence[Beam], ranks: int, fields: Sequence[str]) -> dict[str, Any]:
    return {
        f"{prefix}{name}_{rank + 1}": getattr(beams[rank], name) if rank < len(beams) else None
        for rank in range(ranks)
        for name in fields
    }


def _places(route: RoutePlan, map_frame: dict[str, Any] | None) -> dict[str, list[float | None]]:
    """Columns [R]: where each region's middle, its two ends and its BS lie."""
    firsts = np.array([region.first for region in route.regions])
    lasts = np.array([region.last for region in route.regions])
    edges = route.edge_positions()
    ground = {
        "": route.points[(firsts + lasts) // 2],
        "from_": edges[firsts],
        "to_": edges[lasts + 1],
        "bs_": route.bs_positions()[[region.bs for region in route.regions]],
    }
    columns: dict[str, Floats] = {}
    for prefix, positions in ground.items():
        columns |= {prefix + axis: values for axis, values in zip("xy", positions.round(3).T, strict=False)}
    if map_frame:
        from beamtrail.io.maps.frame import MapFrame  # slow to import

        frame = MapFrame.from_json(map_frame, "the plan")
        for prefix, positions in ground.items():
            lat, lon = frame.to_lat_lon(positions).round(DEGREE_DECIMALS).T
            columns |= {f"{prefix}lat": lat, f"{prefix}lon": lon}
    return {name: np.where(np.isfinite(own), own, None).tolist() for name, own in columns.items()}  # type: ignore[call-overload]

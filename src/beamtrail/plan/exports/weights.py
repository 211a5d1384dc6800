"""Each stored beam's weights, as an array applies them.

With the steering vector a of the conventions, an array that multiplies its elements by w has the gain
`N |Σ w a|²`, sending or receiving. So the weights of a beam are the conjugate of its a.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from beamtrail.errors import BeamtrailError
from beamtrail.files import StrPath
from beamtrail.io.tables import write_table
from beamtrail.plan.plan import Backup, Plan, Region, RoutePlan, to_paths
from beamtrail.radio.link import Facing
from beamtrail.radio.patterns import MeasuredPatterns, Weights
from beamtrail.radio.shapes import Floats, Ints
from beamtrail.radio.switched import Switched

_OF_A_BEAM = ("route", "region", "backup", "bs", "rank", "array", "index", "panel", "facing_deg")
HEADER = (*_OF_A_BEAM, "element", "m", "n", "real", "imag", "convention")
DECIMALS = 6


def save_weights(plan: Plan, out: StrPath) -> None:
    """A row for each element of each end of each beam. A beam's weights have a power of 1 in all."""
    if any(route.bare for route in plan.routes):
        raise BeamtrailError(f"{out}: the plan's beams are bare numbers, so their weights are not known")
    if any(isinstance(getattr(end, "patterns", None), MeasuredPatterns) for end in plan.link.ends):
        raise BeamtrailError(
            f"{out}: the codebook has measured gains and no weights; export the beam numbers"
        )
    write_table(out, HEADER, (row for route in plan.routes for row in _rows(plan, route)))


def _rows(plan: Plan, route: RoutePlan) -> Iterator[list[object]]:
    """The terminal is turned as at the region's middle point."""
    link = plan.link
    for number, region in enumerate(route.regions):
        ue_az_deg = float(route.ue_az_deg[(region.first + region.last) // 2])
        offers: list[Region | Backup | None] = [region, region.backup]
        for is_backup, offer in enumerate(offers):
            if not (offer and offer.beams):
                continue
            bs_az_deg = float(route.base_stations[offer.bs].az_deg or 0)
            towards = Facing(link, bs_az_deg, ue_az_deg).local(to_paths([offer.beams])[0])
            for side, (array, facing_deg) in enumerate([("bs", bs_az_deg), ("ue", ue_az_deg)]):
                panels = link.panels[side]
                indices = [getattr(beam, f"{array}_index") for beam in offer.beams]
                weights, on_panel = _applied(plan, side, towards[side], indices)
                for rank, (index, panel) in enumerate(zip(indices, on_panel.tolist(), strict=True)):
                    beam = [route.route, number, is_backup, route.base_stations[offer.bs].name or offer.bs]
                    beam += [rank + 1, array, index, panel]
                    beam.append(round((facing_deg + 360 * panel / panels.count + 180) % 360 - 180, 4))
                    for element in _elements(weights[rank], panels.array.vertical):
                        yield [*beam, *element, "applied"]


def _applied(
    plan: Plan, side: int, towards: Floats, numbers: list[int | None]
) -> tuple[NDArray[np.complex128], Ints]:
    """The weights [B, N] and the panels [B] of one end, for beams towards local directions [3, B]."""
    end = plan.link.ends[side]
    array = plan.link.panels[side].array
    aimed = end.aim(towards)
    if not isinstance(end, Switched):
        return array.steering(aimed[:2]).conj(), aimed[2].astype(int)
    codebook = plan.settings.codebook_for(plan.link)
    if codebook and None not in numbers:  # the radio loads the plan's numbers
        aimed = np.searchsorted(codebook.numbers[side], np.array(numbers)).clip(max=len(end) - 1)
    if isinstance(end.patterns, Weights):
        given = end.patterns.values[aimed].reshape(len(aimed), -1)
        return given.conj() / np.linalg.norm(given, axis=1, keepdims=True), end.panel[aimed]
    return array.steering(end.pointing[:, aimed]).conj(), end.panel[aimed]


def _elements(weights: NDArray[np.complex128], rows: int) -> Iterator[list[object]]:
    """In the order of Sionna RT's `PlanarArray`: column by column, each from the top."""
    values = (weights.round(DECIMALS) + 0).tolist()
    for element in range(len(values)):
        m, from_top = divmod(element, rows)
        n = rows - 1 - from_top
        yield [element, m, n, values[m * rows + n].real, values[m * rows + n].imag]

"""Plans as a few lines of text, and as rows for a data frame."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from beamtrail.radio.angles import norm

if TYPE_CHECKING:
    from beamtrail.plan.plan import Plan, RoutePlan

ANGLES = ("aod_az_deg", "aod_zen_deg", "aoa_az_deg", "aoa_zen_deg")
NUMBERS = ("bs_index", "ue_index")
SHOWN = 5  # routes, or sweeps, before an ellipsis


def counted(count: int, noun: str) -> str:
    """
    >>> counted(1, "sweep"), counted(0, "sweep"), counted(1200, "pilot")
    ('1 sweep', 'no sweep', '1,200 pilots')
    """
    return f"no {noun}" if count == 0 else f"{count:,} {noun}" + "s" * (count > 1)


def route_text(plan: "RoutePlan") -> str:
    sweeps = counted(len(plan.measured), "sweep")
    if plan.measured:
        sweeps += (
            f" (at {', '.join(map(str, plan.measured[:SHOWN]))}{', ...' * (len(plan.measured) > SHOWN)})"
        )
    parts = [counted(len(plan.points), "point"), sweeps]
    parts += [counted(plan.pilots, "pilot")] * bool(plan.pilots) + [counted(len(plan.regions), "region")]
    if plan.risk is not None:
        parts.append(f"mean risk {plan.risk.mean():.1%}")
    if plan.warnings:
        parts.append(counted(len(plan.warnings), "warning"))
    return f"{plan.route!r}: {', '.join(parts)}"


def plan_text(plan: "Plan") -> str:
    settings, routes = plan.settings, plan.routes
    goal = [
        f"{settings.beams} beams",
        f"gamma={settings.gamma:g}"
        if settings.criterion == "similarity"
        else f"loss_db={settings.loss_db:g}",
        f"budget={settings.budget}" if settings.budget else f"epsilon={settings.epsilon:g}",
        *[f"pilots={settings.pilots}"] * settings.drives,
    ]
    heading = f"Plan of {counted(len(routes), 'route')} ({', '.join(goal)})"
    if len(routes) > 1:
        heading += f": {np.mean([len(route.measured) for route in routes]):.2f} sweeps a route"
    more = [f"... and {len(routes) - SHOWN:,} more"] * (len(routes) > SHOWN)
    return "\n  ".join([heading, *map(route_text, routes[:SHOWN]), *more])


def beam_columns(plan: "Plan") -> dict[str, tuple[int, str]]:
    """Each column's rank and field of `Beam`: the radio's own numbers if it has them, else the angles."""
    ranks = max([plan.settings.probes, *(len(r.beams) for route in plan.routes for r in route.regions)])
    fields = NUMBERS if is_numbered(plan) else ANGLES
    return {f"{name}_{rank + 1}": (rank, name) for rank in range(ranks) for name in fields}


def is_numbered(plan: "Plan") -> bool:
    """Whether the plan's beams carry the radio's own numbers."""
    first = (beam for route in plan.routes for beam in route.regions[0].beams)
    return plan.settings.codebook is not None or any(beam.bs_index is not None for beam in first)


def region_rows(plan: "Plan") -> Iterator[dict[str, Any]]:
    """One row for each region. All rows have the same keys, with None where there is no value."""
    columns = beam_columns(plan)
    for route in plan.routes:
        along = np.r_[0, np.cumsum(norm(np.diff(route.points, axis=0)))]
        edges = np.r_[0, (along[:-1] + along[1:]) / 2, along[-1]].round(3).tolist()
        for region in route.regions:
            yield {
                "route": route.route,
                "first": region.first,
                "last": region.last,
                "reference": region.reference,
                "from_m": edges[region.first],
                "to_m": edges[region.last + 1],
                "bs": route.base_stations[region.bs].name or region.bs,
                "risk": region.risk,
            } | {
                column: getattr(region.beams[rank], name) if rank < len(region.beams) else None
                for column, (rank, name) in columns.items()
            }

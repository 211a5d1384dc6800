"""The result of planning: the plans of some routes, and what they were made for."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from beamtrail.errors import check_choice
from beamtrail.plan.describing import AS_SURVEYED, NEW_DAY, RISK_DAYS, counted
from beamtrail.plan.region_rows import region_rows
from beamtrail.plan.route_plan import (
    ANGLES,
    NUMBERS,
    SHOWN,
    Backup,
    BaseStation,
    Beam,
    GpsCorrection,
    Region,
    RoutePlan,
    one_for_each_pair,
    to_beams,
    to_paths,
)
from beamtrail.plan.settings import Settings
from beamtrail.radio.codebook import with_codebook
from beamtrail.radio.link import Link

# A plan's parts are imported from here, with it.
__all__ = ["AS_SURVEYED", "NEW_DAY", "Backup", "BaseStation", "Beam", "GpsCorrection", "Plan", "Region"]
__all__ += ["RoutePlan", "one_for_each_pair", "to_beams", "to_paths"]


@dataclass(frozen=True, eq=False)
class Plan:
    """The plans of some routes, and what they were made for.

    A plan is frozen. `dataclasses.replace(plan, routes=plan.routes[:1])` gives a changed copy, which
    can be saved, drawn and looked up like any other.

    Attributes:
        routes: one for each route name.
        settings: the goal.
        link: the radios.
        model: JSON: the checkpoint's `id`, and its `promise`; or None, with any reason under `withdrawn`.
        map_frame: JSON: the coordinate system and building outlines, for routes from a map.
        risks_for: the day that the risks hold for. It is "the street as surveyed", or for a line's plan
            "a new day".
    """

    routes: tuple[RoutePlan, ...]
    settings: Settings = field(default_factory=Settings)
    link: Link = field(default_factory=Link)
    model: dict[str, Any] = field(default_factory=dict)
    map_frame: dict[str, Any] | None = None
    risks_for: str = AS_SURVEYED

    def __post_init__(self) -> None:
        check_choice("risks_for", self.risks_for, RISK_DAYS)
        object.__setattr__(self, "routes", tuple(self.routes))
        object.__setattr__(self, "link", with_codebook(self.link, self.settings.codebook))

    def __repr__(self) -> str:
        settings = self.settings
        threshold = "gamma" if settings.criterion == "similarity" else "loss_db"
        goal = [f"{settings.beams} beams", f"{threshold}={settings.threshold:g}"]
        goal.append(f"budget={settings.budget}" if settings.budget else f"epsilon={settings.epsilon:g}")
        goal += [f"pilots={settings.pilots}"] * settings.drives
        count = len(self.routes)
        heading = f"Plan of {counted(count, 'route')} ({', '.join(goal)}), with risks for {self.risks_for}"
        if count > 1:
            heading += f": {sum(len(route.measured) for route in self.routes) / count:.2f} sweeps a route"
        lines = [heading, *(route.summary() for route in self.routes[:SHOWN])]
        lines += [f"... and {count - SHOWN:,} more"] * (count > SHOWN)
        if reason := self.model.get("withdrawn"):
            lines.append(f"no promise, because {reason}")
        return "\n  ".join(lines)

    @property
    def numbered(self) -> bool:
        """Whether the beams carry the radio's own numbers."""
        return self.settings.codebook is not None or any(
            beam.bs_index is not None for route in self.routes for beam in islice(route.all_beams(), 1)
        )

    def rows(self) -> Iterator[dict[str, Any]]:
        """The rows of `table`, one at a time."""
        fields = NUMBERS if self.numbered else ANGLES
        return region_rows(self.routes, fields, self.settings.probes, self.map_frame)

    def table(self) -> list[dict[str, Any]]:
        """One row for each region, as `pandas.DataFrame` takes them.

        Returns:
            `route`, the points `first`, `last` and `reference`, then the columns of `save_table`.
        """
        return list(self.rows())

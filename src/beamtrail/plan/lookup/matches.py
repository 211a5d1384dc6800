"""What a position looks up."""

from dataclasses import dataclass, replace

import numpy as np

from beamtrail.plan.plan import (
    Backup,
    BaseStation,
    Beam,
    Plan,
    Region,
    RoutePlan,
    one_for_each_pair,
    to_paths,
)
from beamtrail.radio.geometry import heading_deg
from beamtrail.radio.link import Facing

EXPECTED_QUANTILE = 0.25  # of a region's levels, so that its weaker end does not look stale


@dataclass(frozen=True)
class Match:
    """What a position looks up. Off the route there is no region, no beam and no BS.

    Attributes:
        route: its name.
        region: an index into the route's regions.
        beams: those of `bs`, best first.
        bs: the serving BS, with `position` [3] m, `az_deg` and `name`.
        risk: the region's probability of a violation.
        backup: a `Match` with the `bs` and the `beams` to try when these fail, or None.
        expected_db: the SNR that the plan expects here, or None if it does not say.
        turned: whether the terminal runs against the route, so that its `ue_index` was chosen anew.
    """

    route: str
    region: int | None = None
    beams: tuple[Beam, ...] = ()
    bs: BaseStation | None = None
    risk: float | None = None
    backup: "Match | None" = None
    expected_db: float | None = None
    turned: bool = False

    @property
    def off_route(self) -> bool:
        """Whether the position was too far from the route."""
        return self.region is None


def region_match(plan: Plan, route: RoutePlan, index: int, turned: bool = False) -> Match:
    """A region's match, for a terminal that faces as planned or the opposite way."""
    region = route.regions[index]

    def offer(own: Region | Backup) -> Match:
        beams = _turned_round(plan, route, region, own.beams) if turned else own.beams
        return Match(route.route, index, beams, route.base_stations[own.bs], turned=turned)

    expected_db = None
    if route.heard_db is not None and plan.settings.level_known and not turned:
        levels = sorted(filter(np.isfinite, route.heard_db[region.first : region.last + 1].tolist()))
        expected_db = levels[int(EXPECTED_QUANTILE * len(levels))] if levels else None
    backup = offer(region.backup) if region.backup else None
    return replace(offer(region), risk=region.risk, backup=backup, expected_db=expected_db)


def direction_matters(plan: Plan, route: RoutePlan) -> bool:
    """Whether the terminal turns with its heading, and then needs other beams or hears otherwise."""
    codebook = plan.settings.codebook_for(plan.link)
    several = codebook.shape[1] > 1 if codebook else any(beam.ue_index for beam in route.all_beams())
    if not several and plan.link.ue_element == "isotropic":
        return False
    mounting = np.exp(1j * np.radians(route.ue_az_deg - heading_deg(route.points)))
    fixed = np.exp(1j * np.radians(route.ue_az_deg))
    return bool(abs(mounting.mean()) > abs(fixed.mean()) - 0.01)


def _turned_round(
    plan: Plan, route: RoutePlan, region: Region, beams: tuple[Beam, ...]
) -> tuple[Beam, ...]:
    """The directions are in the world frame, and stay. The terminal needs other entries for them."""
    codebook = plan.settings.codebook_for(plan.link)
    if not codebook or not beams:
        return beams
    facing = Facing(plan.link, 0.0, route.ue_az_deg[(region.first + region.last) // 2] + 180)
    _, numbers = codebook.indices(to_paths([beams])[0], facing)
    pairs = zip(beams, numbers.tolist(), strict=True)
    return one_for_each_pair([replace(beam, ue_index=number) for beam, number in pairs])

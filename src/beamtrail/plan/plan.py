"""The result of planning: which points were measured, and which beams serve where."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice, pairwise
from typing import Any

import numpy as np

from beamtrail.plan.describing import plan_text, region_rows, route_text
from beamtrail.plan.settings import Settings
from beamtrail.radio.angles import azimuth_deg, direction, norm, zenith_deg
from beamtrail.radio.codebook import with_codebook
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import Link
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Floats, Ints

AS_SURVEYED = "the street as surveyed"
NEW_DAY = "a new day"


@dataclass(frozen=True)
class Beam:
    """One direction at each end, in degrees in the world frame.

    Attributes:
        aod_az_deg: from the BS along the path; azimuth from +x towards +y.
        aod_zen_deg: its zenith angle, where 90 is the horizon.
        aoa_az_deg: from the terminal towards where the wave comes from.
        aoa_zen_deg: its zenith angle.
        bs_index: the BS's beam number, if the plan has a codebook.
        ue_index: the terminal's, likewise.
    """

    aod_az_deg: float
    aod_zen_deg: float
    aoa_az_deg: float
    aoa_zen_deg: float
    bs_index: int | None = None
    ue_index: int | None = None


@dataclass(frozen=True)
class Backup:
    """Another BS that is likely to serve a region when its own is blocked.

    Attributes:
        bs: an index into `RoutePlan.base_stations`.
        beams: that BS's, best first.
    """

    bs: int
    beams: tuple[Beam, ...]


@dataclass(frozen=True)
class Region:
    """A run of points that share stored beams.

    Attributes:
        first: its first point.
        last: its last point, included.
        reference: the swept point that the beams stem from; None if no sweep gave them.
        beams: best first; none for static beams whose reference is in outage.
        risk: the highest probability of a violation among its points.
        bs: the serving BS, as an index into `RoutePlan.base_stations`.
        backup: another BS to try, with beams of its own; None if no other is likely to serve.
    """

    first: int
    last: int
    reference: int | None
    beams: tuple[Beam, ...]
    risk: float | None = None
    bs: int = 0
    backup: Backup | None = None


@dataclass(frozen=True)
class BaseStation:
    position: tuple[float, ...]  # [3] m
    az_deg: float
    name: str = ""


@dataclass(frozen=True)
class GpsCorrection:
    """What a refined survey learned: a terminal is at `fix + lag_s · velocity + offset_m`."""

    lag_s: float = 0.0
    offset_m: tuple[float, ...] = (0.0, 0.0)  # along x and y
    speed_m_s: float = 0.0  # assumed where the fixes do not show it
    sigma_m: float = 0.0  # the error that is left in a fix, on each axis


@dataclass(frozen=True, eq=False)
class RoutePlan:
    """The plan of one route of M points.

    Attributes:
        route: its name.
        measured: the swept points, in the order of sweeping. Their number is K.
        regions: in order; they cover every point once.
        points: [M, 3] m.
        ue_az_deg: [M] the terminal's boresight.
        base_stations: each with `position` [3] m, `az_deg` and `name`.
        risk: [M] the estimated probability of a violation.
        at_risk: the points whose risk stays above ε.
        warnings: ways in which the route lies outside what the model has seen.
        pilots: how many a drive sent in all.
        heard_db: [M] the best SNR that a drive heard, or that a line expects; NaN where that is unknown.
        forecast: of the sweeps after the first: the violations expected, their variance, those found, and
            the nats by which hard streets explain them better.
        gps: the `lag_s` and `offset_m` [2] that a refined survey learned. Look-up corrects fixes by them.
        measured_bs: which BS each sweep in `measured` was of. Empty on a route with one BS.
    """

    route: str
    measured: tuple[int, ...]
    regions: tuple[Region, ...]
    points: Floats
    ue_az_deg: Floats
    base_stations: tuple[BaseStation, ...]
    risk: Floats | None = None
    at_risk: tuple[int, ...] = ()
    warnings: tuple[str, ...] = ()
    pilots: int = 0
    heard_db: Floats | None = None
    forecast: tuple[float, ...] | None = None
    gps: GpsCorrection | None = None
    measured_bs: tuple[int, ...] = ()

    @classmethod
    def of(
        cls, geometry: Geometry, measured: Sequence[int], regions: Sequence[Region], **more: Any
    ) -> "RoutePlan":
        station = BaseStation(tuple(geometry.bs.tolist()), geometry.bs_az_deg, geometry.bs_name)
        return cls(
            geometry.name,
            tuple(map(int, measured)),
            tuple(regions),
            geometry.points,
            geometry.ue_az_deg,
            (station,),
            **more,
        )

    def __repr__(self) -> str:
        return f"<RoutePlan {route_text(self)}>"

    @property
    def handovers(self) -> tuple[int, ...]:
        """The first point after each change of the serving BS."""
        return tuple(after.first for before, after in pairwise(self.regions) if after.bs != before.bs)

    def region_of_points(self) -> Ints:
        """[M] index into `regions`."""
        sizes = [region.last - region.first + 1 for region in self.regions]
        return np.repeat(np.arange(len(sizes)), sizes)

    def bs_of_points(self) -> Ints:
        """[M] the serving BS, as an index into `base_stations`."""
        return np.array([region.bs for region in self.regions])[self.region_of_points()]

    def bs_label(self, bs: int) -> str:
        """A BS's name or, if it has none, its index."""
        return self.base_stations[bs].name or str(bs)

    def along_m(self) -> Floats:
        """[M] metres travelled from the first point."""
        return np.r_[0, np.cumsum(norm(np.diff(self.points, axis=0)))]

    def edges_m(self) -> Floats:
        """[M + 1] metres along the route: its start, halfway between each two points, and its end."""
        along = self.along_m()
        return np.r_[0, (along[:-1] + along[1:]) / 2, along[-1]]

    def offered(self) -> Paths:
        """The stored beams [M, B] of each point's region."""
        return to_paths([region.beams for region in self.regions])[self.region_of_points()]


@dataclass(frozen=True, eq=False)
class Plan:
    """The plans of some routes, and what they were made for.

    A plan is frozen. `dataclasses.replace(plan, routes=plan.routes[:1])` gives a changed copy, which
    can be saved, drawn and looked up like any other.

    Attributes:
        routes: one for each route name.
        settings: the goal.
        link: the radios.
        model: JSON: the checkpoint's `id`, and its `promise` or None.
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
        object.__setattr__(self, "routes", tuple(self.routes))
        object.__setattr__(self, "link", with_codebook(self.link, self.settings.codebook))

    def __repr__(self) -> str:
        return plan_text(self)

    def table(self) -> list[dict[str, Any]]:
        """One row for each region, as `pandas.DataFrame` takes them.

        Returns:
            `route`, the points `first`, `last` and `reference`, then the columns of `save_table`.
        """
        return list(region_rows(self))


def to_beams(paths: Paths, indices: tuple[Ints, Ints] | None = None) -> list[tuple[Beam, ...]]:
    """The beams of R regions from paths [R, B] and codebook indices (BS, UE) [R, B]."""
    angles = [f(vectors) for vectors in (paths.aod, paths.aoa) for f in (azimuth_deg, zenith_deg)]
    columns = [*(column.astype(float).round(4) + 0.0 for column in angles), *(indices or ())]
    beams = map(Beam, *(column[paths.valid].tolist() for column in columns))
    return [tuple(islice(beams, count)) for count in paths.valid.sum(axis=1).tolist()]


def one_for_each_pair(beams: Sequence[Beam]) -> tuple[Beam, ...]:
    """The first beam on each pair of codebook entries, on which several paths can fall."""
    first: dict[tuple[int | None, int | None], Beam] = {}
    for beam in beams:
        first.setdefault((beam.bs_index, beam.ue_index), beam)
    return tuple(first.values())


def to_paths(beams: Sequence[Sequence[Beam]]) -> Paths:
    """The inverse of `to_beams`: [R, B], with a gain of 1 wherever there is a beam."""
    counts = np.array([len(stored) for stored in beams])
    held = np.arange(counts.max(initial=1)) < counts[:, None]
    rows = [(1, b.aod_az_deg, b.aod_zen_deg, b.aoa_az_deg, b.aoa_zen_deg) for own in beams for b in own]
    table = np.zeros((*held.shape, 5))
    table[held] = np.reshape(rows, (-1, 5))
    gain, aod_az, aod_zen, aoa_az, aoa_zen = np.moveaxis(table, -1, 0)
    return Paths(gain, direction(aod_az, aod_zen), direction(aoa_az, aoa_zen), gain * np.nan)

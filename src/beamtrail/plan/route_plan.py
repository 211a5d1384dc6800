"""The plan of one route: which points were measured, and which beams serve where."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import Any

import numpy as np

from beamtrail.plan.describing import counted
from beamtrail.radio.angles import azimuth_deg, direction, norm, zenith_deg
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Floats, Ints

ANGLES = ("aod_az_deg", "aod_zen_deg", "aoa_az_deg", "aoa_zen_deg")
NUMBERS = ("bs_index", "ue_index")
SHOWN = 5  # routes, or sweeps, before an ellipsis


@dataclass(frozen=True)
class Beam:
    """One direction at each end, in degrees in the world frame.

    A *bare* beam, learned from a log without a codebook, has only its numbers. Its angles are None.

    Attributes:
        aod_az_deg: from the BS along the path; azimuth from +x towards +y.
        aod_zen_deg: its zenith angle, where 90 is the horizon.
        aoa_az_deg: from the terminal towards where the wave comes from.
        aoa_zen_deg: its zenith angle.
        bs_index: the BS's beam number, if the plan has a codebook.
        ue_index: the terminal's, likewise.
    """

    aod_az_deg: float | None
    aod_zen_deg: float | None
    aoa_az_deg: float | None
    aoa_zen_deg: float | None
    bs_index: int | None = None
    ue_index: int | None = None

    @classmethod
    def numbered(cls, bs_index: int, ue_index: int | None = None) -> "Beam":
        """A bare beam.

        Args:
            bs_index: the BS's beam number.
            ue_index: the terminal's, if it is known.
        """
        return cls(None, None, None, None, bs_index, ue_index)

    @property
    def bare(self) -> bool:
        """Whether it has numbers and no angles."""
        return self.aod_az_deg is None

    def stated(self) -> dict[str, Any]:
        """The fields that have a value."""
        return {name: value for name, value in vars(self).items() if value is not None}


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
    """A BS of a plan. One that is known only from a log has a name, and None for the rest."""

    position: tuple[float, ...] | None  # [3] m
    az_deg: float | None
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
        return f"<RoutePlan {self.summary()}>"

    def summary(self) -> str:
        """The route's name and counts, in one line."""
        sweeps = counted(len(self.measured), "sweep")
        if self.measured:
            more = ", ..." * (len(self.measured) > SHOWN)
            sweeps += f" (at {', '.join(map(str, self.measured[:SHOWN]))}{more})"
        parts = [counted(len(self.points), "point"), sweeps]
        parts += [counted(self.pilots, "pilot")] * bool(self.pilots)
        parts += [counted(len(self.regions), "region"), counted(self.beam_switches, "beam switch")]
        if len(self.base_stations) > 1:
            parts += [counted(len(self.base_stations), "BS"), counted(len(self.handovers), "handover")]
            parts.append(counted(sum(bool(region.backup) for region in self.regions), "backup"))
        if self.risk is not None:
            parts.append(f"mean risk {self.risk.mean():.1%}")
        if self.warnings:
            parts.append(counted(len(self.warnings), "warning"))
        return f"{self.route!r}: {', '.join(parts)}"

    @property
    def handovers(self) -> tuple[int, ...]:
        """The first point after each change of the serving BS."""
        return tuple(after.first for before, after in pairwise(self.regions) if after.bs != before.bs)

    @property
    def beam_switches(self) -> int:
        """How often the best stored beam changes along the route: its numbers, or else its angles."""

        def best(region: Region) -> tuple[object, ...]:
            beams = [b if b.bs_index is None else (b.bs_index, b.ue_index) for b in region.beams[:1]]
            return region.bs, *beams

        return sum(before != after for before, after in pairwise(map(best, self.regions)))

    @property
    def bare(self) -> bool:
        """Whether a beam lacks its angles, or a BS its position or facing."""
        unplaced = any(bs.position is None or bs.az_deg is None for bs in self.base_stations)
        return unplaced or any(beam.bare for beam in self.all_beams())

    def all_beams(self) -> Iterator[Beam]:
        """Those of every region and of its backup."""
        for region in self.regions:
            yield from region.beams
            yield from region.backup.beams if region.backup else ()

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

    def bs_positions(self) -> Floats:
        """[S, 3] m; NaN where a position is not known."""
        return np.array([bs.position or (np.nan,) * 3 for bs in self.base_stations], dtype=float)

    def along_m(self) -> Floats:
        """[M] metres travelled from the first point."""
        return np.r_[0, np.cumsum(norm(np.diff(self.points, axis=0)))]

    def edges_m(self) -> Floats:
        """[M + 1] metres along the route: its start, halfway between each two points, and its end."""
        along = self.along_m()
        return np.r_[0, (along[:-1] + along[1:]) / 2, along[-1]]

    def edge_positions(self) -> Floats:
        """[M + 1, 3] m: where those edges lie."""
        return np.vstack([self.points[0], (self.points[:-1] + self.points[1:]) / 2, self.points[-1]])

    def offered(self) -> Paths:
        """The stored beams [M, B] of each point's region."""
        return to_paths([region.beams for region in self.regions])[self.region_of_points()]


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
    """The inverse of `to_beams`: [R, B], with a gain of 1 wherever there is a beam with angles."""
    beams = [[beam for beam in stored if not beam.bare] for stored in beams]
    counts = np.array([len(stored) for stored in beams])
    held = np.arange(counts.max(initial=1)) < counts[:, None]
    rows = [(1, b.aod_az_deg, b.aod_zen_deg, b.aoa_az_deg, b.aoa_zen_deg) for own in beams for b in own]
    table = np.zeros((*held.shape, 5))
    table[held] = np.array(rows, dtype=float).reshape(-1, 5)
    gain, aod_az, aod_zen, aoa_az, aoa_zen = np.moveaxis(table, -1, 0)
    return Paths(gain, direction(aod_az, aod_zen), direction(aoa_az, aoa_zen), gain * np.nan)

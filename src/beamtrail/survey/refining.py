"""A survey's entries as the observations of a site that they refine."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from beamtrail.errors import BeamtrailError
from beamtrail.planning.site.posterior import wrapped_deg
from beamtrail.planning.site.refined import Observation, RefinedSite
from beamtrail.planning.site.tolerances import MAX_SPEED
from beamtrail.radio.angles import azimuth_deg, zenith_deg
from beamtrail.radio.paths import Paths
from beamtrail.radio.powers.directions import Spot, facing_deg
from beamtrail.radio.powers.peaks import main_lobe_deg
from beamtrail.radio.sweeps import Sweep
from beamtrail.survey.entries import UNREACHABLE, Entry
from beamtrail.survey.readings import Powers, Readings

NEAR_DEG = 3.0  # a path this near to the main lobe is its cause


class Refining:
    """Gives the site after any entries. It keeps the last, so that one more entry costs one update."""

    def __init__(self, stated: RefinedSite) -> None:
        self._stated = self._site = stated
        self._swept: list[Entry] = []

    def site(self, entries: Sequence[Entry], sweeps: Mapping[tuple[int, int], Sweep]) -> RefinedSite:
        """`sweeps` are those of the entries, by BS and point, with their gains on one level."""
        swept = [entry for entry in entries if entry.kind != UNREACHABLE]
        if swept[: len(self._swept)] != self._swept:
            self._site, self._swept = self._stated, []
        seen = tuple(_observed(entry, sweeps[entry.bs, entry.point], self._stated) for entry in swept)
        for observation in seen[len(self._swept) :]:
            self._site = self._site.given(observation)
        self._swept = swept
        return replace(self._site, observations=seen)


def read_as_direct(
    readings: Readings, powers: Powers, spot: Spot
) -> tuple[Paths, float, float, list[float] | None]:
    """A skeleton [L], its zero as in `Readings.skeleton`, the facing that it assumes, and its main lobe.

    That facing makes the strongest path the direct one. So no sweep is read in the light of another,
    and whether it really was direct is left to their vote.
    """
    table = readings.screened(readings.table(powers), spot)
    if np.isnan(table).all():
        return *readings.skeleton(table, spot), spot.bs_az_deg, None
    at_bs = table if table.ndim == 1 else table[:, np.nanargmax(table) % table.shape[1]]
    lobe = main_lobe_deg(at_bs, readings.codebook.on(readings.link)[0], float(zenith_deg(spot.from_bs)))
    if lobe:
        spot = replace(spot, bs_az_deg=float(azimuth_deg(spot.from_bs)) - lobe[0])
    found, zero_db = readings.skeleton(table, spot)
    facing = facing_deg(found, spot, all_round=True)
    if facing is None or (lobe and abs(wrapped_deg(np.array(facing - spot.bs_az_deg))) < NEAR_DEG):
        return found, zero_db, spot.bs_az_deg, list(lobe) if lobe else None
    return *readings.skeleton(table, replace(spot, bs_az_deg=facing)), facing, None


def checked_velocity(velocity: ArrayLike) -> list[float]:
    """[2] m/s on the ground."""
    try:
        values = np.asarray(velocity, dtype=float)
    except (TypeError, ValueError):
        values = np.zeros(0)
    if values.shape not in ((2,), (3,)) or not np.linalg.norm(values) <= MAX_SPEED:
        raise BeamtrailError(f"a velocity is [vx, vy] in m/s, of at most {MAX_SPEED:g}; not {velocity!s}")
    return values[:2].tolist()


def _observed(entry: Entry, sweep: Sweep, site: RefinedSite) -> Observation:
    stated, usual = (
        site.stated_geometry,
        0j if site.velocity is None else complex(site.velocity[entry.point]),
    )
    position = stated.points[entry.point] if sweep.position is None else sweep.position
    facing = stated.bs_az_deg if entry.bs_az_deg is None else entry.bs_az_deg
    return Observation(
        entry.point,
        sweep.paths,
        facing,
        position,
        complex(*entry.velocity) if entry.velocity else usual,
        entry.lobe_deg,
        entry.zero_db is None,
    )

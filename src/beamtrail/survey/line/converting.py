"""One kind of trip as another: a survey as a trip of sweeps alone, and a driven trip as a logged one."""

from collections.abc import Sequence

import numpy as np

from beamtrail.io.logs.trips import BeamName, LoggedTrip
from beamtrail.planning.drive.record import Pilots, Sweeps, TripRecord
from beamtrail.radio.codebook import Codebook
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import OUTAGE_SNR_DB, Link
from beamtrail.radio.paths import Paths
from beamtrail.survey.entries import UNREACHABLE, Entry
from beamtrail.survey.line.trips import DrivenTrip

SPEED = 10.0  # m/s: it gives a driven trip's points their times
SWEPT_READINGS = 8


def survey_record(entries: Sequence[Entry], order: Sequence[int], paths: int) -> TripRecord:
    """`order` has, for each BS of the line, its index in the survey. `paths` is L."""
    swept = [entry for entry in entries if entry.kind != UNREACHABLE]
    point, bs = np.array([(entry.point, order.index(entry.bs)) for entry in swept]).T
    skeletons = Paths.stack([entry.sweep.paths.first(paths) for entry in swept])
    return TripRecord(Pilots.none(), Sweeps(point, bs, skeletons))


def as_logged(
    trip: DrivenTrip,
    views: Sequence[Geometry],
    cells: Sequence[str],
    codebook: Codebook,
    link: Link,
    ue: bool,
) -> LoggedTrip | None:
    """What the trip's radio would have logged; None if it heard too little.

    Args:
        trip: of the route.
        views: the route.
        cells: what the logs call each of its BSs.
        codebook: of the radio.
        link: its arrays.
        ue: whether the logs name the terminal's beam.
    """
    pilots = trip.record.pilots
    sweeps = trip.record.sweeps
    readings: dict[tuple[int, BeamName], float] = {}

    def note(bs: int, *columns: np.ndarray) -> None:
        for point, bs_index, ue_index, snr_db in zip(
            *(own.ravel().tolist() for own in columns), strict=True
        ):
            key = point, BeamName(cells[bs], bs_index, ue_index if ue else None)
            if snr_db > readings.get(key, OUTAGE_SNR_DB):
                readings[key] = snr_db

    for bs, view in enumerate(views):
        facing = view.facing(link)
        if (own := np.flatnonzero(pilots.bs == bs)).size:
            numbers = codebook.indices(pilots.beams[own][:, None], facing[pilots.point[own]])
            note(bs, pilots.point[own], *numbers, pilots.snr_db[own])
        for index in np.flatnonzero(sweeps.bs == bs):
            table = codebook.pair_snr_db(sweeps.skeletons[index], facing[sweeps.point[index]])
            best = np.unravel_index(np.argsort(-table, axis=None)[:SWEPT_READINGS], table.shape)
            numbers = codebook.numbers[0][best[0]], codebook.numbers[1][best[1]]
            note(bs, np.full(len(best[0]), sweeps.point[index]), *numbers, table[best])
    keys = sorted(readings, key=lambda key: (key[0], -readings[key]))
    points, first = np.unique([point for point, _ in keys], return_index=True)
    if len(points) < 2:
        return None
    beams = {beam: place for place, beam in enumerate(dict.fromkeys(beam for _, beam in keys))}
    return LoggedTrip(
        trip.name,
        views[0].along[points] / SPEED + 1e-3 * points,
        views[0].points[points, :2],
        False,
        np.append(first, len(keys)),
        np.array([beams[beam] for _, beam in keys]),
        np.array([readings[key] for key in keys]),
        tuple(beams),
        "snr_db",
    )

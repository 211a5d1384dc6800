"""What each report of a route counts for: faulty passes and those from before a change
count for nothing."""

from dataclasses import dataclass

import numpy as np

from beamtrail.radio.shapes import Floats, Ints
from beamtrail.survey.changes import BIN_M, Step, find_steps
from beamtrail.survey.logs.choice import Cases
from beamtrail.survey.logs.drawing import Course
from beamtrail.survey.logs.neighbours import Neighbours
from beamtrail.survey.logs.reports import Reports

HALF_WEIGHT_PASSES = 30  # a pass this long ago counts half, and one twice as long ago a third
MOST_METRES = 3.0  # that one report stands for
STAND_IN = (
    0.3  # what a report from elsewhere, or from geometry, takes from the risk, against the route's own
)
LEAST_PASSES = 4  # among which a faulty one can be told
UNLIKE = 0.3  # a pass whose beams agree with the others' less than this share of the usual is faulty
WRONG_LEVEL_DB = 8.0


@dataclass(frozen=True, eq=False)
class Evidence:
    """Reports, and the share [R] of a pass that each counts as."""

    reports: Reports
    share: Floats

    @classmethod
    def scaled(cls, reports: Reports, passes: float) -> "Evidence":
        """Reports that together count as no more than so many passes."""
        return cls(reports, np.full(len(reports), min(passes / reports.passes, 1), dtype=np.float32))


def as_cases(parts: list[Evidence], course: Course, beams: int) -> Cases:
    """The reports of a route's own passes, which come first, and any that stand in for more."""
    columns = []
    for part in parts:
        reports = part.reports
        point = course.point_at(reports.along_m).astype(np.int32)
        # A report stands for the metres since the one before,
        # so a stop counts no more than any other place.
        ahead_m = np.abs(np.diff(reports.along_m, prepend=reports.along_m[:1]))
        ahead_m[[rows.start for rows in reports.rows]] = np.median(ahead_m)
        metres = np.clip(ahead_m, 0.01, MOST_METRES) * part.share
        certain = 1.0 if part is parts[0] else STAND_IN
        age = (reports.passes - 1 - reports.passing) * (part is parts[0])
        columns.append(
            (point, metres / (1 + age.astype(np.float32) / HALF_WEIGHT_PASSES), certain * metres)
        )
    joined = Reports.join([part.reports for part in parts]) if len(parts) > 1 else parts[0].reports
    point, weight, metres = map(np.concatenate, zip(*columns, strict=True))
    del columns, ahead_m, age  # a log may have millions of reports
    return Cases.of(joined, point, weight, metres, beams)


def faults(reports: Reports, agreement: Floats) -> dict[int, str]:
    """The passes that are unlike the others, with how. Two in a row that agree may be the
    street's doing."""
    if np.isfinite(agreement).sum() < LEAST_PASSES:
        return {}
    bins = ((reports.along_m - reports.along_m.min()) / BIN_M).astype(int)
    usual_db = np.bincount(bins, reports.level_db[:, 0]) / np.maximum(np.bincount(bins), 1)
    excess_db = reports.level_db[:, 0] - usual_db[bins]
    # Traffic takes from some places and adds to none, while a wrong level moves them all.
    low_db, high_db = np.array([np.quantile(excess_db[rows], [0.15, 0.85]) for rows in reports.rows]).T
    offset_db = np.clip(0, low_db - np.median(low_db), high_db - np.median(high_db))
    found: dict[int, str] = {}
    for marked, cause in (
        (np.abs(offset_db) > WRONG_LEVEL_DB, "its levels lie far from those of the other trips throughout"),
        (agreement < UNLIKE * np.nanmedian(agreement), "its best beams are not those of the other trips"),
    ):
        lone = marked & ~np.r_[False, marked[:-1]] & ~np.r_[marked[1:], False]
        found |= dict.fromkeys(np.flatnonzero(lone).tolist(), cause)
    return found


def lasting_steps(
    reports: Reports, course: Course, neighbours: Neighbours
) -> tuple[list[Step], list[Step]]:
    """Where the best level has changed for good, and where the best beams have."""
    bin_m = max(BIN_M, reports.gap_m)
    best = reports.beam[:, 0]
    usual = commonest(course.point_at(reports.along_m), best)
    loss_db = np.maximum(neighbours.apart_db(best, usual), reports.last_db)
    for rank in range(reports.beam.shape[1]):
        named = reports.beam[:, rank] == usual
        loss_db[named] = reports.level_db[named, 0] - reports.level_db[named, rank]
    return (
        find_steps(reports.passing, reports.along_m, reports.level_db[:, 0], bin_m),
        find_steps(reports.passing, reports.along_m, loss_db, bin_m),
    )


def commonest(place: Ints, beam: Ints) -> Ints:
    """[N] the beam that comes most often at each of the places [N], of beams [N]."""
    beams = int(beam.max()) + 1
    keys, counts = np.unique(place.astype(np.int64) * beams + beam, return_counts=True)
    places, named = np.divmod(keys[np.argsort(counts, kind="stable")], beams)
    winner = np.zeros(place.max() + 1, dtype=beam.dtype)
    winner[places] = named  # the last one stays
    return winner[place]

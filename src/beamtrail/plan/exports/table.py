"""A plan as one flat table, for a radio's controller or a spreadsheet to load."""

from itertools import chain

from beamtrail.files import StrPath
from beamtrail.io.tables import write_table
from beamtrail.plan.exports.names import check_name
from beamtrail.plan.plan import Plan

_POINT_COLUMNS = ("first", "last", "reference")  # of `Plan.table`; they mean nothing without the plan


def save_table(plan: Plan, out: StrPath) -> None:
    """Write a CSV with one row for each region: `route`, `from_m`, `to_m`, `bs`, `risk` and its beams.

    Metres count along the route from its first point, and regions meet halfway between two points. The
    beams are `bs_index_1`, `ue_index_1` and so on by rank or, without a codebook, their four angles.
    Then follow `region`, `handover`, the coordinates, and any backup.

    Args:
        plan: of any number of routes.
        out: the file, gzipped if its name ends in .gz.
    """
    check_name(out, "a table")
    rows = plan.rows()
    first = next(rows, None)
    header = [
        name for name in first or ("route", "from_m", "to_m", "bs", "risk") if name not in _POINT_COLUMNS
    ]
    write_table(
        out, header, ([row[name] for name in header] for row in chain([first] if first else [], rows))
    )

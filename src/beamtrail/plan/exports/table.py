"""A plan as one flat table, for a radio's controller or a spreadsheet to load."""

from beamtrail.files import StrPath
from beamtrail.io.tables import write_table
from beamtrail.plan.describing import beam_columns, region_rows
from beamtrail.plan.plan import Plan


def save_table(plan: Plan, out: StrPath) -> None:
    """Write a CSV with one row for each region: `route`, `from_m`, `to_m`, `bs`, `risk` and its beams.

    Metres count along the route from its first point, and regions meet halfway between two points. The
    beams are `bs_index_1`, `ue_index_1` and so on by rank or, without a codebook, their four angles.

    Args:
        plan: of any number of routes.
        out: the file, gzipped if its name ends in .gz.
    """
    header = ["route", "from_m", "to_m", "bs", "risk", *beam_columns(plan)]
    write_table(out, header, ([row[column] for column in header] for row in region_rows(plan)))

"""Write a plan in the format that the file's name asks for."""

from beamtrail.errors import BeamtrailError
from beamtrail.files import StrPath
from beamtrail.plan.exports.c_header import save_header
from beamtrail.plan.exports.geojson import save_geojson
from beamtrail.plan.exports.kml import save_kml
from beamtrail.plan.exports.names import ENDINGS, format_of
from beamtrail.plan.exports.table import save_table
from beamtrail.plan.exports.weights import save_weights
from beamtrail.plan.plan import Plan
from beamtrail.plan.planfile import load_plan

WRITERS = {
    "a table": save_table,
    "GeoJSON": save_geojson,
    "KML": save_kml,
    "a C header": save_header,
    "weights": save_weights,
}


def export_plan(plan: Plan | StrPath, out: StrPath) -> None:
    """Write a plan for another program, whole or not at all.

    Args:
        plan: a plan, or its file.
        out: its ending chooses the format: `.csv` for a row a region, `.geojson`, `.kml`, `.h` for a C99
            header with the look-up, or `weights.csv` for the weights that the arrays apply.
    """
    kind = format_of(out)
    if kind is None:
        endings = sorted(ending for ending in ENDINGS if not ending.endswith(".gz"))
        raise BeamtrailError(f"{out}: no known format has such a name; end it in {', '.join(endings)}")
    plan = plan if isinstance(plan, Plan) else load_plan(plan)
    if not plan.routes:
        raise BeamtrailError(f"{out}: the plan has no routes to export")
    WRITERS[kind](plan, out)

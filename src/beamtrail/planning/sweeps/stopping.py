"""When a block needs no further sweep.

As a rule, when each of its points is within the risk limit. Among clutter that wastes sweeps: a point
between two shadows stays risky until it is swept itself, while a long block just under the limit goes
unswept. So carried beams on hard streets pool a block's risk, and a sweep is made wherever the pool is
worth one.
"""

import numpy as np

from beamtrail.planning.sweeps.blocks import Risks, best_cut
from beamtrail.planning.sweeps.budget import point_widths
from beamtrail.planning.sweeps.query import Query
from beamtrail.radio.shapes import Bools, Floats

POOLED_M = 10.0  # a block may hold as much risk as this length of route at the risk limit


def removable_risk(query: Query, risks: Risks, risk_limit: float) -> Floats:
    """[T] risk above the floor at the best cut, times its severity and the point's metres of route."""
    goes_left, _ = best_cut(query.blocks, risks, risk_limit)
    # Among clutter, what location error leaves after one sweep is no floor: sweeps nearby lower it.
    floor = 0 if risks.severity is not None and query.settings.location_sigma else risks.floor
    risk = np.maximum(np.where(goes_left, risks.left, risks.right) - floor, 0)
    risk = risk * point_widths(query.bundle, query.points)
    return risk if risks.severity is None else risk * risks.severity


def settled(query: Query, risks: Risks, risk_limit: float) -> Bools:
    """[B] the blocks that need no further sweep."""
    if risks.severity is None:
        return best_cut(query.blocks, risks, risk_limit)[1]
    certain = query.blocks.total(np.minimum(risks.left, risks.right) >= 1) > 0
    pooled = query.blocks.total(removable_risk(query, risks, risk_limit))
    return (pooled.round(6) <= POOLED_M * risk_limit) & (risk_limit > 0) & ~certain

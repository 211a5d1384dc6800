"""The ends' skeletons and the geometry as they are, for a model that finds its own features.

All is in the BS's frame, and in fixed units that make the values of the order of 1.
"""

from typing import Any

import numpy as np

from beamtrail.models.candidate_inputs import ENDS
from beamtrail.models.inputs import Inputs, decibels, each
from beamtrail.planning.sweeps.blocks import NO_END
from beamtrail.planning.sweeps.query import CARRIED, Query

UNIT_GAIN = 1e-10  # -100 dB reads 0, and each 20 dB more adds 1
UNIT_DELAY_NS = 200.0
UNIT_M = 50.0
# What the paths cannot tell: the radios, the faults of their sweeps, and the kind of street.
CONDITIONS = (
    *("location_sigma", "angle_error", "gain_error", "sweep_floor", "codebook_step", "one_probe"),
    *("two_probes", "hard_streets", "bs_columns", "bs_rows", "ue_columns", "ue_rows", "frequency"),
    "directive_antennas",
)


def raw_inputs(query: Query, context: Inputs) -> Inputs:
    """[T, F]: the six paths of the `query`'s ends, its geometry, and the `CONDITIONS` of its `context`."""
    named: dict[str, Any] = {}
    for side, end in enumerate(ENDS):
        skeleton = query.static[:, side].first(CARRIED)
        for rank in range(CARRIED):
            path = skeleton[:, rank]
            values = {
                "present": 1,
                "gain": decibels(path.gain / UNIT_GAIN),
                "delay": np.nan_to_num(path.delay_ns) * query.timed / UNIT_DELAY_NS,
                **each("aod_{}", "xyz", path.aod.T),
                **each("aoa_{}", "xyz", path.aoa.T),
            }
            named |= {f"{end}{rank + 1}.{name}": value * path.valid for name, value in values.items()}
    named |= each("point.{}", "xyz", query.position.T / UNIT_M)
    for side, end in enumerate(ENDS):
        present = query.ends[:, side] != NO_END
        offset = query.bundle.swept_at[query.ends[:, side]] - query.position
        named |= {f"{end}.present": present} | each(
            f"{end}.offset_{{}}", "xyz", offset.T * present / UNIT_M
        )
    facing = np.radians(query.facing.ue_az_deg)
    named |= {"ue_facing_x": np.cos(facing), "ue_facing_y": np.sin(facing)}
    return Inputs.join([Inputs.of(named, query.position[:, 0]), context.only(CONDITIONS)])

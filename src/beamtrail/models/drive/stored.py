"""A drive's networks, as an extension of a checkpoint.

Each network is stored with the names of its inputs. It ignores inputs that were added after its training.
"""

from typing import Any

import numpy as np

from beamtrail.errors import BeamtrailError
from beamtrail.models.drive.inputs import input_names
from beamtrail.models.drive.networks import OUTPUTS, DriveNetworks
from beamtrail.models.extension import Extension
from beamtrail.models.mlp import Mlp

EXTENSION, VERSION = "drive", 2
# Version 1 knew one BS and one trip. These of its networks are the nearest to those that it lacks.
STAND_INS = {"later": "online", "later_violation": "violation"}
FORMER_NAMES = {f"doubt of the last {m} m": f"unseen paths of the last {m} m" for m in (2, 8, 30)}


def to_extension(networks: DriveNetworks) -> Extension:
    stored = {name: getattr(networks, name) for name in OUTPUTS}
    return Extension(
        stored, {"version": VERSION, "inputs": input_names(), "later_odds": networks.later_odds}
    )


def from_extension(extension: Extension) -> DriveNetworks:
    version, stored_inputs = extension.about.get("version"), extension.about.get("inputs", {})
    networks = {}
    for name, given in input_names().items():
        role = STAND_INS.get(name, name) if version == 1 else name
        own = [FORMER_NAMES.get(text, text) for text in stored_inputs.get(role, ())]
        if role != name:  # a new day has no trip to look ahead on
            own = [text.replace(", ahead", ", behind") for text in own]
        if version not in (1, VERSION) or not own or not set(own) <= set(given):
            raise BeamtrailError(
                "the checkpoint's networks for a drive take other inputs than this release gives; "
                "upgrade beamtrail, or train again"
            )
        networks[name] = _with_outputs(extension.networks[role].on_inputs(own, given), OUTPUTS[name])
    return DriveNetworks(
        **networks, knows_lines=version != 1, later_odds=extension.about.get("later_odds", 1.0)
    )


def _with_outputs(network: Any, count: int) -> Any:
    """Outputs that were added since its training are 0."""
    if not isinstance(network, Mlp):
        return network
    more = count - len(network.biases[-1])
    weights = (*network.weights[:-1], np.pad(network.weights[-1], ((0, 0), (0, more))))
    return Mlp(weights, (*network.biases[:-1], np.pad(network.biases[-1], (0, more))))

"""Further networks that a checkpoint may hold, for a planner other than the dynamic program."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from beamtrail.models.architecture import Architecture, Trust
from beamtrail.models.mlp import Mlp
from beamtrail.radio.shapes import Floats


@dataclass(frozen=True, eq=False)
class Extension:
    """Named networks, and whatever else their planner must know, as JSON."""

    networks: Mapping[str, Any]  # each an `Mlp` or a `TorchNetwork`
    about: dict[str, Any] = field(default_factory=dict)  # "inputs" lists the names of each one's inputs

    def tensors(self, name: str) -> dict[str, Floats]:
        """What a checkpoint stores, under keys that start with `name`."""
        return {
            key: values
            for role, network in self.networks.items()
            for key, values in network.tensors(f"{name}/{role}").items()
        }

    def to_json(self) -> dict[str, Any]:
        stored = {"networks": sorted(self.networks), "about": self.about}
        own = {
            role: net.architecture.config for role, net in self.networks.items() if not isinstance(net, Mlp)
        }
        return stored | {"architectures": own} if own else stored

    @classmethod
    def from_stored(
        cls, stored: dict[str, Any], tensors: Mapping[str, Floats], name: str, trust: Trust
    ) -> "Extension":
        """From what `to_json` has `stored` and the `tensors` under `name`, with the classes in `trust`."""
        networks: dict[str, Any] = {}
        for role in stored["networks"]:
            if role in stored.get("architectures", ()):
                architecture = Architecture.of(stored["architectures"][role]).trusted(trust)

                from beamtrail.models.torch_network import TorchNetwork  # torch is slow to import

                inputs = tuple(stored["about"]["inputs"][role])
                networks[role] = TorchNetwork.from_tensors(tensors, f"{name}/{role}", architecture, inputs)
            else:
                networks[role] = Mlp.from_tensors(tensors, f"{name}/{role}")
        return cls(networks, stored["about"])

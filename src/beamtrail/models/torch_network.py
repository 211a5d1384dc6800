"""A network of the user's own class, run by torch. Nothing else in planning imports torch."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import torch
from torch import nn

from beamtrail.errors import BeamtrailError
from beamtrail.models.architecture import Architecture, cause
from beamtrail.models.mlp import agree
from beamtrail.radio.shapes import Floats

ROWS_A_CALL = 4096  # bounds the memory of a large network
REBUILDING_SEED = 2_654_435_761  # not training's, so random values outside the state_dict come to light


@dataclass(frozen=True, eq=False)
class TorchNetwork:
    """Holds arrays alone, and builds its module on first use, so it can be sent to other processes."""

    architecture: Architecture
    names: tuple[str, ...]  # of the inputs
    weights: Mapping[str, np.ndarray]  # the module's `state_dict`
    shift: Floats  # [inputs]; the module sees (x - shift) / scale
    scale: Floats  # [inputs]
    # A few standardised inputs and what the trained module made of them, to notice changed code by.
    known_inputs: Floats  # [n, inputs]
    known_outputs: Floats  # [n, outputs]
    columns: tuple[int, ...] | None = None  # where its inputs stand, if it is given a longer list

    def on_inputs(self, own: Sequence[str], given: Sequence[str]) -> "TorchNetwork":
        """The same function of a `given` list of named inputs. It ignores those that are not its `own`."""
        return self if own == given else replace(self, columns=tuple(map(given.index, own)))

    def __call__(self, inputs: Floats) -> Floats:
        """[..., outputs], in the precision of the inputs [..., inputs]."""
        inputs = inputs if self.columns is None else inputs[..., list(self.columns)]
        rows = (inputs.reshape(-1, len(self.names)) - self.shift) / self.scale
        outputs = run_module(self.module, rows) if len(rows) else self.known_outputs[:0]
        return outputs.astype(inputs.dtype).reshape(*inputs.shape[:-1], outputs.shape[-1])

    @cached_property
    def module(self) -> nn.Module:
        """The trained module, in evaluation mode."""
        name = self.architecture.name
        module = build_module(self.architecture, self.names, self.known_outputs.shape[1], REBUILDING_SEED)
        try:
            module.load_state_dict({key: torch.tensor(values) for key, values in self.weights.items()})
            outputs = run_module(module.eval(), self.known_inputs)
        except Exception as error:  # the user's code may raise anything
            raise BeamtrailError(f"{name} does not fit the stored weights: {cause(error)}") from error
        if not agree(outputs, self.known_outputs):
            raise BeamtrailError(
                f"{name}, rebuilt from its weights, computes other outputs than when it was trained: its "
                "code has changed, or it depends on something outside its state_dict"
            )
        return module

    def tensors(self, name: str) -> dict[str, Floats]:
        arrays = {key: getattr(self, key) for key in _ARRAYS}
        arrays |= {f"weights.{key}": values for key, values in self.weights.items()}
        return {f"{name}.{key}": values for key, values in arrays.items()}

    @classmethod
    def from_tensors(
        cls, tensors: Mapping[str, Floats], name: str, architecture: Architecture, names: tuple[str, ...]
    ) -> "TorchNetwork":
        prefix = f"{name}.weights."
        weights = {key.removeprefix(prefix): v for key, v in tensors.items() if key.startswith(prefix)}
        arrays: dict[str, Any] = {key: tensors[f"{name}.{key}"] for key in _ARRAYS}
        network = cls(architecture, names, weights, **arrays)
        _ = network.module  # fail on loading, not in the middle of a plan
        return network

    def __getstate__(self) -> tuple[dict[str, Any], list[str]]:
        return {key: value for key, value in vars(self).items() if key != "module"}, sys.path

    def __setstate__(self, state: tuple[dict[str, Any], list[str]]) -> None:
        vars(self).update(state[0])
        # A worker may have started before the class's folder was added.
        sys.path.extend(folder for folder in state[1] if folder not in sys.path)


_ARRAYS = ("shift", "scale", "known_inputs", "known_outputs")


def build_module(architecture: Architecture, names: tuple[str, ...], outputs: int, seed: int) -> nn.Module:
    """Untrained. Leaves torch's random numbers as they were."""
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        module = architecture.build(names, outputs)
    if not isinstance(module, nn.Module):
        raise BeamtrailError(f"{architecture.name} gives a {type(module).__name__}, not a torch.nn.Module")
    return module


def run_module(module: nn.Module, inputs: Floats) -> Floats:
    """[n, outputs] in float32, from inputs [n, inputs]."""
    with torch.no_grad():
        parts = torch.tensor(inputs, dtype=torch.float32).split(ROWS_A_CALL)
        return torch.cat([module(part) for part in parts]).float().numpy()

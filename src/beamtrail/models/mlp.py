"""A trained multilayer perceptron, evaluated with NumPy."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Protocol

import numpy as np

from beamtrail.radio.shapes import Floats

TOLERANCE = 1e-3  # of the outputs' size: above the rounding of float32, below any change of a layer


class Network(Protocol):
    """What planning runs: an `Mlp`, or a user's own `TorchNetwork` or `ClassifierNetwork`."""

    def __call__(self, inputs: Floats) -> Floats:
        """[..., outputs], in the precision of the inputs [..., inputs]."""

    def tensors(self, name: str) -> dict[str, Floats]:
        """What a checkpoint stores, under keys that start with `name`."""


@dataclass(frozen=True, eq=False)
class Mlp:
    """Linear layers with a ReLU between them."""

    weights: tuple[Floats, ...]  # each [inputs, outputs]
    biases: tuple[Floats, ...]  # each [outputs]

    def __call__(self, inputs: Floats) -> Floats:
        """[..., outputs], in the precision of the inputs [..., inputs]."""
        values = inputs.reshape(-1, inputs.shape[-1])
        for layer, (weight, bias) in enumerate(zip(self.weights, self.biases, strict=True)):
            values = (np.maximum(values, 0, out=values) if layer else values) @ weight
            values += bias
        return values.reshape(*inputs.shape[:-1], values.shape[-1])

    def after(self, shift: Floats, scale: Floats) -> "Mlp":
        """The network `x ↦ self((x - shift) / scale)`, both [inputs]."""
        first = self.weights[0] / scale[:, None]
        return Mlp((first, *self.weights[1:]), (self.biases[0] - shift @ first, *self.biases[1:]))

    def on_inputs(self, own: Sequence[str], given: Sequence[str]) -> "Mlp":
        """The same function of a longer list of named inputs. It ignores those that are not its `own`."""
        first = np.zeros((len(given), self.weights[0].shape[1]), dtype=self.weights[0].dtype)
        first[[list(given).index(name) for name in own]] = self.weights[0]
        return Mlp((first, *self.weights[1:]), self.biases)

    def tensors(self, name: str) -> dict[str, Floats]:
        kinds = {"weight": self.weights, "bias": self.biases}
        return {f"{name}.{i}.{kind}": v for kind, layers in kinds.items() for i, v in enumerate(layers)}

    @classmethod
    def from_tensors(cls, tensors: Mapping[str, Floats], name: str) -> "Mlp":
        depth = sum(key.startswith(f"{name}.") for key in tensors) // 2
        weights, biases = (
            tuple(tensors[f"{name}.{layer}.{kind}"] for layer in range(max(depth, 1)))
            for kind in ("weight", "bias")
        )
        return cls(weights, biases)


def new_mlp(sizes: Sequence[int], seed: int) -> Mlp:
    """Untrained, with these `sizes` of inputs, hidden layers and outputs, and weights by `seed`."""
    rng = np.random.default_rng(seed)
    weights = [rng.normal(0, inputs**-0.5, (inputs, outputs)) for inputs, outputs in pairwise(sizes)]
    weights[-1] *= 0.1
    biases = (np.zeros(outputs, dtype=np.float32) for outputs in sizes[1:])
    return Mlp(tuple(weight.astype(np.float32) for weight in weights), tuple(biases))


def softmax(logits: Floats) -> Floats:
    shifted = np.exp(logits - logits.max(axis=-1, keepdims=True))
    return shifted / shifted.sum(axis=-1, keepdims=True)


def logit(probability: Floats) -> Floats:
    held = np.clip(probability, 1e-6, 1 - 1e-6)
    return np.log(held / (1 - held))


def agree(outputs: Floats, expected: Floats) -> bool:
    """Whether two networks' outputs differ by no more than rounding."""
    return outputs.shape == expected.shape and bool(
        np.abs(outputs - expected).max() <= TOLERANCE * np.abs(expected).max() + 1e-6
    )

"""The shipped kind of network, untrained."""

import torch
from torch import nn

from beamtrail.errors import check_count
from beamtrail.models.mlp import new_mlp
from beamtrail.training.export import to_torch


class Perceptron(nn.Sequential):
    """The default risk network: linear layers with a ReLU between them. It plans without torch.

    Args:
        inputs: The number of features.
        outputs: The number of logits.
        width: Units in each hidden layer.
        depth: Hidden layers.
    """

    def __init__(self, inputs: int, outputs: int, width: int = 192, depth: int = 3) -> None:
        check_count("model.width", width, 1)
        check_count("model.depth", depth, 0)
        seed = int(torch.randint(2**31, ()))
        super().__init__(*to_torch(new_mlp([inputs, *[width] * depth, outputs], seed)))

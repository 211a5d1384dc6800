"""An example of a risk network that reads raw paths, in place of the engineered inputs."""

import torch
from torch import Tensor, nn

from beamtrail.errors import check_count
from beamtrail.models.candidate_inputs import SLOTS

PATHS = len(SLOTS) - 1  # three of the nearer sweep, and three of the further one


class PathNetwork(nn.Module):
    """Encodes each measured path beside the geometry, with shared weights, and pools each sweep's paths.

    Args:
        inputs: The number of raw inputs.
        outputs: The number of logits.
        names: Of the inputs. The paths' come first, path by path.
        width: Units in each hidden layer.
    """

    _inputs_ = "raw"

    def __init__(self, inputs: int, outputs: int, names: tuple[str, ...], width: int = 96) -> None:
        super().__init__()
        check_count("model.width", width, 1)
        self.path_size = sum(name.startswith("near1.") for name in names)
        context_size = inputs - PATHS * self.path_size
        self.path = nn.Linear(self.path_size, width)
        self.context = nn.Linear(context_size, width)
        self.slot = nn.Parameter(torch.zeros(PATHS, width))
        self.encoder = nn.Sequential(nn.GELU(), nn.Linear(width, width), nn.GELU())
        self.head = nn.Sequential(
            nn.Linear(2 * width + context_size, 2 * width), nn.GELU(), nn.Linear(2 * width, outputs)
        )

    def forward(self, features: Tensor) -> Tensor:
        """The logits [batch, outputs] for raw `features` [batch, inputs]."""
        paths = features[:, : PATHS * self.path_size].unflatten(1, (PATHS, self.path_size))
        context = features[:, PATHS * self.path_size :]
        present = paths[..., :1]
        encoded = self.encoder(self.path(paths) + self.slot + self.context(context)[:, None]) * present
        by_sweep = encoded.unflatten(1, (2, PATHS // 2)).sum(dim=2)
        return self.head(torch.cat([by_sweep.flatten(1), context], dim=1))

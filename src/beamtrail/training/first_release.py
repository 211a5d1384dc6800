"""What a training state of version 1 leaves unsaid. None of this may change with the defaults."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from beamtrail.jobs.chunked import fingerprint
from beamtrail.models.mlp import Mlp
from beamtrail.radio.link import Link
from beamtrail.radio.route import Route

MODEL_ID = "5d056f7a966b6c452ea2"  # where fine-tuning started, unless a checkpoint was named
_FULL = {
    "features": "v1",
    "shipped_routes": tuple(
        f"data/train/{city}-{layout}.npz"
        for city in ("munich", "san_francisco")
        for layout in ("beside", "shadowed", "street")
    ),
    "max_epochs": 12,
    "epoch_examples": 490_000,
    "batch_size": 512,
    "learning_rate": 3e-3,
    "patience": 4,
    "width": 192,
    "odds_examples": 300_000,
    "episodes": 2400,
    "calibration_routes": 300,
    "drive": False,
}
RECIPES: dict[str, dict[str, Any]] = {
    "full": _FULL,
    "quick": _FULL
    | {"max_epochs": 2, "epoch_examples": 20_000, "width": 64}
    | {"odds_examples": 10_000, "episodes": 40, "calibration_routes": 20},
    "finetune": _FULL | {"max_epochs": 8, "epoch_examples": 40_000, "learning_rate": 3e-4, "patience": 2},
}
_INPUTS = 190


def experiment(
    routes: Sequence[Route], link: Link, seed: int, best_path_examples: int, width: int, start: Mlp | None
) -> str:
    """That release's fingerprint of a run, which told networks apart by their first layer at the start."""
    drawn = np.random.default_rng(seed).normal(0, _INPUTS**-0.5, (_INPUTS, width)).astype(np.float32)
    data = [(route.name, route.paths.gain.sum()) for route in routes]
    return fingerprint(
        data, link, seed, best_path_examples, (start.weights[0] if start else drawn).tobytes()
    )

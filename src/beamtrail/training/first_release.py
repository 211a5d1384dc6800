"""What a training state of version 1 leaves unsaid. None of this may change with the defaults."""

from typing import Any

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

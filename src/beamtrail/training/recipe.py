"""How long and how large to train."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

from beamtrail.errors import BeamtrailError, check_choice, check_count, check_number
from beamtrail.models.architecture import SHIPPED_TARGET, Architecture
from beamtrail.models.drive.networks import OUTPUTS
from beamtrail.models.feature_sets import FEATURE_SETS
from beamtrail.plan.settings import Settings

RECIPES: dict[str, dict[str, Any]] = {
    "full": {},
    "quick": {
        "max_epochs": 2,
        "epoch_examples": 20_000,
        "width": 64,
        "odds_examples": 10_000,
        "episodes": 40,
        "calibration_routes": 20,
        "drive": False,  # so brief a training would only spoil what the shipped networks do
    },
    "finetune": {"max_epochs": 8, "epoch_examples": 40_000, "learning_rate": 3e-4, "patience": 2},
}
# Each run states these anew. A training state keeps all other fields, and resumes with them.
PER_RUN = (
    "model",
    "drive_networks",
    "days",
    "settings",
    "seed",
    "workers",
    "accelerator",
    "devices",
    "strategy",
    "num_nodes",
)


@dataclass(frozen=True)
class Recipe:
    """`beamtrail train --help` describes each field. A new one needs its old value in `first_release`."""

    name: str = "full"
    features: str = "v2"  # a key of FEATURE_SETS
    shipped_routes: tuple[str, ...] = ("data/train",)  # files or folders, for when no routes are given
    max_epochs: int = 12
    epoch_examples: int = 420_000
    batch_size: int = 512
    learning_rate: float = 3e-3
    patience: int = 4
    width: int = 192
    odds_examples: int = 500_000
    episodes: int = 2000
    calibration_routes: int = 300
    drive: bool = True
    model: Architecture = field(default_factory=Architecture)  # of the risk network
    drive_networks: Mapping[str, Any] = field(default_factory=dict)  # see `drive_designs`
    days: str | None = None  # a folder of lines for the drive to learn from, in place of the shipped ones
    settings: Settings = field(default_factory=Settings)  # trained for and calibrated in particular
    seed: int = 0
    workers: int = 2
    accelerator: str = "cpu"
    devices: int | str | list[int] = 1
    strategy: str = "auto"
    num_nodes: int = 1

    def __post_init__(self) -> None:
        for name in (
            "max_epochs",
            "epoch_examples",
            "batch_size",
            "patience",
            "width",
            "odds_examples",
            "episodes",
            "calibration_routes",
            "workers",
            "num_nodes",
        ):
            check_count(name, getattr(self, name), 1)
        check_count("seed", self.seed, 0, 2**32 - 1)
        check_number("learning_rate", self.learning_rate, 1e-9, 1)
        check_choice("features", self.features, FEATURE_SETS)
        if any(way in self.strategy for way in ("spawn", "fork", "notebook")):
            raise BeamtrailError(f"strategy={self.strategy} is not supported; use strategy=ddp")

    @classmethod
    def named(cls, name: str, /, **overrides: Any) -> "Recipe":
        check_choice("recipe", name, RECIPES)
        for key in overrides:
            check_choice("option", key, [field.name for field in fields(cls)[1:]])
        return cls(name, **RECIPES[name] | overrides)

    @property
    def architecture(self) -> Architecture:
        """`model`, with `width` as the shipped network's unless `model.width` says otherwise."""
        if self.model.name != SHIPPED_TARGET:
            return self.model
        return replace(self.model, config={"width": self.width} | self.model.config)

    @property
    def trains_drive(self) -> bool:
        return self.drive or self.settings.drives

    @property
    def drive_designs(self) -> dict[str, Sequence[int] | Architecture]:
        """For some of the drive's networks, the hidden layers' widths or a class of the user's own."""
        designs: dict[str, Sequence[int] | Architecture] = {}
        for name, design in self.drive_networks.items():
            check_choice("drive_networks", name, OUTPUTS)
            if isinstance(design, int | list | tuple):
                designs[name] = widths = [design] if isinstance(design, int) else list(design)
                for width in widths or [0]:
                    check_count(f"drive_networks.{name}", width, 1, 4096)
            else:
                designs[name] = Architecture.of(design)
        return designs

    @property
    def distributed(self) -> bool:
        """Whether Lightning may use several processes."""
        several = len(self.devices) > 1 if isinstance(self.devices, list) else str(self.devices) != "1"
        return several or self.num_nodes > 1 or self.strategy != "auto"

    def lasting(self) -> dict[str, Any]:
        """What a training state keeps, as JSON."""
        return {name: value for name, value in vars(self).items() if name not in (*PER_RUN, "name")}

    def to_json(self) -> dict[str, Any]:
        """What a checkpoint says of its training."""
        values = {
            name: value for name, value in vars(self).items() if name not in ("shipped_routes", "days")
        }
        values["drive_networks"] = {
            name: getattr(design, "config", design) for name, design in self.drive_designs.items()
        }
        return values | {"model": self.architecture.config, "settings": self.settings.to_json()}

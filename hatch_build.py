"""Put the shipped files in a wheel. An editable install reads them from the checkout instead."""

from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class ShipFiles(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if self.target_name == "wheel" and version != "editable":
            for folder in ("configs", "data", "checkpoints"):
                build_data["force_include"][folder] = f"beamtrail/_shipped/{folder}"

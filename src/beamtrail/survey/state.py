"""What a survey or a drive was started with. It is the heading of its store."""

import json
import math
from dataclasses import dataclass, field, fields, replace
from typing import Any

from beamtrail.errors import BeamtrailError
from beamtrail.files import StrPath
from beamtrail.models.model import Model, Trust
from beamtrail.plan.settings import Settings
from beamtrail.planning.site.tolerances import Tolerances, checked_speed
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.levels import DBM, PowerUnit
from beamtrail.radio.link import Link
from beamtrail.radio.shapes import Floats
from beamtrail.survey.store import Store

ROUNDING = 1e-7  # another processor or library may compute a number that differs by this share
_OF_A_BS = ("bs", "bs_az_deg", "bs_name")


@dataclass(frozen=True, eq=False)
class State:
    """The route, the goal, the radios and the model."""

    views: tuple[Geometry, ...]  # the route as each BS sees it
    settings: Settings
    link: Link
    model: str  # the id of the model that plans
    checkpoint: str | None  # where that was read from; None for the shipped one
    map_frame: dict[str, Any] | None
    learn_facing: bool = False
    unit: PowerUnit = field(default_factory=PowerUnit)
    refine: Tolerances | None = None
    speed: Floats | None = None  # [M] m/s

    @property
    def geometry(self) -> Geometry:
        """The route with its first BS."""
        return self.views[0]

    @classmethod
    def read(cls, store: Store) -> "State | None":
        """That of a store; None if it has not been begun."""
        stored = store.heading()
        try:
            return None if stored is None else cls.from_json(stored)
        except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
            raise store.damaged("its heading", error) from error

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "State":
        route = stored["route"]
        stations: list[dict[str, Any]] = [{}, *stored.get("stations", {}).get("others", ())]
        views = tuple(Geometry.of(**route | station) for station in stations)
        refine = None
        if stored["survey"].get("refine"):
            refine = Tolerances(
                **{name: stored["survey"][f"tolerances.{name}"] for name in vars(Tolerances())}
            )
        return cls(
            views,
            Settings.from_json(stored["settings"]),
            Link(**stored["link"]),
            str(stored["model"]),
            stored["checkpoint"] and str(stored["checkpoint"]),
            stored["map_frame"],
            bool(stored["survey"]["learn_facing"]),
            PowerUnit(stored.get("power_unit", DBM), **stored.get("carrier", {})),
            refine,
            checked_speed(stored["survey"].get("speed"), len(views[0]), refine),
        )

    def to_json(self) -> dict[str, Any]:
        carrier = {"subcarrier_khz": self.unit.subcarrier_khz, "bandwidth_mhz": self.unit.bandwidth_mhz}
        made_by = {"model": self.model, "checkpoint": self.checkpoint}
        more = {"map_frame": self.map_frame, "power_unit": self.unit.name, "carrier": carrier}
        return made_by | self._terms() | more

    def refuse_changes(self, wanted: "State", source: object) -> None:
        """Raise an error that names `source` unless the route, the goal and the radios are as `wanted`."""
        asked = wanted._terms()
        for part, values in self._terms().items():
            for key in values | asked[part]:  # some keys are stored only when set
                if not alike(was := values.get(key, "its default"), asked[part].get(key, "its default")):
                    shown = (
                        f"{key}={json.dumps(was)}" if len(str(was)) < 60 else f"other {part} values ({key})"
                    )
                    raise BeamtrailError(
                        f"{source}: this survey was started with {shown}; keep that, or use a new file"
                    )

    def planned_by(self, other: "State") -> "State":
        """The same with the model of another."""
        return replace(self, model=other.model, checkpoint=other.checkpoint)

    def _terms(self) -> dict[str, Any]:
        def listed(view: Geometry, names: tuple[str, ...]) -> dict[str, Any]:
            values = {name: getattr(view, name) for name in names}
            return {
                name: value.tolist() if hasattr(value, "tolist") else value
                for name, value in values.items()
            }

        survey: dict[str, Any] = {"learn_facing": self.learn_facing, "refine": bool(self.refine)}
        if self.refine:
            survey |= {f"tolerances.{name}": value for name, value in vars(self.refine).items()}
        if self.speed is not None:
            survey["speed"] = self.speed.tolist()
        return {
            "route": listed(self.geometry, tuple(each.name for each in fields(Geometry))),
            "stations": {"others": [listed(view, _OF_A_BS) for view in self.views[1:]]},
            "settings": self.settings.to_json(),
            "link": self.link.to_json(),
            "survey": survey,
        }


def stored_model(checkpoint: StrPath | Model | None, begun_with: str | None, trust: Trust) -> Model:
    """The checkpoint; else the shipped model of the id that a survey was `begun_with`, or the default."""
    found = Model.find_shipped(begun_with) if checkpoint is None and begun_with else None
    return found or Model.load(checkpoint, trust)


def alike(first: Any, second: Any) -> bool:
    """Whether two values of JSON are equal but for rounding.

    >>> alike({"at": [0.1 + 0.2]}, {"at": [0.3]}), alike([1e-9], [2e-9]), alike([1], [1, 1])
    (True, False, False)
    """
    if first == second:
        return True
    if isinstance(first, dict) and isinstance(second, dict):
        return first.keys() == second.keys() and all(alike(first[key], second[key]) for key in first)
    if isinstance(first, list) and isinstance(second, list):
        return len(first) == len(second) and all(map(alike, first, second))
    numbers = isinstance(first, float) and isinstance(second, float)
    return numbers and math.isclose(first, second, rel_tol=ROUNDING, abs_tol=1e-13)

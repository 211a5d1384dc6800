"""A network's class and arguments, written as Hydra writes them, and the user's leave to import it."""

import json
import pkgutil
import re
import sys
from collections.abc import Callable, Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from functools import partial
from inspect import isclass, signature
from pathlib import Path
from typing import Any

from beamtrail.errors import BeamtrailError, check_choice

TARGET = "_target_"
PARTIAL = "_partial_"
INPUTS = "_inputs_"  # "raw" asks for the paths as they were measured; also read as a class's attribute
SHIPPED_TARGET = "beamtrail.Perceptron"
_HOMES = {
    SHIPPED_TARGET: "beamtrail.training.perceptron.Perceptron",
    "beamtrail.PathNetwork": "beamtrail.training.path_network.PathNetwork",
}

Maker = Callable[..., Any]  # a class, or a function that returns an instance
Trust = str | Maker | Iterable[str | Maker] | None


def dotted_name(maker: str | Maker) -> str:
    """The name under which users import a `maker`, which leaves out private modules."""
    name = maker if isinstance(maker, str) else f"{maker.__module__}.{maker.__qualname__}"
    name = re.sub(r"^(sklearn\.\w+)\._.*(\.\w+)$", r"\1\2", name)
    return next((public for public, home in _HOMES.items() if name == home), name)


def trusted_names(trust: Trust) -> dict[str, str | Maker]:
    """All that `trust` names, by dotted name."""
    makers = [trust] if isinstance(trust, str) or callable(trust) else list(trust or ())
    return {dotted_name(maker): maker for maker in makers}


@dataclass(frozen=True)
class Architecture:
    """How to build a network or a classifier. An argument with a `_target_` of its own is built in turn."""

    config: dict[str, Any] = field(default_factory=lambda: {TARGET: SHIPPED_TARGET})  # JSON
    # Classes that were handed over as objects, so that those of a notebook need not be importable.
    given: Mapping[str, Maker] = field(default_factory=dict, compare=False)

    @classmethod
    def of(cls, model: Any) -> "Architecture":
        """From a `model`: a class, its dotted name, a mapping with a `_target_`, or a classifier."""
        if model is None:
            return cls()
        if hasattr(model, "fit") and not isclass(model):
            name = dotted_name(type(model))
            return cls({TARGET: name}, {name: partial(_unfitted, model)})
        config = model if isinstance(model, Mapping) else {TARGET: model}
        if not config.get(TARGET):
            raise BeamtrailError(
                f"model needs a {TARGET}: the dotted name of a network's or a classifier's class"
            )
        given: dict[str, Maker] = {}

        def named(value: Any, key: str = "") -> Any:
            if key == TARGET and callable(value):
                given[dotted_name(value)] = value
                return dotted_name(value)
            if isinstance(value, Mapping):
                return {name: named(item, name) for name, item in value.items()}
            if key == TARGET and not isinstance(value, str):
                raise BeamtrailError(f"model.{TARGET}={value} is not the dotted name of a class")
            return [named(item) for item in value] if isinstance(value, list | tuple) else value

        try:
            return cls(json.loads(json.dumps(named(config))), given)
        except TypeError as error:
            raise BeamtrailError(f"a model's arguments are stored as JSON, but: {error}") from error

    @property
    def name(self) -> str:
        return str(self.config[TARGET])

    @property
    def reads_raw_paths(self) -> bool:
        """Whether it asks for the paths as they were measured, in place of the engineered inputs."""
        if self.name == SHIPPED_TARGET and INPUTS not in self.config:
            return False  # without importing torch
        wanted = self.config.get(INPUTS) or getattr(self._maker(), INPUTS, "engineered")
        check_choice(f"model.{INPUTS}", wanted, ("engineered", "raw"))
        return bool(wanted == "raw")

    @property
    def is_classifier(self) -> bool:
        """Whether it is fitted as in scikit-learn. A network is told its number of `outputs` instead."""
        if self.name in _HOMES:
            return False
        maker = self._maker()
        if isclass(maker):
            return hasattr(maker, "fit") and not hasattr(maker, "forward")
        parameters = signature(maker).parameters.values()
        return not any(each.name == "outputs" or each.kind == each.VAR_KEYWORD for each in parameters)

    def classifier(self) -> Any:
        """A new, unfitted one. Its random numbers are seeded, unless the user has seen to that."""
        try:
            built = self._built(self.config)
        except BeamtrailError:
            raise
        except Exception as error:  # the user's code may raise anything
            raise BeamtrailError(f"cannot build {self.name}: {cause(error)}") from error
        if not (hasattr(built, "fit") and hasattr(built, "predict_proba")):
            raise BeamtrailError(
                f"{self.name} gives no probabilities: a classifier needs fit and predict_proba"
            )
        parameters = built.get_params() if hasattr(built, "get_params") else {}
        unseeded = {key: 0 for key, v in parameters.items() if key.endswith("random_state") and v is None}
        return built.set_params(**unseeded) if unseeded else built

    def trusted(self, trust: Trust) -> "Architecture":
        """Refuse an architecture read from a file unless `trust` names all that it would import."""
        named = trusted_names(trust)
        needed = [
            name for name in dict.fromkeys(map(dotted_name, _targets(self.config))) if name not in _HOMES
        ]
        if not set(needed) <= set(named):
            option = needed[0] if len(needed) == 1 else f"[{','.join(needed)}]"
            raise BeamtrailError(
                f"its network is built by {' and '.join(needed)}, and importing that runs its "
                f"code; if you trust it, add trust={option} (in Python, to Model.load)"
            )
        return Architecture(self.config, {name: m for name, m in named.items() if not isinstance(m, str)})

    def build(self, names: tuple[str, ...], outputs: int) -> Any:
        """Call the class with `inputs`, `outputs`, its arguments and, if it asks for them, `names`."""
        try:
            maker = self._built(self.config | {PARTIAL: True})
            optional = {"names": names} if "names" in signature(maker.func).parameters else {}
            return maker(inputs=len(names), outputs=outputs, **optional)
        except BeamtrailError:
            raise
        except Exception as error:  # the user's code may raise anything
            raise BeamtrailError(
                f"cannot build {self.name}(inputs={len(names)}, outputs={outputs}, ...): {cause(error)}"
            ) from error

    def _maker(self) -> Maker:
        return self.given.get(self.name) or _imported(self.name)

    def _built(self, value: Any) -> Any:
        if isinstance(value, list):
            return [self._built(item) for item in value]
        if not isinstance(value, dict):
            return value
        arguments = {
            key: self._built(item) for key, item in value.items() if key not in (TARGET, PARTIAL, INPUTS)
        }
        if TARGET not in value:
            return arguments
        maker = self.given.get(value[TARGET]) or _imported(value[TARGET])
        return partial(maker, **arguments) if value.get(PARTIAL) else maker(**arguments)


def cause(error: Exception) -> str:
    """What the user's code raised, in one line."""
    return f"{type(error).__name__}: {' '.join(str(error).split())}"


def _unfitted(classifier: Any) -> Any:
    """scikit-learn's own way to copy an estimator forgets what it has learned."""
    return getattr(classifier, "__sklearn_clone__", partial(deepcopy, classifier))()


def _targets(value: Any) -> list[str]:
    if isinstance(value, dict):
        return ([str(value[TARGET])] if TARGET in value else []) + _targets(list(value.values()))
    return [name for item in value for name in _targets(item)] if isinstance(value, list) else []


def look_in_current_folder() -> None:
    """For the user's own classes. An installed command, unlike `python -m`, does not look there."""
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))


def _imported(name: str) -> Maker:
    if name not in _HOMES:
        look_in_current_folder()
    try:
        return pkgutil.resolve_name(_HOMES.get(name, name))
    except Exception as error:  # importing runs the user's code
        raise BeamtrailError(
            f"cannot import {name} from the current folder or PYTHONPATH: {cause(error)}"
        ) from error

"""A trained model, and the planner that it makes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from beamtrail.errors import BeamtrailError, warn
from beamtrail.files import StrPath, shipped
from beamtrail.models import checkpoint as stored
from beamtrail.models.architecture import Architecture, Trust
from beamtrail.models.classifiers import ClassifierNetwork
from beamtrail.models.conformal import ONE_BS, SEVERAL_BSS, Promise
from beamtrail.models.coverage import outside_range
from beamtrail.models.evidence import hard_street_evidence
from beamtrail.models.extension import Extension
from beamtrail.models.feature_sets import FEATURE_SETS, V1, FeatureSet
from beamtrail.models.histograms import SHAPE
from beamtrail.models.mlp import Mlp, Network
from beamtrail.models.out_of_distribution import Ranges, range_warnings
from beamtrail.models.places import Place
from beamtrail.models.predictors import LearnedBestPath, LearnedBudget, LearnedRisk, LearnedSweeps
from beamtrail.models.promise_terms import Terms, differences, terms_for
from beamtrail.plan.settings import Settings
from beamtrail.planning.sweeps.planner import Planner
from beamtrail.radio.codebook import with_codebook
from beamtrail.radio.link import Link
from beamtrail.radio.shapes import Floats

SHIPPED = "checkpoints/default.safetensors"
BEST_PATH = "odds"  # the best-path network's name in the file
TRAINED_FOR = ("bs_array", "ue_array", "paths", "frequency_ghz")


@dataclass(frozen=True, eq=False)
class Model:
    """A trained model. `Model.load()` gives the shipped one.

    Attributes:
        link: the radios that it plans for unless it is given others.
    """

    link: Link
    risk: LearnedRisk
    policy: LearnedSweeps
    budget_policy: LearnedBudget
    ranges: Ranges
    promises: tuple[Promise, ...] = ()
    training: dict[str, Any] = field(default_factory=dict)  # JSON: data, recipe, scores and wandb run
    places: tuple[Place, ...] = ()
    extensions: Mapping[str, Extension] = field(default_factory=dict)
    streets: tuple[str, ...] | None = None  # the kinds that it tells apart; None if that is no input
    odds_factors: Mapping[str, float] = field(default_factory=dict)  # on stated risks, by `kind_of_plan`

    @classmethod
    def load(cls, checkpoint: "StrPath | Model | None" = None, trust: Trust = None) -> "Model":
        """Read a checkpoint.

        Args:
            checkpoint: Either of its files, their stem or their folder; by default the shipped one.
                A model that is already loaded is returned as it is.
            trust: For a network or a classifier of your own: its class or the class's dotted name, or a
                list of those. A checkpoint never imports a class that is not named here.
        """
        if isinstance(checkpoint, Model):
            return checkpoint
        path = shipped(SHIPPED) if checkpoint is None else Path(checkpoint)
        tensors, about = stored.read(path)
        try:
            return cls._from_stored(tensors, about, trust)
        except BeamtrailError as error:
            raise BeamtrailError(f"{path}: {error}") from error
        except (KeyError, TypeError, ValueError) as error:
            raise BeamtrailError(f"{path}: the checkpoint is damaged: {error!r}") from error

    @classmethod
    def find_shipped(cls, model_id: str | None) -> "Model | None":
        """The shipped model of that id, if any. Those of earlier releases are still shipped."""
        paths = sorted(shipped(SHIPPED).parent.glob(f"*{stored.SUFFIX}"))
        return next((cls.load(path) for path in paths if stored.stored_id(path) == model_id), None)

    @property
    def features(self) -> FeatureSet:
        """Its inputs. `features.risk_names` names those of the risk network, in order."""
        return self.risk.features

    @property
    def architecture(self) -> Architecture | None:
        """The risk network's class, if planning needs it."""
        return getattr(self.risk.network, "architecture", None)

    def save(self, out: StrPath) -> Path:
        """Write `NAME.safetensors` and a readable `NAME.json`, and return the path of the first.

        Args:
            out: NAME, with or without the suffix.
        """
        return stored.write(self._tensors(), self._about(), Path(out))

    @cached_property
    def identity(self) -> dict[str, Any]:
        """A digest of all that the model holds, and its wandb run and artifact, if any."""
        links: dict[str, Any] = {
            key: self.training[key] for key in ("wandb_run", "artifact") if key in self.training
        }
        return {"id": stored.digest(self._tensors(), self._about()), **links}

    def untrained_for(self, link: Link) -> list[str]:
        """The fields in which `link` lies outside what the model was trained for."""
        if self.features.general and not outside_range(self.link):
            return outside_range(link) + ["paths"] * (link.paths != self.link.paths)
        return [name for name in TRAINED_FOR if getattr(link, name) != getattr(self.link, name)]

    def promise_for(self, settings: Settings, link: Link, case: str = ONE_BS) -> Promise | None:
        """The first calibration that covers these `settings` with the radios of `link`, in this `case`."""
        candidates = (promise for promise in self.promises if (promise.case or ONE_BS) == case)
        return next((p for p in candidates if not differences(p, self.link, settings, link)), None)

    def promised(self, settings: Settings, link: Link, cases: Sequence[str] = (ONE_BS,)) -> Terms:
        """What plans for these `settings` and this `link` may promise in all of these `cases`."""
        return terms_for(self.promises, self.link, settings, link, cases)

    def planner(self, settings: Settings | None = None, link: Link | None = None) -> Planner:
        """A planner that sweeps in any order, for a radio or a simulator of your own.

        It warns if the link or the kind of street is not what the model was trained for.

        Args:
            settings: the goal; by default the paper's.
            link: the radios; by default the model's.

        Returns:
            An object whose `plan(geometry, measure)` gives a `RoutePlan`. It calls `measure(point)` for
                each sweep, which returns that point's `Paths` [P], strongest first.
        """
        settings = settings or Settings()
        link = link or self.link
        if settings.criterion == "similarity" and settings.gamma >= link.paths:
            raise BeamtrailError(
                f"gamma={settings.gamma} must be below {link.paths}, the highest similarity"
            )
        changed = self.untrained_for(link)
        if changed:
            was = as_options(self.link, changed)
            now = as_options(link, changed)
            warn(
                f"the checkpoint was trained for {was}, not {now}, so its risks may be wrong; "
                f"retrain with: beamtrail train {now}" + " routes=FILE" * ("frequency_ghz" in changed)
            )
        terms = self.promised(settings, link)
        on_lines = self.promised(settings, link, [SEVERAL_BSS])
        identity = self.identity | terms.identity_with(on_lines)
        known = self.streets or ("ordinary",)
        if settings.streets not in known and not self.promise_for(settings, link):
            warn(
                f"the checkpoint was not trained for streets={settings.streets}, so its risks may be "
                "wrong; use the shipped one, or adapt this one with: "
                f"beamtrail train recipe=finetune streets={settings.streets} routes=FILE"
            )
        if self.streets and settings.streets not in self.streets:
            settings = replace(settings, streets=self.streets[0])  # it never saw that input change
        harder = settings.streets == "ordinary" and "hard" in known
        return Planner(
            settings,
            with_codebook(link, settings.codebook),
            self.risk,
            self.policy,
            self.risk.best_path,
            self.budget_policy,
            terms.risk_limit,
            warnings_on=partial(
                range_warnings, self.ranges, link.frequency_ghz, gain_error_db=settings.gain_error_db
            ),
            identity=identity,
            tightened_on_lines=on_lines.risk_limit,
            odds_factor=self.odds_factors.get(kind_of_plan(settings), 1.0),
            robust=self.features.general,
            forecasting=True,
            evidence=partial(hard_street_evidence, self.risk) if harder else None,
        )

    def _tensors(self) -> dict[str, Floats]:
        tensors = {"platt": self.risk.platt}
        parts: dict[str, Network | Place | Extension] = {
            "risk": self.risk.network,
            BEST_PATH: self.risk.best_path.network,
            "sweeps": self.policy.network,
            "budget": self.budget_policy.network,
            **{f"places.{index}": place for index, place in enumerate(self.places)},
            **self.extensions,
        }
        for name, part in parts.items():
            tensors |= part.tensors(name)
        return tensors

    def _about(self) -> dict[str, Any]:
        # Stored only when set, so that a checkpoint of version 1 keeps its id.
        optional = {
            "features": None if self.features.name == V1.name else self.features.name,
            "streets": self.streets and list(self.streets),
            "architecture": self.architecture and self.architecture.config,
            "inputs": self.features.stored,
            "odds_factors": dict(self.odds_factors),
            "places": [place.to_json() for place in self.places],
            "extensions": {name: extension.to_json() for name, extension in self.extensions.items()},
        }
        return {
            "link": self.link.to_json(),
            "ranges": self.ranges,
            "training": self.training,
            "promises": [promise.to_json() for promise in self.promises],
            **{key: value for key, value in optional.items() if value},
        }

    @classmethod
    def _from_stored(cls, tensors: dict[str, Floats], about: dict[str, Any], trust: Trust) -> "Model":
        link = Link(**about["link"])
        mlp = partial(Mlp.from_tensors, tensors)
        features = FEATURE_SETS.get(about.get("features", V1.name))
        if features is None:
            raise BeamtrailError(f"its feature set {about['features']} is unknown; upgrade beamtrail")
        if "inputs" in about:
            features = features.reading(about["inputs"])
        network: Network
        if "risk.classifiers" in tensors:
            architecture = Architecture.of(about["architecture"]).trusted(trust)
            network = ClassifierNetwork.from_tensors(tensors, "risk", architecture, trust)
        elif "architecture" in about:
            architecture = Architecture.of(about["architecture"]).trusted(trust)

            from beamtrail.models.torch_network import TorchNetwork  # torch is slow to import

            network = TorchNetwork.from_tensors(tensors, "risk", architecture, features.risk_names)
        else:
            network = mlp("risk")
        platt = tensors["platt"].reshape(*SHAPE[:2], 2)
        places = enumerate(about.get("places", ()))
        extensions = dict(about.get("extensions", {})).items()
        return cls(
            link,
            LearnedRisk(network, LearnedBestPath(mlp(BEST_PATH), features), link.paths, platt),
            LearnedSweeps(mlp("sweeps"), features),
            LearnedBudget(mlp("budget"), features),
            {name: (low, high) for name, (low, high) in about["ranges"].items()},
            tuple(map(Promise.from_json, about["promises"])),
            about["training"],
            tuple(Place.from_stored(place, tensors, f"places.{index}") for index, place in places),
            {
                name: Extension.from_stored(extension, tensors, name, trust)
                for name, extension in extensions
            },
            tuple(about["streets"]) if "streets" in about else None,
            about.get("odds_factors", {}),
        )


def kind_of_plan(settings: Settings) -> str:
    """The `settings` that share a correction of their stated risks."""
    located = "location error" if settings.location_sigma else "exact positions"
    return f"{settings.beams}, {settings.criterion}, {settings.streets}, {located}"


def as_options(link: Link, names: list[str]) -> str:
    """Those fields as the command line takes them."""
    return " ".join(f"{name}={getattr(link, name)}" for name in names)

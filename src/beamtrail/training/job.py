"""What a request to train comes to: its recipe, its starting model and its routes. Imports no torch."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from beamtrail.errors import BeamtrailError, check_choice
from beamtrail.files import StrPath, refuse_overwrite, shipped
from beamtrail.io.traces.formats import load_routes
from beamtrail.io.traces.reading import Reading
from beamtrail.models.architecture import SHIPPED_TARGET, Architecture, Trust
from beamtrail.models.checkpoint import weights_path
from beamtrail.models.model import Model
from beamtrail.radio.link import Link
from beamtrail.radio.route import Route
from beamtrail.training import first_release
from beamtrail.training.recipe import RECIPES, Recipe
from beamtrail.training.state import STATE, opened, run_folder


@dataclass(frozen=True, eq=False)
class Job:
    recipe: Recipe
    start: Model | None  # to fine-tune

    @classmethod
    def of(
        cls,
        name: str,
        options: Mapping[str, Any],
        *,
        out: StrPath | None,
        resume: bool,
        checkpoint: StrPath | Model | None,
        trust: Trust,
    ) -> "Job":
        """`options` override fields of the recipe `name`; of the state's own recipe, when resuming."""
        check_choice("recipe", name, RECIPES)
        if resume and out is None:
            raise BeamtrailError("resume needs the `out` of the run that is to go on")
        kept, start_id = _kept(run_folder(out) / STATE, name) if resume and out else ({}, None)
        if out and checkpoint and not isinstance(checkpoint, Model):
            refuse_overwrite(weights_path(Path(out)), weights_path(Path(checkpoint)))
        start = None
        if checkpoint or name == "finetune":
            start = Model.load(checkpoint or Model.find_shipped(start_id), trust=trust)
        model = Architecture.of(options.get("model"))
        if "width" in options and model.name != SHIPPED_TARGET:
            raise BeamtrailError(
                f"width is the shipped network's; give {model.name} its own as model.NAME=…"
            )
        recipe = Recipe.named(name, **kept | dict(options) | {"model": model})
        if (recipe.drive_designs or recipe.days) and not recipe.trains_drive:
            raise BeamtrailError("drive_networks and days need drive=true")
        if not start and model.reads_raw_paths:
            recipe = replace(recipe, features="raw")
        return cls(_for_fine_tuning(recipe, start) if start else recipe, start)

    @property
    def link(self) -> Link:
        """Unless the options or the routes say otherwise."""
        return self.start.link if self.start else Link()

    def shipped_routes(self, reading: Reading | None = None) -> list[Route]:
        routes: list[Route] = []
        for source in map(shipped, self.recipe.shipped_routes):
            taken = {route.name for route in routes}  # told apart as in a folder of these files
            for route in load_routes(source, reading):
                name = f"{source.name}/{route.name}" if route.name in taken else route.name
                routes.append(replace(route, geometry=replace(route.geometry, name=name)))
        return routes


def run_header(recipe: Recipe, start: Model | None) -> dict[str, Any]:
    """What a training state says of its run, so that it resumes alike when the defaults have changed."""
    return {"name": recipe.name, "recipe": recipe.lasting(), "start": start and start.identity["id"]}


def _kept(state: Path, name: str) -> tuple[dict[str, Any], str | None]:
    """The fields of a state's recipe, and the id of the model that it started from."""
    with opened(state) as (header, _):
        if header["version"] == 1:
            return first_release.RECIPES.get(name, {}), first_release.MODEL_ID
        run = header["run"]
        if run["name"] != name:
            raise BeamtrailError(
                f"{state}: saved by recipe={run['name']}; resume with that, not with {name}"
            )
        recipe = {key: tuple(v) if isinstance(v, list) else v for key, v in dict(run["recipe"]).items()}
        return recipe, run["start"]


def _is_classifier(model: Architecture) -> bool:
    try:
        return model.is_classifier
    except BeamtrailError:  # it cannot be imported
        return False


def _for_fine_tuning(recipe: Recipe, start: Model) -> Recipe:
    if recipe.drive_networks:
        raise BeamtrailError("fine-tuning keeps the drive's networks; leave out drive_networks")
    own = start.architecture or Architecture()
    if recipe.model != own and _is_classifier(recipe.model):  # fitted anew, on the checkpoint's inputs
        own = recipe.model
    elif recipe.model not in (Architecture(), own):
        raise BeamtrailError(
            f"fine-tuning keeps the checkpoint's network, {own.name}; leave out model, or train from the "
            "start without checkpoint"
        )
    return replace(recipe, model=own, features=start.features.name)

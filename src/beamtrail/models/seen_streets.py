"""Warn where routes that are to judge or calibrate a model lie on streets that it has seen."""

from collections.abc import Sequence

from beamtrail.errors import BeamtrailError, warn
from beamtrail.models.model import Model
from beamtrail.models.places import CALIBRATION, TRAINING, overlap
from beamtrail.radio.route import Route
from beamtrail.radio.shapes import Bools


def apart_from_training(model: Model, routes: Sequence[Route]) -> list[Route]:
    """The routes without those on the model's training places, with a warning if there are any."""
    sure = _checked(model, routes, (TRAINING,), "the promise would not hold on new streets")
    if sure.all():
        raise BeamtrailError(
            f"all {len(routes)} route(s) lie on streets that the checkpoint was trained on, where no "
            "promise can be tested; give routes from other places"
        )
    if sure.any():
        warn(
            f"left out {sure.sum()} of {len(routes)} routes, on streets that the checkpoint was trained on"
        )
    return [route for route, seen in zip(routes, sure, strict=True) if not seen]


def warn_of_overlap(model: Model, routes: Sequence[Route]) -> int:
    """Warn if routes that are to judge the model lie where it learned. Returns how many surely do."""
    harm = "results on them are too good"
    count = int(_checked(model, routes, (TRAINING, CALIBRATION), harm).sum())
    if count:
        warn(
            f"{count} of {len(routes)} routes lie on streets that the checkpoint was trained or "
            f"calibrated on, so {harm}"
        )
    return count


def warn_before_fine_tuning(start: Model, held_out: Sequence[Route]) -> None:
    """Routes that are held out now may still have trained the model that fine-tuning starts from."""
    harm = "the new promise may not hold on new streets"
    if count := _checked(start, held_out, (TRAINING,), harm).sum():
        warn(f"{count} of {len(held_out)} held-out routes lie where the checkpoint was trained, so {harm}")


def _checked(model: Model, routes: Sequence[Route], uses: tuple[str, ...], harm: str) -> Bools:
    """[R] the routes that surely overlap, after a warning of those that may."""
    sure, suspect = overlap([place for place in model.places if place.use in uses], routes)
    if suspect.any():
        scenes = ", ".join(sorted({place.scene or "unnamed" for place in model.places}))
        warn(
            f"{suspect.sum()} of {len(routes)} routes have the coordinates of streets that the checkpoint "
            f"was trained on (scenes: {scenes}). If the scene is the same, {harm}; if not, say so in a "
            "scene column"
        )
    # The first release recorded the names of its scenes alone.
    unmapped = set(model.training.get("scenes", ())) - {p.scene for p in model.places if p.use == TRAINING}
    if shared := sorted(unmapped & {route.scene for route in routes} - {""}):
        warn(
            f"the checkpoint was trained in {', '.join(shared)} too, and does not record where. If these "
            f"are the same streets, {harm}"
        )
    return sure

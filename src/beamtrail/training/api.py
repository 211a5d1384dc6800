"""Training from Python."""

import os
from collections.abc import Callable, Iterable
from typing import Any

from beamtrail.files import StrPath
from beamtrail.io.traces.formats import load_routes
from beamtrail.models.architecture import Trust
from beamtrail.models.model import Model
from beamtrail.plan.settings import Settings
from beamtrail.radio.link import Link
from beamtrail.radio.route import Route, link_for
from beamtrail.training.job import Job
from beamtrail.training.wandb_log import Log


def train(
    routes: Iterable[Route] | StrPath | None = None,
    out: StrPath | None = None,
    *,
    recipe: str = "full",
    model: Any = None,
    checkpoint: StrPath | Model | None = None,
    trust: Trust = None,
    link: Link | None = None,
    settings: Settings | None = None,
    resume: bool = False,
    report: Callable[[str], None] | None = None,
    **options: Any,
) -> Model:
    """Train and calibrate a model, as `beamtrail train` does, but without wandb.

    Args:
        routes: Traced routes, or their file or folder. By default the shipped training routes.
        out: Where to write the checkpoint, with the training state beside it. By default nothing is kept.
        recipe: "full", "quick" (to try things out) or "finetune".
        model: What predicts the risks: the class of a `torch.nn.Module` or of a classifier, its dotted
            name, or a mapping with either as `_target_` and further arguments. A classifier, such as
            scikit-learn's, may also be given as an object. By default `Perceptron`.
        checkpoint: A model to fine-tune. With the recipe "finetune", by default the shipped one.
        trust: The network classes that `checkpoint` may import, as for `Model.load`.
        link: The radios. By default the checkpoint's or the paper's, at the routes' frequency.
        settings: A goal to train for and calibrate in particular, beside the usual ones.
        resume: Go on from the last finished epoch of an earlier call with the same `out`.
        report: Called with each line of progress, such as `print`.
        **options: The command's options from `seed` to `num_nodes`, such as `max_epochs`.

    Returns:
        The model, which `partition` and `Survey` take as their `checkpoint`.
    """
    chosen = options | {"model": model, "settings": settings or Settings()}
    job = Job.of(recipe, chosen, out=out, resume=resume, checkpoint=checkpoint, trust=trust)
    if isinstance(routes, str | os.PathLike):
        routes = load_routes(routes)
    routes = job.shipped_routes() if routes is None else list(routes)

    from beamtrail.training import pipeline  # torch is slow to import

    link = link or link_for(job.link, routes)
    return pipeline.train(
        routes, link, job.recipe, out, start=job.start, resume=resume, log=Log(echo=report)
    )

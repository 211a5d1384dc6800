"""`beamtrail calibrate`"""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path

from beamtrail.cli.options import Options
from beamtrail.cli.planning import link_from, settings_from
from beamtrail.cli.printing import table
from beamtrail.cli.reading import reading_from
from beamtrail.errors import BeamtrailError, warn
from beamtrail.files import refuse_overwrite
from beamtrail.io.traces.formats import load_routes
from beamtrail.models.checkpoint import weights_path
from beamtrail.models.model import Model, as_options
from beamtrail.models.out_of_distribution import ranges_of
from beamtrail.models.seen_streets import apart_from_training
from beamtrail.training.calibration import SPLITS, calibrate_planner


def run(options: Options) -> None:
    if not options["routes"]:
        raise BeamtrailError(
            "calibrate needs routes=FILE: a few dozen routes that the model was not trained on"
        )
    if options["checkpoint"]:
        refuse_overwrite(weights_path(Path(options["out"])), weights_path(Path(options["checkpoint"])))
    model = Model.load(options["checkpoint"], trust=options["trust"])
    routes = load_routes(options["routes"], reading_from(options))
    link = link_from(options, model.link, routes)
    wanted = settings_from(options, link)
    if changed := model.untrained_for(link):
        now = as_options(link, changed)
        raise BeamtrailError(
            f"the checkpoint was not trained for {now}; first adapt it with: "
            f"beamtrail train recipe=finetune routes=FILE {now}"
        )
    routes = apart_from_training(model, routes)
    training = model.training | {
        "calibrated_on": {"scenes": sorted({r.scene for r in routes}), "routes": len(routes)}
    }
    model = replace(model, training=training, ranges=ranges_of(routes, link.frequency_ghz))
    model, checks = calibrate_planner(
        model, routes, wanted, options["seed"], partial(print, flush=True), link=link
    )
    rows = [
        (
            check.goal.label(link),
            check.places,
            f"{check.epsilon:g}",
            _limit_text(check.risk_limit),
            "-" if math.isnan(check.held_out) else f"{check.held_out:.2%}",
        )
        for check in checks
    ]
    print(table(["goal", "places", "epsilon", "risk allowed at a point", "violated*"], rows))
    print(f"* on one half of the places after calibrating on the other; mean of {SPLITS} random splits")
    if model.promises[0].risk_limit(wanted.epsilon) is None:
        cause = model.promises[0].obstacle(wanted.epsilon)
        warn(f"no promise can be made for epsilon={wanted.epsilon:g}: {cause}")
    print(f"Wrote {model.save(options['out'])}")


def _limit_text(risk_limit: float | None) -> str:
    if risk_limit is None:
        return "no promise"
    return f"{risk_limit:g}" if risk_limit else "sweep all"

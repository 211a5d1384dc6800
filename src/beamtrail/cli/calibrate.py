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
from beamtrail.models.conformal import Promise
from beamtrail.models.model import Model, as_options
from beamtrail.models.out_of_distribution import ranges_of
from beamtrail.models.places import apart_from_training
from beamtrail.plan.settings import Settings
from beamtrail.planning.stations import stretches
from beamtrail.training.calibration import SPLITS, calibrate_planner


def run(options: Options) -> None:
    if not options["routes"]:
        raise BeamtrailError(
            "calibrate needs routes=FILE: a few dozen routes that the model was not trained on"
        )
    if options["checkpoint"]:
        refuse_overwrite(weights_path(Path(options["out"])), weights_path(Path(options["checkpoint"])))
    model = Model.load(options["checkpoint"], trust=options["trust"])
    routes = stretches(load_routes(options["routes"], reading_from(options)))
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
            _goal_label(check.goal),
            f"{check.epsilon:g}",
            "no promise" if check.level is None else f"{check.level:g}" if check.level else "sweep all",
            "-" if math.isnan(check.held_out) else f"{check.held_out:.2%}",
        )
        for check in checks
    ]
    print(table(["goal", "epsilon", "risk allowed at a point", "violated*"], rows))
    print(f"* on one half of the routes after calibrating on the other; mean of {SPLITS} random splits")
    if model.promises[0].level(wanted.epsilon) is None:
        cause = _why_no_promise(model.promises[0], wanted.epsilon)
        warn(f"no promise can be made for epsilon={wanted.epsilon:g}: {cause}")
    print(f"Wrote {model.save(options['out'])}")


def _why_no_promise(promise: Promise, epsilon: float) -> str:
    safest, needed = promise.violated[0], math.ceil(1 / epsilon) - 1
    if promise.routes < needed:
        return f"it takes at least {needed} routes"
    if safest >= epsilon:
        return f"sweeps cannot reach it, as even the safest level violates {safest:.1%} of the points"
    return (
        f"the safest level violates {safest:.1%} of the points here, but {promise.routes} routes are too "
        f"few to show that it stays below {epsilon:.1%} on new ones; give more routes, or a larger epsilon"
    )


def _goal_label(goal: Settings) -> str:
    notes = {
        "hard streets": goal.streets == "hard",
        f"location_sigma={goal.location_sigma:g}": goal.location_sigma > 0,
        "sweep errors": not replace(
            goal, location_sigma=0, pilots=0, criterion="snr_loss"
        ).measuring_suffices,
    }
    label = f"{'drive' if goal.drives else goal.beams} {goal.criterion} {goal.threshold:g}"
    return ", ".join([label, *(note for note, applies in notes.items() if applies)])

"""`beamtrail train`"""

import sys
from dataclasses import replace
from functools import partial

from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode

from beamtrail.cli.options import Options
from beamtrail.cli.planning import given, link_from, settings_from
from beamtrail.cli.reading import reading_from
from beamtrail.cli.wandb import wandb_settings_from
from beamtrail.errors import BeamtrailError, check_choice
from beamtrail.io.traces.formats import load_routes
from beamtrail.training.job import Job
from beamtrail.training.processes import Terminated, is_first_process, raising_on_sigterm
from beamtrail.training.recipe import Recipe
from beamtrail.training.state import STATE, run_folder
from beamtrail.training.validation import score_names
from beamtrail.training.wandb_log import Log, start_run


def run(options: Options) -> float | list[float]:
    """Train as the `options` say, and give their objective."""
    wandb_settings = wandb_settings_from(options)
    log = Log()
    job = Job.of(
        options["recipe"],
        given(options, Recipe) | {"settings": settings_from(options)},
        out=options["out"],
        resume=options["resume"],
        checkpoint=options["checkpoint"],
        trust=options["trust"],
    )
    if job.recipe.distributed and HydraConfig.initialized() and HydraConfig.get().mode == RunMode.MULTIRUN:
        raise BeamtrailError(
            "--multirun cannot train with DDP, whose further processes would each repeat all the runs; "
            "start one command for each run, or use devices=1 strategy=auto"
        )
    for name in options["objective"]:
        check_choice("objective", name, score_names(job.recipe))
    first = is_first_process(job.recipe)
    saved_before = _saved_at(options)
    failed = True
    try:
        with raising_on_sigterm():
            source = options["routes"]
            reading = reading_from(options)
            routes = load_routes(source, reading) if source else job.shipped_routes(reading)
            link = link_from(options, job.link, routes)
            recipe = replace(job.recipe, settings=settings_from(options, link))

            from beamtrail.training.pipeline import train  # torch is slow to import

            if first:
                tracked = start_run(wandb_settings, run_folder(options["out"]), "train", options)
                log = Log(tracked, partial(print, flush=True))
            model = train(
                routes, link, recipe, options["out"], start=job.start, resume=options["resume"], log=log
            )
        failed = False
    except (Terminated, KeyboardInterrupt) as stop:
        if first:
            resumable = options["resume"] or _saved_at(options) != saved_before
            _say_how_to_go_on("SIGTERM" if isinstance(stop, Terminated) else "Ctrl-C", resumable)
        raise
    finally:
        log.close(failed)
    objective = [float(model.training["scores"][name]) for name in options["objective"]]
    return objective[0] if len(objective) == 1 else objective


def _saved_at(options: Options) -> int | None:
    state = run_folder(options["out"]) / STATE
    return state.stat().st_mtime_ns if state.is_file() else None


def _say_how_to_go_on(cause: str, resumable: bool) -> None:
    way = (
        "to go on from its last finished epoch, run the same command with resume=true"
        if resumable
        else "no epoch had finished that resume=true could go on from, so run the same command again"
    )
    print(f"error: training was stopped by {cause}; {way}", file=sys.stderr, flush=True)

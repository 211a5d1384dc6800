"""Run an evaluation: prepare the methods, hand out the chunks, and gather their scores."""

import json
import sys
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import fields
from importlib import metadata
from typing import Any

import numpy as np

from beamtrail.errors import BeamtrailError, warn
from beamtrail.evaluation.baseline import Knobs
from beamtrail.evaluation.baselines import BASELINES
from beamtrail.evaluation.metrics.route_scores import RouteScores
from beamtrail.evaluation.runner.chunk_work import ChunkRoute, ChunkWork, in_chunks
from beamtrail.evaluation.runner.chunks import ShowProgress, run_chunks, unshown
from beamtrail.evaluation.runner.design import list_trials
from beamtrail.evaluation.runner.identity import planner_digest, route_digest
from beamtrail.evaluation.runner.methods import Methods
from beamtrail.evaluation.runner.results import Results
from beamtrail.evaluation.runner.selection import HARD, scopes
from beamtrail.evaluation.runner.study import Group, Study
from beamtrail.evaluation.runner.trials import Scope, Trial
from beamtrail.evaluation.shared import planners
from beamtrail.jobs.chunked import Jobs, fingerprint
from beamtrail.radio.route import Route

MAX_WARNINGS = 5


def evaluate(
    routes: Sequence[Route],
    study: Study,
    compared: Collection[Route] | None = None,
    jobs: Jobs | None = None,
    progress: ShowProgress = unshown,
) -> Results:
    """Compare the methods on routes of one BS each.

    Args:
        routes: every method runs on all of them. In the results, the hard ones come first.
        study: what to compare.
        compared: the routes of the tables and curves, on which the variations run too; by default, all.
        jobs: where the chunks run, and where finished ones are kept.
        progress: wraps each slow iteration, given its length, if known, and its unit.
    """
    groups = study.groups(routes)
    methods = Methods(study)
    routes = [route for group in groups for route in group.routes]
    work = _prepare(methods, groups, progress)
    reach = scopes(routes, routes if compared is None else compared)
    owners = [index for index, group in enumerate(groups) for _ in group.routes]
    priors = [study.maps.get(route.name) for route in routes]
    others = [tuple(study.other_views.get(route, ())) for route in routes]
    chunks = list(
        in_chunks(list(map(ChunkRoute, range(len(routes)), routes, reach, owners, priors, others)))
    )
    identity = _identity(study, work, groups)
    keyed = [(fingerprint(identity, *map(_entry_digest, chunk)), chunk) for chunk in chunks]
    parts = run_chunks(work, keyed, jobs, progress)
    failures = {int(n): cause for part in parts["failures"] for n, cause in json.loads(str(part)).items()}
    _report(failures, routes, reach)
    unfit = {
        index: str(parts[f"{index}/unfit"][0])
        for index in range(len(work.keys))
        if f"{index}/unfit" in parts
    }
    # A method that breaks a preset's rules in one trial is left out of all of that preset's.
    broken = {(work.keys[index][0].split()[0], work.keys[index][1]) for index in unfit}
    scores = {
        key: RouteScores(*(parts[f"{index}/{f.name}"] for f in fields(RouteScores)))
        for index, key in enumerate(work.keys)
        if f"{index}/routes" in parts and (key[0].split()[0], key[1]) not in broken
    }
    for name in study.own:
        causes = {
            work.keys[index][0].split()[0]: cause
            for index, cause in unfit.items()
            if work.keys[index][1] == name
        }
        for preset, cause in causes.items():
            if len(causes) == len(study.presets):
                raise BeamtrailError(f"planners.{name} cannot run under preset {preset}: {cause}")
            warn(f"left out {name} under preset {preset}: {cause}")
    trials = {trial.key: trial for own in reversed(work.trials) for trial in own}
    return Results(
        study,
        planners.identity_of(work.trials[0][0].method),
        routes,
        np.array([i for i, scope in enumerate(reach) if scope >= Scope.COMPARED and i not in failures]),
        {key: trials[key] for key in scores},
        scores,
        {name: parts[f"forecasts/{i}"] for i, name in enumerate(work.contests[0])},
        _tuned(methods, groups, work),
        failures,
    )


def _prepare(methods: Methods, groups: Sequence[Group], progress: ShowProgress) -> ChunkWork:
    """Fit and tune what the trials need."""
    listed = (
        (index, trial)
        for index, group in enumerate(groups)
        for trial in list_trials(methods, group, leads=group is groups[0], last=group is groups[-1])
    )
    trials: list[list[Trial]] = [[] for _ in groups]
    for index, trial in progress(listed, None, " methods prepared"):
        trials[index].append(trial)
    contests = [
        {name: methods.contest(g.presets[name]) for name in methods.study.any_order} for g in groups
    ]
    return ChunkWork(trials, contests, methods.study.seed)


def _tuned(methods: Methods, groups: Sequence[Group], work: ChunkWork) -> dict[str, dict[str, Knobs]]:
    """The knobs by preset and baseline; under `PRESET hard` for hard routes beside others."""
    tuned: dict[str, dict[str, Knobs]] = defaultdict(dict)
    for group, trials in zip(groups, work.trials, strict=True):
        for preset, name in (trial.key for trial in trials):
            if (
                preset in group.presets
                and name in BASELINES
                and (knobs := methods.knobs(name, group, preset))
            ):
                tuned[preset if group is groups[-1] else f"{preset} {HARD}"][name] = knobs
    return dict(tuned)


def _report(failures: Mapping[int, str], routes: Sequence[Route], reach: Sequence[Scope]) -> None:
    """A cause's further lines are the traceback of a user's planner. The first one is shown."""
    causes = [
        f"route {routes[number].name!r}: {cause}".partition("\n") for number, cause in failures.items()
    ]
    print(next((traceback for *_, traceback in causes if traceback), ""), end="", file=sys.stderr)
    if all(number in failures for number, scope in enumerate(reach) if scope >= Scope.COMPARED):
        raise BeamtrailError(f"no route could be compared; the first to fail was {causes[0][0]}")
    for line, *_ in causes[:MAX_WARNINGS]:
        warn(f"left out {line}")
    if len(causes) > MAX_WARNINGS:
        warn(f"left out {len(causes) - MAX_WARNINGS} more routes; results.json lists them all")


def _entry_digest(entry: ChunkRoute) -> tuple[Any, ...]:
    return (
        entry.number,
        route_digest(entry.route),
        entry.scope,
        entry.group,
        *map(route_digest, entry.other_views),
        entry.prior and route_digest(entry.prior),
    )


def _identity(study: Study, work: ChunkWork, groups: Sequence[Group]) -> str:
    """All that decides a chunk's result, apart from its routes."""
    trials = [
        (group.hard, t.key, t.settings.to_json(), t.scope, t.sweeps, t.usual_m, t.gps_sigma)
        for group, own_trials in zip(groups, work.trials, strict=True)
        for t in own_trials
    ]
    own = list(map(planner_digest, study.own.values()))
    fitted = (
        study.examples,
        study.episodes,
        study.gps_sigma,
        list(map(route_digest, study.training)),
    )
    return fingerprint(
        metadata.version("beamtrail"), study.model.identity, study.link, work.seed, trials, own, fitted
    )

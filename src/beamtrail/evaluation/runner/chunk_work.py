"""Run every trial on one chunk of routes."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from beamtrail.errors import BeamtrailError
from beamtrail.evaluation.metrics.forecasts import Contest
from beamtrail.evaluation.runner.conditions import MAP
from beamtrail.evaluation.runner.ground_truth import Attempt, GroundTruth
from beamtrail.evaluation.runner.trials import OURS, Key, Scope, Trial
from beamtrail.evaluation.task import UnfitForGoal
from beamtrail.radio.link import Link
from beamtrail.radio.route import Route

CHUNK_POINTS = 3000


@dataclass(frozen=True)
class ChunkRoute:
    number: int  # in the list of all routes
    route: Route
    scope: Scope
    group: int
    prior: Route | None  # from a map
    other_views: tuple[Route, ...]


@dataclass(frozen=True, eq=False)
class ChunkWork:
    """Turns a chunk of one group's routes into arrays."""

    trials: Sequence[Sequence[Trial]]  # by group
    contests: Sequence[Mapping[str, Contest]]  # by group and setting
    seed: int

    @cached_property
    def keys(self) -> list[Key]:
        return list(dict.fromkeys(trial.key for trials in self.trials for trial in trials))

    def __call__(self, chunk: Sequence[ChunkRoute]) -> dict[str, np.ndarray]:
        arrays, failures = self._run_the_good(chunk)
        return arrays | {"failures": np.array([json.dumps(failures)])}

    def _run_the_good(self, chunk: Sequence[ChunkRoute]) -> tuple[dict[str, np.ndarray], dict[int, str]]:
        """A route that fails in one trial is left out of all, so that every comparison stays paired."""
        failures: dict[int, str] = {}
        try:
            return self._run(chunk), failures
        except BeamtrailError:
            for entry in chunk:
                try:
                    self._run([entry])
                except BeamtrailError as error:
                    failures[entry.number] = str(error)
        return self._run([entry for entry in chunk if entry.number not in failures]), failures

    def _run(self, chunk: Sequence[ChunkRoute]) -> dict[str, np.ndarray]:
        if not chunk:
            return {}
        maps = {entry.route.name: entry.prior for entry in chunk if entry.prior}

        @cache
        def truth_of(members: tuple[ChunkRoute, ...], link: Link) -> GroundTruth:
            return GroundTruth(
                [e.route for e in members],
                [e.number for e in members],
                link,
                self.seed,
                maps,
                [e.other_views for e in members],
            )

        arrays = dict[str, np.ndarray]()
        attempts = dict[tuple[Any, ...], Attempt]()
        ours: dict[str, dict[int, int]] = defaultdict(dict)
        for trial in self.trials[chunk[0].group]:
            mapped = trial.conditions.prior == MAP
            if not (
                members := tuple(e for e in chunk if e.scope >= trial.scope and (e.prior or not mapped))
            ):
                continue
            truth = truth_of(members, trial.link)
            sweeps = tuple(
                trial.sweeps_on(e.route) or ours[trial.setting].get(e.number) or 1 for e in members
            )
            handed = None if trial.name == OURS else sweeps
            same = trial.method, trial.settings, truth, trial.conditions, handed
            try:
                attempts[same] = attempts.get(same) or truth.attempt(trial, sweeps)
                scores = truth.score(attempts[same], trial)
            except UnfitForGoal as error:
                arrays[f"{self.keys.index(trial.key)}/unfit"] = np.array([str(error)])
                continue
            except BeamtrailError as error:
                raise BeamtrailError(f"{trial.name} ({trial.setting}): {error}") from error
            if trial.name == OURS:
                ours[trial.setting] = dict(zip(scores.routes, scores.counts[:, 0].tolist(), strict=True))
            arrays |= {f"{self.keys.index(trial.key)}/{name}": v for name, v in vars(scores).items()}
        if compared := [entry for entry in chunk if entry.scope >= Scope.COMPARED]:
            for index, contest in enumerate(self.contests[chunk[0].group].values()):
                rng = np.random.default_rng([self.seed, compared[0].number])
                arrays[f"forecasts/{index}"] = contest.judge([entry.route for entry in compared], rng)
        return arrays


def in_chunks(entries: Sequence[ChunkRoute]) -> Iterator[list[ChunkRoute]]:
    """Each holds routes of one group."""
    chunk: list[ChunkRoute] = []
    points = 0
    for entry in entries:
        if chunk and (points >= CHUNK_POINTS or entry.group != chunk[0].group):
            yield chunk
            chunk = []
            points = 0
        chunk.append(entry)
        points += len(entry.route)
    yield chunk

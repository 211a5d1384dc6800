"""Compare beamtrail with its rivals on a set of lines."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from beamtrail.errors import warn
from beamtrail.evaluation.lines.learning import Learning
from beamtrail.evaluation.lines.method import LineMethod, UsersLineMethod
from beamtrail.evaluation.lines.rivals import rivals_for
from beamtrail.evaluation.lines.trips import UNFIT, Trips, figure, stages
from beamtrail.evaluation.lines.truth import Days
from beamtrail.evaluation.lines.tuning import tuned
from beamtrail.evaluation.runner.chunks import ShowProgress, unshown
from beamtrail.evaluation.runner.identity import planner_digest, route_digest
from beamtrail.evaluation.runner.tallies import Tallies, tally
from beamtrail.evaluation.runner.trials import OURS
from beamtrail.evaluation.shared.planners import Driving, planner_for
from beamtrail.evaluation.shared.spacing import length_m
from beamtrail.evaluation.task import UsersMethod
from beamtrail.jobs.chunked import Jobs, chunked, fingerprint
from beamtrail.models.model import Model
from beamtrail.plan.settings import Settings
from beamtrail.planning.drive.planner import DrivePlanner
from beamtrail.planning.sweeps.planner import Planner
from beamtrail.radio.link import Link
from beamtrail.radio.shapes import Floats

CHUNK_POINTS = 5000  # of all lines of a chunk, on one day
NOTCHES = (-1, 1)
NOTCH_DB = 3.0  # of the shortfall at which the pooled rule sweeps


@dataclass(frozen=True, eq=False)
class LineResults:
    study: "LineStudy"
    name: str  # of the folder of days
    described: str
    stages: Sequence[int]  # the numbers of trips after which the plans were scored
    titles: Mapping[str, str]  # by method, beamtrail first
    knobs: Mapping[str, Mapping[str, Any]]  # by rival
    tallies: Tallies
    day: str  # "later", or "same_day" if the lines were traced on one day alone

    @property
    def count(self) -> int:
        return len(self.tallies.cases)

    def draws(self, method: str, measure: str, trips: int) -> Floats:
        return self.tallies.draws(method, figure(measure, trips))


@dataclass(frozen=True, eq=False)
class LineStudy:
    planner: DrivePlanner
    sweeping: Planner  # with the same goal, but no pilots
    own: Mapping[str, Any]  # users' objects with `plan(task)`
    variations: bool = True  # whether the pooled rule also runs with more sweeps, and with fewer
    seed: int = 0

    @classmethod
    def of(
        cls,
        model: Model,
        settings: Settings,
        link: Link,
        own: Mapping[str, Any],
        variations: bool,
        seed: int,
    ) -> "LineStudy":
        sweeping = planner_for(model, replace(settings, pilots=0), link)
        return cls(Driving.of(model, settings, link).planner, sweeping, own, variations, seed)

    def compare(
        self,
        name: str,
        lines: Sequence[Days],
        training: Sequence[Days] = (),
        jobs: Jobs | None = None,
        progress: ShowProgress = unshown,
    ) -> LineResults:
        """Run every method on the lines. With `training` lines, the rivals' knobs are first tuned anew."""
        planner = self.planner
        stations = max(len(days[0]) for days in lines)
        trips = Trips({}, planner.link, planner.settings, stages(len(lines[0])), self.seed)
        rivals = rivals_for(planner, self.sweeping, stations > 1)
        one_day = len(lines[0]) == 1
        ours = rivals.pop("one_drive") if one_day else Learning(planner)
        if training:
            rivals = {
                key: tuned(rival, training, trips)
                for key, rival in progress(rivals.items(), len(rivals), "rival")
            }
        titles = {OURS: "beamtrail"} | {key: rival.title for key, rival in rivals.items()}
        knobs = {key: {k: getattr(rival, k) for k in rival.choices} for key, rival in rivals.items()}
        pooled = rivals["pooled_rule"]
        for notch in NOTCHES if self.variations else ():
            rivals[f"pooled_rule dial={notch}"] = replace(
                pooled, shortfall_db=pooled.shortfall_db + NOTCH_DB * notch
            )
            titles[f"pooled_rule dial={notch}"] = (
                f"{pooled.title}, {'fewer' if notch > 0 else 'more'} sweeps"
            )
        methods: dict[str, LineMethod] = {OURS: ours, **rivals}
        methods |= {key: UsersLineMethod(UsersMethod(own)) for key, own in self.own.items()}
        identity = (
            planner.identity,
            planner.settings.to_json(),
            planner.link,
            self.seed,
            knobs,
            list(methods),
        )
        metres = np.median([length_m(days[0][0]) for days in lines])
        groups = list(chunked(lines, max(CHUNK_POINTS // len(lines[0][0][0]), 1)))
        digests = {
            id(group): fingerprint(*(route_digest(r) for days in group for day in days for r in day))
            for group in groups
        }
        sources = list(map(planner_digest, self.own.values()))
        tallies = tally(
            replace(trips, methods=methods).of_one,
            list(product(methods, groups)),
            jobs,
            progress,
            self.seed,
            lambda chunk: (identity, sources, chunk[0], digests[id(chunk[1])]),
        )
        unfit = {row.partition(": ")[0]: row for row in tallies.shares if row.startswith(UNFIT)}
        for row in unfit.values():
            warn(f"on the lines of {name}, {row}")
        titles |= {key: key for key in self.own if UNFIT + key not in unfit}
        kind = "line" if stations > 1 else "route"
        described = f"{len(lines)} {kind}{'s' * (len(lines) > 1)} of {metres:.0f} m"
        described += f" with {stations} BSs" * (stations > 1)
        return LineResults(
            self, name, described, trips.scored, titles, knobs, tallies, "same_day" if one_day else "later"
        )

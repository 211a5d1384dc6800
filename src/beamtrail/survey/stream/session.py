"""One terminal's drive, a step at a time, with every step in the journal before it is answered."""

from dataclasses import replace
from typing import Any

import numpy as np

from beamtrail.errors import BeamtrailError, check_count
from beamtrail.plan.plan import Plan
from beamtrail.planning.caveats import reviewed
from beamtrail.planning.drive.levelling import Leveller
from beamtrail.planning.drive.planner import DrivePlanner
from beamtrail.planning.drive.priors import Prior
from beamtrail.planning.site.drive import RefinedDrive
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Floats
from beamtrail.survey.readings import for_powers
from beamtrail.survey.state import State
from beamtrail.survey.store import Store
from beamtrail.survey.stream.journal import listed, paths_from_json, paths_to_json

PILOTS, SWEEP, MOVE = "pilots", "sweep", "move"


class Session:
    """`due` says what the terminal should do at `point`: send `pilots`, sweep, or move on."""

    def __init__(self, planner: DrivePlanner, state: State, prior: Prior | None, store: Store) -> None:
        self.planner, self.terms, self._journal = planner, state, store
        self._drive = planner.start([self.terms.geometry], [prior])
        if (terms := self.terms).refine:
            self._drive = RefinedDrive(planner, self._drive, terms.geometry, terms.refine, terms.speed)
        self.point, self.due, self.pilots = -1, MOVE, Paths.none(1, planner.settings.pilots)
        self._level = Leveller(self.terms.geometry, planner.link, planner.settings.level_known)
        for entry in store.entries():
            try:
                self._replay(entry.values)
            except (KeyError, TypeError, ValueError) as error:
                raise store.damaged(f"entry {entry.number}", error) from error

    def arrive(self, point: int) -> None:
        """At a later point. What was still due at the last one is given up."""
        check_count("point", point, self.point + 1, len(self.terms.geometry) - 1)
        self.point, self.due, self.pilots = point, PILOTS, self._drive.arrive(np.array([point]))

    def hear(self, snr_db: Floats) -> None:
        """The readings [B] on the valid slots of `pilots`."""
        slots = np.full(self.pilots.gain.shape, np.nan, dtype=np.float32)
        slots[self.pilots.valid] = snr_db
        self._journal.append(
            {"point": self.point, "pilots": paths_to_json(self.pilots), "snr_db": listed(slots)}
        )
        self._heard(slots)

    def sweep(self, skeleton: Paths, from_powers: bool) -> None:
        entry = {"point": self.point, "sweep": paths_to_json(skeleton), "from_powers": from_powers}
        self._journal.append(entry)
        self._journal.sync()
        self._swept(skeleton, from_powers)

    def plan(self) -> Plan:
        """From all that was heard so far. Points that were not passed get the likeliest beams."""
        planner, drive = self.planner, self._drive
        if not drive.log.pilots.valid.any():
            raise BeamtrailError("a plan needs the readings of at least one point")
        if isinstance(drive, RefinedDrive):
            plans, identity = drive.plans(), drive.identity
        else:
            plans, identity = (
                planner.conclude([self.terms.geometry], drive.batch, drive.log),
                planner.identity,
            )
        # The promise is for drives that heard every point, with the sweeps that the settings describe.
        kept = not self.skipped and planner.settings == self.terms.settings
        identity = identity | ({} if kept else {"promise": None})
        identity = reviewed(planner.settings, identity, plans)
        return Plan(tuple(plans), planner.settings, planner.link, identity, self.terms.map_frame)

    @property
    def skipped(self) -> int:
        """The points of the whole route at which no pilot was sent."""
        return int(self._drive.log.pilots.outage.sum())

    def _heard(self, slots: Floats) -> None:
        self.due = (
            SWEEP if self._drive.hear(self.pilots, self._level.readings(self.point, slots))[0] else MOVE
        )

    def _swept(self, skeleton: Paths, from_powers: bool) -> None:
        if from_powers:  # paths that were worked out of powers have errors, whatever the options said
            self.planner = replace(self.planner, settings=for_powers(self.planner.settings))
            self._drive.batch = replace(self._drive.batch, settings=self.planner.settings)
        self._drive.sweep(np.zeros(1, dtype=int), self._level.skeleton(self.point, skeleton)[None])
        self.due = MOVE

    def _replay(self, entry: dict[str, Any]) -> None:
        if "sweep" not in entry:
            self.arrive(entry["point"])
            self.pilots = paths_from_json(entry["pilots"], self.pilots.gain.shape).astype(np.float32)
            self._heard(np.array(entry["snr_db"], dtype=np.float32).reshape(self.pilots.gain.shape))
        elif entry["point"] == self.point >= 0:
            self._swept(
                paths_from_json(entry["sweep"], (self.planner.link.paths,)), bool(entry["from_powers"])
            )
        else:
            raise ValueError("a sweep must follow the pilots of its point")

"""One terminal's drive, with every step in the store before it is answered.

A drive that is opened again follows what was recorded, whatever the planner would now ask.
"""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from beamtrail.errors import check_count, check_number
from beamtrail.planning.drive.planner import DrivePlanner
from beamtrail.planning.drive.priors import Prior
from beamtrail.planning.drive.record import TripRecord
from beamtrail.planning.receiver.heard import FullSweep, PilotRound
from beamtrail.planning.receiver.placing import Fix
from beamtrail.planning.receiver.receiver import Receiver
from beamtrail.survey.readings import for_powers
from beamtrail.survey.state import State
from beamtrail.survey.store import Store
from beamtrail.survey.stream.journal import listed, paths_from_json, paths_to_json

SYNC_EVERY = 50  # points; a power cut loses no more than these, and never a sweep


class StoredDrive:
    """A `receiver` whose steps outlive a kill.

    Args:
        planner: of the drive.
        state: what it was started with.
        store: begun, and held alone.
        priors: one for each BS, if it has any.
        earlier: the line's trips so far, if it is one of them.
    """

    def __init__(
        self,
        planner: DrivePlanner,
        state: State,
        store: Store,
        priors: Sequence[Prior | None] | None = None,
        earlier: Sequence[TripRecord] = (),
    ) -> None:
        self.state = state
        self.receiver = Receiver(planner, state.views, earlier, priors, state.refine, state.speed)
        self._store = store
        for entry in store.entries():
            try:
                self._replay(entry.values)
            except (KeyError, TypeError, ValueError, IndexError) as error:
                raise store.damaged(f"entry {entry.number}", error) from error

    def at(self, point: int, time_s: float | None) -> str | None:
        """As `Receiver.at`."""
        self._store.append({"at": point, "time_s": time_s})
        return self.receiver.at(point, time_s)

    def near(self, fix: Fix) -> str | None:
        """As `Receiver.near`."""
        self._store.append({"near": asdict(fix)})
        return self.receiver.near(fix)

    def hear(self, pilots: PilotRound, set_aside: int) -> None:
        """Take a request with its readings, of which so many were impossible."""
        assert pilots.snr_db is not None
        entry = {
            "point": pilots.point,
            "fix": pilots.fix,
            "time_s": pilots.time_s,
            "bs": pilots.bs.tolist(),
        }
        entry |= {"pilots": paths_to_json(pilots.beams), "snr_db": listed(pilots.snr_db)}
        entry |= {"late": pilots.point != self.receiver.point, "set_aside": set_aside}
        self._store.append(entry)
        self._hear(pilots, entry)
        if len(self.receiver.rounds) % SYNC_EVERY == 0:
            self._store.sync()

    def sweep(self, sweep: FullSweep, from_powers: bool, best_beams: bool) -> None:
        """Take a request with its skeleton, which may stem from powers, or from the best few of them."""
        assert sweep.skeleton is not None
        entry: dict[str, Any] = {
            "point": sweep.point,
            "fix": sweep.fix,
            "time_s": sweep.time_s,
            "bs": sweep.bs,
        }
        entry |= {
            "sweep": paths_to_json(sweep.skeleton),
            "from_powers": from_powers,
            "best_beams": best_beams,
        }
        self._store.append(entry)
        self._store.sync()
        self._sweep(sweep, entry)

    def _hear(self, pilots: PilotRound, entry: dict[str, Any]) -> None:
        self.receiver.set_aside += int(entry.get("set_aside", 0))
        self.receiver.hear(pilots, bool(entry.get("late")))

    def _sweep(self, sweep: FullSweep, entry: dict[str, Any]) -> None:
        receiver = self.receiver
        receiver.reports += bool(entry.get("best_beams"))
        if entry[
            "from_powers"
        ]:  # paths that were worked out of powers have errors, whatever the options said
            receiver.expect_errors(for_powers(receiver.planner.settings))
        receiver.sweep(sweep)

    def _replay(self, entry: dict[str, Any]) -> None:
        placer, views = self.receiver.placer, self.state.views
        if "near" in entry:
            placer.follow(Fix.of(entry["near"]))
            return
        point, time_s = entry["at" if "at" in entry else "point"], entry.get("time_s")
        check_count("point", point, 0, len(views[0]) - 1)
        check_number("time_s", time_s or 0)
        if "fix" not in entry:  # version 1 kept no positions
            placer.at(point, time_s)
        if "at" in entry:
            return
        check_count("fix", fix := entry.get("fix", len(placer.fixes) - 1), 0, len(placer.fixes) - 1)
        for bs in np.ravel(entry.get("bs", 0)).tolist():
            check_count("bs", bs, 0, len(views) - 1)
        if "sweep" in entry:
            skeleton = paths_from_json(entry["sweep"], (self.state.link.paths,))
            self._sweep(FullSweep(point, fix, entry.get("bs", 0), skeleton, time_s), entry)
            return
        beams = paths_from_json(entry["pilots"], (-1,)).astype(np.float32)
        sent = np.flatnonzero(beams.valid)
        stations = np.broadcast_to(entry.get("bs", 0), beams.slots)[sent]
        snr_db = np.array(entry["snr_db"], dtype=float).reshape(beams.slots)[sent]
        self._hear(PilotRound(point, fix, stations, beams.take(sent), snr_db, time_s), entry)

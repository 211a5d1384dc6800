"""The drive itself: at each point choose pilots, hear them, and decide whether and which BS to sweep."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from beamtrail.planning.drive.batch import NO_ROW, Batch
from beamtrail.planning.drive.candidates import NO_SWEEP, Candidates
from beamtrail.planning.drive.log import TripLog
from beamtrail.planning.drive.lookahead import Lookahead
from beamtrail.planning.drive.memory import Identity, Memory, Observed
from beamtrail.planning.drive.model import DriveModel, View
from beamtrail.planning.drive.pilots import likeliest, most_useful
from beamtrail.planning.drive.radios import Radios
from beamtrail.planning.drive.rows import concatenate, put, take
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Bools, Floats, Ints

TRACKED_SWEEPS = 3  # the latest of each BS, whose paths are candidates
# The least probability of being the best beam at which a pilot is sent:
WORTH_A_PILOT = 0.002  # on a first trip
WORTH_A_LATER_PILOT = 0.0007  # on a line's later trips
WORTH_A_PILOT_IN_THE_CLEAR = 0.006  # where all of those have found the street clear
WORTH_AN_OUTDONE_PILOT = 0.1  # to a BS that cannot match what another gave a moment ago
WORTH_A_STANDBY_PILOT = 0.01  # to such a BS on later trips, where it saves the link from a sudden shadow
OUTDONE_DB = 1.0
MOMENT_M = 2.5
UNSEEN_FADES_M = np.array([2.0, 8.0, 30.0], dtype=np.float32)
# With a budget, a sweep costs BUDGET_PRICE where 10 m are left for each one, and more where more are.
BUDGET_PRICE, LEAST_PRICE = 1.0, 0.03
SPARSE_M = 1.1  # a point that stands for more of the route than this makes a sweep worth more


@dataclass(frozen=True, eq=False)
class DriveState:
    """The state s of the recursion, on each of R stretches."""

    stretch: Ints  # [R]
    sweeps: Ints  # [R, TRACKED_SWEEPS] rows, the latest first
    price: Floats  # [R] of a sweep, in the unit of training's `point_cost`
    unseen: Floats  # [R, 3] the probability of a path that no sweep saw, summed over the last metres
    along: Floats  # [R] m
    memory: Memory
    identity: Identity


class Drive:
    """Terminals that move in step. At each point, call `arrive`, `hear` and, if asked to, `sweep`."""

    def __init__(self, batch: Batch, model: DriveModel, log: TripLog, state: DriveState) -> None:
        """`state` is that in which each stretch starts."""
        self.batch = batch
        self.model = model
        self.log = log
        self.lookahead = Lookahead(model)
        self.state = self._at_start = state
        self.sweep_counts = np.zeros(batch.terminal[-1] + 1, dtype=int)  # [routes]
        self._metre = np.full(
            batch.terminal[-1] + 1, np.nan
        )  # [routes] the last in which a sweep was weighed

    @classmethod
    def start(cls, batch: Batch, model: DriveModel, price: Floats | float) -> "Drive":
        """One terminal for each route, with one price of a sweep for all stretches or for each."""
        log = TripLog.empty(batch)
        count = len(batch.stretches)
        sweeps = np.full((count, TRACKED_SWEEPS), NO_SWEEP)
        first = Candidates.at(batch, log, batch.starts[:-1], sweeps)
        state = DriveState(
            stretch=np.arange(count),
            sweeps=sweeps,
            price=np.full(count, price, dtype=np.float32),
            unseen=np.zeros((count, len(UNSEEN_FADES_M)), dtype=np.float32),
            along=np.zeros(count, dtype=np.float32),
            memory=Memory.blank(count, first.paths.slots),
            identity=Identity.of(first),
        )
        return cls(batch, model, log, state)

    def arrive(self, rows: Ints) -> Paths:
        """The pilots [R, pilots] to send at rising rows [R], which are all the rows of their points.

        A terminal sends `pilots` at most, to all its BSs together. The other slots stay empty.
        """
        state = self.state = self.state_before = self._state_at(rows)
        candidates, self._identity, prepared = self.lookahead.at(self.batch, self.log, rows, state.sweeps)
        memory = state.memory.inherited(self._identity.predecessors(state.identity))
        self.before = View(self.batch, candidates, memory, prepared=prepared)
        choose = most_useful if self.batch.history else likeliest
        slots, worth = choose(candidates, self.model.belief(self.before), self.batch.settings.pilots)
        sent = self._worth_sending(rows, worth)
        self.slots = np.where(sent, slots, -1)
        beams = candidates.beams.take(slots)
        return Paths(beams.gain * sent, beams.aod, beams.aoa, beams.delay_ns)

    def hear(self, beams: Paths, snr_db: Floats) -> Bools:
        """Take the readings [R, pilots] on the beams sent. Returns which rows [R] to sweep."""
        batch, state, candidates = self.batch, self.state, self.before.candidates
        rows = candidates.rows
        self.log.note_pilots(rows, beams, snr_db)
        self._heard = beams, snr_db
        evidence = Observed.of(batch, self.log, candidates, beams, snr_db)
        memory = self.before.behind.after(evidence)
        self.view = View(batch, candidates, memory, prepared=self.before.prepared)
        self.belief = belief = self.model.belief(self.view)
        unseen_here = belief.unknown + belief.best[:, candidates.guesses].sum(axis=1)
        unseen_here *= evidence.weight * np.isfinite(np.fmax(evidence.best, evidence.rival))
        moved = evidence.along - state.along
        unseen = state.unseen * np.exp(-moved[:, None] / UNSEEN_FADES_M) + unseen_here[:, None]
        self.state = replace(
            state, unseen=unseen, along=evidence.along, memory=memory, identity=self._identity
        )

        price, allowed = self._terms(rows)
        advantage = self.model.advantage(self.view, belief, unseen, price)
        if not batch.several_bs:
            return allowed & (advantage > 0)
        allowed &= ~(evidence.rival > candidates.ceiling_db + OUTDONE_DB)
        advantage = np.where(allowed, advantage, -np.inf)
        return (advantage > 0) & (self._rivals_ahead(rows, advantage[:, None])[:, 0] == 0)

    def sweep(self, which: Ints, skeletons: Paths | None) -> None:
        """Take the skeletons [W, L] of some of the rows [W]; None if the log has them already."""
        batch, rows = self.batch, self.before.candidates.rows[which]
        if skeletons is not None:
            self.log.note_sweeps(batch, rows, skeletons)
            batch.judge_prior(rows, skeletons)
        self.sweep_counts[batch.terminal[rows]] += 1
        old = take(self.state, which)
        sweeps = np.c_[rows, old.sweeps[:, :-1]]
        candidates = Candidates.at(batch, self.log, rows, sweeps)
        identity = Identity.of(candidates)
        beams, snr_db = self._heard
        memory = take(self.before.behind, which).inherited(identity.predecessors(old.identity))
        memory = memory.after(Observed.of(batch, self.log, candidates, beams[which], snr_db[which]))
        # Views keep what they were shown, so the state is copied before it changes.
        self.state = take(self.state, np.arange(len(self.state.stretch)))
        put(
            self.state,
            which,
            replace(old, sweeps=sweeps, unseen=0 * old.unseen, memory=memory, identity=identity),
        )

    def run(self, radios: Radios, decide: Callable[["Drive", Bools], Bools] | None = None) -> TripLog:
        """Drive every route, with one radio for each stretch. `decide` may overrule the sweeps."""
        for rows in self.batch.rows_by_point():
            stretches = self.batch.stretch[rows]
            points = rows - self.batch.starts[stretches]
            beams = self.arrive(rows)
            wanted = self.hear(beams, radios.pilots(stretches, points, beams))
            which = np.flatnonzero(decide(self, wanted) if decide else wanted)
            if len(which):
                self.sweep(which, radios.sweep(stretches[which], points[which]))
        return self.log

    def _state_at(self, rows: Ints) -> DriveState:
        """Stretches that have ended drop out, and those that begin come in."""
        stretches, held = self.batch.stretch[rows], self.state.stretch
        if np.array_equal(stretches, held):
            return self.state
        found = np.searchsorted(held, stretches).clip(max=len(held) - 1)
        found = np.where(held[found] == stretches, found, len(held) + stretches)
        return take(concatenate([self.state, self._at_start]), found)

    def _worth_sending(self, rows: Ints, worth: Floats) -> Bools:
        """[R, pilots] of pilots with that worth. Each terminal sends its best one in any case."""
        batch = self.batch
        least = np.full(len(rows), WORTH_A_PILOT)
        if batch.history:
            least = np.where(
                batch.history.always_clear[rows], WORTH_A_PILOT_IN_THE_CLEAR, WORTH_A_LATER_PILOT
            )
        rank = np.arange(worth.shape[1])
        if batch.several_bs:
            rivals = self.before.behind.rivals
            outdone = rivals.best > self.before.candidates.ceiling_db + OUTDONE_DB
            outdone &= batch.along[rows] - rivals.at <= MOMENT_M
            least = np.where(
                outdone, WORTH_A_STANDBY_PILOT if batch.history else WORTH_AN_OUTDONE_PILOT, least
            )
            falling = np.minimum.accumulate(worth, axis=1)
            rank = rank + self._rivals_ahead(
                rows, np.where(falling > least[:, None], falling, falling * 1e-3)
            )
        return (rank == 0) | ((rank < worth.shape[1]) & (worth > least[:, None]))

    def _rivals_ahead(self, rows: Ints, values: Floats) -> Ints:
        """[R, B] how many of the other BSs' values [R, B] at the same point exceed each one."""
        rivals = self.batch.rivals[rows]
        theirs = np.where((rivals == NO_ROW)[..., None], -np.inf, values[np.searchsorted(rows, rivals)])
        theirs, own = theirs[:, None], values[..., None, None]
        wins_ties = (rivals < rows[:, None])[:, None, :, None]
        return ((theirs > own) | (wins_ties & (theirs == own))).sum(axis=(2, 3))

    def _terms(self, rows: Ints) -> tuple[Floats, Bools]:
        """The price [R] of a sweep, and where one is allowed."""
        batch, routes = self.batch, self.batch.terminal[rows]
        # Among dense points a sweep is weighed once a metre, or every chance swing would bring one.
        metre = np.floor(batch.remaining[rows])
        allowed = (batch.weight(rows) == 1) | (metre != self._metre[routes])
        self._metre[routes] = metre
        if batch.settings.budget is None:
            spacing = batch.spacing[rows]
            return self.state.price / np.where(spacing > SPARSE_M, spacing, np.float32(1)), allowed
        left = batch.settings.budget - self.sweep_counts[routes]
        price = BUDGET_PRICE * batch.remaining[rows] / (10 * np.maximum(left, 1))
        return np.maximum(price, LEAST_PRICE).astype(np.float32), allowed & (left > 0)

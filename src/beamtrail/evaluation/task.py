"""The one interface of every method: what it is given for a route, and what it hands back."""

import traceback
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from beamtrail.errors import BeamtrailError
from beamtrail.plan.plan import RoutePlan, to_paths
from beamtrail.plan.settings import Settings
from beamtrail.planning.drive.priors import Prior
from beamtrail.planning.drive.radios import Radios
from beamtrail.planning.drive.record import Pilots, Sweeps, TripRecord
from beamtrail.planning.path_types import infer_motion
from beamtrail.radio.angles import norm
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import Link
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Floats, Ints


class UnfitForGoal(BeamtrailError):
    """A method went back along a drive, or sent pilots where the goal is no drive."""


class Task:
    """One pass along a route, as a method may know it: the geometry, and a radio that counts its use.

    Where the goal is a drive (`settings.pilots > 0`), no sweep or pilot may lie behind an earlier one.

    Attributes:
        geometry (Geometry): the route and its first BS.
        views (tuple): a `Geometry` for each BS. Only a line has more than one.
        link (Link): the radios.
        settings (Settings): the goal.
        sweeps (int): the K to spend, for a method that can be told one. It is beamtrail's, or that of a
            point on the method's curve.
        seed (tuple): for `numpy.random.default_rng`.
        trips (list): what the method heard on each earlier trip of a line, oldest first. Each has `pilots`
            (`point`, `bs`, `beams`, `snr_db`) and `sweeps` (`point`, `bs`, `skeletons`).
        notes (dict): the method's own. It is handed on from each trip of a line to the next.
    """

    def __init__(
        self,
        views: Sequence[Geometry],
        link: Link,
        settings: Settings,
        sweeps: int,
        radio: Callable[[int, int, int], Paths],
        seed: Sequence[int] = (0,),
        prior: Prior | None = None,
        listener: tuple[Radios, int] | None = None,
        before: "Task | None" = None,
    ) -> None:
        """`radio` takes the BS, the point, and how often that was swept before.

        `listener` has the radios that answer pilots, and the number of the first BS's among them.
        """
        self.views = tuple(views)
        self.geometry = views[0]
        self.link = link
        self.settings = settings
        self.sweeps = sweeps
        self.seed = tuple(seed)
        self.trips: list[TripRecord] = [*before.trips, before.record()] if before else []
        self.notes: dict[Any, Any] = before.notes if before else {}
        self.prior = prior  # a guess at the paths, for a drive
        self.serving: Ints | None = None  # [M] set by a method that does not always take the BS heard best
        self.logged: TripRecord | None = None  # set by a method that keeps the record itself
        self.in_order = settings.drives
        self.measured: list[int] = []  # the point of each sweep that it is charged for
        self.pilots_sent = 0
        self._radio = radio
        self._listener = listener
        self._reached = 0
        self._sent = np.zeros(len(self.geometry), dtype=int)
        self._visits = Counter[tuple[int, int]]()
        self._pilots: list[tuple[int, int, Paths, Floats]] = []
        self._sweeps: list[tuple[int, int, Paths]] = []

    def measure(self, point: int, bs: int = 0) -> Paths:
        """Sweep a point, and get its skeleton [L], strongest first. A repeat counts again.

        Args:
            point: its number, from 0.
            bs: an index into `views`.
        """
        self._arrive(point, bs)
        found = self._radio(int(bs), int(point), self._visits[bs, point])
        self._visits[bs, point] += 1
        self.measured.append(int(point))
        self._sweeps.append((point, bs, found))
        return found

    def measure_all(self, points: Sequence[int] | Ints, bs: int = 0) -> Paths:
        """Sweep N points, and get their skeletons [N, L].

        Args:
            points: [N] their numbers.
            bs: an index into `views`.
        """
        return Paths.stack([self.measure(point, bs) for point in points])

    def pilots(self, point: int, beams: Paths, bs: int = 0) -> Floats:
        """Try beams, and get their noisy SNR [B] in dB; NaN for an empty slot, which costs no pilot.

        Args:
            point: its number, from 0. It takes at most `settings.pilots`, of all BSs together.
            beams: [B] in the world frame.
            bs: an index into `views`.
        """
        if not isinstance(beams, Paths) or beams.gain.ndim != 1:
            raise BeamtrailError("task.pilots needs the beams of one point: Paths of the shape [B]")
        filled = np.flatnonzero(beams.valid)
        radios, number = self._charge(point, bs, len(filled))
        # A pilot's error goes by its slot, so the slots that this point has used stay empty.
        slots = np.r_[np.zeros(self._sent[point] - len(filled), dtype=int), filled]
        snr_db = np.full(beams.slots, np.nan)
        if len(filled):
            snr_db[filled] = radios.pilots(np.array([number]), np.array([point]), beams[slots][None])[
                0, -len(filled) :
            ]
            self._pilots.append((point, bs, beams[filled], snr_db[filled]))
        return snr_db

    def carry(self, paths: Paths, start: int, points: int | Sequence[int] | Ints, bs: int = 0) -> Paths:
        """Swept paths as geometry moves them to other points: [L] for one point, or [N, L].

        Args:
            paths: [L] such as `measure` gave.
            start: the point at which they were swept.
            points: one number, or [N].
            bs: an index into `views`.
        """
        offsets = self.views[bs].points - self.views[bs].bs
        motion = infer_motion(paths, offsets[start], self.link.frequency_ghz, self.settings.quality)
        return motion.carry(offsets[np.asarray(points)][..., None, :])

    def record(self) -> TripRecord:
        """All that was heard so far, but for pilots that went through `TaskRadios`."""
        if self.logged:
            return self.logged
        pilots = Pilots.none()
        if self._pilots:
            points, stations, beams, snr_db = zip(*self._pilots, strict=True)
            counts = list(map(len, snr_db))
            pilots = Pilots(
                np.repeat(points, counts),
                np.repeat(stations, counts),
                Paths.join(beams),
                np.concatenate(snr_db),
            )
        if not self._sweeps:
            return TripRecord(pilots, Sweeps.none(self.link.paths))
        points, stations, skeletons = zip(*self._sweeps, strict=True)
        return TripRecord(pilots, Sweeps(np.array(points), np.array(stations), Paths.stack(skeletons)))

    def _arrive(self, point: int, bs: int) -> None:
        if not (isinstance(point, int | np.integer) and 0 <= point < len(self.geometry)):
            raise BeamtrailError(f"cannot measure point {point}: points are 0 to {len(self.geometry) - 1}")
        if bs not in range(len(self.views)):
            raise BeamtrailError(f"cannot measure BS {bs}: the BSs are 0 to {len(self.views) - 1}")
        if self.in_order and point < self._reached:
            raise UnfitForGoal(
                f"it went back from point {self._reached} to point {point}, which a drive cannot do"
            )
        self._reached = point

    def _charge(self, point: int, bs: int, pilots: int) -> tuple[Radios, int]:
        """Count pilots, and give the radios that answer them with this BS's number among them."""
        if not (self._listener and self.settings.drives):
            raise UnfitForGoal("it sends pilots, which only preset=drive allows")
        self._arrive(point, bs)
        if self._sent[point] + pilots > self.settings.pilots:
            raise BeamtrailError(f"more than pilots={self.settings.pilots} at point {point}")
        self._sent[point] += pilots
        self.pilots_sent += pilots
        return self._listener[0], self._listener[1] + bs


class TaskRadios:
    """The `Radios` of tasks that are driven side by side: one for each BS of each, in that order.

    Each pilot and sweep is charged to its task.
    """

    def __init__(self, tasks: Sequence[Task]) -> None:
        self._radios = [(task, bs) for task in tasks for bs in range(len(task.views))]

    def pilots(self, routes: Ints, points: Ints, beams: Paths) -> Floats:
        """The SNR [R, B] in dB on beams [R, B], at one point of each of R radios; NaN in an empty slot."""
        asked = zip(self._each(routes, points), beams.valid.sum(axis=1).tolist(), strict=True)
        listeners = [task._charge(point, bs, count) for (task, point, bs), count in asked]
        return listeners[0][0].pilots(np.array([number for _, number in listeners]), points, beams)

    def sweep(self, routes: Ints, points: Ints) -> Paths:
        """Skeletons [R, L]."""
        return Paths.stack([task.measure(point, bs) for task, point, bs in self._each(routes, points)])

    def _each(self, routes: Ints, points: Ints) -> Iterator[tuple[Task, int, int]]:
        for route, point in zip(routes.tolist(), points.tolist(), strict=True):
            task, bs = self._radios[route]
            yield task, point, bs


@dataclass(frozen=True, eq=False)
class Offer:
    """The stored beams of Q regions that cover a route."""

    first: Ints  # [Q] each region's first point
    beams: Paths  # [Q, B] best first
    counted: Sequence[int] | None = None  # the points that make K, if these are not all that were swept
    plan: RoutePlan | None = None  # that the offer stems from
    bs: Ints | None = None  # [Q] the serving BS; None for the first throughout

    @property
    def risk(self) -> Floats | None:
        """[M] the probability of a violation, where the method states one."""
        return self.plan.risk if self.plan else None

    def by_point(self, points: int) -> tuple[Ints, Paths]:
        """The serving BS [M] and the beams [M, B] of each point."""
        region = np.searchsorted(self.first, np.arange(points), side="right") - 1
        return np.zeros_like(region) if self.bs is None else self.bs[region], self.beams[region]

    @classmethod
    def of(cls, answer: object, points: int) -> "Offer":
        """From a plan; from beams [M, B], of which equal neighbours share a region; or (BSs [M], beams)."""
        if isinstance(answer, RoutePlan):
            first = np.array([region.first for region in answer.regions])
            if [0, *(region.last + 1 for region in answer.regions)] != [*first, points]:
                raise BeamtrailError(f"the plan's regions must cover the {points} points once, in order")
            if answer.risk is not None and np.shape(answer.risk) != (points,):
                raise BeamtrailError(f"the plan's risk must have the shape [{points}]")
            beams = to_paths([region.beams for region in answer.regions])
            return cls(first, beams, plan=answer, bs=np.array([region.bs for region in answer.regions]))
        if isinstance(answer, tuple) and len(answer) == 2 and np.shape(answer[0]) == (points,):
            beams = cls.of(answer[1], points).by_point(points)[1]
            return cls(np.arange(points), beams, bs=np.asarray(answer[0], dtype=int))
        if not isinstance(answer, Paths) or answer.gain.ndim != 2 or len(answer.gain) != points:
            raise BeamtrailError(f"plan(task) must return a RoutePlan, or Paths of shape [{points}, beams]")
        directions = np.concatenate([answer.aod, answer.aoa], axis=1)
        if not (np.abs(norm(directions) - 1) < 1e-3).all():
            raise BeamtrailError("every beam needs unit vectors for `aod` and `aoa`")
        stored = np.c_[directions.reshape(points, -1), answer.valid]
        first = np.flatnonzero(np.r_[True, (stored[1:] != stored[:-1]).any(axis=1)])
        return cls(first, answer[first])


class Method(Protocol):
    def offers(self, tasks: Sequence[Task]) -> list[Offer]:
        """Many routes at once, so that a model's calls can be shared."""


class OneByOne:
    """A method that takes each route by itself."""

    def plan(self, task: Task) -> Offer | Paths | RoutePlan:
        raise NotImplementedError

    def offers(self, tasks: Sequence[Task]) -> list[Offer]:
        answers = [(self.plan(task), len(task.geometry)) for task in tasks]
        return [answer if isinstance(answer, Offer) else Offer.of(answer, size) for answer, size in answers]


@dataclass(frozen=True, eq=False)
class UsersMethod(OneByOne):
    """A user's object with `plan(task)`. A plan is charged for the sweeps and pilots that it lists."""

    planner: Any

    def plan(self, task: Task) -> Offer:
        try:
            answer = self.planner.plan(task)
        except UnfitForGoal:
            raise
        except Exception as error:  # a user's planner may raise anything
            frames = error.__traceback__ and error.__traceback__.tb_next
            lines = traceback.format_exception(type(error), error, frames)
            raise BeamtrailError(f"{type(error).__name__}: {error}\n{''.join(lines)}") from error
        offer = Offer.of(answer, len(task.geometry))
        if offer.bs is not None and not np.isin(offer.bs, range(len(task.views))).all():
            raise BeamtrailError(f"a serving BS must be an index into task.views, below {len(task.views)}")
        if offer.plan and not task.trips:  # it may have been made elsewhere
            task.measured += (Counter(offer.plan.measured) - Counter(task.measured)).elements()
            task.pilots_sent = max(task.pilots_sent, offer.plan.pilots)
        return offer

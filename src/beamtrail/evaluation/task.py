"""The one interface of every method: what it is given for a route, and what it hands back."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from beamtrail.errors import BeamtrailError
from beamtrail.plan.plan import RoutePlan, to_paths
from beamtrail.plan.settings import Settings
from beamtrail.planning.drive.priors import Prior
from beamtrail.planning.drive.radios import Radios
from beamtrail.radio.angles import norm
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import Link
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Floats, Ints


class Task:
    """One route, as a method may know it: the geometry, and a radio whose every sweep is counted.

    Attributes:
        geometry (Geometry): the route and its BS.
        link (Link): the radios.
        settings (Settings): the goal.
        sweeps (int): beamtrail's K on this route, for a method that wants to match it.
        seed (tuple): for `numpy.random.default_rng`.
    """

    def __init__(
        self,
        geometry: Geometry,
        link: Link,
        settings: Settings,
        sweeps: int,
        radio: Callable[[int, int], Paths],
        seed: Sequence[int] = (0,),
        prior: Prior | None = None,
        listener: tuple[Radios, int] | None = None,
    ) -> None:
        self.geometry, self.link, self.settings = geometry, link, settings
        self.sweeps = sweeps  # beamtrail's K on this route, for a method that wants to match it
        self.seed = tuple(seed)  # for `numpy.random.default_rng`
        self.prior = prior  # a guess at the paths, for a drive
        self.pilots_sent = 0
        self._radio, self._visits = radio, Counter[int]()
        self._listener = listener  # radios that answer pilots, and this route's number among them

    @property
    def measured(self) -> list[int]:
        """The point of each sweep so far."""
        return list(self._visits.elements())

    def measure(self, point: int) -> Paths:
        """Sweep a point, and get its skeleton [L], strongest first. A repeat counts again.

        Args:
            point: its number, from 0.
        """
        if not (isinstance(point, int | np.integer) and 0 <= point < len(self.geometry)):
            raise BeamtrailError(f"cannot measure point {point}: points are 0 to {len(self.geometry) - 1}")
        self._visits[int(point)] += 1
        return self._radio(int(point), self._visits[point] - 1)

    def measure_all(self, points: Sequence[int] | Ints) -> Paths:
        """Sweep N points, and get their skeletons [N, L].

        Args:
            points: [N] their numbers.
        """
        return Paths.stack([self.measure(point) for point in points])


@dataclass(frozen=True)
class TaskRadios:
    """The `Radios` of tasks that are driven side by side. Each pilot and sweep is charged to its task."""

    tasks: Sequence[Task]

    def pilots(self, routes: Ints, points: Ints, beams: Paths) -> Floats:
        """The SNR [R, B] in dB on beams [R, B], at one point of each of R tasks; NaN in an empty slot."""
        tasks = [self.tasks[route] for route in routes.tolist()]
        listeners = [task._listener for task in tasks if task._listener]
        if len(listeners) < len(tasks):
            raise BeamtrailError("pilots can be sent only with preset=drive")
        for task, count in zip(tasks, beams.valid.sum(axis=1).tolist(), strict=True):
            task.pilots_sent += count
        return listeners[0][0].pilots(np.array([number for _, number in listeners]), points, beams)

    def sweep(self, routes: Ints, points: Ints) -> Paths:
        """Skeletons [R, L]."""
        return Paths.stack([self.tasks[r].measure(p) for r, p in zip(routes, points, strict=True)])


@dataclass(frozen=True, eq=False)
class Offer:
    """The stored beams of Q regions that cover a route."""

    first: Ints  # [Q] each region's first point
    beams: Paths  # [Q, B] best first
    counted: Sequence[int] | None = None  # the points that make K, if these are not all that were swept
    plan: RoutePlan | None = None  # that the offer stems from

    @property
    def risk(self) -> Floats | None:
        """[M] the probability of a violation, where the method states one."""
        return self.plan.risk if self.plan else None

    @classmethod
    def of(cls, answer: object, points: int) -> "Offer":
        """From a plan, or from the beams [M, B] at each point, where equal neighbours share a region."""
        if isinstance(answer, RoutePlan):
            first = np.array([region.first for region in answer.regions])
            if [0, *(region.last + 1 for region in answer.regions)] != [*first, points]:
                raise BeamtrailError(f"the plan's regions must cover the {points} points once, in order")
            if answer.risk is not None and np.shape(answer.risk) != (points,):
                raise BeamtrailError(f"the plan's risk must have the shape [{points}]")
            return cls(first, to_paths([region.beams for region in answer.regions]), plan=answer)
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
    """A user's object with `plan(task)`."""

    planner: Any

    def plan(self, task: Task) -> Offer:
        return Offer.of(self.planner.plan(task), len(task.geometry))

"""A guided survey: the planner says where to sweep, and a person or a radio answers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from beamtrail.errors import BeamtrailError, check_choice, check_count
from beamtrail.files import StrPath
from beamtrail.models.model import Model, Trust
from beamtrail.plan.plan import Plan
from beamtrail.plan.settings import Settings
from beamtrail.planning.caveats import reviewed
from beamtrail.planning.site.refined import RefinedSite
from beamtrail.planning.site.tolerances import Tolerances, checked_lanes, checked_speed
from beamtrail.planning.sweeps.planner import Planner
from beamtrail.radio.angles import direction, unit
from beamtrail.radio.codebook import with_codebook
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import Link, skeleton
from beamtrail.radio.paths import Paths
from beamtrail.radio.patterns import MeasuredPatterns
from beamtrail.radio.powers.directions import Spot, facing_deg
from beamtrail.radio.shapes import Floats
from beamtrail.radio.sweeps import Sweep
from beamtrail.survey.readings import DBM, UNITS, Powers, Readings, for_powers, on_one_level
from beamtrail.survey.refining import Refining, checked_velocity, read_as_direct
from beamtrail.survey.state import PATHS, POWERS, UNREACHABLE, Entry, State, checked_paths
from beamtrail.survey.store import Store

MAX_OFF_SPOT_M = 10.0


@dataclass(frozen=True)
class Request:
    """Where to sweep next.

    Attributes:
        point: its number on the route.
        position: [3] m.
        ue_az_deg: which way the terminal's array must face.
    """

    point: int
    position: tuple[float, ...]
    ue_az_deg: float


class Survey:
    """Starts a survey in the file `state`, or goes on with it if the same one is there already.

    Every change is on disk when its method returns.

    Args:
        state: the survey's file; None keeps it in memory alone.
        geometry: the route and its BS.
        settings: the goal, with the codebook if results are powers.
        link: the radios; by default the checkpoint's.
        checkpoint: a trained model or its file; by default the shipped one.
        map_frame: from `read_route`, for a route in degrees.
        learn_facing: take the BS's facing from the first sweep of powers, which must have line of sight.
        adopt_model: keep the stored sweeps and go on with another model.
        power_unit: "dbm", "snr" for SNR in dB, or "db" for dB from an unknown but steady level. By
            default the stored survey's, or "dbm". It can change until powers have been entered.
        trust: as in `Model.load`, for a network of your own. It is never stored.
        refine: let every sweep refine the BS's facing, its beams' spacing and the GPS's lag and offset, and
            outvote strays. True takes the default `Tolerances`. Most sweeps must have line of sight.
        speed: with `refine`, the m/s at which the terminal passes the points: one number, or [M]. The lag
            shows only in motion, and best where the speed changes.
    """

    def __init__(
        self,
        state: StrPath | None,
        geometry: Geometry,
        settings: Settings | None = None,
        *,
        link: Link | None = None,
        checkpoint: StrPath | Model | None = None,
        map_frame: dict[str, Any] | None = None,
        learn_facing: bool = False,
        adopt_model: bool = False,
        power_unit: str | None = None,
        trust: Trust = None,
        refine: bool | Tolerances = False,
        speed: ArrayLike | None = None,
    ) -> None:
        self._store = Store(state)
        begun_with = None if adopt_model or self._store.blank else self._store.read().model
        self._model = survey_model(checkpoint, begun_with, trust)
        self._planners: dict[bool, Planner] = {}
        self._round: tuple[Sequence[Entry], list[int]] | None = None
        self._asked: int | None = None
        source = None if checkpoint is None or isinstance(checkpoint, Model) else Path(checkpoint).resolve()
        settings = settings or Settings()
        terms = geometry, settings, with_codebook(link or self._model.link, settings.codebook)
        check_choice("power_unit", DBM if power_unit is None else power_unit, UNITS)
        self._terms = State(
            *terms, self._model.identity["id"], str(source) if source else None, map_frame, learn_facing
        )
        if learn_facing and not (settings.codebook and self._terms.link.bs_array.horizontal > 1):
            raise BeamtrailError(
                "learn_facing needs a codebook, and a BS array that is several elements wide"
            )
        self._refining, tolerances = None, Tolerances.of(refine)
        speeds = checked_speed(speed, len(geometry), tolerances)
        if tolerances:
            if learn_facing:
                raise BeamtrailError("refine learns the facing from every sweep, so leave learn_facing out")
            self._terms = replace(self._terms, refine=tolerances, speed=speeds)
            self._refining = Refining(
                RefinedSite.stated(geometry, tolerances, settings, self._terms.link, speeds)
            )
        self._planner(())  # refuses bad settings before anything is stored
        new = replace(self._terms, power_unit=power_unit or DBM)
        self._store.change(lambda stored: self._joined(stored, adopt_model, power_unit), new=new)

    @classmethod
    def resume(
        cls,
        state: StrPath,
        *,
        checkpoint: StrPath | Model | None = None,
        adopt_model: bool = False,
        trust: Trust = None,
    ) -> "Survey":
        """Go on with a stored survey.

        Args:
            state: the survey's file.
            checkpoint: by default the one that it was started with.
            adopt_model: pass its sweeps to a model that has changed.
            trust: as in `Model.load`.
        """
        stored = Store(state).read()
        return cls(
            state,
            stored.geometry,
            stored.settings,
            link=stored.link,
            map_frame=stored.map_frame,
            checkpoint=checkpoint or stored.checkpoint,
            learn_facing=stored.learn_facing,
            adopt_model=adopt_model,
            trust=trust,
            refine=stored.refine or False,
            speed=stored.speed,
        )

    @property
    def state(self) -> State:
        return self._own(self._store.read())

    def ask(self) -> Request | None:
        """The next point to sweep, the same until it is answered; None once the plan is ready."""
        pending, geometry = self._pending(self.state.entries), self._terms.geometry
        self._asked = point = pending[0] if pending else None
        if point is None:
            return None
        return Request(point, tuple(geometry.points[point].tolist()), float(geometry.ue_az_deg[point]))

    def tell(
        self,
        result: Paths | Powers,
        *,
        point: int | None = None,
        position: ArrayLike | None = None,
        velocity: ArrayLike | None = None,
    ) -> Paths:
        """Record a sweep, and return its skeleton [L]. Telling the same twice is harmless.

        Args:
            result: paths [P], or powers in the survey's unit on the settings' codebook. Powers are an
                array [BS beams, UE beams] or [BS beams] by rising beam number, or a mapping from a BS
                beam's number, or a pair of numbers, to its power.
            point: where it was swept; by default the point last asked for.
            position: [2 or 3] m, if it was taken off that point. With `refine`, as the GPS gave it.
            velocity: with `refine`, [2] m/s along x and y, if it was not `speed` along the route.
        """
        point, link, state = self._point(point), self._terms.link, self.state
        where = None if position is None else self._near(point, position)
        geometry, moving = self._geometry(state.entries), None
        if velocity is not None:
            if not self._refining:
                raise BeamtrailError("a velocity needs a survey that was started with refine=true")
            moving = checked_velocity(velocity)
        if isinstance(result, Paths):
            ranked = checked_paths(result).take(np.argsort(-result.gain, kind="stable"))
            found = skeleton(ranked, geometry.facing(link)[point])
            entry = Entry.of(point, PATHS, Sweep(found, where))
        elif codebook := self._terms.settings.codebook_for(link):
            readings = Readings(codebook, link, state.power_unit)
            spot, facing = Spot.on(geometry, point, where), _learned_facing(state.entries)
            if self._terms.learn_facing and facing is None:
                all_round = isinstance(codebook.bs_patterns, MeasuredPatterns)
                facing = facing_deg(readings.skeleton(result, spot)[0], spot, all_round)
            lobe = None
            if self._refining:
                found, zero_db, facing, lobe = read_as_direct(readings, result, spot)
            else:
                turned = spot if facing is None else replace(spot, bs_az_deg=facing)
                found, zero_db = readings.skeleton(result, turned)
            entry = replace(
                Entry.of(point, POWERS, Sweep(checked_paths(found), where)), bs_az_deg=facing, lobe_deg=lobe
            )
            entry = replace(entry, zero_db=zero_db) if readings.zero_db is None else entry
        else:
            raise BeamtrailError("a result of powers needs a survey that was started with a codebook")
        self._record(replace(entry, velocity=moving))
        return found

    def unreachable(self, point: int | None = None) -> None:
        """Never ask for a point again. It still gets beams from its neighbours.

        Args:
            point: by default the one last asked for.
        """
        self._record(Entry(self._point(point), UNREACHABLE, []))

    def undo(self, point: int | None = None) -> int:
        """Take back an entry, and return its point.

        Args:
            point: whose entry; by default the last one made.
        """
        undone = []

        def without(state: State) -> State:
            points = [entry.point for entry in self._own(state).entries]
            if not points or point not in (None, *points):
                raise BeamtrailError(
                    f"there is no entry {'' if point is None else f'for point {point} '}to undo"
                )
            index = len(points) - 1 if point is None else points.index(point)
            undone.append(points[index])
            later = [replace(entry, ends_round=True) for entry in state.entries[index + 1 :]]
            return replace(state, entries=(*state.entries[:index], *later))

        self._store.change(without)
        self._asked = None
        return undone[0]

    def plan(self, lanes: Sequence[Geometry] | None = None) -> Plan:
        """The best plan from the sweeps so far; final once `ask` gives None.

        Args:
            lanes: routes of the same BS to plan in place of the surveyed one, such as both directions of
                its road. Each runs in its direction of travel. It needs `refine`.
        """
        entries, lanes = self.state.entries, checked_lanes(lanes, self._terms.geometry, self._terms.refine)
        planner, sweeps = self._planner(entries), _sweeps(entries)
        if self._refining:
            site = self._refining.site(entries, sweeps)
            routes = site.conclude(planner, lanes)
            identity = site.identity(planner.identity)
        else:
            routes, identity = planner.conclude([self._geometry(entries)], [sweeps]), planner.identity
        identity = reviewed(planner.settings, identity, routes)
        return Plan(tuple(routes), planner.settings, planner.link, identity, self._terms.map_frame)

    def _record(self, entry: Entry) -> None:
        def added(state: State) -> State:
            for other in self._own(state).entries:
                if other.point == entry.point:
                    if replace(other, ends_round=False) == entry:
                        return state
                    raise BeamtrailError(f"point {entry.point} has another entry already; undo that first")
            pending = self._pending(state.entries)
            goes_on = entry.kind != UNREACHABLE and entry.point in pending and len(pending) > 1
            return replace(state, entries=(*state.entries, replace(entry, ends_round=not goes_on)))

        self._store.change(added)

    def _pending(self, entries: Sequence[Entry]) -> list[int]:
        """What is left of the round. Working through whole rounds gives the very plan of `partition`."""
        before = entries[: max((i + 1 for i, entry in enumerate(entries) if entry.ends_round), default=0)]
        if self._round is None or self._round[0] != before:
            self._round = before, self._next_round(before)
        done = {entry.point for entry in entries}
        left = [point for point in self._round[1] if point not in done]
        if left or len(before) == len(entries):
            return left
        return self._pending((*entries[:-1], replace(entries[-1], ends_round=True)))  # a new model's round

    def _next_round(self, entries: Sequence[Entry]) -> list[int]:
        geometry, sweeps = self._geometry(entries), _sweeps(entries)
        barred = [entry.point for entry in entries if entry.kind == UNREACHABLE]
        if self._refining:
            return self._refining.site(entries, sweeps).next_points(self._planner(entries), barred)
        if not self._terms.learn_facing or sweeps:
            return self._planner(entries).next_points(geometry, sweeps, barred)
        # Near endfire an array measures angles badly, so the facing is learned where it should be head-on.
        ahead = unit(geometry.points - geometry.bs) @ direction(geometry.bs_az_deg, 90)
        return [point for point in np.argsort(-ahead).tolist() if point not in barred][:1]

    def _geometry(self, entries: Sequence[Entry]) -> Geometry:
        facing, stated = _learned_facing(entries), self._terms.geometry
        return stated if facing is None or self._refining else replace(stated, bs_az_deg=facing)

    def _planner(self, entries: Sequence[Entry]) -> Planner:
        extracted, settings = any(entry.kind == POWERS for entry in entries), self._terms.settings
        if extracted not in self._planners:
            settings = for_powers(settings) if extracted else settings
            self._planners[extracted] = self._model.planner(settings, self._terms.link)
        return self._planners[extracted]

    def _point(self, point: int | None) -> int:
        point = self._asked if point is None else point
        if point is None:
            raise BeamtrailError("no point is waiting for an answer: call ask() first, or name the point")
        check_count("point", point, 0, len(self._terms.geometry) - 1)
        return int(point)

    def _near(self, point: int, position: ArrayLike) -> Floats:
        spot, where = self._terms.geometry.points[point], np.asarray(position, dtype=float)
        if where.shape not in ((2,), (3,)):
            raise BeamtrailError("the position of a sweep is [x, y] or [x, y, z]")
        where = np.r_[where, spot[len(where) :]]
        if not (apart := np.linalg.norm(where - spot)) <= MAX_OFF_SPOT_M:
            raise BeamtrailError(
                f"the sweep was taken {apart:.1f} m from point {point}, past the limit of "
                f"{MAX_OFF_SPOT_M:g} m; give it to a nearer point"
            )
        return where

    def _joined(self, stored: State, adopt_model: bool, power_unit: str | None) -> State:
        if power_unit and power_unit != stored.power_unit:
            if any(entry.kind == POWERS for entry in stored.entries):
                raise BeamtrailError(
                    f"{self._store.path}: its powers so far were read as power_unit={stored.power_unit}; "
                    "keep that, or undo them"
                )
            stored = replace(stored, power_unit=power_unit)
        if adopt_model:
            stored = replace(stored, model=self._terms.model, checkpoint=self._terms.checkpoint)
        return self._own(stored)

    def _own(self, stored: State) -> State:
        """Refuse a state that is not this survey's."""
        path, mine = self._store.path, self._terms
        if stored.geometry is not mine.geometry:
            stored.refuse_changes(mine, path)
            self._terms = replace(mine, geometry=stored.geometry)
        if stored.model != mine.model:
            raise BeamtrailError(
                f"{path}: this survey was started with model {stored.model}, not {mine.model}; name that "
                "checkpoint, or keep the sweeps and go on with this one by adopt_model=true"
            )
        return stored


def survey_model(checkpoint: StrPath | Model | None, begun_with: str | None, trust: Trust) -> Model:
    """The checkpoint; else the shipped model of the id that a survey was `begun_with`, or the default."""
    found = Model.find_shipped(begun_with) if checkpoint is None and begun_with else None
    return found or Model.load(checkpoint, trust)


def _learned_facing(entries: Sequence[Entry]) -> float | None:
    return next((entry.bs_az_deg for entry in entries if entry.bs_az_deg is not None), None)


def _sweeps(entries: Sequence[Entry]) -> dict[int, Sweep]:
    sweeps = {entry.point: entry.sweep for entry in entries if entry.kind != UNREACHABLE}
    zeros_db = {entry.point: entry.zero_db for entry in entries if entry.zero_db is not None}
    levelled = on_one_level([sweeps[point].paths for point in zeros_db], list(zeros_db.values()))
    return sweeps | {
        p: replace(sweeps[p], paths=paths) for p, paths in zip(zeros_db, levelled, strict=True)
    }

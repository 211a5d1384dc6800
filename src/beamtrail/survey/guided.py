"""A guided survey: the planner says where to sweep, and a person or a radio answers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from beamtrail.errors import BeamtrailError, check_count
from beamtrail.files import StrPath
from beamtrail.models.model import Model, Trust
from beamtrail.plan.plan import Plan
from beamtrail.plan.settings import Settings
from beamtrail.planning.receiver.driving import views_of
from beamtrail.planning.site.tolerances import Tolerances, checked_lanes, checked_speed
from beamtrail.radio.codebook import with_codebook
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.levels import PowerUnit
from beamtrail.radio.link import Link
from beamtrail.radio.paths import Paths
from beamtrail.survey.entries import POWERS, UNDO, UNREACHABLE, Entry, replayed
from beamtrail.survey.readings import Powers
from beamtrail.survey.refining import checked_velocity
from beamtrail.survey.rounds import Rounds, Wanted, learned_facing
from beamtrail.survey.state import State, stored_model
from beamtrail.survey.store import SURVEY, Store
from beamtrail.survey.telling import entry_of


@dataclass(frozen=True)
class Request:
    """Where to sweep next.

    Attributes:
        point: its number on the route.
        position: [3] m.
        ue_az_deg: which way the terminal's array must face.
        bs: the `bs_name` of the BS to sweep.
    """

    point: int
    position: tuple[float, ...]
    ue_az_deg: float
    bs: str = ""


class Survey:
    """Starts a survey in the file `state`, or goes on with it if the same one is there already.

    Every change is on disk when its method returns.

    Args:
        state: the survey's file; None keeps it in memory alone.
        geometry: the route and its BS, or one `Geometry` for each of its BSs, told apart by `bs_name`.
        settings: the goal, with the codebook if results are powers.
        link: the radios; by default the checkpoint's.
        checkpoint: a trained model or its file; by default the shipped one.
        map_frame: from `read_route`, for a route in degrees.
        learn_facing: take the BS's facing from the first sweep of powers, which must have line of sight.
        adopt_model: keep the stored sweeps and go on with another model.
        power_unit: "dbm", "rsrp", "snr" for SNR in dB, or "db" for dB from an unknown but steady level. By
            default the stored survey's, or "dbm". It can change until powers have been entered.
        trust: as in `Model.load`, for a network of your own. It is never stored.
        refine: let every sweep refine the BS's facing, its beams' spacing and the GPS's lag and offset, and
            outvote outliers. True takes the default `Tolerances`. Most sweeps must have line of sight.
        speed: with `refine`, the m/s at which the terminal passes the points: one number, or [M]. The lag
            shows only in motion, and best where the speed changes.
        subcarrier_khz: for RSRP, the subcarrier spacing; by default 120.
        bandwidth_mhz: for RSRP, the channel's width; by default 100.
    """

    def __init__(
        self,
        state: StrPath | None,
        geometry: Geometry | Sequence[Geometry],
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
        subcarrier_khz: float | None = None,
        bandwidth_mhz: float | None = None,
    ) -> None:
        self._store = Store(state, SURVEY)
        self._entries: tuple[Entry, ...] = ()
        self._last_read = 0
        self._asked: Wanted | None = None
        stored = State.read(self._store)
        model = stored_model(checkpoint, None if adopt_model or not stored else stored.model, trust)
        views = views_of(geometry)
        settings = settings or Settings()
        tolerances = Tolerances.of(refine)
        unit = stored.unit if stored else PowerUnit()
        self._state = State(
            views,
            settings,
            with_codebook(link or model.link, settings.codebook),
            model.identity["id"],
            None
            if checkpoint is None or isinstance(checkpoint, Model)
            else str(Path(checkpoint).resolve()),
            map_frame,
            learn_facing,
            unit.changed(power_unit, subcarrier_khz, bandwidth_mhz),
            tolerances,
            checked_speed(speed, len(views[0]), tolerances),
        )
        _check_learning(self._state)
        self._rounds = Rounds(self._state, model)
        if not stored:
            with self._store.writing():
                if not (stored := State.read(self._store)):  # another process may have begun it
                    self._store.set_heading(self._state.to_json())
        if stored:
            self._join(stored, adopt_model)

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
        stored = stored_survey(state)
        return cls(
            state,
            stored.views,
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
        """What it was started with."""
        return self._state

    @property
    def entries(self) -> tuple[Entry, ...]:
        """All that it has been told, by this process and by others."""
        for stored in self._store.entries(after=self._last_read):
            self._entries = replayed(self._entries, stored, self._state, self._store)
            self._last_read = stored.number
        return self._entries

    def ask(self) -> Request | None:
        """The next point to sweep, the same until it is answered; None once the plan is ready."""
        self._asked = next(iter(self._rounds.pending(self.entries)), None)
        if self._asked is None:
            return None
        bs, point = self._asked
        view = self._state.views[bs]
        return Request(
            point, tuple(view.points[point].tolist()), float(view.ue_az_deg[point]), view.bs_name
        )

    def tell(
        self,
        result: Paths | Powers,
        *,
        point: int | None = None,
        position: ArrayLike | None = None,
        velocity: ArrayLike | None = None,
        bs: str | None = None,
    ) -> Paths:
        """Record a sweep, and return its skeleton [L]. Telling the same twice is harmless.

        Args:
            result: paths [P], or powers in the survey's unit on the settings' codebook. Powers are an
                array [BS beams, UE beams] or [BS beams] by rising beam number, or a mapping from a BS
                beam's number, or a pair of numbers, to its power. None says that nothing was heard.
            point: where it was swept; by default the point last asked for.
            position: [2 or 3] m, if it was taken off that point. With `refine`, as the GPS gave it.
            velocity: with `refine`, [2] m/s along x and y, if it was not `speed` along the route.
            bs: the name of the BS that was swept; by default the one last asked for at that point.
        """
        point = self._point(point)
        entry = entry_of(
            result, self._state, self._bs(bs, point), point, position, learned_facing(self.entries)
        )
        if velocity is not None:
            if not self._state.refine:
                raise BeamtrailError("a velocity needs a survey that was started with refine=true")
            entry = replace(entry, velocity=checked_velocity(velocity))
        found = entry.sweep.paths.first(self._state.link.paths)
        self._record(entry)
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
            point: whose last entry; by default the last one of all.
        """
        with self._store.writing():
            entries = self.entries
            own = [index for index, entry in enumerate(entries) if point in (None, entry.point)]
            if not own:
                raise BeamtrailError(
                    f"there is no entry {'' if point is None else f'for point {point} '}to undo"
                )
            self._store.append({UNDO: own[-1]})
        self._asked = None
        return entries[own[-1]].point

    def plan(self, lanes: Sequence[Geometry] | None = None) -> Plan:
        """The best plan from the sweeps so far; final once `ask` gives None.

        Args:
            lanes: routes of the same BS to plan in place of the surveyed one, such as both directions of
                its road. Each runs in its direction of travel. It needs `refine`.
        """
        return self._rounds.plan(
            self.entries, checked_lanes(lanes, self._state.geometry, self._state.refine)
        )

    def _record(self, entry: Entry) -> None:
        with self._store.writing():
            self._refuse_another(self._store.heading() or {})
            entries = self.entries
            if other := next(filter(entry.clashes, entries), None):
                if not other.repeats(entry):
                    raise BeamtrailError(f"point {entry.point} has another entry already; undo that first")
                return
            pending = self._rounds.pending(entries)
            goes_on = entry.kind != UNREACHABLE and (entry.bs, entry.point) in pending and len(pending) > 1
            self._store.append(replace(entry, ends_round=not goes_on).to_json())

    def _point(self, point: int | None) -> int:
        if point is None:
            if self._asked is None:
                raise BeamtrailError(
                    "no point is waiting for an answer: call ask() first, or name the point"
                )
            return self._asked[1]
        check_count("point", point, 0, len(self._state.geometry) - 1)
        return int(point)

    def _bs(self, name: str | None, point: int) -> int:
        names = [view.bs_name for view in self._state.views]
        if name in names:
            return names.index(name)
        if name is None and len(names) == 1:
            return 0
        if name is None and self._asked and self._asked[1] == point:
            return self._asked[0]
        raise BeamtrailError(f"say which BS was swept, as one of {', '.join(map(repr, names))}")

    def _join(self, stored: State, adopt_model: bool) -> None:
        """Go on with a stored survey, if it is this one."""
        stored.refuse_changes(self._state, self._store.path)
        changed = replace(stored.planned_by(self._state) if adopt_model else stored, unit=self._state.unit)
        if any(entry.kind == POWERS for entry in self.entries) and changed.unit != stored.unit:
            raise BeamtrailError(
                f"{self._store.path}: its powers so far were read as {stored.unit}; keep that, or undo them"
            )
        self._refuse_another(changed.to_json())
        if (changed.model, changed.checkpoint, changed.unit) != (
            stored.model,
            stored.checkpoint,
            stored.unit,
        ):
            self._store.set_heading(changed.to_json())

    def _refuse_another(self, heading: dict[str, Any]) -> None:
        """Another process may have changed the model or the unit, or removed the file."""
        path = self._store.path
        if heading.get("power_unit", PowerUnit().name) != self._state.unit.name or not heading:
            raise BeamtrailError(f"{path}: the survey has been changed from elsewhere; open it again")
        if heading["model"] != self._state.model:
            raise BeamtrailError(
                f"{path}: this survey was started with model {heading['model']}, not {self._state.model}; "
                "name that checkpoint, or keep the sweeps and go on with this one by adopt_model=true"
            )


def stored_survey(path: StrPath) -> State:
    """What the survey in this file was started with."""
    if stored := State.read(Store(path, SURVEY)):
        return stored
    raise BeamtrailError(f"{path}: there is no survey here; start one with a route and a BS")


def _check_learning(state: State) -> None:
    if state.learn_facing and not (state.settings.codebook and state.link.bs_array.horizontal > 1):
        raise BeamtrailError("learn_facing needs a codebook, and a BS array that is several elements wide")
    if state.learn_facing and state.refine:
        raise BeamtrailError("refine learns the facing from every sweep, so leave learn_facing out")
    if len(state.views) > 1 and (state.learn_facing or state.refine):
        raise BeamtrailError("refine and learn_facing are for one BS; survey each BS with them by itself")

"""A streamed drive as one trip of a line: it starts from the earlier trips, and joins them when it ends."""

import uuid
from dataclasses import replace
from pathlib import Path
from typing import Any

from beamtrail.errors import BeamtrailError
from beamtrail.files import StrPath
from beamtrail.models.model import Trust
from beamtrail.plan.plan import Plan
from beamtrail.planning.receiver.receiver import Receiver, warned
from beamtrail.survey.line.line import Line
from beamtrail.survey.state import State
from beamtrail.survey.store import LINE, Store


def state_of_line(path: StrPath, route: str | None, trust: Trust) -> State | None:
    """What a trip along one of a stored line's routes starts with; None if there is no line yet."""
    if Store(path, LINE).heading() is None:
        return None
    line = Line.resume(path, trust=trust)
    setup = line.setup
    return State(line.views(route), setup.settings, setup.link, "", setup.checkpoint, setup.map_frame)


def trip_heading(path: StrPath) -> dict[str, Any]:
    """What a new drive keeps of its line. The key makes it count once, however often it is finished."""
    return {"line": {"path": str(Path(path).absolute()), "key": uuid.uuid4().hex}}


class LineTrip:
    """Opens the line of a drive, or starts it with the drive's route.

    Args:
        heading: of the drive, with the keys of `trip_heading`.
        state: what the drive was started with.
        name: of the trip.
        trust: as in `Model.load`.
    """

    def __init__(self, heading: dict[str, Any], state: State, name: str, trust: Trust) -> None:
        if state.refine:
            raise BeamtrailError("refine is for one drive; leave it out with line=")
        self.line = Line(
            heading["line"]["path"],
            state.views,
            checkpoint=state.checkpoint,
            link=state.link,
            map_frame=state.map_frame,
            trust=trust,
            **vars(state.settings),
        )
        self._key = heading["line"]["key"]
        self._route = state.geometry.name
        self._name = name
        own = [view.bs_name for view in state.views]
        if own != [view.bs_name for view in self.line.views(self._route)]:
            raise BeamtrailError("the line has these BSs in another order; leave route= and stations= out")

    @property
    def added(self) -> bool:
        """Whether the line has this trip already."""
        return self.line.holds(self._key, self._route)

    def conclude(self, receiver: Receiver) -> Plan:
        """Add the trip, and give the line's plan for the trips to come."""
        record, _, cautions = receiver.record()
        told = warned(cautions)
        self.line.add_trip(record, self._name, self._route, self._key, [each.reason for each in cautions])
        plan = self.line.plan()
        routes = [
            replace(route, warnings=(*route.warnings, *told)) if route.route == self._route else route
            for route in plan.routes
        ]
        return replace(plan, routes=tuple(routes))

"""A trip with radios that are Python objects."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from beamtrail.errors import BeamtrailError
from beamtrail.plan.settings import Settings
from beamtrail.planning.drive.radios import Described, Radio, Tallying, checked_readings, checked_skeleton
from beamtrail.planning.receiver.heard import FullSweep, PilotRound
from beamtrail.planning.receiver.placing import Fix
from beamtrail.planning.receiver.receiver import Receiver
from beamtrail.planning.stations import check_views
from beamtrail.radio.angles import norm, unit
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.levels import DB, SNR, PowerUnit, Screen
from beamtrail.radio.link import Link
from beamtrail.radio.shapes import Floats, Ints


def views_of(geometry: Geometry | Sequence[Geometry]) -> tuple[Geometry, ...]:
    """A caller's route, with one BS or one `Geometry` for each, as checked views."""
    views = tuple(geometry) if isinstance(geometry, list | tuple) else (geometry,)
    if not views or not all(isinstance(view, Geometry) for view in views):
        raise BeamtrailError(
            "geometry must be a Geometry, such as route.geometry, or a list with one for each BS; "
            f"not {type(views[0] if views else geometry).__name__}"
        )
    if len({view.bs_name for view in views}) < len(views):
        raise BeamtrailError("each BS of a route needs a bs_name of its own")
    check_views(views)
    return views


def radios_of(views: Sequence[Geometry], radio: Radio | Mapping[str, Radio]) -> list[Radio]:
    """One radio for each view, from a caller's only one or from a mapping by `bs_name`."""
    names = [view.bs_name for view in views]
    if not isinstance(radio, Mapping) and len(views) == 1:
        return [radio]
    if not isinstance(radio, Mapping) or not set(names) <= set(radio):
        raise BeamtrailError(f"radio must map each bs_name to its radio: {', '.join(map(repr, names))}")
    return [radio[name] for name in names]


def described(
    radios: Sequence[Radio], settings: Settings, link: Link | None
) -> tuple[Settings, Link | None]:
    """The settings and the link, with what the radios know of themselves."""
    told = [radio.describe(settings) for radio in radios if isinstance(radio, Described)]
    if any(other != told[0] for other in told):
        raise BeamtrailError("the radios of all BSs need the same link, codebook and kind of unit")
    if told and link and link.to_json() != told[0][1].to_json():
        raise BeamtrailError("link= differs from the radio's own link; leave it out")
    return told[0] if told else (settings, link)


def drive(receiver: Receiver, radios: Sequence[Radio], positions: Iterable[Any] | None = None) -> Receiver:
    """Take a receiver along its route, and give it back.

    Args:
        receiver: just made.
        radios: one for each of its BSs.
        positions: the terminal's fixes as `Fix.of` takes them, each drawn only when the one before has
            been dealt with. By default the terminal is at each of the route's points in turn.
    """
    if not all(callable(getattr(radio, name, None)) for radio in radios for name in ("pilots", "sweep")):
        raise BeamtrailError("a radio needs the methods pilots(point, beams) and sweep(point)")
    level_known = receiver.planner.settings.level_known
    screen = Screen(PowerUnit(SNR if level_known else DB), receiver.planner.link, unit_shown=True)
    if positions is None:
        steps = map(receiver.at, range(len(receiver.views[0])))
    elif isinstance(positions, Iterable) and not isinstance(positions, str):
        steps = map(receiver.near, map(Fix.of, positions))
    else:
        raise BeamtrailError("positions= takes the terminal's fixes, such as [(x, y, time_s), …]")
    before = _tally(radios)
    for _ in steps:
        if isinstance(asked := receiver.due, PilotRound):
            receiver.hear(replace(asked, snr_db=_readings(receiver, radios, asked, screen)))
        if isinstance(asked := receiver.due, FullSweep):
            answer = radios[asked.bs].sweep(asked.point)
            view, place = receiver.views[asked.bs], f"radio.sweep at point {asked.point}"
            found = checked_skeleton(answer, view, asked.point, receiver.planner.link, level_known, place)
            receiver.sweep(replace(asked, skeleton=found))
    set_aside, receiver.reports = (_tally(radios) - before).tolist()
    receiver.set_aside = screen.set_aside + set_aside
    return receiver


def _tally(radios: Sequence[Radio]) -> Ints:
    """[2] the readings that the radios have set aside themselves, and their reports of few beams."""
    return np.sum([radio.tally if isinstance(radio, Tallying) else (0, 0) for radio in radios], axis=0)


def _readings(receiver: Receiver, radios: Sequence[Radio], asked: PilotRound, screen: Screen) -> Floats:
    snr_db = np.zeros(len(asked.bs))
    place = f"radio.pilots at point {asked.point}"
    for bs in dict.fromkeys(asked.bs.tolist()):
        own = np.flatnonzero(asked.bs == bs)
        beams = asked.beams.take(own).astype(float)
        answer = radios[bs].pilots(asked.point, replace(beams, aod=unit(beams.aod), aoa=unit(beams.aoa)))
        view = receiver.views[bs]
        distance_m = norm(view.points[asked.point] - view.bs)
        snr_db[own] = screen.snr_db(checked_readings(answer, len(own), place), distance_m, place)
    return snr_db

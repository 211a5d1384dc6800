"""A line's logged trips, together with its driven ones as a log would hold them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from beamtrail.errors import BeamtrailError, warn
from beamtrail.io.logs.trips import BeamName, LoggedTrip
from beamtrail.io.maps.frame import MapFrame
from beamtrail.plan.describing import NEW_DAY
from beamtrail.plan.plan import Plan
from beamtrail.planning.motion import on_ground
from beamtrail.survey.line.converting import as_logged
from beamtrail.survey.line.setup import Setup
from beamtrail.survey.line.trips import LOGGED, DrivenTrip, driven, read_logged
from beamtrail.survey.logs.drawing import Course
from beamtrail.survey.logs.learning import Findings, learn
from beamtrail.survey.logs.regions import Cells
from beamtrail.survey.logs.reports import Fleet
from beamtrail.survey.store import Store

UNKNOWN_LEVEL = "power_db"
FROM_LOGS = "the plan is learned from logs, whose beams nobody chose for it"


@dataclass(frozen=True, eq=False)
class LoggedTrips:
    """Oldest first."""

    fleet: Fleet
    setup: Setup

    @classmethod
    def read(cls, store: Store, setup: Setup, recent: Mapping[str, Sequence[DrivenTrip]]) -> "LoggedTrips":
        """`recent` has each route's driven trips. They join in on the routes that a log passes."""
        numbered = read_logged(store)
        frame = MapFrame.from_json(setup.map_frame) if setup.map_frame else None
        fleet = Fleet.of([trip for _, trip in numbered], frame, setup.link)
        codebook = setup.settings.codebook_for(setup.link)
        if not (codebook and any(recent.values())):
            return cls(fleet, setup)
        cells = _cells(fleet.beams, setup)
        cell_of = {bs.name: cell for cell, stations in cells.stations.items() for bs in stations}
        ue = any(beam.ue_index is not None for beam in fleet.beams)
        for name, views in setup.routes.items():
            if recent[name] and fleet.on(Course(on_ground(views[0].points)), fleet.beams):
                named = [cell_of.get(view.bs_name, view.bs_name) for view in views]
                each = (
                    (own.number, as_logged(own, views, named, codebook, setup.link, ue))
                    for own in recent[name]
                )
                numbered += [(number, trip) for number, trip in each if trip]
        numbered.sort(key=lambda pair: pair[0])
        return cls(Fleet.of([trip for _, trip in numbered], frame, setup.link), setup)

    @staticmethod
    def check(trips: Sequence[LoggedTrip], store: Store, setup: Setup, source: str) -> None:
        """Refuse trips that the line could never plan with, before they are stored."""
        before = [entry.values for entry in store.entries(1, topic=LOGGED)]
        units = {trip.unit for trip in trips} | {values["unit"] for values in before}
        if any(store.entries(1, topic=driven(name)) for name in setup.routes):
            units.add("snr_db")
            if setup.settings.codebook is None:
                raise BeamtrailError(
                    f"{source}: a log names beams by number, and the line's trips were driven without a "
                    "codebook; start a line with codebook= for the log, "
                    "and give it this line's plan as prior="
                )
        if UNKNOWN_LEVEL in units and len(units) > 1:
            raise BeamtrailError(
                f"{source}: levels in {UNKNOWN_LEVEL} are from an unknown zero, "
                "so they cannot join those in "
                f"{min(units - {UNKNOWN_LEVEL})}; use a new file"
            )
        kinds = {trip.geographic for trip in trips} | {values["geographic"] for values in before}
        if (True in kinds and not setup.map_frame) or (len(kinds) > 1 and not setup.points):
            raise BeamtrailError(
                f"{source}: some positions are latitude and longitude, "
                "and the line's are x and y in metres "
                "with no place on the Earth; give all in the same kind"
            )
        _cells(list({beam for trip in trips for beam in trip.beams}), setup)

    @cached_property
    def findings(self) -> Findings:
        """From all trips."""
        return self.learned_from(len(self.fleet))

    def learned_from(self, count: int) -> Findings:
        """From the oldest trips alone."""
        fleet = self.fleet[:count]
        return learn(fleet, self.setup.points, _cells(fleet.beams, self.setup), self.setup.settings)

    def plan(self, findings: Findings) -> Plan:
        """The routes of some findings, with all else that a plan states."""
        setup = self.setup
        placed = any(bs.position for route in findings.routes for bs in route.base_stations)
        known = all(trip.unit != UNKNOWN_LEVEL for trip in self.fleet.trips)
        settings = replace(
            setup.settings, level_known=known, codebook=setup.settings.codebook if placed else None
        )
        if setup.settings.codebook and not placed:
            warn("a codebook is of use only with the places of the BSs: add stations=")
        cells = {bs.cell_id: bs.name for bs in setup.stations if bs.cell_id}
        identity = {"promise": None, "withdrawn": FROM_LOGS, "cells": cells} | findings.to_json()
        return Plan(tuple(findings.routes), settings, setup.link, identity, setup.map_frame, NEW_DAY)


def frame_around(trips: Sequence[LoggedTrip]) -> MapFrame | None:
    """For trips in degrees; None if all are in metres."""
    middles = [trip.position[len(trip) // 2] for trip in trips if trip.geographic]
    return MapFrame.around(middles) if middles else None


def _cells(beams: Sequence[BeamName], setup: Setup) -> Cells:
    return Cells.of(beams, setup.routes, setup.stations, setup.settings, setup.link)

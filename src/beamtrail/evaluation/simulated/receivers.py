"""One drive through the stream's messages, with the faults of real receivers, one at a time."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from beamtrail.errors import BeamtrailWarning
from beamtrail.evaluation.runner.tallies import Tally
from beamtrail.models.model import Model
from beamtrail.models.planners import drive_planner
from beamtrail.plan.plan import Beam, Plan, to_beams, to_paths
from beamtrail.plan.scoring import score_route
from beamtrail.plan.settings import Settings
from beamtrail.planning.receiver.placing import Fix, Placer
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.levels import DBM, RSRP, SNR, PowerUnit
from beamtrail.radio.link import OUTAGE_SNR_DB, Link, mean_snr_db
from beamtrail.radio.powers.best_beams import nr_report
from beamtrail.radio.route import Route
from beamtrail.radio.shapes import Floats
from beamtrail.radio.simulated import route_seed
from beamtrail.survey.state import State
from beamtrail.survey.store import DRIVE, Store
from beamtrail.survey.stream.drive import StoredDrive
from beamtrail.survey.stream.journal import listed
from beamtrail.survey.stream.protocol import PILOTS, SWEEP, Message, Protocol

FORMS = {"K": ".2f", "loss dB": ".2f", "violated": ".1%", "stated risk": ".1%"}
FORMS |= {"skipped": ".1%", "promise kept": ".0%", "warned": ".0%"}
LEG_FORMS = {"right leg throughout": ".0%", "skipped": ".1%"}
WRONG_LEG_M = 12.0


@dataclass(frozen=True)
class Hardware:
    """How a receiver falls short of exact positions and readings. It tells the drive of none of this."""

    fixes_a_metre: int = 0  # none: it names its points
    gps_offset_m: float = 0.0  # steady, in a random direction
    every: int = 1  # the route keeps one in so many of its points
    floor_db: float = -np.inf  # it gives null for a lower SNR
    marked: float = 0.0  # the share of pilots that read 127
    requests_late: bool = False  # it answers with the readings of the request before
    points_late: int = 0  # it measures this far beyond the point
    unit: str | None = None  # with one, it has a codebook and its sweeps are powers
    stated_unit: str | None = None  # what the drive is told, if that is another
    nr_reports: bool = False


RECEIVERS = {
    "exact": Hardware(),
    "GPS error, 1 fix a metre": Hardware(fixes_a_metre=1),
    "GPS error, 10 fixes a metre": Hardware(fixes_a_metre=10),
    "the same, and an offset of 3 m": Hardware(fixes_a_metre=10, gps_offset_m=3),
    "nothing below 5 dB": Hardware(floor_db=5),
    "127 for 2% of the readings": Hardware(marked=0.02),
    "answers one request late": Hardware(requests_late=True),
    "measures one point late": Hardware(points_late=1),
    "points 5 m apart": Hardware(every=5),
    "codebook, full exact powers": Hardware(unit=DBM),
    "codebook, RSRP in NR reports": Hardware(unit=RSRP, nr_reports=True),
    "codebook, RSRP taken for dBm": Hardware(unit=RSRP, stated_unit=DBM),
}


def score_receivers(
    routes: Sequence[Route], model: Model, settings: Settings, link: Link, gps_sigma: float, seed: int
) -> Iterator[Tally]:
    """Each of `RECEIVERS` on each route. Those with a codebook take the settings', or else a DFT one."""
    for name, hardware in RECEIVERS.items():
        for whole in routes:
            route = whole[:: hardware.every]
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", BeamtrailWarning)
                plan, done = streamed(route, hardware, model, settings, link, gps_sigma, seed)
            outcome = score_route(plan.routes[0], [route], plan.link, plan.settings)
            served = np.isfinite(outcome.loss_db)
            figures = {
                "K": done["sweeps"],
                "loss dB": outcome.loss_db,
                "violated": outcome.violated[served],
                "stated risk": np.asarray(plan.routes[0].risk)[served],
                "skipped": done["skipped"] / len(route),
                "promise kept": bool(plan.model["promise"]),
                "warned": "warnings" in done,
            }
            yield Tally(route.name, name, figures)


def streamed(
    route: Route,
    hardware: Hardware,
    model: Model,
    settings: Settings,
    link: Link,
    gps_sigma: float,
    seed: int,
) -> tuple[Plan, Message]:
    """The plan and the last message of a drive whose fixes, if it has any, err by `gps_sigma` m."""
    goal = replace(settings, codebook=(settings.codebook or 2) if hardware.unit else None)
    planner = drive_planner(model, goal, link)
    unit = PowerUnit(hardware.stated_unit or hardware.unit or SNR)
    state = State((route.geometry,), goal, planner.link, "", None, None, unit=unit)
    store = Store(None, DRIVE)
    store.set_heading({})
    plans: list[Plan] = []

    def conclude(receiver: Any) -> tuple[Plan, str]:
        plans.append(receiver.plan())
        return plans[0], ""

    protocol = Protocol(StoredDrive(planner, state, store), conclude)
    rng = np.random.default_rng(route_seed(seed, route.name))
    _Terminal(route, hardware, goal, planner.link, rng).drive(protocol.obey, gps_sigma)
    done = protocol.finish()
    return plans[0], done


def score_legs(drives: Sequence[int], gps_sigma: float) -> Iterator[Tally]:
    """Where pilots are asked for on routes of 200 m that come back to a place; one drive a seed."""
    out = np.c_[np.arange(99.0), np.zeros(99)]
    turn = np.exp(2j * np.pi * np.arange(200) / 200) * 100 / np.pi
    shapes = {
        "out and back, 3 m apart": np.r_[out, [[98, 1], [98, 2]], out[::-1] + np.array([0, 3])],
        "a loop": np.c_[turn.real, turn.imag],
    }
    for shape, ground in shapes.items():
        route = Geometry.of(shape, np.c_[ground, np.ones(len(ground))], [0, 20, 6])
        for rate in (1, 10):
            for seed in drives:
                placer = Placer(route.points)
                asked = [-1]
                right = True
                for along_m, fix in _fixes(route, Hardware(rate), gps_sigma, np.random.default_rng(seed)):
                    if (
                        placer.follow(Fix.of(fix)) is None
                        and (point := placer.next_point(asked[-1])) > asked[-1]
                    ):
                        asked.append(point)
                        right &= bool(abs(route.along[point] - along_m) < WRONG_LEG_M)
                figures = {"right leg throughout": right, "skipped": 1 - (len(asked) - 1) / len(route)}
                yield Tally(str(seed), f"{shape}; {rate} a metre", figures)


def _fixes(
    route: Geometry, hardware: Hardware, sigma_m: float, rng: np.random.Generator
) -> Iterator[tuple[float, Message]]:
    """The true metres along the route, and the message, of each fix. Fixes have no times."""
    along_m = np.arange(0, route.along[-1] + 0.01, 1 / hardware.fixes_a_metre)
    true = np.interp(along_m, route.along, route.points[:, 0] + 1j * route.points[:, 1])
    fixes = true + hardware.gps_offset_m * np.exp(2j * np.pi * rng.random())
    fixes += rng.normal(0, sigma_m, (len(true), 2)) @ [1, 1j]
    for along, fix in zip(along_m.tolist(), fixes.tolist(), strict=True):
        yield along, {"x": fix.real, "y": fix.imag}


class _Terminal:
    """The radio's side of the stream. Between two traced points it hears what the nearer one has."""

    def __init__(
        self, route: Route, hardware: Hardware, settings: Settings, link: Link, rng: np.random.Generator
    ) -> None:
        self._route = route
        self._hardware = hardware
        self._error_db = settings.pilot_error_db
        self._codebook = settings.codebook_for(link)
        self._facing = route.geometry.facing(link)
        self._zero_db = PowerUnit(hardware.unit or SNR).zero_db(link) or 0.0
        self._noise = rng.normal(size=(len(route), settings.pilots))  # the same for every receiver
        self._rng = rng
        self._before: Floats | None = None

    def drive(self, send: Callable[[Message], Message], gps_sigma: float) -> None:
        geometry = self._route.geometry
        positions = [(along, {"point": point}) for point, along in enumerate(geometry.along.tolist())]
        if self._hardware.fixes_a_metre:
            positions = list(_fixes(geometry, self._hardware, gps_sigma, self._rng.spawn(1)[0]))
        for along_m, position in positions:
            answer = send(position)
            nearest = int(np.abs(geometry.along - along_m).argmin())
            point = min(nearest + self._hardware.points_late, len(geometry) - 1)
            if answer["do"] == PILOTS:
                answer = send({"readings": listed(self._readings(point, answer["beams"]))})
            if answer["do"] == SWEEP:
                send(self._sweep(point))

    def _readings(self, point: int, asked: list[Message]) -> Floats:
        hardware = self._hardware
        beams = to_paths([[Beam(**beam) for beam in asked]])[0]
        snr_db = np.maximum(
            mean_snr_db(beams, self._route.paths[point], self._facing[point]), OUTAGE_SNR_DB
        )
        snr_db += self._error_db * self._noise[point, : len(asked)]
        readings = np.where(snr_db < hardware.floor_db, np.nan, snr_db) + self._zero_db
        readings[self._rng.random(len(asked)) < hardware.marked] = 127
        if hardware.requests_late:
            told = readings if self._before is None else self._before
            self._before = readings
            return np.r_[told, np.full(len(asked), np.nan)][: len(asked)]
        return nr_report(readings) if hardware.nr_reports else readings

    def _sweep(self, point: int) -> Message:
        channel = self._route.paths[point].astype(float)
        if self._codebook is None:
            (beams,) = to_beams(channel[None])
            columns = zip(beams, channel.gain_db.tolist(), listed(channel.delay_ns), strict=False)
            return {
                "paths": [
                    vars(beam) | {"gain_db": gain, "delay_ns": delay} for beam, gain, delay in columns
                ]
            }
        powers = np.maximum(self._codebook.pair_snr_db(channel, self._facing[point]), OUTAGE_SNR_DB)
        powers += self._zero_db
        return {"powers": listed(nr_report(powers) if self._hardware.nr_reports else powers)}

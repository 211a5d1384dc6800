"""Play a recorded drive to the public `Survey` or `plan_drive`, and look the others up in its plan."""

from collections.abc import Callable

import numpy as np

from beamtrail import CodebookRadio, Geometry, Lookup, Model, Plan, Settings, Survey, plan_drive
from beamtrail.evaluation.measured.codebook import LINK
from beamtrail.evaluation.measured.lanes import BACK, OUT, as_route, same_way
from beamtrail.evaluation.measured.powers import NO_BEAM
from beamtrail.evaluation.measured.scenarios import MAX_RANGE_M, SAMPLE_S, Scenario
from beamtrail.radio.shapes import Floats, Ints

PILOT_ERROR_DB = 0.2  # about the ripple from beam to beam where nothing is received

Play = Callable[[Scenario, Ints, list[Geometry], Settings, Model], tuple[Plan, Ints]]


def survey_plan(
    site: Scenario, samples: Ints, lanes: list[Geometry], settings: Settings, model: Model
) -> tuple[Plan, Ints]:
    """The plan of the lanes, and which of the `samples` were swept for it. Each sample is a point."""
    route = as_route("survey", site.position[samples])
    swept = []
    speed = np.abs(site.velocity[samples])
    survey = Survey(
        None, route, settings, link=LINK, checkpoint=model, power_unit="db", refine=True, speed=speed
    )
    while request := survey.ask():
        swept.append(samples[request.point])
        survey.tell(site.power_db[swept[-1]])
    return survey.plan(lanes), np.array(swept)


def drive_plan(
    site: Scenario, samples: Ints, lanes: list[Geometry], settings: Settings, model: Model
) -> tuple[Plan, Ints]:
    """The plan of the lanes from one pass, and the samples swept. A pilot reads one of the powers."""
    route = as_route("survey", site.position[samples])
    power_db = site.power_db[samples]
    swept = []

    def pilots(point: int, pairs: list[tuple[int, int]]) -> Floats:
        return power_db[point, [bs for bs, _ in pairs]]

    def sweep(point: int) -> Floats:
        swept.append(point)
        return power_db[point]

    assert settings.codebook is not None
    plan = plan_drive(
        route,
        CodebookRadio(route, settings.codebook, LINK, pilots, sweep, power_unit="db"),
        pilot_error_db=PILOT_ERROR_DB,
        checkpoint=model,
        budget=settings.budget,
        probes=settings.probes,
        refine=True,
        speed=np.abs(site.velocity[samples]),
        lanes=lanes,
    )
    return plan, samples[swept]


def looked_up(plan: Plan, site: Scenario, out: Ints) -> Ints:
    """Beam numbers [N, probes] for all samples, or `NO_BEAM`. A car knows its way, and its fixes so far."""
    lookup = Lookup(plan, gps_sigma=0, off_route_m=MAX_RANGE_M, by_bearing=True)
    offered = np.full((len(site.power), plan.settings.probes), NO_BEAM)
    samples = np.concatenate(site.drives)
    lanes = np.where(same_way(site, out), OUT, BACK)[samples].tolist()
    fixes = site.position[samples]
    times = SAMPLE_S * np.concatenate([np.arange(len(drive)) for drive in site.drives])  # each from 0
    regions = lookup.regions(np.c_[fixes.real, fixes.imag], lanes, time_s=times).tolist()
    for sample, region, lane in zip(samples, regions, lanes, strict=True):
        numbers = [beam.bs_index for beam in lookup.match(region, lane).beams]
        offered[sample, : len(numbers)] = numbers
    return offered

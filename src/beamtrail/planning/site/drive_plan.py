"""A refined drive's plan for later terminals: its likeliest paths, with beams spread around them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from beamtrail.plan.plan import Region, RoutePlan, to_beams
from beamtrail.planning.beams import MISS_DB, PathBelief, one_path_is_best
from beamtrail.planning.drive.batch import Batch
from beamtrail.planning.drive.hindsight import hindsight
from beamtrail.planning.drive.log import TripLog
from beamtrail.planning.drive.planner import DrivePlanner
from beamtrail.planning.drive.storing import Shortlist
from beamtrail.planning.site.pointing import BATCH_POINTS, QUANTILES, way_along
from beamtrail.planning.site.refined import RefinedSite
from beamtrail.planning.sweeps.beam_choice import BEAMS
from beamtrail.radio.angles import turn, unit
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.ground import on_ground
from beamtrail.radio.link import overlap
from beamtrail.radio.neighbours import fill_probes
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Bools, Floats

SAME_PATH = 0.7  # overlap from which a candidate is served by the beam of a likelier one


def spread_plans(
    plan: RoutePlan,
    site: RefinedSite,
    planner: DrivePlanner,
    batch: Batch,
    log: TripLog,
    lanes: Sequence[Geometry] | None,
) -> list[RoutePlan]:
    """The drive's `plan`, with beams for corrected fixes on its route, or on other `lanes`.

    A point takes the paths, the risk and the level of the driven point that was nearest to it.
    """
    driven, account = site.stated_geometry, site.posterior.site
    shift = account.lag_s * site.expected_velocity + account.offset
    passed = replace(driven, points=driven.points + np.c_[shift.real, shift.imag, np.zeros(len(shift))])
    paths, weight, is_direct = _leading(planner, batch, log)
    plans = []
    for lane in map(site.geometry, lanes or [driven]):
        row, regions = passed.nearest(lane.points), []
        # A reflected path is kept at its angle from the direct one.
        straight = unit(lane.points - lane.bs)[:, None]
        change = np.angle(on_ground(straight) * on_ground(batch.direct.aod[row]).conj(), deg=True)
        aod = np.where(is_direct[row, :, None], straight, turn(paths.aod[row], change))
        aoa = np.where(is_direct[row, :, None], -straight, paths.aoa[row])
        there, way = Paths(paths.gain[row], aod, aoa, paths.delay_ns[row]), way_along(lane)
        for start in range(0, len(lane), BATCH_POINTS):
            part = slice(start, start + BATCH_POINTS)
            regions += _regions(site, planner, lane[part], way[part], there[part], weight[row[part]], start)
        measured = (
            plan.measured
            if lanes is None
            else dict.fromkeys(lane.nearest(passed.points[[0, *plan.measured]])[1:].tolist())
        )
        risk, heard = (None if values is None else values[row] for values in (plan.risk, plan.heard_db))
        own = RoutePlan.of(
            lane,
            list(measured),
            regions,
            risk=risk,
            heard_db=heard,
            warnings=plan.warnings,
            pilots=plan.pilots,
        )
        plans.append(site.finished(own, lane, planner.link, planner.settings))
    return plans


def _leading(planner: DrivePlanner, batch: Batch, log: TripLog) -> tuple[Paths, Floats, Bools]:
    """The paths [N, BEAMS] likeliest to be the best, how likely each is, and which is the direct one."""
    found, weights, directs = [], [], []
    for view, _, own in hindsight(batch, log):
        shortlist, rows = Shortlist.of(view, planner.model.belief(view)), view.candidates.rows[own]
        options = Paths.join([batch.direct[rows], shortlist.beams[own]], axis=-1)
        catches = overlap(options, shortlist.beams[own], batch.facing[rows]) > SAME_PATH
        left, each, picks, shares = shortlist.best[own], np.arange(len(rows)), [], []
        for _ in range(BEAMS):
            caught = (catches @ left[..., None])[..., 0]
            picks.append(
                (caught * np.r_[1.05, np.ones(left.shape[1])]).argmax(axis=1)
            )  # a tie is the direct path's
            shares.append(caught[each, picks[-1]])
            left = left * ~catches[each, picks[-1]]
        found.append(options.take(np.stack(picks, axis=1)))
        weights.append(np.stack(shares, axis=1))
        directs.append(np.stack(picks, axis=1) == 0)
    return Paths.join(found), np.concatenate(weights), np.concatenate(directs)


def _regions(
    site: RefinedSite,
    planner: DrivePlanner,
    lane: Geometry,
    way: np.ndarray,
    paths: Paths,
    weight: Floats,
    start: int,
) -> list[Region]:
    """One for each of T points, counted from `start`, whose paths [T, BEAMS] have those weights."""
    settings, facing = planner.settings, lane.facing(planner.link)
    pointing, codebook = site.pointing(settings), settings.codebook_for(planner.link)
    cases = pointing.turned(
        paths, lane.bs_az_deg, pointing.scatter_deg(on_ground(lane.points - lane.bs), way)
    )
    options = codebook.snap(cases, facing) if codebook else cases
    each = np.repeat(weight[..., None] / QUANTILES, QUANTILES, axis=2)
    no_fallback = np.full((len(each), BEAMS, BEAMS, QUANTILES), MISS_DB)
    belief = PathBelief.of(cases, one_path_is_best(no_fallback), each, facing)
    beams = options.take(belief.choose(options, settings.probes))
    beams = (
        codebook.snap(fill_probes(beams, facing, codebook, settings.probes), facing) if codebook else beams
    )
    stored = to_beams(beams, codebook.indices(beams, facing) if codebook else None)
    return [Region(point, point, None, held) for point, held in enumerate(stored, start)]

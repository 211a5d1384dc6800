"""From the model's belief about every row to the plan of each stretch."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from beamtrail.plan.plan import Region, RoutePlan, one_for_each_pair, to_beams
from beamtrail.planning.drive.batch import Batch
from beamtrail.planning.drive.candidates import NO_SWEEP
from beamtrail.planning.drive.hindsight import Pieces
from beamtrail.planning.drive.log import TripLog
from beamtrail.planning.drive.model import Belief, DriveModel, View
from beamtrail.planning.drive.possible_days import DAYS_WEIGHT, possible_days
from beamtrail.planning.drive.rows import concatenate, take
from beamtrail.planning.drive.storing import store_beams
from beamtrail.planning.handovers import StationPlan
from beamtrail.radio.codebook import cut_at_switches
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Floats, Ints


@dataclass(frozen=True, eq=False)
class Stored:
    """What the plan holds for each of N rows."""

    beams: Paths  # [N, probes]
    centre: Ints  # [N] the row that the beams were chosen for: the same within a region
    reference: Ints  # [N] the row of the sweep that found the first beam, or NO_SWEEP
    risk: Floats  # [N]
    loss_db: Floats  # [N] expected of the beams
    own_best_db: Floats  # [N] the SNR that is expected of this BS's best beam on a new day; else 0
    heard_db: Floats  # [N] the best SNR that was heard or, on a new day, is expected; else NaN


def store(model: DriveModel, views: Iterable[Pieces]) -> Stored:
    """Every row's beams and risk."""
    parts = []
    for view, piece, own in views:
        belief = model.belief(view)
        kept = store_beams(view, belief, piece, own)
        risk = model.risk(view, belief, kept.shortfall)
        centre = view.candidates.rows[kept.centre]
        stored = Stored(
            kept.beams,
            centre,
            kept.reference,
            risk,
            kept.loss_db,
            _own_best_db(view, belief),
            _heard_db(view),
        )
        parts.append(take(stored, own))
    return concatenate(parts)


def _own_best_db(view: View, belief: Belief) -> Floats:
    free_db = view.batch.free_db[view.candidates.rows]
    if not (view.new_day and view.batch.several_bs):
        return np.zeros_like(free_db)
    return free_db + possible_days(view, belief)[1].max(axis=1).mean(axis=1)


def _heard_db(view: View) -> Floats:
    batch, rows, street = view.batch, view.candidates.rows, view.behind.street
    if view.new_day:
        return view.candidates.expected_best_db + batch.free_db[rows]
    return np.where(street.at == batch.along[rows], street.best + batch.free_db[rows], np.nan)


def station_plans(batch: Batch, logs: Sequence[TripLog], stored: Stored) -> list[StationPlan]:
    """The plan of each stretch. It lists the sweeps and counts the pilots of all the logs."""
    risk = stored.risk.astype(float).round(4)
    swept = np.array([log.swept for log in logs])
    pilots = np.sum([log.pilots.valid.sum(axis=1) for log in logs], axis=0)
    # A drawn day counts a beam's loss from its own BS's best. Another BS may be expected to give more.
    rival_db = batch.strongest_rival(stored.own_best_db, np.arange(len(batch)))
    loss_db = stored.loss_db + DAYS_WEIGHT * np.fmax(rival_db - stored.own_best_db, 0)
    plans = []
    for number, (stretch, regions) in enumerate(
        zip(batch.stretches, _regions(batch, stored, risk), strict=True)
    ):
        rows = batch.rows_of(number)
        plan = RoutePlan.of(
            stretch.geometry,
            np.nonzero(swept[:, rows])[1].tolist(),
            regions,
            risk=risk[rows],
            at_risk=tuple(np.flatnonzero(risk[rows] > batch.settings.epsilon).tolist()),
            pilots=int(pilots[rows].sum()),
            heard_db=stored.heard_db[rows].astype(float).round(1),
        )
        plans.append(StationPlan(stretch.bs, stretch.first, plan, loss_db[rows]))
    return plans


def _regions(batch: Batch, stored: Stored, risk: Floats) -> list[list[Region]]:
    """Those of each stretch."""
    merged = np.flatnonzero(np.diff(stored.centre, prepend=-1))
    first, _ = cut_at_switches(merged, stored.beams[merged], batch.facing)
    last = np.r_[first[1:], len(batch)] - 1
    beams = stored.beams[first]
    centre = first if batch.link.fixed_beams else stored.centre[first]
    indices = batch.codebook.indices(beams, batch.facing[centre]) if batch.codebook else None
    start = batch.starts[batch.stretch[first]]
    bounds = (np.stack([first, last, stored.reference[first]], axis=1) - start[:, None]).tolist()
    columns = (
        batch.stretch[first],
        bounds,
        stored.reference[first] != NO_SWEEP,
        to_beams(beams, indices),
        np.maximum.reduceat(risk, first),
    )
    regions: list[list[Region]] = [[] for _ in batch.stretches]
    for stretch, (low, high, reference), swept, held, worst in zip(*columns, strict=True):
        held = one_for_each_pair(held) if indices else held
        regions[stretch].append(Region(low, high, reference if swept else None, held, float(worst)))
    return regions

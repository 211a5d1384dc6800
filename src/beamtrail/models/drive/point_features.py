"""The inputs that describe a point of a drive. Levels are in tens of dB, and relative to free space."""

from typing import Any

import numpy as np

from beamtrail.planning.drive.batch import NO_ROW
from beamtrail.planning.drive.candidates import NO_SWEEP
from beamtrail.planning.drive.history import PLACE_STATISTICS
from beamtrail.planning.drive.memory import NEVER, Memory
from beamtrail.planning.drive.model import View
from beamtrail.planning.drive.rows import filled
from beamtrail.radio.angles import dot, norm
from beamtrail.radio.link import OUTAGE_SNR_DB
from beamtrail.radio.shapes import Floats

Features = dict[str, Any]

_NO_HISTORY = {f"{name}, on earlier trips": 0.0 for name in PLACE_STATISTICS}
_RIVALS = "another BS is in reach", "others in reach", "the strongest other's free space"
_HEARD_RIVALS = (
    "others were heard",
    "age of the others' best",
    "others' best over free space",
    "others' best over the best",
    "others' mean over the mean",
    "others lead",
)
_NO_RIVALS = {side: {f"{name}, {side}": 0.0 for name in _HEARD_RIVALS} for side in ("behind", "ahead")}


def level_db(view: View) -> Floats:
    """[R] the reading that counts as free space: 0, unless the level is too high or unknown."""
    top = view.behind.street.top
    if view.batch.settings.level_known:
        return np.maximum(top - 2, 0)
    return np.where(view.behind.street.at == NEVER, np.float32(0), top - 1)


def fixed_point_features(view: View) -> Features:
    """Those that no pilot changes: [R] each, or one number for all."""
    candidates = view.candidates
    of_prior = {
        "has a prior": candidates.valid[:, candidates.proposals].any(axis=1),
        "has an earlier plan": np.isfinite(candidates.earlier_risk),
        "earlier plan's risk": np.sqrt(filled(candidates.earlier_risk)) * 2,
    }
    return _radio(view) | _place(view) | _rivals(view) | _history(view) | of_prior


def heard_point_features(view: View) -> Features:
    """Those of what this trip has heard: [R] each, or one number for all."""
    batch, street = view.batch, view.behind.street
    level = level_db(view)
    expected = view.candidates.expected_best_db
    over_floor = street.best + batch.free_db[view.candidates.rows] - OUTAGE_SNR_DB
    features = {
        "highest reading": (street.top - level).clip(-30, 10) / 10,
        "best over the floor": over_floor.clip(0, 25) / 10 * batch.settings.level_known,
        "prior's best over free space": filled(expected - level).clip(-40, 10) / 10,
        "prior's best over the best": filled(expected - street.best).clip(-20, 20) / 10,
    }
    features |= _street(view, view.behind, "behind") | _heard_rivals(view, view.behind, "behind")
    if view.ahead:
        features |= _street(view, view.ahead, "ahead") | _heard_rivals(view, view.ahead, "ahead")
    return features


def _radio(view: View) -> Features:
    link, settings = view.batch.link, view.batch.settings
    return {
        "BS elements across": np.log2(link.bs_array.horizontal) / 2 - 1.5,
        "BS elements up": np.log2(link.bs_array.vertical) / 3 - 1,
        "terminal's elements": np.log2(link.ue_array.size) / 2 - 1,
        "beams are snapped": view.batch.codebook is not None and link.fixed_beams is None,
        "beams are switched": link.fixed_beams is not None,
        "angle error in beams": np.sqrt(settings.angle_error_deg * link.bs_array.horizontal / 16),
        "gain error": min(settings.gain_error_db, 6) / 3,
        "sweeps lack delays": not settings.delays,
        "pilots a point": np.log2(settings.pilots) - 2,
        "pilot error": min(settings.pilot_error_db, 4) / 2,
        "level is unknown": not settings.level_known,
    }


def _place(view: View) -> Features:
    batch, candidates = view.batch, view.candidates
    rows, antenna = candidates.rows, np.log10(candidates.antenna)
    snapped = batch.codebook is not None and batch.link.fixed_beams is None
    return {
        "distance to the BS": np.log(norm(batch.position[rows]).clip(3, 200) / 30),
        "travel away from the BS": dot(batch.heading[rows], candidates.paths.aod[:, 0]),
        "direct path off boresight": np.abs(candidates.cosines[0, :, 0]),
        "direct beam's quantisation": antenna[:, 0].clip(-1, 0) * 3 * snapped,
        "direct beam's antenna gain over the best": (antenna[:, 0] - antenna.max(axis=1)).clip(-3, 0),
        "width of the beams": np.log(candidates.share[:, 0, candidates.guesses].mean(axis=1) + 0.01) / 2
        + 1,
        "terminal has several panels": batch.link.ue_panels > 1,
        "sweeps tracked": (candidates.swept_at != NO_SWEEP).mean(axis=1),
    }


def _history(view: View) -> Features:
    history = view.batch.history
    if history is None:
        return _NO_HISTORY
    return dict(zip(_NO_HISTORY, history.of_places[view.candidates.rows].T, strict=True))


def _rivals(view: View) -> Features:
    batch, rows = view.batch, view.candidates.rows
    if not batch.several_bs:
        return dict.fromkeys(_RIVALS, 0.0)
    count = (batch.rivals[rows] != NO_ROW).sum(axis=1)
    lead_db = filled(batch.strongest_rival(batch.free_db, rows) - batch.free_db[rows])
    return dict(
        zip(_RIVALS, (count > 0, np.minimum(count, 2) / 2, lead_db.clip(-25, 25) / 10), strict=True)
    )


def _heard_rivals(view: View, memory: Memory, side: str) -> Features:
    if not view.batch.several_bs:
        return _NO_RIVALS[side]
    rivals, street = memory.rivals, memory.street
    heard = rivals.at != NEVER
    both = heard & (street.at != NEVER)
    age = np.minimum(np.abs(view.batch.along[view.candidates.rows] - rivals.at), 60)
    lead_db = (rivals.best - street.best).clip(-25, 25)
    features = {
        "others were heard": heard,
        "age of the others' best": np.log1p(age) / 2 * heard,
        "others' best over free space": (rivals.best - level_db(view)).clip(-35, 25) / 10 * heard,
        "others' best over the best": lead_db / 10 * both,
        "others' mean over the mean": (rivals.mean - street.mean).clip(-25, 25) / 10 * both,
        "others lead": np.tanh(lead_db / 3) * np.exp(-age / 3) * both,
    }
    return {f"{name}, {side}": features[name] for name in _HEARD_RIVALS}


def _street(view: View, memory: Memory, side: str) -> Features:
    street, level, along = memory.street, level_db(view), view.batch.along[view.candidates.rows]
    heard, direct = (street.at != NEVER) / np.float32(10), memory.trials.heard[:, 0]

    def metres_since(place: Floats) -> Floats:
        return np.log1p(np.minimum(np.abs(along - place), 60)) / 2

    features = {
        "age of the best": metres_since(street.at),
        "best over free space": (street.best - level).clip(-50, 10) * heard,
        "best is near free space": np.exp((street.best - level).clip(-50, 2) / 4),
        "best over the one before": (street.best - street.before).clip(-25, 25) / 10,
        "best over its recent mean": (street.best - street.mean).clip(-25, 25) / 10,
        "best over that of the last sweep": (street.best - street.swept_best).clip(-25, 25)
        * (street.swept_at != NEVER)
        / 10,
        "direct beam over the best": (direct - street.best).clip(-30, 5) * heard,
        "distance from clear sight": metres_since(street.clear_at),
        "distance from a sweep": metres_since(street.swept_at),
        "share in shadow": street.shadow * 2,
        "prior's recent error": street.mismatch / 4 - 1,
    }
    return {f"{name}, {side}": values for name, values in features.items()}

"""The inputs that describe one candidate beam. Levels are in tens of dB."""

import numpy as np

from beamtrail.models.drive.point_features import Features, level_db
from beamtrail.planning.drive.batch import TRACKED
from beamtrail.planning.drive.candidates import GUESSES, NO_SWEEP
from beamtrail.planning.drive.history import BEAM_STATISTICS
from beamtrail.planning.drive.memory import NEVER, Memory
from beamtrail.planning.drive.model import View
from beamtrail.planning.drive.rows import filled
from beamtrail.planning.motion import FOLLOWS, MIRRORS, STAYS
from beamtrail.radio.angles import dot
from beamtrail.radio.ground import on_ground
from beamtrail.radio.shapes import Floats

_NO_HISTORY = {f"its {name}, on earlier trips": 0.0 for name in BEAM_STATISTICS}


def fixed_candidate_features(view: View) -> Features:
    """Those that no pilot changes: [R, C] each, or a shape that broadcasts to it."""
    return _kind(view) | _direction(view) | _track(view) | _company(view) | _history(view)


def heard_candidate_features(view: View) -> Features:
    """Those of what this trip has heard: [R, C] each."""
    expected, best = view.candidates.expected_db, view.behind.street.best[:, None]
    features = {
        "expected over free space": filled(expected - level_db(view)[:, None]) / 10,
        "expected over the best": filled(expected - best).clip(-30, 30) / 10,
    }
    features |= _trials(view, view.behind, "behind")
    return features | _trials(view, view.ahead, "ahead") if view.ahead else features


def _kind(view: View) -> Features:
    candidates, prior = view.candidates, view.batch.prior
    tracks, proposals, guesses = candidates.tracks, candidates.proposals, candidates.guesses
    direct, track, guess, rank = np.zeros((4, candidates.paths.slots), dtype=np.float32)
    direct[0], track[tracks], guess[guesses] = 1, 1, 1
    rank[tracks] = np.arange(tracks.stop - 1) % TRACKED
    rank[proposals] = np.arange(proposals.stop - proposals.start)
    mapped, planned, nearby = np.zeros((3, *candidates.valid.shape), dtype=np.float32)
    if prior:
        planned[:, proposals] = np.isfinite(prior.risk[candidates.rows])[:, None]
        mapped[:, proposals], nearby[:, proposals] = (
            1 - planned[:, proposals],
            prior.nearby[candidates.rows],
        )
    return {
        "is the direct path": direct,
        "is a track": track,
        "is a guess": guess,
        "is predicted by a map": mapped,
        "is predicted only nearby": nearby,
        "is stored in an earlier plan": planned,
        "rank at its source": rank / 2,
    }


def _direction(view: View) -> Features:
    candidates = view.candidates
    aod, aoa, travel = candidates.paths.aod, candidates.paths.aoa, view.batch.heading[candidates.rows, None]
    antenna = np.log10(candidates.antenna)
    return {
        "antenna gain over the direct beam's": (antenna - antenna[:, :1]).clip(-3, 3),
        "departure's angle from the direct": np.sqrt(np.abs(1 - dot(aod, aod[:, :1]))),
        "arrival's angle from the direct": np.sqrt(np.abs(1 - dot(aoa, aoa[:, :1]))),
        "departure off boresight": np.abs(candidates.cosines[0]),
        "arrival off boresight": np.abs(candidates.cosines[2]),
        "misfit to a wall along the route": np.abs(dot(aod + aoa, travel)),
        "departure along the route": dot(aod, travel),
        "arrival along the route": dot(aoa, travel),
        "share on the direct beam": np.sqrt(candidates.share[:, 0]),
    }


def _track(view: View) -> Features:
    candidates, along = view.candidates, view.batch.along
    motion, tracks = candidates.motion, candidates.tracks
    since = along[candidates.rows, None] - along[candidates.swept_at]
    distance = np.where(candidates.swept_at == NO_SWEEP, np.float32(1000), np.abs(since))
    swung = np.abs(on_ground(candidates.paths.aoa[:, tracks]) - motion.arrival)
    own = {
        "distance from its sweep": np.log1p(distance) / 2,
        "nearness of its sweep": np.exp(-distance / 1.5),
        "is from a later sweep": since < 0,
        "is from the nearest sweep": distance == distance.min(axis=1, keepdims=True),
        "is diffracted": motion.swing == STAYS,
        "is off one wall": motion.swing == MIRRORS,
        "is off the ground": motion.tilt == FOLLOWS,
        "looked direct": motion.direct,
        "range of its pivot": np.log1p(motion.reach) / 4,
        "swing of its arrival": np.sqrt(swung) * 2,
    }
    table = np.zeros((len(own), *candidates.valid.shape), dtype=np.float32)
    table[:, :, tracks] = list(own.values())
    return dict(zip(own, table, strict=True))


def _company(view: View) -> Features:
    """Candidates that share a beam share its probability, and vouch for each other."""
    candidates = view.candidates
    tracks, proposals, close = candidates.tracks, candidates.proposals, candidates.share**2
    by_rank = 0.5 ** np.arange(proposals.stop - proposals.start, dtype=np.float32)
    return {
        "tracks in its beam": close[:, :, tracks] @ np.full(tracks.stop - 1, 0.5, dtype=np.float32),
        "tracks just like it": np.maximum(10 * candidates.share[:, :, tracks] - 9, 0)
        @ np.full(tracks.stop - 1, 0.5, dtype=np.float32),
        "proposals in its beam": close[:, :, proposals] @ by_rank,
        "guesses in its beam": close[:, :, candidates.guesses] @ np.full(GUESSES, 0.5, np.float32),
    }


def _history(view: View) -> Features:
    """What earlier trips heard. A track of this trip takes the statistics of the beam that it lies in."""
    history, candidates = view.batch.history, view.candidates
    if history is None:
        return _NO_HISTORY
    of_beams, tracks = history.of_beams[candidates.rows], candidates.tracks
    share = candidates.share[:, :, tracks]
    share = np.concatenate([share[:, :1], share[:, tracks.stop :]], axis=1)
    nearest = of_beams[np.arange(len(share))[:, None], share.argmax(axis=1)]
    of_tracks = nearest * (share.max(axis=1) > 0.7)[..., None]
    table = np.concatenate([of_beams[:, :1], of_tracks, of_beams[:, 1:]], axis=1)
    return dict(zip(_NO_HISTORY, table.transpose(2, 0, 1), strict=True))


def _trials(view: View, memory: Memory, side: str) -> Features:
    trials, candidates, best = memory.trials, view.candidates, memory.street.best[:, None]
    tried = (trials.at != NEVER).astype(np.float32)
    age = np.minimum(np.abs(view.batch.along[candidates.rows, None] - trials.at), 40)
    fresh, tenth = np.exp(-np.minimum(age, 20) / 2), tried / 10
    power = 10 ** ((trials.heard - best).clip(-40, 20) / 10) * fresh
    around = candidates.share @ np.stack([power, fresh], axis=-1)
    features = {
        "age of its trial": np.log1p(age) / 2,
        "freshness of its trial": fresh,
        "heard over free space": (trials.heard - level_db(view)[:, None]) * tenth,
        "heard over the best now": (trials.heard - best).clip(-30, 30) * tenth,
        "lead in its trial": np.exp(trials.lead / 4) * tried,
        "heard over expected": trials.surprise.clip(-25, 25) / 10,
        "closeness of its trial": trials.closeness,
        "change since the trial before": trials.change.clip(-25, 25) / 10,
        "recent mean over the best": (trials.mean - best).clip(-30, 30) * tenth,
        "its peak over the best": (trials.peak - best).clip(-30, 30) * tenth,
        "heard around it over the best": np.log10(around[..., 0] / (around[..., 1] + 0.05) + 1e-3) + 1,
        "trials around it": np.sqrt(around[..., 1]),
        "recent wins": np.log1p(trials.wins),
        "bound over the best": (trials.bound - best).clip(-20, 15) / 10,
        "heard over what others leak": (trials.heard - best - _leak_db(view, power)).clip(-20, 20) * tenth,
    }
    return {f"{name}, {side}": values for name, values in features.items()}


def _leak_db(view: View, power: Floats) -> Floats:
    """[R, C] what each beam would hear of the other candidates, guesses aside, at their powers [R, C]."""
    known = view.candidates.guesses.start
    share = view.candidates.share[:, :, :known]
    return 10 * np.log10(((share * (share < 0.98)) @ power[:, :known, None])[..., 0] + 1e-3)

"""Split routes by place, so that no street teaches the model and judges it too."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from beamtrail.errors import BeamtrailError, warn
from beamtrail.radio.route import Route
from beamtrail.radio.shapes import Floats, Ints

GAP_M = 10.0  # least distance between routes of different parts
PLACES_A_SCENE = 25
# Places are dealt to the parts in this order, over and over: 0 train, 1 validation, 2 calibration.
DEAL = (0, 2, 1, 0, 0, 0, 0, 2, 0, 0, 0, 0, 2, 0, 1, 0, 0, 2, 0, 0, 0, 1, 0, 2, 0)
# A few dozen routes must leave enough for a promise, and a trained model needs fewer to learn from.
FINE_TUNING_DEAL = (0, 2, 1, 0, 2, 0, 2, 0, 2, 0)


@dataclass(frozen=True, eq=False)
class Split:
    train: Sequence[Route]  # fits the networks
    validation: Sequence[Route]  # stops their training, and calibrates their probabilities
    calibration: Sequence[Route]  # calibrates the whole planner


def split_by_place(routes: Sequence[Route], seed: int = 0, deal: Sequence[int] = DEAL) -> Split:
    """Cluster the `routes` into places by that `seed`, and `deal` whole places to the parts."""
    tracks = [route.geometry.points[:, :2] for route in routes]
    parts = deal_places(tracks, np.array([r.scene for r in routes]), cluster_places(routes, seed), deal)
    return Split(*([routes[index] for index in part.tolist()] for part in parts))


def cluster_places(routes: Sequence[Route], seed: int) -> Ints:
    """[R] the place of each of the `routes`, by their centres. The `seed` also shuffles the numbers."""
    from sklearn.cluster import KMeans

    places = np.zeros(len(routes), dtype=int)
    numbered = 0
    scenes = np.array([route.scene for route in routes])
    for scene in np.unique(scenes):
        members = np.flatnonzero(scenes == scene)
        centres = np.array([routes[i].geometry.points[:, :2].mean(axis=0) for i in members.tolist()])
        count = min(PLACES_A_SCENE, len(np.unique(centres.round(), axis=0)))
        cluster = KMeans(count, n_init=1, random_state=seed).fit_predict(centres)
        places[members] = numbered + np.random.default_rng(seed).permutation(count)[cluster]
        numbered += count
    return places


def deal_places(
    tracks: list[Floats], scenes: np.ndarray, places: Ints, deal: Sequence[int] = DEAL
) -> list[Ints]:
    """The indices of the routes in each of the three parts.

    A route that comes within `GAP_M` of one in a smaller part is left out. Where that would empty a
    part, the gap shrinks, with a warning.

    Args:
        tracks: each route's positions [M, 2] m.
        scenes: [R] their names.
        places: [R] from 0.
        deal: the part of each place, over and over.
    """
    part = np.take(deal, places, mode="wrap")
    for gap in (GAP_M, GAP_M / 5, GAP_M / 25):
        kept = _apart(tracks, scenes, part, gap)
        parts: list[Ints] = [np.flatnonzero(kept & (part == index)) for index in range(3)]
        if all(map(len, parts)):
            if gap < GAP_M:
                warn(
                    f"the routes lie so close together that held-out ones are only {gap:g} m from training"
                )
            return parts
    raise BeamtrailError(
        f"cannot split {len(tracks)} route(s) by place: training needs routes in at least 3 separate "
        "places; with fewer, use 'beamtrail calibrate' on the shipped checkpoint"
    )


def by_streets(routes: Sequence[Route], assumed: str) -> dict[str, list[Route]]:
    """The routes of each kind of street that occurs. If none is labelled hard, all are as `assumed`."""
    hard = [route for route in routes if route.layout == "hard"]
    ordinary = [route for route in routes if route.layout != "hard"]
    kinds = {"ordinary": ordinary, "hard": hard} if hard else {assumed: ordinary}
    return {streets: found for streets, found in kinds.items() if found}


def _apart(tracks: list[Floats], scenes: np.ndarray, part: Ints, gap: float) -> np.ndarray:
    from sklearn.neighbors import KDTree

    kept = np.ones(len(tracks), dtype=bool)
    for scene in np.unique(scenes):
        for yielding, protected in ((2, [1]), (0, [1, 2])):
            others = np.flatnonzero(kept & (scenes == scene) & np.isin(part, protected))
            if len(others):
                tree = KDTree(np.concatenate([tracks[i] for i in others]))
                for i in np.flatnonzero((scenes == scene) & (part == yielding)):
                    kept[i] = tree.query(tracks[i])[0].min() >= gap
    return kept

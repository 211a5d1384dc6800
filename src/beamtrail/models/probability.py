"""The quantities at the heart of the method: the similarity d, and the learned chance of a violation."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from beamtrail.errors import BeamtrailError, check_count
from beamtrail.files import StrPath
from beamtrail.models.histograms import EDGES
from beamtrail.models.model import Model
from beamtrail.plan.settings import Settings
from beamtrail.planning.sweeps.planner import Planner
from beamtrail.radio import link as radio
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import Link
from beamtrail.radio.paths import Paths
from beamtrail.radio.route import Route
from beamtrail.radio.shapes import Floats, Ints
from beamtrail.radio.sweeps import Sweep


@dataclass(frozen=True, eq=False)
class Distribution:
    """The predicted similarity or SNR loss at each of M points, as a histogram of B bins.

    An outage violates nothing, so its chance lies in the best bin: the most similar, or the least loss.

    Attributes:
        criterion: "similarity", or "snr_loss" in dB.
        edges: [B + 1] rising. Bin k holds the values in (edge k, edge k + 1], and the first also 0.
        probabilities: [M, B]; each row sums to 1.
    """

    criterion: str
    edges: Floats
    probabilities: Floats


def similarity(route: Route, x: ArrayLike, reference: ArrayLike, link: Link | None = None) -> Any:
    """`d(x, reference) = Σ_ℓ o(PS(reference)_ℓ, PS(x)_ℓ)`, from 0 (unrelated) to L (the same directions).

    Args:
        route: with the true paths at both points.
        x: a point's number, or an array of them. The arrays are turned as they are there.
        reference: the point whose skeleton is used as beams, or an array that broadcasts with `x`.
        link: the arrays and L; by default the paper's.

    Returns:
        A float, or an array in the shape of `x` and `reference` together.
    """
    if not isinstance(route, Route):
        raise BeamtrailError(f"route must be a Route, as load_routes gives, not {type(route).__name__}")
    here, there = np.broadcast_arrays(_points("x", x, route), _points("reference", reference, route))
    facing = route.geometry.facing(link or Link())
    beams = radio.skeleton(route.paths[there.ravel()], facing[there.ravel()])
    found = radio.similarity(route.paths[here.ravel()], beams, facing[here.ravel()])
    return found.reshape(here.shape) if here.ndim else float(found[0])


def risk(
    geometry: Geometry,
    sweeps: Mapping[int, Paths],
    checkpoint: StrPath | Model | None = None,
    *,
    preset: str = "paper",
    link: Link | None = None,
    **settings: Any,
) -> Floats:
    """[M] the probability that each point is violated, given these sweeps: what their plan would state.

    With one sweep at k and the default settings, it is the paper's `Pr{d(x, k) ≤ γ | PS(k)}`.

    Args:
        geometry: the route's M points and its BS.
        sweeps: the `Paths` [P] that were measured, by point, as `{k: route.paths[k]}`.
        checkpoint: a trained model or its file; by default the shipped one.
        preset: the settings to start from: "paper" or "recommended".
        link: the radios; by default the checkpoint's.
        **settings: fields of `Settings`, which override the preset.
    """
    planner = _planner(checkpoint, Settings.preset(preset, **settings), link)
    return _stated(planner, geometry, _checked(geometry, sweeps, planner.link))


def risk_distribution(
    geometry: Geometry,
    sweeps: Mapping[int, Paths],
    checkpoint: StrPath | Model | None = None,
    *,
    preset: str = "paper",
    link: Link | None = None,
    **settings: Any,
) -> Distribution:
    """The whole distribution behind `risk`: its bins that violate the criterion add up to that risk.

    Args:
        geometry: the route's M points and its BS.
        sweeps: the `Paths` [P] that were measured, by point.
        checkpoint: a trained model or its file; by default the shipped one.
        preset: the settings to start from: "paper" or "recommended".
        link: the radios; by default the checkpoint's.
        **settings: fields of `Settings`. Their `criterion` chooses the quantity.
    """
    planner = _planner(checkpoint, Settings.preset(preset, **settings), link)
    checked = _checked(geometry, sweeps, planner.link)
    goal = planner.settings
    by_similarity = goal.criterion == "similarity"
    edges = EDGES[goal.criterion] * (planner.link.paths / 3 if by_similarity else 1)
    edges = np.union1d(edges[~np.isclose(edges, goal.threshold) | (edges == 0)], [goal.threshold])
    goals = [
        replace(goal, gamma=edge) if by_similarity else replace(goal, loss_db=edge) for edge in edges[1:-1]
    ]
    risks = np.stack([_stated(replace(planner, settings=own), geometry, checked) for own in goals], axis=1)
    below = risks if by_similarity else 1 - risks
    # Which sweep serves a point can change with the threshold. The goal's own risk is kept as it is.
    kept = max(int(np.searchsorted(edges, goal.threshold)) - 1, 0)
    below[:, kept:] = np.maximum.accumulate(below[:, kept:], axis=1)
    below[:, kept::-1] = np.minimum.accumulate(below[:, kept::-1], axis=1)
    return Distribution(goal.criterion, edges, np.diff(below, prepend=0, append=1))


def _planner(checkpoint: StrPath | Model | None, settings: Settings, link: Link | None) -> Planner:
    if settings.drives:
        raise BeamtrailError(
            "a drive's risks rest on its pilots too: read them from the plan of plan_drive"
        )
    return replace(Model.load(checkpoint).planner(settings, link), forecasting=False)


def _stated(planner: Planner, geometry: Geometry, sweeps: Mapping[int, Sweep]) -> Floats:
    stated = planner.conclude([geometry], [sweeps])[0].risk
    assert stated is not None
    return stated


def _checked(geometry: Geometry, sweeps: Mapping[int, Paths], link: Link) -> dict[int, Sweep]:
    if not isinstance(geometry, Geometry):
        raise BeamtrailError(
            f"geometry must be a Geometry, such as route.geometry, not {type(geometry).__name__}"
        )
    if not isinstance(sweeps, Mapping) or not sweeps:
        raise BeamtrailError("sweeps must map at least one point to its paths, as {k: route.paths[k]}")
    facing = geometry.facing(link)
    checked = {}
    for point, paths in sweeps.items():
        check_count("a sweep's point", point, 0, len(geometry) - 1)
        if not isinstance(paths, Paths) or paths.gain.ndim != 1:
            raise BeamtrailError(
                f"the sweep at point {point} must be one point's Paths, as route.paths[{point}]"
            )
        checked[int(point)] = Sweep(radio.skeleton(paths.strongest(paths.slots), facing[point]))
    return checked


def _points(name: str, given: ArrayLike, route: Route) -> Ints:
    points = np.asarray(given)
    if points.dtype.kind not in "iu" or ((points < 0) | (points >= len(route))).any():
        raise BeamtrailError(
            f"{name} must be point numbers of route {route.name!r}, from 0 to {len(route) - 1}"
        )
    return points

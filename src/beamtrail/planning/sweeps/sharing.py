"""Routes that pass the same spot share the sweeps of a BS that they have in common."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from beamtrail.planning.sweeps.stations import Request, RouteSweeps
from beamtrail.radio.angles import norm
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import Link
from beamtrail.radio.sweeps import Sweep

SAME_SPOT_M = 0.75  # a little over half of the usual step; another lane has other shadows
SAME_FACING_DEG = 10.0  # a directive antenna that is turned further hears other paths

Source = tuple[int, int, int]  # a route's own BS, an earlier route, and the same BS there


def sources(routes: Sequence[Sequence[Geometry]]) -> list[list[Source]]:
    """For each route, given as its views, the earlier ones whose sweeps it may use.

    A BS is the same if its name and place are. A route with the very points of another is taken to be
    that route on another day or among other clutter, and so it shares nothing.
    """
    users: dict[tuple, list[tuple[int, int]]] = defaultdict(list)
    found: list[list[Source]] = [[] for _ in routes]
    recorded = set()
    for route, views in enumerate(routes):
        for bs, view in enumerate(views):
            mast = (view.bs_name, *view.bs.round(2).tolist())
            if (recording := (mast, view.points.tobytes())) not in recorded:
                recorded.add(recording)
                found[route] += [(bs, *user) for user in users[mast] if user[0] != route]
                users[mast].append((route, bs))
    return found


def turns(found: Sequence[Sequence[Source]]) -> Iterator[list[int]]:
    """The routes in groups that can be planned side by side, each after all its `sources`."""
    turn: list[int] = []
    for own in found:
        turn.append(1 + max((turn[route] for _, route, _ in own), default=-1))
    return (np.flatnonzero(np.equal(turn, number)).tolist() for number in sorted(set(turn)))


def inherited(
    views: Sequence[Geometry],
    own: Sequence[Source],
    routes: Sequence[Sequence[Geometry]],
    taken: Mapping[int, RouteSweeps],
    link: Link,
) -> dict[Request, Sweep]:
    """The sweeps that a route's `own` sources have `taken` on it, each under its nearest point."""
    found: dict[Request, Sweep] = {}
    for bs, route, their_bs in own:
        view, theirs = views[bs], routes[route][their_bs]
        if link.bs_element != "isotropic" and not _alike(view.bs_az_deg, theirs.bs_az_deg):
            continue
        for (swept_bs, swept), sweep in taken[route].items():
            if swept_bs != their_bs:
                continue
            apart_m = norm(view.points - theirs.points[swept])
            point = int(apart_m.argmin())
            # Panels that are evenly spaced look the same after a turn by their spacing.
            turned = view.ue_az_deg[point], theirs.ue_az_deg[swept], 360 / link.ue_panels
            if apart_m[point] <= SAME_SPOT_M and (link.ue_element == "isotropic" or _alike(*turned)):
                found.setdefault((bs, point), Sweep(sweep.paths, theirs.points[swept]))
    return found


def _alike(first_deg: float, second_deg: float, period_deg: float = 360.0) -> bool:
    return bool((first_deg - second_deg + SAME_FACING_DEG) % period_deg <= 2 * SAME_FACING_DEG)

"""How much of what was traced is in line of sight, and how much in outage."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, groupby

import numpy as np

from beamtrail.errors import warn
from beamtrail.jobs.chunked import chunked
from beamtrail.radio.link import Link, best_snr_db
from beamtrail.radio.route import Route
from beamtrail.radio.shapes import Ints
from beamtrail.tracing.campaign import served

STATES = ("line of sight", "hidden but served", "outage")
IN_SIGHT, HIDDEN, OUTAGE = range(3)
NAMED = 3


def states(views: Sequence[Route]) -> Ints:
    """[M] each point's place in STATES, for the best of a route's BSs."""
    each = [
        np.where(served(view), np.where(view.line_of_sight, IN_SIGHT, HIDDEN), OUTAGE) for view in views
    ]
    return np.min(each, axis=0)


def strongest_bs(views: Sequence[Route]) -> Ints:
    """[M] the index of the BS with the highest SNR at each point. Sectors have 3GPP's pattern."""
    has_sectors = len({view.geometry.bs[:2].tobytes() for view in views}) < len(views)
    link = Link(bs_element="tr38901" if has_sectors else "isotropic", power_dbm=100)  # none is too weak
    return np.argmax([best_snr_db(view.paths, view.geometry.facing(link)) for view in views], axis=0)


def by_day(routes: Iterable[Route], days: int) -> Iterator[list[list[Route]]]:
    """What `trace_site` yields, for each route as [day][BS]."""
    for _, group in groupby(routes, lambda route: route.name):
        views = list(group)
        yield list(chunked(views, len(views) // days))


@dataclass
class Coverage:
    days: int = 1
    routes: int = 0
    points: Ints = field(default_factory=lambda: np.zeros(len(STATES), dtype=int))  # by state
    too_weak: int = 0  # points in outage that a path does reach
    unheard: list[str] = field(default_factory=list)  # routes wholly in outage

    def watch(self, routes: Iterable[Route]) -> Iterator[Route]:
        """The routes, counted as they pass."""
        for days in by_day(routes, self.days):
            found = np.concatenate([states(views) for views in days])
            no_path = np.concatenate(
                [np.all([view.paths.outage for view in views], axis=0) for views in days]
            )
            self.routes += 1
            self.points += np.bincount(found, minlength=len(STATES))
            self.too_weak += int((~no_path & (found == OUTAGE)).sum())
            self.unheard += [days[0][0].name] * bool((found == OUTAGE).all())
            yield from chain.from_iterable(days)

    def shares(self) -> str:
        total = int(self.points.sum())
        parts = [
            f"{state} {_percent(count, total)}" for state, count in zip(STATES, self.points, strict=True)
        ]
        weak = f" ({_percent(self.too_weak, total)} with paths too weak for the default link)"
        return f"Of {total:,} points: {', '.join(parts)}" + weak * bool(self.too_weak)

    def warn_of_outages(self, picture: str | None) -> None:
        advice = "check the BS's position, the heights and the buildings" + f" in {picture}" * bool(picture)
        if self.unheard:
            names = ", ".join(map(repr, self.unheard[:NAMED])) + " and more" * bool(self.unheard[NAMED:])
            warn(
                f"nothing is heard on {len(self.unheard)} of {self.routes} routes, whose every point is in "
                f"outage: {names}; {advice}"
            )
        elif 2 * self.points[OUTAGE] > self.points.sum():
            warn(f"most points are in outage; {advice}")


def _percent(count: int, total: int) -> str:
    """Never 0% for some, nor 100% for not all."""
    share = count / total
    return (
        f"{share:.0%}" if count in (0, total) or 0.01 <= share <= 0.99 else "<1%" if share < 0.5 else ">99%"
    )

"""What a drive asks of a radio, and the checks of its answers."""

from collections.abc import Sized
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from beamtrail.errors import BeamtrailError
from beamtrail.plan.settings import Settings
from beamtrail.radio.angles import norm
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.levels import check_paths
from beamtrail.radio.link import Link, skeleton
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Floats, Ints
from beamtrail.radio.sweeps import Sweep


class Radio(Protocol):
    """The terminal of one route. `point` never decreases."""

    def pilots(self, point: int, beams: Paths) -> ArrayLike:
        """The SNR [B] in dB on beams [B] in the world frame; NaN if it was lost, -inf if none was heard."""

    def sweep(self, point: int) -> Paths | None:
        """The paths [P] that a full sweep finds."""


@runtime_checkable
class Described(Protocol):
    """A radio that knows its own link, codebook and errors."""

    def describe(self, settings: Settings) -> tuple[Settings, Link]:
        """The settings with those filled in, and the link."""


@runtime_checkable
class Tallying(Protocol):
    """A radio that screens its own readings."""

    tally: tuple[int, int]  # the readings set aside so far, and the sweeps that named only their best beams


class Radios(Protocol):
    """The terminals of several routes, which are driven side by side."""

    def pilots(self, routes: Ints, points: Ints, beams: Paths) -> Floats:
        """The SNR [R, B] in dB on beams [R, B]; NaN in an empty slot and for a lost pilot."""

    def sweep(self, routes: Ints, points: Ints) -> Paths:
        """Skeletons [R, L]."""


def sweep_pilots(link: Link, settings: Settings) -> int:
    """The pilots that a sweep costs: one for each pair of the codebook's beams, or of the elements."""
    codebook = settings.codebook_for(link)
    bs, ue = codebook.shape if codebook else (link.bs_array.size, link.ue_array.size * link.ue_panels)
    return bs * ue


def checked_readings(answer: object, count: int, place: str) -> Floats:
    """The readings [count] that a radio gave, as numbers. `place` names them in an error."""
    try:
        snr = np.full(count, np.nan) if answer is None else np.atleast_1d(np.array(answer, dtype=float))
    except (TypeError, ValueError, OverflowError) as error:
        raise BeamtrailError(f"{place}: the readings must be numbers in dB: {error}") from error
    if snr.shape != (count,):
        raise BeamtrailError(
            f"{place}: {count} beam(s) need {count} reading(s), not the shape {list(snr.shape)}"
        )
    return snr


def checked_skeleton(
    answer: object, view: Geometry, point: int, link: Link, level_known: bool, place: str
) -> Paths:
    """The skeleton [L] of the paths [P], in any order, that a sweep gave. Nothing at all is an outage.

    Args:
        answer: the radio's.
        view: the route and the BS that was swept.
        point: where.
        link: the radios.
        level_known: whether the gains are true ones.
        place: names the sweep in an error.
    """
    paths = answer.paths if isinstance(answer, Sweep) else answer
    if paths is None or (isinstance(paths, Sized) and not len(paths)):
        paths = Paths.none(1)
    if not isinstance(paths, Paths) or paths.gain.ndim != 1:
        raise BeamtrailError(f"{place}: a sweep must give Paths of the shape [P], or None for an outage")
    paths = paths.take(np.flatnonzero(paths.valid)).astype(float)
    try:
        check_paths(paths, link if level_known else None, float(norm(view.points[point] - view.bs)))
    except BeamtrailError as error:
        raise BeamtrailError(f"{place}: {error}") from None
    ranked = paths.take(np.argsort(-paths.gain, kind="stable")).first(max(paths.slots, 1))
    return skeleton(ranked, view.facing(link)[point])

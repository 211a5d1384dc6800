"""Draw routes from tracks: one for each direction, branch and lane that they show."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import KDTree

from beamtrail.planning.motion import Ground
from beamtrail.radio.shapes import Bools, Floats, Ints
from beamtrail.survey.changes import runs
from beamtrail.survey.logs.tracks import (
    STEP_M,
    SmoothTrack,
    metres_along,
    resampled,
    rounded,
    tangents,
    unit,
)

REACH_M = 10.0  # a fix further from a route is not on it
HEADING_M = 8.0  # headings one radian apart count as this far apart
PIECE = 25  # points that are added at once: few enough that a second lap meets the first
LEAST_BRANCH = 10  # points; a shorter departure from a known route is taken for GPS error
TURN_POINTS = 6  # a turn by more than 135° between this many points before and after ends a route
LANE_M = 2.5  # the least distance between two lanes
LANE_SIGMAS = 5.0  # … and in standard deviations of the passes within a lane


@dataclass(frozen=True, eq=False)
class Course:
    """The line of a route on the ground, on which fixes are placed."""

    ground: Ground  # [M] m, in the order of travel
    reach_m: float = REACH_M

    @cached_property
    def along(self) -> Floats:
        """[M] m from the first point."""
        return metres_along(self.ground)

    @cached_property
    def way(self) -> Ground:
        """[M] the unit direction of travel."""
        return tangents(self.ground)

    def place(self, fixes: Ground, way: Ground) -> tuple[Bools, Ground]:
        """Which of the fixes [N] with headings [N] are on the course, and where.

        Returns:
            A mask [N], and for the fixes that it marks, metres along the course + 1j · metres to its left.
        """
        distance, points = self._tree.query(_with_heading(fixes, way), distance_upper_bound=self._reach_m)
        on = np.isfinite(distance)
        on[on] = (way[on] * self.way[points[on]].conj()).real > 0
        points = points[on]
        return on, self.along[points] + (fixes[on] - self.ground[points]) * self.way[points].conj()

    def point_at(self, along_m: Floats) -> Ints:
        """[...] the nearest point."""
        return np.searchsorted((self.along[1:] + self.along[:-1]) / 2, along_m)

    def between(self, low_m: float, high_m: float, step_m: float) -> "Course":
        """The stretch between two distances along, which may run straight on past the ends."""
        along = np.linspace(low_m, high_m, max(round((high_m - low_m) / step_m), 1) + 1)
        before = np.minimum(along, 0) * self.way[0]
        beyond = np.maximum(along - self.along[-1], 0) * self.way[-1]
        return Course(np.interp(along, self.along, self.ground) + before + beyond, self.reach_m)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(_with_heading(self.ground, self.way))

    @cached_property
    def _reach_m(self) -> float:
        return float(np.hypot(self.reach_m, np.diff(self.along).max(initial=0) / 2))


def draw_courses(tracks: Sequence[SmoothTrack], most: int) -> list[Course]:
    """A course for each direction and branch, in the order first driven.

    Each runs along the middle of the tracks that follow it, of which about `most` are looked at.
    """
    legs = [leg for track in tracks for leg in _legs(track.path)]
    courses: list[Course] = []
    for leg in sorted(legs, key=len, reverse=True):
        _add(leg, courses)
    legs = legs[:: 1 + len(legs) // most]
    centred = [_centred(course, legs) for course in courses]
    return [course for _, course in sorted(centred, key=lambda pair: pair[0])]


def lanes_of(aside_m: Floats) -> Ints:
    """[T] the lane of each pass, counted from the right, from how far to the left it ran [T].

    Passes are split at their widest gap if each side has two or more, and they stand well apart.
    """
    order = np.argsort(aside_m)
    lanes = np.zeros(len(aside_m), dtype=int)
    least = max(2, len(order) // 10)
    if len(order) < 2 * least:
        return lanes
    cut = least + int(np.diff(aside_m[order])[least - 1 : len(order) - least].argmax())
    right = order[:cut]
    left = order[cut:]
    lanes[right] = lanes_of(aside_m[right])
    lanes[left] = lanes_of(aside_m[left]) + lanes[right].max() + 1
    centres = np.array([np.median(aside_m[lanes == lane]) for lane in range(lanes.max() + 1)])
    spread = np.sqrt(((aside_m - centres[lanes]) ** 2).sum() / (len(lanes) - len(centres)))
    return lanes if np.diff(centres).min() > max(LANE_M, LANE_SIGMAS * spread) else np.zeros_like(lanes)


def _with_heading(ground: Ground, way: Ground) -> Floats:
    return np.column_stack([ground.real, ground.imag, HEADING_M * way.real, HEADING_M * way.imag])


def _legs(path: Ground) -> Iterator[Ground]:
    """A path, cut where it turns round."""
    points = np.arange(len(path))
    arriving = unit(path - path[np.maximum(points - TURN_POINTS, 0)])
    leaving = unit(path[np.minimum(points + TURN_POINTS, len(path) - 1)] - path)
    straight = (leaving * arriving.conj()).real
    turns = [start + int(straight[start:stop].argmin()) for start, stop in runs(straight < -0.7)]
    return (leg for leg in np.split(path, turns) if len(leg) > 1)


def _add(leg: Ground, courses: list[Course]) -> None:
    """Lengthen the courses, or add to them, until they cover a leg."""
    way = tangents(leg)
    handled = np.zeros(len(leg), dtype=bool)
    while True:
        owner = np.full(len(leg), -1)
        place = np.zeros(len(leg), dtype=complex)
        for index, course in reversed(list(enumerate(courses))):
            on, found = course.place(leg, way)
            within = (found.real > -STEP_M / 2) & (found.real < course.along[-1] + STEP_M / 2)
            owner[np.flatnonzero(on)[within]] = index
            place[np.flatnonzero(on)[within]] = found[within]
        if not (uncovered := runs((owner < 0) & ~handled)):
            return
        start, stop = uncovered[0]
        earlier = owner[start - 1] if start else -1
        later = owner[stop] if stop < len(leg) else -1
        if earlier >= 0 and place[start - 1].real > courses[earlier].along[-1] - 2 * STEP_M:
            stop = min(stop, start + PIECE)
            piece = leg[start:stop] - 1j * way[start:stop] * place[start - 1].imag
            courses[earlier] = Course(np.r_[courses[earlier].ground, piece])
        elif later >= 0 and place[stop].real < 2 * STEP_M:
            start = max(start, stop - PIECE)
            piece = leg[start:stop] - 1j * way[start:stop] * place[stop].imag
            courses[later] = Course(np.r_[piece, courses[later].ground])
        elif stop - start >= min(LEAST_BRANCH, len(leg)):
            stop = min(stop, start + PIECE)
            courses.append(Course(leg[start:stop]))
        handled[start:stop] = True


def _centred(course: Course, legs: Sequence[Ground]) -> tuple[int, Course]:
    """The first leg that follows a course, and the course moved to the mean of all that do."""
    course = Course(rounded(resampled(course.ground, STEP_M), 1.0))
    totals = np.zeros(len(course.ground))
    counts = np.zeros(len(course.ground))
    first = len(legs)
    for index, leg in enumerate(legs):
        _, found = course.place(leg, tangents(leg))
        points = course.point_at(found.real)
        totals += np.bincount(points, found.imag, len(totals))
        counts += np.bincount(points, minlength=len(counts))
        if 2 * len(found) > min(len(leg), len(counts)):
            first = min(first, index)
    aside = gaussian_filter1d(totals, 2.0) / np.maximum(gaussian_filter1d(counts, 2.0), 1e-9)
    return first, Course(rounded(course.ground + 1j * course.way * aside, 1.0))

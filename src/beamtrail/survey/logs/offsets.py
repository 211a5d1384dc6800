"""Each pass's GPS offset along the route, and the lag that all passes share.

On a route that turns, a steady offset shows in how far a pass runs to the side of each leg. What is left is
found by sliding the pass along the route until its best beams fit those of the other passes.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.ndimage import gaussian_filter1d

from beamtrail.plan.lookup.lookup import GPS_SIGMA_M
from beamtrail.radio.shapes import Floats, Ints
from beamtrail.survey.logs.drawing import Course
from beamtrail.survey.logs.neighbours import FAR_DB, Neighbours
from beamtrail.survey.logs.reports import Reports

BIN_M = 0.5
MOST_SHIFT_M = 20.0
BLUR_M = 0.75  # of the other passes' beams, to bridge their reports
UNLIKE = 0.1  # the likeness of two beams that have nothing in common: either may be blocked
INDEPENDENT_M = 4.0  # reports this far apart count as separate evidence
MOST_REPORTS = 300  # of one pass that are fitted
ROUNDS = 3
FEW_PASSES = 12  # up to here a pass is compared with the others alone; beyond, its own share is slight
MOST_CELLS = 30_000_000  # bins times beams
PRIOR_PASSES = 1.0  # what the usual GPS error counts for, against the spread of the passes
USUAL_OFFSET_M, OFFSET_FACTOR = 1.0, 2.5  # from differential GPS to a phone's, before any pass is seen
ROUTE_FACTOR = 1.5  # by which one route's offsets may differ from the others'
LAG_SIGMA_S = 1.0  # of lags, before any pass is seen
LAG_SIGNIFICANCE = 2.5  # standard deviations
ONCOMING_SHIFT_M, ONCOMING_SIGMA_M = 60.0, 20.0  # the most and the usual shift between the two directions
ONCOMING_AGREEMENT = 0.5
STRETCHES = 1.12 ** np.arange(-4, 5) - 1
LANE_KEEPING_M, LANE_KEEPING_OVER_M = 0.7, 20.0  # a driver drifts this far, anew over this distance


@dataclass(frozen=True, eq=False)
class Offsets:
    """Of the R reports of T passes."""

    metres: Floats  # [R] to add to a report's distance along
    agreement: Floats  # [T] from 0 to 1: how like the other passes' beams a pass's then are; NaN if alone


def fit_offsets(reports: Reports, course: Course, neighbours: Neighbours) -> Offsets:
    """The offsets that bring the passes together. Their mean is 0."""
    seen = _from_corners(reports, course)
    shifts = np.zeros(reports.passes, dtype=int)
    agreement = np.full(reports.passes, np.nan)
    matcher = _Matcher(reports.moved(seen), neighbours, MOST_SHIFT_M, GPS_SIGMA_M)
    every = np.arange(reports.passes)
    for _ in range(ROUNDS if reports.passes > 1 else 0):
        shared = None if reports.passes <= FEW_PASSES else matcher.likeness(shifts, every)
        for passing in range(reports.passes):
            likeness = matcher.likeness(shifts, every[every != passing]) if shared is None else shared
            shifts[passing], agreement[passing] = matcher.best_shift(passing, likeness)
        shifts = np.clip(shifts - round(np.median(shifts)), -matcher.reach, matcher.reach)
    shifts_m = BIN_M * shifts
    bounded = np.clip(shifts_m, *np.quantile(shifts_m, [0.1, 0.9], method="nearest"))
    return Offsets(seen + (shifts_m - bounded.mean())[reports.passing], agreement)


def fit_oncoming(own: Reports, oncoming: Reports, neighbours: Neighbours) -> tuple[Reports, Floats] | None:
    """Those of the passes in the other direction whose beams fit a route's own, moved to where they do,
    and by how many metres [T]. None if no pass fits.

    A lane further from the BS crosses its beams more slowly, so the passes are stretched too.
    """
    middle_m = oncoming.mean_by_pass(oncoming.along_m)
    from_middle_m = oncoming.along_m - middle_m[oncoming.passing]
    stretched = [oncoming.moved(stretch * from_middle_m) for stretch in STRETCHES]
    matcher = _Matcher(Reports.join([own, *stretched]), neighbours, ONCOMING_SHIFT_M, ONCOMING_SIGMA_M)
    likeness = matcher.likeness(np.zeros(own.passes, dtype=int), np.arange(own.passes))
    passes = own.passes + np.arange(len(STRETCHES) * oncoming.passes)
    fits = np.nan_to_num([matcher.best_shift(passing, likeness) for passing in passes.tolist()])
    shifts_m, agreement = (fits * (BIN_M, 1)).T.reshape(2, len(STRETCHES), -1)
    best = (agreement - 0.1 * np.abs(STRETCHES)[:, None]).argmax(axis=0), np.arange(oncoming.passes)
    moved = oncoming.moved(
        shifts_m[best][oncoming.passing] + STRETCHES[best[0]][oncoming.passing] * from_middle_m
    )
    alike = agreement[best] > ONCOMING_AGREEMENT
    return (moved.of_passes(alike), shifts_m[best][alike]) if alike.any() else None


def spreads_m(routes: Sequence[tuple[Reports, Offsets]]) -> list[float]:
    """For each route, the standard deviation of the offset of a pass to come.

    A route with few passes leans on the others, since they share the GPS.
    """
    squares = [reports.mean_by_pass(offsets.metres**2) for reports, offsets in routes]
    shared = _likely_m(squares, USUAL_OFFSET_M, OFFSET_FACTOR)
    return [_likely_m([own], shared, ROUTE_FACTOR) * (1 + 1 / len(own)) ** 0.5 for own in squares]


def _likely_m(squares: Sequence[Floats], usual_m: float, factor: float) -> float:
    """The posterior geometric mean of the scale of offsets, from their squares [T] on each route.

    The prior is log-normal, and the offsets follow Student's t, so that one wild pass blurs no plan.
    """
    steps = np.linspace(-3, 3, 61)
    scale_m = usual_m * factor**steps
    log_weight = -(steps**2) / 2
    for own in squares:
        ratios = (own[:, None] + (BIN_M / 2) ** 2) / scale_m**2
        log_weight -= (len(own) - 1) * np.log(scale_m) + (len(own) > 1) * 2.5 * np.log1p(ratios / 4).sum(0)
    weight = np.exp(log_weight - log_weight.max())
    return float(np.exp(weight @ np.log(scale_m) / weight.sum()))


def fit_lag_s(
    routes: Sequence[tuple[Reports, Offsets]], meetings: Sequence[tuple[Reports, Reports, Floats]]
) -> float:
    """By how long fixes are late; 0 unless the passes show it.

    With a lag, faster passes lie further behind, and the two directions see one beam at different places.

    Args:
        routes: each route's reports and offsets.
        meetings: some routes' reports, each with what `fit_oncoming` gives for it.
    """
    speeds = [reports.mean_by_pass(reports.speed) for reports, _ in routes]
    shifts = [reports.mean_by_pass(offsets.metres) for reports, offsets in routes]
    speed = np.concatenate([own - own.mean() for own in speeds])
    shift = np.concatenate([own - own.mean() for own in shifts])
    left = shift - speed * (speed @ shift) / (speed @ speed + 1e-9)
    freedom = max(len(speed) - len(routes) - 1, 0)
    variance = (left @ left + PRIOR_PASSES * GPS_SIGMA_M**2) / (freedom + PRIOR_PASSES)
    precision = speed @ speed / variance + 1 / LAG_SIGMA_S**2
    pull = speed @ shift / variance
    for own, oncoming, shifts_m in meetings:
        closing = float(np.median(own.speed) + np.median(oncoming.speed))
        # From another lane the BS is seen at another angle, which moves the beams too.
        variance = len(meetings) * (2 * GPS_SIGMA_M**2 + float(np.median(oncoming.aside_m)) ** 2 / 2)
        precision += closing**2 / variance
        pull -= closing * float(np.median(shifts_m)) / variance
    return float(pull / precision) if pull**2 / precision > LAG_SIGNIFICANCE**2 else 0.0


class _Matcher:
    """Slides passes over a table of how like each beam is to those that were best in each bin."""

    def __init__(self, reports: Reports, neighbours: Neighbours, most_m: float, sigma_m: float) -> None:
        self.reach = round(most_m / BIN_M)
        bins = np.round((reports.along_m - reports.along_m.min()) / BIN_M).astype(np.int32) + self.reach
        self._length = int(bins.max()) + self.reach + 1
        self._shifts = np.arange(-self.reach, self.reach + 1)
        self._log_prior = -2 * np.log1p((self._shifts * BIN_M / sigma_m) ** 2 / 3)  # Student's t
        counts = np.bincount(reports.beam[:, 0], minlength=neighbours.nearness_db.shape[0])
        common = np.argsort(-counts)[: min(np.count_nonzero(counts), MOST_CELLS // self._length)]
        column = np.full(len(counts), -1)
        column[common] = np.arange(len(common))
        self._alike = neighbours.nearness_db[common][:, common]
        self._alike.data = 10 ** ((self._alike.data - FAR_DB) / 10)
        rows = [np.arange(own.start, own.stop) for own in reports.rows]
        rows = [own[column[reports.beam[own, 0]] >= 0] for own in rows]
        # One report for each bin, so that a stop counts no more than any other place.
        rows = [own[np.unique(bins[own], return_index=True)[1]] for own in rows]
        self._bins = [bins[own] for own in rows]
        self._beams = [column[reports.beam[own, 0]] for own in rows]

    def likeness(self, shifts: Ints, used: Ints) -> tuple[Floats, Floats]:
        """The table [bins, beams] of some passes, and from 0 to 1 how well each bin [bins] is known."""
        bins = np.concatenate([self._bins[passing] + shifts[passing] for passing in used])
        beams = np.concatenate([self._beams[passing] for passing in used])
        shape = (self._length, self._alike.shape[0])
        counts = sparse.csr_array((np.ones(len(bins), dtype=np.float32), (bins, beams)), shape)
        gap = np.median(np.concatenate([[1], *(np.diff(self._bins[passing]) for passing in used[:50])]))
        blur = np.hypot(BLUR_M / BIN_M, gap / len(used) / 2)
        total = gaussian_filter1d(counts.sum(axis=1), blur)
        table = gaussian_filter1d((counts @ self._alike).toarray(), blur, axis=0)
        table /= np.maximum(total, 1e-9)[:, None]
        return table, np.minimum(total * blur * 5, 1)

    def best_shift(self, passing: int, likeness: tuple[Floats, Floats]) -> tuple[int, float]:
        """In bins, and the mean likeness of the pass's beams there."""
        table, known = likeness
        stride = 1 + len(self._bins[passing]) // MOST_REPORTS
        own = self._bins[passing][::stride]
        bins = own + self._shifts[:, None]
        weight = known[bins]
        if not weight.any():
            return 0, np.nan
        alike = table[bins, self._beams[passing][::stride]]
        fit = np.log(UNLIKE + alike)
        # Where no other pass has been, a report neither fits nor misfits.
        neutral = (fit * weight).sum(axis=1) / (weight.sum(axis=1) + 1e-9)
        neutral = neutral[weight.sum(axis=1) >= weight.sum(axis=1).max() / 2].max() - np.log(2)
        evidence = min(1, (np.ptp(own) * BIN_M / INDEPENDENT_M + 1) / len(own))
        best = int((evidence * ((fit - neutral) * weight).sum(axis=1) + self._log_prior).argmax())
        overlap = weight[best].sum()
        return int(self._shifts[best]), alike[best] @ weight[best] / overlap if overlap > 3 else np.nan


def _from_corners(reports: Reports, course: Course) -> Floats:
    """[R] what a steady offset adds along the route, from
    `aside = lane + offset · normal` for each pass."""
    metres = np.zeros(len(reports), dtype=np.float32)
    for rows in reports.rows:
        way = course.way[course.point_at(reports.along_m[rows])]
        design = np.column_stack([-way.imag, way.real, np.ones(len(way))])
        weight = np.ptp(reports.along_m[rows]) / LANE_KEEPING_OVER_M / len(way) / LANE_KEEPING_M**2
        normal = weight * design.T @ design + np.eye(3) / GPS_SIGMA_M**2
        east, north, _ = np.linalg.solve(normal, weight * design.T @ reports.aside_m[rows])
        metres[rows] = -(east * way.real + north * way.imag)
    points = course.point_at(reports.along_m)
    shared = np.bincount(points, metres) / np.maximum(np.bincount(points), 1)
    return metres - shared[points].astype(np.float32)

"""The paper's figures for K, and tests of its two claims."""

import numpy as np

from beamtrail.evaluation.metrics.statistics import ROUTES_TO_BE_SURE, sure_sign
from beamtrail.evaluation.report.cells import Cell, Cells, ReportTable
from beamtrail.evaluation.runner.results import Results
from beamtrail.evaluation.runner.trials import OURS
from beamtrail.evaluation.shared.spacing import length_m
from beamtrail.plan.intervals import pooled
from beamtrail.radio.angles import norm
from beamtrail.radio.shapes import Floats, Ints

PAPER_SWEEPS = {10: 2.478, 20: 4.78, 30: 7.84, 50: 13.12, 80: 22.98}  # by route length in metres
LENGTH_CLASSES = np.array([2, 5, *PAPER_SWEEPS, 150, 300, 1000, 3000, 10_000])
CLAIMS = {
    "Regions are smaller near the BS": "metres of region: a route's nearest third, and furthest",
    "Large regions suffer less from GPS error": "dB added: regions, and 2 m bins",
    "… enough to lose less in all": "dB lost with GPS error: regions, and 2 m bins",
}
FINDINGS = {-1: "holds", 0: "undecided", 1: "fails"}


def by_length(results: Results, routes: Ints) -> dict[float, Ints]:
    """Routes of about the same length, by their mean length in metres, rising."""
    lengths = np.array([length_m(results.routes[number]) for number in routes])
    classes = np.abs(np.log(np.maximum(lengths, 1)[:, None] / LENGTH_CLASSES)).argmin(axis=1)
    return {float(lengths[classes == c].mean().round()): routes[classes == c] for c in np.unique(classes)}


def claims(results: Results) -> ReportTable:
    """Each claim is that the first of two figures is the smaller. For the first preset, on all routes."""
    rows: list[Cells] = []
    for layout, routes in results.by_layout(results.evaluated).items():
        (own, own_gps), (bins, bins_gps) = (
            [results.draws((results.first, name), routes, at)["mean_loss_db"] for at in ("exact", "gps")]
            for name in (OURS, "bins")
        )
        near, far = _region_lengths(results, routes)
        figures = (near, far), (own_gps - own, bins_gps - bins), (own_gps, bins_gps)
        for claim, (first, second) in zip(CLAIMS.items(), figures, strict=True):
            finding = (
                FINDINGS[sure_sign(first - second)]
                if len(routes) >= ROUTES_TO_BE_SURE
                else "too few routes"
            )
            rows.append(
                [*claim, layout, Cell.of(first), Cell.of(second), Cell.of(first - second, "+z.2f"), finding]
            )
    header = ["Claim", "Figures", "Layout", "First", "Second", "Difference", "Finding"]
    return ReportTable(
        "claims", f"The paper's claims, for preset {results.first} on all routes", header, rows
    )


def _region_lengths(results: Results, routes: Ints) -> Floats:
    """Draws [2, ...] of the length of a point's region, near to and far from the BS."""
    scores = results.scores[results.first, OURS].only(routes)
    found = []
    for number, opens in zip(
        routes, np.split(scores.opens_region, scores.sizes.cumsum()[:-1]), strict=True
    ):
        route = results.routes[number]
        region = opens.cumsum()
        metres = np.bincount(region)[region] * length_m(route) / len(route)
        ranked = metres[np.argsort(norm(route.geometry.points - route.geometry.bs))]
        third = max(len(route) // 3, 1)
        found.append([ranked[:third].mean(), ranked[-third:].mean()])
    return pooled(np.array(found), np.ones(len(found)), results.study.seed)

"""Draw the README's picture: one drive down a street in Paris, among parked vehicles and trees.

    python scripts/draw_idea.py [ROUTE_NUMBER [OUT]]

It needs the `trace` extra, to place the clutter again that the route was traced with.
"""

import sys
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

import beamtrail
from beamtrail.files import shipped
from beamtrail.io.maps.outlines import Outlines, draw_areas
from beamtrail.plan.describing import counted
from beamtrail.plan.pictures import add_legend, save_picture
from beamtrail.plan.scoring import score_beams, score_route
from beamtrail.radio.angles import angle_between_deg, unit
from beamtrail.tracing.campaign import clutter_of
from beamtrail.tracing.sampling import Sampling
from beamtrail.tracing.site import Deployment

DIRECT, INDIRECT, SWEEP = "#0072b2", "#e69f00", "#c1121f"
BEAM_M = 5.0

number = int(sys.argv[1]) if sys.argv[1:] else 247  # chosen for its clear view of two shadows
out = sys.argv[2] if sys.argv[2:] else "docs/images/idea.png"
route = beamtrail.load_routes(shipped("data/test/etoile-hard.npz"))[number]
whole = beamtrail.partition([route], preset="drive")
plan, geometry, swept = whole.routes[0], route.geometry, list(whole.routes[0].measured)
outcome = score_route(plan, [route], whole.link, whole.settings)
# As in data/remake.sh.
site = Deployment("etoile", 300, sampling=Sampling(lengths_m=(40,), hard=True, clutter=1, seed=2))
clutter = [[np.vstack([thing.outline, thing.outline[0]])] for thing in clutter_of(site, geometry)]
city = Outlines.of(None, "etoile")

travel = unit(geometry.points[-1, :2] - geometry.points[0, :2])


def turned(positions):
    """Positions [..., 2 or 3] m as [..., 2] along the street and across it."""
    return (np.asarray(positions)[..., :2] - geometry.points[0, :2]) @ np.array(
        [travel, travel[::-1] * [-1, 1]]
    ).T


figure = Figure(figsize=(11, 5.4), layout="constrained")
street, levels = figure.subplots(1, 2, width_ratios=(7, 4))
for outlines, label, fill, edge in (
    (city.buildings, "buildings", "#e4e4e4", "#aaa"),
    (clutter, "simulated vehicles and trees", "#cfe3c5", "#8db37d"),
):
    areas = [[turned(ring) for ring in outline] for outline in outlines]
    draw_areas(street, areas, label, facecolor=fill, edgecolor=edge)

points, bs, beams = turned(geometry.points), turned(geometry.bs), plan.offered()
best = beams.take(outcome.snr_db.argmax(axis=1)[:, None])[:, 0]
direct = angle_between_deg(best.aoa, unit(geometry.bs - geometry.points)) < 10
direct &= angle_between_deg(best.aod, unit(geometry.points - geometry.bs)) < 5
for own, colour, label in (
    (direct, DIRECT, "beam straight at the BS"),
    (~direct, INDIRECT, "beam via a wall or an edge"),
):
    own = own & outcome.served
    for ends, pointing in (
        (geometry.points[own], best.aoa[own]),
        (geometry.bs + 0 * best.aod[own], best.aod[own]),
    ):
        tips = turned(ends[:, :2] + BEAM_M * unit(pointing[:, :2]))
        rays = np.stack([turned(ends), tips, tips * np.nan], axis=1).reshape(-1, 2)
        street.plot(*rays.T, color=colour, linewidth=1.5, label=label)
street.scatter(*points.T, s=14, c="black", zorder=3, label="a few pilots")
ring = {"s": 190, "facecolors": "none", "edgecolors": SWEEP, "linewidths": 2.2, "zorder": 4}
street.scatter(*points[swept].T, label="a full sweep", **ring)
street.scatter(*bs, marker="^", s=190, c="black", edgecolors="white", zorder=5)
street.annotate("base station (BS)", tuple(bs), (4, -20), textcoords="offset points")
street.annotate("start →", tuple(points[0]), (-8, -3), textcoords="offset points", ha="right")
everything = np.vstack([points, bs])
street.update_datalim([everything.min(axis=0) - 6, everything.max(axis=0) + 6])
street.set_aspect("equal", adjustable="datalim")
street.set(xticks=[], yticks=[])
street.set_title(f"A street in Paris, driven once: {counted(len(swept), 'sweep')}", loc="left")
street.text(0.01, 0.012, city.credit, fontsize=7, transform=street.transAxes)

full = np.where(outcome.served, outcome.best_snr_db, np.nan)
levels.plot(geometry.along, full, color="#aaa", linewidth=5, label=f"sweeping all {len(route)} points")
straight = unit(geometry.points - geometry.bs)[:, None]
aimed = replace(beams.first(1), aod=straight, aoa=-straight)
naive = score_beams(aimed, route.paths, geometry.facing(whole.link), whole.settings)
levels.plot(geometry.along, full - naive.loss_db, ":", color=DIRECT, label="always aiming at the BS")
levels.plot(geometry.along, full - outcome.loss_db, color="black", linewidth=1.3, label="the stored beams")
levels.scatter(geometry.along[swept], (full - outcome.loss_db)[swept], **ring)
levels.set(xlabel="along the route (m)", ylabel="SNR (dB)")
levels.set_title(f"The stored beams lose {np.nanmean(outcome.loss_db):.2f} dB", loc="left")
levels.spines[["top", "right"]].set_visible(False)
add_legend(figure, 3)
save_picture(figure, out, dpi=120)

from dataclasses import replace

import numpy as np
import pytest
from builders import open_street, traced
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from plan.plans import two_cells

from beamtrail import BeamtrailError, Plan, draw_plan, partition
from beamtrail.io.maps.outlines import Outlines
from beamtrail.plan.pictures import plan_figure


def lines(figure):
    return {line.get_label(): line for axes in figure.axes for line in axes.lines}


def has_buildings(figure):
    return any(isinstance(artist, PathPatch) for artist in figure.axes[0].get_children())


def test_the_shipped_buildings_are_what_hides_the_demo_from_its_bs():
    walls = [Path(ring) for building in Outlines.of(None, "etoile").buildings for ring in building]
    agree = []
    for route in traced():
        for point, seen in list(zip(route.geometry.points, route.line_of_sight, strict=True))[::4]:
            sight = Path([point[:2], route.geometry.bs[:2]])
            agree.append(seen != any(wall.intersects_path(sight, filled=False) for wall in walls))
    assert np.mean(agree) > 0.95


def test_the_demo_shows_its_buildings_their_credit_and_the_stated_risk():
    routes = traced()[:1]
    plan = partition(routes, preset="recommended")
    figure = plan_figure(plan, routes)
    assert has_buildings(figure) and "OpenStreetMap" in figure.get_supxlabel()
    assert lines(figure)["stated risk"].get_ydata() == pytest.approx(plan.routes[0].risk)
    for scene in ("elsewhere", "../outlines/etoile"):
        figure = plan_figure(plan, [replace(routes[0], scene=scene)])
        assert not has_buildings(figure) and not figure.get_supxlabel()


def test_a_drive_with_no_sweep_and_no_traces_shows_what_it_heard(tmp_path):
    plan = partition([open_street()], preset="drive")
    (route,) = plan.routes
    regions = tuple(replace(region, reference=None) for region in route.regions)
    plan = replace(plan, routes=[replace(route, measured=(), regions=regions)])
    figure = plan_figure(plan, [])
    assert f"no sweep, {route.pilots} pilots" in figure.axes[0].get_title(loc="left")
    assert lines(figure)["heard"].get_ydata() == pytest.approx(route.heard_db, nan_ok=True)
    draw_plan(plan, [], tmp_path / "plan.svg")
    assert "<svg" in (tmp_path / "plan.svg").read_text(encoding="utf-8")
    with pytest.raises(BeamtrailError, match="no routes"):
        draw_plan(replace(plan, routes=()), [], tmp_path / "empty.png")


def test_a_line_shows_its_bss_handovers_and_backups():
    figure = plan_figure(Plan([two_cells()]), [])
    assert lines(figure)["handover"].get_xydata().tolist() == [[19.5, 0]]
    assert {"west", "east"} <= {text.get_text() for text in figure.axes[0].texts}
    (strip,) = [own for own in figure.axes[1].collections if own.get_label() == "backup BS"]
    assert min(path.vertices[:, 0].min() for path in strip.get_paths()) == 19.5

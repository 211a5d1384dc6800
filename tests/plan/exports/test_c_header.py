"""The header is compiled, and its answers are held against `Lookup`'s."""

import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from plan.plans import hairpin, pointwise, straight, two_cells, wander

from beamtrail.io.maps import MapFrame
from beamtrail.plan.exports.formats import export_plan
from beamtrail.plan.lookup.lookup import Lookup
from beamtrail.plan.plan import BaseStation, Beam, GpsCorrection, Plan, Region

STRICT = [
    "-std=c99",
    "-pedantic",
    "-Wall",
    "-Wextra",
    "-Wconversion",
    "-Wshadow",
    "-Wdouble-promotion",
    "-Werror",
]
# For each line "route lat lon": the region, the held region, and x and y.
DRIVE = r"""
int route; double lat, lon, x, y; line_7_hold_t hold = {0, 0, 0, 0};
while (scanf("%d %lf %lf", &route, &lat, &lon) == 3) {
    line_7_to_local(lat, lon, &x, &y);
    printf("%d %d %.6f %.6f\n", (int)line_7_region(&line_7_routes[route], x, y),
           route ? 0 : (int)line_7_region_held(line_7_routes, &hold, x, y), x, y);
}
"""


@pytest.fixture
def compiled(tmp_path):
    if not shutil.which("cc"):
        pytest.skip("needs a C compiler")

    def run(plan, body, given=""):
        export_plan(plan, tmp_path / "Line 7.h")
        (tmp_path / "main.c").write_text(
            f'#include <math.h>\n#include <stdio.h>\n#include "Line 7.h"\nint main(void) {{{body}}}\n'
        )
        subprocess.run(["cc", *STRICT, "main.c", "-o", "main"], cwd=tmp_path, check=True)
        return subprocess.run(
            [tmp_path / "main"], input=given.encode(), capture_output=True, check=True
        ).stdout

    return run


def driven(compiled, plan, route_of, fixes):
    degrees = MapFrame.from_json(plan.map_frame).to_lat_lon(fixes)
    lines = (f"{route} {lat:.12f} {lon:.12f}" for route, (lat, lon) in zip(route_of, degrees, strict=True))
    return np.array(compiled(plan, DRIVE, "\n".join(lines)).split(), dtype=float).reshape(-1, 4)


@pytest.mark.parametrize("frame", [MapFrame(59.3, 18.1), MapFrame(-17, 180)])
def test_it_gives_the_region_of_lookup(compiled, frame):
    rng = np.random.default_rng(0)
    grounds = [wander(1500, rng), hairpin(), straight(1), straight(4) * 100, straight(70)]
    routes = [pointwise(ground, str(index)) for index, ground in enumerate(grounds)]
    routes[-1] = replace(routes[-1], gps=GpsCorrection(0.4, (0.5, -1.0), 8.0, 2.0))
    plan = Plan(routes, map_frame=frame.to_json())
    route_of = np.repeat(range(len(routes)), 2000)
    fixes = np.concatenate([own[rng.integers(len(own), size=2000)] for own in grounds])
    fixes = fixes + rng.normal(0, 7, fixes.shape) * np.where(route_of[:, None] == 3, [5, 1], 1)
    found = driven(compiled, plan, route_of, fixes)
    wanted = Lookup(plan).regions(fixes, route_of.astype(str))
    assert np.abs(found[:, 2:] - fixes).max() < 1e-3
    assert 0.1 < (wanted < 0).mean() < 0.5
    assert (found[:, 0] == wanted).mean() >= 0.999


def test_a_stop_at_a_boundary_brings_one_handover(compiled):
    along = np.r_[np.arange(10, 20), np.random.default_rng(0).normal(19.5, 1, 100), np.arange(20, 5, -1)]
    plan = Plan([two_cells()], map_frame=MapFrame(48, 11).to_json())
    plain, held = driven(compiled, plan, [0] * len(along), np.c_[along, 0 * along]).T[:2] >= 20
    assert np.diff(plain).sum() > 20
    assert (np.diff(held[:110]).sum(), held[-1]) == (1, False)


def test_it_holds_beams_backups_and_any_name_as_text(compiled):
    name = '*/ "x" \\ ??/ %s é\n#error {{ 1 }}'
    bare = replace(
        pointwise(straight(2), name),
        regions=(Region(0, 0, None, ()), Region(1, 1, None, (Beam.numbered(61),))),
        base_stations=(BaseStation(None, None, name),),
    )
    body = r"""
    const line_7_route_t *bare = &line_7_routes[1], *road = line_7_route_named("road");
    const line_7_offer_t *backup = &road->regions[line_7_region(road, 30, 1)].backup;
    printf("%s|%s|%d|", bare->name, bare->stations[0].name,
           (int)bare->regions[1].serving.beams[0].bs_index);
    printf("%s|%d|%.1f|", road->stations[backup->bs].name, (int)backup->beam_count,
           (double)backup->beams[0].aod_az_deg);
    printf("%d|%d", line_7_route_named("roa") == 0, (int)line_7_region(road, (double)NAN, 0));
    """
    printed = compiled(Plan([two_cells(), bare]), body).decode()
    assert printed.split("|") == [name, name, "61", "west", "1", "77.5", "1", "-1"]

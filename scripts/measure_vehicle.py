"""The figures of docs/vehicle.md: `needs_survey`, backups and the C look-up."""

import subprocess
import tempfile
import warnings
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from beamtrail import (
    Aligner,
    Beam,
    Geometry,
    Lookup,
    Plan,
    Region,
    RoutePlan,
    export_plan,
    load_routes,
    partition,
    score,
)
from beamtrail.files import shipped
from beamtrail.plan.plan import to_beams, to_paths
from beamtrail.radio.link import OUTAGE_SNR_DB, clipped_loss_db, mean_snr_db
from beamtrail.radio.route import by_name

TRIPS = 30
FIXES = 200_000
TIMED = r"""
#include <stdio.h>
#include <time.h>
#include "plan.h"
static double fixes[FIXES][2];
static int32_t found[FIXES];
int main(void) {
    if (fread(fixes, sizeof fixes, 1, stdin) != 1) return 1;
    clock_t start = clock();
    for (int i = 0; i < FIXES; i++) found[i] = plan_region(plan_routes, fixes[i][0], fixes[i][1]);
    fprintf(stderr, "%.2f", 1e6 * (clock() - start) / CLOCKS_PER_SEC / FIXES);
    return fwrite(found, sizeof found, 1, stdout) != 1;
}
"""


class Street:
    """One route on one day, heard through pilots with 1 dB of noise."""

    def __init__(self, views, link):
        self._views = {view.geometry.bs_name: view for view in views}
        self._link = link
        self._rng = np.random.default_rng(0)
        self.snr_db = cache(self._snr_db)

    def _snr_db(self, bs, beam):
        view = self._views[bs.name]
        return mean_snr_db(to_paths([[beam]]), view.paths, view.geometry.facing(self._link))[:, 0]

    def align(self, aligner, match, point, with_backup):
        """The true SNR of the beam that the aligner ends on, and whether it swept."""

        def pilot(bs):
            return lambda beam: max(self.snr_db(bs, beam)[point], OUTAGE_SNR_DB) + self._rng.normal()

        def sweep():
            (beams,) = to_beams(self._views[match.bs.name].paths[[point]].first(self._link.paths))
            levels = [(beam, self.snr_db(match.bs, beam)[point]) for beam in beams]
            return max(levels, key=lambda pair: pair[1], default=None)

        backup = pilot(match.backup.bs) if with_backup and match.backup else None
        found = aligner.align(match, pilot(match.bs), sweep, backup)
        return self.snr_db(found.bs, found.beam)[point] if found.beam else -np.inf, found.swept


def days_in(folder):
    return [load_routes(file) for file in sorted(shipped(folder).glob("day-*"))]


def trips(days, variants, count):
    """A drive on the first day, and trips on the others. Gives their score, and what each variant did."""
    first, *later = days
    plan = partition(first, preset="drive")
    later_score = score(plan, [route for day in later for route in day])
    lookup = Lookup(plan)
    aligners = {name: Aligner() for name in variants}
    frames = {name: [] for name in variants}
    for scored, *own_days in zip(later_score.routes, *map(by_name, later), strict=True):
        streets = [Street(views, plan.link) for views in own_days]
        matches = [lookup.match(region, scored.plan.route) for region in scored.plan.region_of_points()]
        for day in np.arange(count or len(later)) % len(later):
            for name, (with_levels, with_backup) in variants.items():
                aligners[name].restart()
                for point, match in enumerate(matches):
                    match = match if with_levels else replace(match, expected_db=None)
                    found = streets[day].align(aligners[name], match, point, with_backup)
                    frames[name].append(
                        (np.nan_to_num(scored.best_snr_db[day, point], nan=-np.inf), *found)
                    )
    return later_score, score(plan, first), aligners, frames


def stale_regions(days):
    variants = {"sweeps alone": (False, False), "with the plan's levels": (True, False)}
    later, same_day, aligners, _ = trips(days, variants, TRIPS)
    kinds = {"stale and weaker": set(), "stale but no weaker": set(), "good": set()}
    for row, before in zip(later.table(), same_day.table(), strict=True):
        if row["points"] and row["violated"] >= 0.5:
            weaker = before["points"] and row["snr_db"] < before["snr_db"] - 3
            kinds["stale and weaker" if weaker else "stale but no weaker"].add(
                (row["route"], row["region"])
            )
        elif row["points"] and row["loss_db"] < 1:
            kinds["good"].add((row["route"], row["region"]))
    for name, aligner in aligners.items():
        flagged = set(aligner.needs_survey())
        print(name, *(f"| {kind}: {len(own & flagged)} of {len(own)}" for kind, own in kinds.items()))


def backups(days):
    later, _, _, frames = trips(days, {"no backup": (True, False), "backup": (True, True)}, None)
    print(f"stored beams alone: {later.loss_db:.2f} dB")
    for name, own in frames.items():
        best_db, snr_db, swept = np.transpose(own)
        print(f"{name}: {np.nanmean(clipped_loss_db(best_db, snr_db)):.2f} dB, {swept.mean():.2%} swept")


def c_lookup(length_m, spacing_m):
    rng = np.random.default_rng(0)
    count = round(length_m / spacing_m)
    ground = np.cumsum(spacing_m * np.exp(1j * np.cumsum(rng.normal(0, 0.05 * spacing_m**0.5, count))))
    points = np.c_[ground.real, ground.imag, np.ones(count)]
    regions = [Region(point, point, None, (Beam.numbered(0),)) for point in range(count)]
    plan = Plan([RoutePlan.of(Geometry.of("line", points, [0, 9, 6]), [], regions)])
    fixes = points[rng.integers(count, size=FIXES), :2] + rng.normal(0, 2.04, (FIXES, 2))
    with tempfile.TemporaryDirectory() as folder:
        export_plan(plan, Path(folder, "plan.h"))
        Path(folder, "main.c").write_text(TIMED)
        subprocess.run(["cc", "-O2", f"-DFIXES={FIXES}", "main.c", "-o", "main"], cwd=folder, check=True)
        done = subprocess.run(
            [Path(folder, "main")], input=fixes.tobytes(), capture_output=True, check=True
        )
    same = (np.frombuffer(done.stdout, np.int32) == Lookup(plan).regions(fixes)).sum()
    print(f"C, {length_m} m at {spacing_m} m: {done.stderr.decode()} µs a fix, {same} of {FIXES} as Lookup")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("The street has changed for good: a plan from a wrong map, and trips on the true one")
    stale_regions(
        [load_routes(shipped(f"data/{kind}/etoile-hard.npz"))[:36] for kind in ("priors", "test")]
    )
    print("Only the traffic changes")
    stale_regions(days_in("data/test/days"))
    backups(days_in("data/test/lines"))
    for length_m, spacing_m in ((120, 1), (5000, 1), (5000, 0.1)):
        c_lookup(length_m, spacing_m)

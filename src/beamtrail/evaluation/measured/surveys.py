"""Survey one drive of a scenario, and score the plan on the drives that the survey never saw."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from beamtrail import Model, Settings
from beamtrail.evaluation.measured import baselines
from beamtrail.evaluation.measured.codebook import codebook_for
from beamtrail.evaluation.measured.lanes import lay_lanes, way_back
from beamtrail.evaluation.measured.powers import score_on_powers
from beamtrail.evaluation.measured.scenarios import Scenario
from beamtrail.evaluation.measured.surveying import Play, drive_plan, looked_up, survey_plan
from beamtrail.evaluation.report.cells import Cell, Cells, ReportTable
from beamtrail.evaluation.runner.tallies import Tally, tally
from beamtrail.jobs.chunked import Jobs
from beamtrail.radio.shapes import Ints

FORMS = {"top-1": ".1%", "top-3": ".1%", "loss dB": ".2f", "sweeps": ",.1f", "pilots": ",.0f"}
VARIED_SWEEPS = 4  # the variations run at the K nearest to this, since each takes as long as the main row

PUBLISHED_BY = "Morais, Behboodi, Pezeshki and Alkhateeb (arXiv 2205.09054)"
TRAINING_SHARE = 0.6  # of a scenario's samples, drawn at random, so training and test share their drives
# By scenario and its number of samples: the top-1 of their network, the best of their methods on average.
PUBLISHED_TOP1 = {
    (1, 2422): 0.5557,
    (2, 2974): 0.4886,
    (3, 1487): 0.3109,
    (4, 1867): 0.2914,
    (5, 2300): 0.4312,
    (6, 915): 0.4151,
    (7, 856): 0.2782,
    (8, 4043): 0.4365,
    (9, 5964): 0.3873,
}


@dataclass(frozen=True, eq=False)
class Surveys:
    """Every method's use of one drive, at each K in `sweeps`."""

    site: Scenario
    sweeps: Sequence[int]
    whole: int  # the mean number of samples in a surveyed drive
    settings: Settings
    model: Model

    def __call__(self, out: Ints) -> Iterator[Tally]:
        """A drive the other way lays the second lane. Neither of the two is scored."""
        site = self.site
        back = way_back(site, out)
        lanes = lay_lanes(site, out, back)
        both = out if back is None else np.r_[out, back]
        scored = np.setdiff1d(np.arange(len(site.power)), both)

        def row(budget: int, method: str, beams: Ints, sweeps: int, pilots: int = 0) -> Tally:
            found = score_on_powers(site.power_db[scored], beams[scored])
            means = {name: np.mean(values) for name, values in found.items()}
            if beams.shape[1] == 1:
                del means["top-3"]
            return Tally(str(out[0]), f"K={budget} {method}", means | {"sweeps": sweeps, "pilots": pilots})

        def planned(
            budget: int, method: str, play: Play, samples: Ints, probes: int = 3
        ) -> tuple[Tally, Ints]:
            settings = replace(self.settings, budget=budget, probes=probes)
            plan, swept = play(site, samples, lanes, settings, self.model)
            return row(budget, method, looked_up(plan, site, out), len(swept), plan.routes[0].pilots), swept

        varied = min(self.sweeps, key=lambda count: abs(count - VARIED_SWEEPS))
        for count in self.sweeps:
            ours, swept = planned(count, "beamtrail", survey_plan, out)
            spent = min(count, len(out))
            fit = baselines.straight_fit(site, out, count)
            yield ours
            yield row(count, "straight fit", fit, spent)
            yield row(count, "fixed regions", baselines.fixed_regions(site, out, count), spent)
            yield row(count, "look-up table", baselines.nearest_sweep(site, swept), len(swept))
            if count == varied:
                if back is not None:
                    yield planned(count, "out and back, beamtrail", survey_plan, both)[0]
                yield planned(count, "preset=drive", drive_plan, out)[0]
                yield planned(count, "probes=1, beamtrail", survey_plan, out, probes=1)[0]
                yield row(count, "probes=1, straight fit", fit[:, :1], spent)
        if varied > 1:
            yield planned(1, "preset=drive", drive_plan, out)[0]
        yield row(self.whole, "look-up table, whole drive", baselines.nearest_sweep(site, out), len(out))


def compare_surveys(
    site: Scenario, others: Sequence[Scenario], sweeps: Sequence[int], count: int, model: Model, jobs: Jobs
) -> ReportTable:
    """Each of the `count` longest drives takes a turn as the survey. `others` give the beams' patterns."""
    drives = site.drives[:count]
    whole = round(float(np.mean([len(drive) for drive in drives])))
    settings = Settings.preset(codebook=codebook_for(site.power.shape[1], others))
    found = tally(Surveys(site, sweeps, whole, settings, model), drives, jobs)
    loss_db = {row: found.by_case(row, "loss dB") for row in found.shares}
    wins = [
        f"{np.sum(loss_db[f'K={k} beamtrail'] <= loss_db[f'K={k} straight fit'])} at K={k}" for k in sweeps
    ]
    notes = [f"Surveys, of {len(drives)}, that lose no more than the fit: {', '.join(wins)}."]
    title = f"{len(site.power):,} samples in {len(site.drives)} drives; means over the surveys"
    table = found.table(f"Scenario {site.number}", title, FORMS, notes)
    rows: list[Cells] = [[*row, Cell(float(np.nanmax(loss_db[str(row[0])])))] for row in table.rows]
    if top1 := PUBLISHED_TOP1.get((site.number, len(site.power))):
        spent = round(TRAINING_SHARE * len(site.power))
        cells = Cell(top1, ".1%"), Cell(), Cell(), Cell(spent, ",.1f"), Cell(0, ".0f"), Cell()
        rows.append([f"K={spent} published network", *cells])
        notes.append(f"The network is that of {PUBLISHED_BY}, whose samples are split at random.")
    return ReportTable(table.name, title, [*table.header, "worst survey"], rows, notes)

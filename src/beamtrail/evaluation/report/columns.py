"""The columns of the tables that compare methods on one day."""

from collections.abc import Sequence
from dataclasses import dataclass

from beamtrail.evaluation.metrics.statistics import POOR_ROUTES
from beamtrail.evaluation.report.cells import Cell, Cells
from beamtrail.evaluation.runner.results import Results
from beamtrail.evaluation.runner.trials import Key
from beamtrail.radio.shapes import Ints


@dataclass(frozen=True)
class MeasureColumn:
    measure: str
    form: str = ".2f"
    location: str = "exact"
    sight: bool | None = None
    paired: bool = False  # less beamtrail's

    def cell(self, results: Results, key: Key, routes: Ints, ours: Key) -> Cell:
        if (self.paired and key == ours) or (self.location == "gps" and not results.scores[key].has_gps):
            return Cell()
        asked = routes, self.location, self.sight
        draws = results.against(key, ours, *asked) if self.paired else results.draws(key, *asked)
        return Cell.of(draws[self.measure], "+z" * self.paired + self.form)


COLUMNS = {
    "K": MeasureColumn("sweeps"),
    "Visits": MeasureColumn("visits", ".1f"),
    "Pilots": MeasureColumn("pilots", ".0f"),
    "Cost in pilots": MeasureColumn("cost_pilots", ".0f"),
    "Regions": MeasureColumn("regions", ".1f"),
    "Stored beams": MeasureColumn("stored_beams", ".0f"),
    "Loss, dB": MeasureColumn("mean_loss_db"),
    "Codebook's own loss": MeasureColumn("codebook_loss_db"),
    "Over 3 dB": MeasureColumn("over_3db", ".1%"),
    "Violated": MeasureColumn("violated", ".1%"),
    "Stated risk": MeasureColumn("stated_risk", ".1%"),
    "Poor routes": MeasureColumn(POOR_ROUTES, ".1%"),
    "K less ours": MeasureColumn("sweeps", paired=True),
    "Loss less ours": MeasureColumn("mean_loss_db", paired=True),
    "GPS: loss": MeasureColumn("mean_loss_db", location="gps"),
    "GPS: over 3 dB": MeasureColumn("over_3db", ".1%", "gps"),
    "GPS: less ours": MeasureColumn("mean_loss_db", location="gps", paired=True),
    "Median loss": MeasureColumn("median_loss_db"),
    "95th percentile": MeasureColumn("p95_loss_db"),
    "Loss in sight": MeasureColumn("mean_loss_db", sight=True),
    "Loss out of sight": MeasureColumn("mean_loss_db", sight=False),
    "Net bit/s/Hz": MeasureColumn("efficiency"),
    "Top-1": MeasureColumn("top1", ".1%"),
    "Top-1, 1 dB": MeasureColumn("top1_1db", ".1%"),
    "Top-K": MeasureColumn("topk", ".1%"),
    "Top-K, 1 dB": MeasureColumn("topk_1db", ".1%"),
    "RSRP difference": MeasureColumn("rsrp_difference_db"),
    "Overhead saved": MeasureColumn("overhead_saved", ".1%"),
}


def lines(
    results: Results, keys: dict[Key, str], routes: Ints, columns: Sequence[str], ours: Key
) -> list[Cells]:
    """One for each of the trials that ran on some of the routes, led by its text."""
    found: list[Cells] = []
    for key, text in keys.items():
        if count := len(results.ran_on(key, routes)):
            cells = [COLUMNS[column].cell(results, key, routes, ours) for column in columns]
            found.append([text if count == len(routes) else f"{text}, on {count} of them", *cells])
    return found

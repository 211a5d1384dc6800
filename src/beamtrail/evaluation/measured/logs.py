"""Learn from logs that are made of measured passes, and score the last third of the passes on all beams."""

import tempfile
import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from beamtrail.errors import BeamtrailWarning
from beamtrail.evaluation.measured.commonest_beams import commonest_beams
from beamtrail.evaluation.measured.nearest_reports import nearest_reports
from beamtrail.evaluation.measured.powers import NO_BEAM, score_on_powers
from beamtrail.evaluation.measured.scenarios import SAMPLE_S, Scenario
from beamtrail.evaluation.report.cells import ReportTable
from beamtrail.evaluation.runner.tallies import Tally, tally
from beamtrail.jobs.chunked import Jobs
from beamtrail.plan.lookup.lookup import Lookup
from beamtrail.radio.shapes import Floats, Ints
from beamtrail.survey.line.line import Line

READINGS = 4
FIRST_PASSES = 3
PAUSE_S = 1000.0  # from the start of one pass to that of the next
FORMS = {"loss dB": ".2f", "top-1": ".1%", "top-3": ".1%"}
NOTE = (
    f"A log has each sample's {READINGS} strongest beams in whole dB, and its position. "
    "The loss is that of the "
    "best of three beams, on the last third of the passes."
)


def compare_logs(site: Scenario, jobs: Jobs | None = None) -> Iterator[ReportTable]:
    """The line and its two rivals, after the first passes and after two thirds of them."""
    passes = [np.flatnonzero(site.drive == number) for number in dict.fromkeys(site.drive.tolist())]
    learned = max(2 * len(passes) // 3, 1)
    counts = sorted({min(FIRST_PASSES, learned), learned})
    tallies = tally(partial(_score, site, passes, learned), counts, jobs)
    yield tallies.table(f"logs-{site.number}", f"Scenario {site.number}, learned from a log", FORMS, [NOTE])


def _score(site: Scenario, passes: Sequence[Ints], first_scored: int, count: int) -> Iterator[Tally]:
    power_db = 10 * np.log10(site.power)
    logged = np.concatenate(passes[:count])
    beam = np.argsort(-power_db[logged], axis=1, kind="stable")[:, :READINGS]
    level_db = np.take_along_axis(power_db[logged], beam, axis=1).round()
    time_s = np.zeros(len(power_db))
    for number, rows in enumerate(passes):
        time_s[rows] = number * PAUSE_S + SAMPLE_S * np.arange(len(rows))
    offers = {
        "commonest beams": commonest_beams(site.position[logged], beam, site.position),
        "beamtrail": _by_line(site, time_s, logged, beam, level_db, passes[first_scored:]),
    }
    offers["nearest reports"] = nearest_reports(
        site.position[logged], site.drive[logged], beam, level_db, site.position
    )
    for method, offered in offers.items():
        for rows in passes[first_scored:]:
            figures = score_on_powers(power_db[rows], offered[rows])
            yield Tally(f"pass {site.drive[rows[0]]}", f"{count} passes: {method}", figures)


def _by_line(
    site: Scenario, time_s: Floats, logged: Ints, beam: Ints, level_db: Floats, scored: Sequence[Ints]
) -> Ints:
    """[N, 3] as a user gets them: from a log's file, and by look-up with times and without a route."""
    fixes = np.column_stack([site.position.real, site.position.imag])
    reports = np.repeat(np.column_stack([time_s, fixes])[logged], READINGS, axis=0)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", BeamtrailWarning)
        rows = np.column_stack([reports, beam.ravel(), level_db.ravel()])
        np.savetxt(
            Path(folder, "log.csv"), rows, "%.10g", ",", header="time_s,x,y,bs_index,power_db", comments=""
        )
        line = Line(None)
        line.add(Path(folder, "log.csv"))
        lookup = Lookup(line.plan())
    offered = np.full((len(fixes), 3), NO_BEAM)
    for samples in scored:
        for sample, match in zip(samples, lookup.follow(fixes[samples], time_s[samples]), strict=True):
            offered[sample, : len(match.beams)] = [own.bs_index for own in match.beams]
    return offered

"""Tables for people, as the terminal, the report and wandb all show them."""

import math
from collections.abc import Iterator, Sequence

from beamtrail.evaluation.metrics.forecasts import FORECASTERS
from beamtrail.evaluation.metrics.statistics import NEGLIGIBLE
from beamtrail.evaluation.report.cells import Cell, Cells, ReportTable
from beamtrail.evaluation.report.claims import PAPER_SWEEPS, by_length
from beamtrail.evaluation.report.columns import lines
from beamtrail.evaluation.report.same_sweeps import SameSweeps, at_same_sweeps
from beamtrail.evaluation.report.verdict import describe_routes, standings
from beamtrail.evaluation.runner import design
from beamtrail.evaluation.runner.catalogue import ABLATIONS, title
from beamtrail.evaluation.runner.results import Results
from beamtrail.evaluation.runner.trials import OURS, Key
from beamtrail.radio.shapes import Floats

RISK = ("Violated", "Stated risk", "Poor routes")
PAIRED = ("K less ours", "Loss less ours")
SPLIT = ("Codebook's own loss",)
THREE_GPP = ("Top-1", "Top-1, 1 dB", "Top-K", "Top-K, 1 dB", "RSRP difference", "Overhead saved")
OVERVIEW = ("K", "Pilots", "Cost in pilots", "Stored beams", "Loss, dB", *RISK)
ANY_ORDER = ("K", "Visits", "Stored beams", "Loss, dB", "Over 3 dB", *RISK, "GPS: loss", *PAIRED)
DRIVE = (*OVERVIEW, "GPS: loss", *PAIRED)
DETAIL = (
    "Regions",
    "Median loss",
    "95th percentile",
    "Loss in sight",
    "Loss out of sight",
    "GPS: over 3 dB",
    "GPS: less ours",
    "Net bit/s/Hz",
    *THREE_GPP,
)


def overviews(results: Results) -> Iterator[ReportTable]:
    """For each layout: beamtrail under every preset, the usual rivals, and every other that loses less."""
    lead = results.lead
    drive = results.study.drive
    keys = {(preset, OURS): f"beamtrail, {preset}" for preset in reversed(list(results.study.presets))}
    keys |= {(drive, "pilot_rule"): title("pilot_rule")} if drive else {}
    for preset in results.featured:
        keys |= {(preset, name): f"{name}, {preset}" for name in results.study.own}
    keys |= {(lead, name): title(name) for name in ("even_carried", "unlearned", "bins", "geometric")}
    criteria = {settings.criterion for settings in results.study.presets.values()}
    notes = [f"Preset {results.first} counts violations by a criterion of its own."] * (len(criteria) > 1)
    for layout, routes in results.layouts.items():
        shown = dict(keys)
        for preset in results.featured:
            ours = results.value((preset, OURS), routes, "mean_loss_db")
            for name in results.methods(preset):
                listed = (
                    (preset, name) in shown
                    or title(name) in shown.values()
                    or results.trials[preset, name].bound
                )
                if (
                    not listed
                    and name != OURS
                    and results.value((preset, name), routes, "mean_loss_db") < ours
                ):
                    shown[preset, name] = title(name)
        rows = lines(results, shown, routes, OVERVIEW, (lead, OURS))
        yield ReportTable(
            "overview", describe_routes(results, layout, routes), ["Method", *OVERVIEW], rows, notes
        )


def comparisons(results: Results, preset: str, detailed: bool = False) -> Iterator[ReportTable]:
    """Every method under one preset, a table for each layout."""
    keys = {(preset, name): title(name) for name in results.methods(preset)}
    settings = results.study.presets[preset]
    columns: tuple[str, ...]
    name, columns = ("drive", DRIVE) if settings.drives else ("methods", ANY_ORDER)
    if detailed:
        name = "detail"
        columns = DETAIL
    elif settings.codebook:
        after = columns.index("Loss, dB") + 1
        columns = (*columns[:after], *SPLIT, *columns[after:])
    for layout, routes in results.layouts.items():
        heading = f"Preset {preset}: {describe_routes(results, layout, routes)}"
        ranked = {} if detailed else standings(results, preset, routes)
        notes = [f"{words}: {'; '.join(names)}." for words, names in ranked.items()]
        rows = lines(results, keys, routes, columns, (preset, OURS))
        yield ReportTable(name, heading, ["Method", *columns], rows, notes)


def same_sweeps(results: Results) -> ReportTable:
    """Each featured preset against its rivals, and against the strongest at other ε too."""
    rows: list[Cells] = []
    for layout, routes in results.layouts.items():
        for preset in results.featured:
            found = list(at_same_sweeps(results, preset, routes))
            if found and layout == next(iter(results.layouts)):
                others = [results.setting(preset, epsilon=epsilon) for epsilon in design.EPSILONS]
                at_others = (
                    SameSweeps.of(results, s, found[0].rival, routes) for s in others if s != preset
                )
                found += filter(None, at_others)
            rows += [
                [
                    pair.setting,
                    layout,
                    title(pair.rival),
                    *map(Cell.of, (pair.sweeps, pair.own_loss_db, pair.rival_loss_db)),
                    Cell.of(pair.saved_db, "+z.2f"),
                    Cell.of(pair.saved_share, "z.0%") if _sizeable(pair.rival_loss_db) else Cell(),
                ]
                for pair in found
                if pair.rival in results.study.own
                or max(pair.own_loss_db[0], pair.rival_loss_db[0]) >= NEGLIGIBLE
            ]
    header = ["Setting", "Layout", "Rival", "K", "Loss, dB", "Rival's loss", "Saved, dB", "Saved"]
    note = (
        "A rival is read between its two trials on either side of beamtrail's mean K. "
        "If your own method has no such trials, beamtrail is read at its K."
    )
    return ReportTable("same_sweeps", "Loss at the same mean K", header, rows, [note])


def ablation(results: Results) -> Iterator[ReportTable]:
    """The leading preset with one idea taken away, or one added."""
    lead = results.lead
    ours = (results.lead, OURS)
    keys = {
        (results.setting(lead, beams="static"), OURS): "Without carrying (static beams)",
        (lead, "bisection"): "Without the DP (bisection)",
        (lead, "frequency_dp"): "Without the risk network (frequencies)",
        (lead, "even_carried"): "Without placement (even, same K on each route)",
        **{(lead, name): title(name) for name in (*ABLATIONS, "unlearned")},
        (results.setting(lead, location_sigma=results.gps_sigma), OURS): "Planning for the GPS error",
        **{(results.setting(lead, budget=count), OURS): f"With budget={count}" for count in design.BUDGETS},
    }
    keys = {ours: OURS} | {key: text for key, text in keys.items() if key != ours}
    if results.study.variations and results.study.any_order:
        columns = [column for column in ANY_ORDER if column != "Visits"]
        yield next(_by_layout(results, "ablation", f"Preset {lead}", "Variant", keys, columns, ours))


def stress(results: Results) -> Iterator[ReportTable]:
    """The leading preset at other ε, on other arrays, and with sweeps that mislead it."""
    lead = results.lead
    changes = [
        *({"epsilon": epsilon} for epsilon in design.EPSILONS),
        *design.ARRAYS,
        *design.GAIN_OFFSETS,
        {"beams": "static"},
        design.FALSE_OUTAGE,
    ]
    settings = [lead, *(results.setting(lead, **change) for change in changes)]
    if results.study.variations and results.study.any_order:
        keys = {(s, OURS): s for s in settings}
        columns = ("K", "Loss, dB", "Over 3 dB", *RISK, *PAIRED)
        yield next(_by_layout(results, "stress", "Other settings", "Setting", keys, columns, (lead, OURS)))


def drives(results: Results) -> Iterator[ReportTable]:
    """The drive and the rule in every other setting."""
    if drive := results.study.drive:
        keys = {
            (setting, name): setting if name == OURS else f"{setting}: {title(name)}"
            for (setting, name), trial in results.trials.items()
            if trial.settings.drives
            and name in (OURS, "pilot_rule")
            and (setting == drive or name == OURS or not trial.curve)
        }
        for layout, routes in list(results.layouts.items())[:1]:
            rows = lines(results, keys, routes, DRIVE, (drive, OURS))
            if len(rows) > 2:
                heading = f"One drive: {describe_routes(results, layout, routes)}"
                yield ReportTable("drives", heading, ["Setting", *DRIVE], rows)


def faults(results: Results) -> Iterator[ReportTable]:
    """Sweeps with errors, and codebooks."""
    lead = results.lead
    for name, heading, changes, columns in (
        ("faults", "Sweeps with errors", design.FAULTS, ("K", "Loss, dB", "Over 3 dB", *RISK)),
        ("codebooks", "DFT codebooks", design.CODEBOOKS, ("K", "Loss, dB", *SPLIT, *THREE_GPP[:5])),
    ):
        keys = {
            (setting, method): setting if method == OURS else f"{setting}: {title(method)}"
            for setting in (results.setting(lead, **change) for change in changes)
            for method in (OURS, "even_carried", "bins")
        }
        yield from _by_layout(results, name, heading, "Setting", keys, columns, (lead, OURS))


def brier(results: Results) -> ReportTable:
    rows: list[Cells] = [
        [setting, layout, *(Cell.of(d, ".4f" if n in FORECASTERS else ".0%") for n, d in found.items())]
        for setting in results.forecasts
        for layout, routes in results.layouts.items()
        for found in [results.brier(setting, routes)]
    ]
    header = ["Setting", "Layout", *FORECASTERS.values(), "Network below table", "Network below trees"]
    note = (
        f"The table and the trees were fitted on {results.study.examples:,} examples from training routes."
    )
    return ReportTable(
        "brier", "Brier score of the risk on random blocks (lower is better)", header, rows, [note]
    )


def lengths(results: Results) -> ReportTable:
    keys = [*((preset, OURS) for preset in results.study.presets), (results.first, "bins")]
    rows: list[Cells] = [
        [
            f"{metres:g} m",
            layout,
            Cell(len(routes), ".0f"),
            *(Cell.of(results.draws(key, routes)["sweeps"]) for key in keys),
            Cell(PAPER_SWEEPS.get(int(metres), math.nan)),
        ]
        for layout, members in results.by_layout(results.evaluated).items()
        for metres, routes in by_length(results, members).items()
    ]
    header = ["Length", "Layout", "Routes", *(f"K, {p}" for p in results.study.presets), "2 m bins"]
    return ReportTable("lengths", "K against route length", [*header, "K in the paper"], rows)


def _sizeable(loss_db: Floats) -> bool:
    """A share of next to nothing means nothing."""
    return bool(loss_db[0] >= 10 * NEGLIGIBLE)


def _by_layout(
    results: Results,
    name: str,
    heading: str,
    corner: str,
    keys: dict[Key, str],
    columns: Sequence[str],
    ours: Key,
) -> Iterator[ReportTable]:
    """A table for each layout on which any of the trials ran, on the routes that they share."""
    for layout, members in results.layouts.items():
        routes = results.shared(keys, members)
        if rows := lines(results, keys, routes, columns, ours):
            text = ": ".join(filter(None, [heading, describe_routes(results, layout, routes)]))
            yield ReportTable(name, text, [corner, *columns], rows)

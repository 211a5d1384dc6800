"""The outcome in plain words."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from beamtrail.evaluation.metrics.statistics import ROUTES_TO_BE_SURE
from beamtrail.evaluation.report.same_sweeps import at_same_sweeps
from beamtrail.evaluation.runner.catalogue import title
from beamtrail.evaluation.runner.results import Results
from beamtrail.evaluation.runner.selection import HARD, has_length, looks_hard
from beamtrail.evaluation.runner.trials import OURS
from beamtrail.evaluation.shared.spacing import length_m
from beamtrail.plan.intervals import ConfidenceInterval
from beamtrail.radio.shapes import Floats, Ints

NEGLIGIBLE = 0.005  # dB or sweeps: rounds to nothing in the tables
UNDERSTATED = 1.5  # times the stated risk
BETTER = "Better than beamtrail"
# By the sign of a rival's K and of its loss, less beamtrail's.
STANDINGS = {
    BETTER: [(-1, -1), (-1, 0), (0, -1)],
    "No sure difference": [(0, 0)],
    "Less loss, for more sweeps": [(1, -1)],
    "Fewer sweeps, for more loss": [(-1, 1)],
    "Worse": [(1, 1), (1, 0), (0, 1)],
}


def verdict(results: Results) -> list[str]:
    """The featured presets on each layout, in full on the hardest. Then the paper's preset."""
    paragraphs = []
    for index, (layout, routes) in enumerate(results.layouts.items()):
        place = f"On {describe_routes(results, layout, routes)},"
        if np.isnan(results.value((results.lead, OURS), routes, "mean_loss_db")):
            paragraphs.append(f"{place} every point is in outage, so there is no loss to compare.")
        elif index == 0:
            for preset in results.featured:
                paragraphs.append(" ".join([place, *_in_full(results, preset, routes)]))
                place = "On the same routes,"
        else:
            paragraphs.append(" ".join([place, *_in_brief(results, routes)]))
    if results.first != results.lead:
        paragraphs.append(" ".join(_on_first_preset(results)))
    if results.failures:
        paragraphs.append(f"{_routes(len(results.failures))} failed and had to be left out.")
    return paragraphs


def standings(results: Results, preset: str, routes: Ints) -> dict[str, list[str]]:
    """The rivals, by how they compare with beamtrail. Empty if the routes are too few to tell."""
    found = defaultdict(list)
    for name in results.methods(preset) if len(routes) >= ROUTES_TO_BE_SURE else ():
        more = results.against((preset, name), (preset, OURS), routes, _planned_for(results, preset))
        pair = more["sweeps"], more["mean_loss_db"]
        if name != OURS and not results.trials[preset, name].bound and not np.isnan(pair[1][0]):
            # An unsure difference is no proof of equality, so beside a sure one it counts as it fell.
            sure = any(map(_sign, pair))
            signs = tuple(sure * int(np.sign(d[0])) * (abs(d[0]) >= NEGLIGIBLE) for d in pair)
            found[signs].append(title(name))
    ranked = {words: [name for pair in pairs for name in found[pair]] for words, pairs in STANDINGS.items()}
    return {words: names for words, names in ranked.items() if names}


def describe_routes(results: Results, layout: str, routes: Ints) -> str:
    members = [results.routes[number] for number in routes]
    metres = round(float(np.median([length_m(route) for route in members])))
    length = f" of {metres} m" if all(has_length(route, metres) for route in members) else ""
    named = any(route.layout for route in results.routes)
    return _routes(len(members)) + length + (f", layout {layout}" if named else "")


def _planned_for(results: Results, preset: str) -> str:
    """A plan made for location error is judged with it."""
    return "gps" if results.study.presets[preset].location_sigma else "exact"


def _in_full(results: Results, preset: str, routes: Ints) -> Iterator[str]:
    location, few = _planned_for(results, preset), len(routes) < ROUTES_TO_BE_SURE
    ours, bins = (results.draws((preset, name), routes, location) for name in (OURS, "bins"))
    sign = 0 if few else _sign(ours["mean_loss_db"] - bins["mean_loss_db"])
    surely = ("less loss than", "no sure difference in loss from", "more loss than")[sign + 1]
    yield (
        f"{_spends(results, preset, routes)}: {surely} 2 m bins, which take {bins['sweeps'][0]:.1f} sweeps "
        f"and lose {bins['mean_loss_db'][0]:.2f} dB."
    )
    yield from _at_the_same_k(results, preset, routes) if location == "exact" and not few else ()
    epsilon, violated = results.study.presets[preset].epsilon, ours["violated"][0]
    yield (
        f"{violated:.1%} of points are violated, {'within' if violated <= epsilon else 'MORE than'} "
        f"the {100 * epsilon:g}% allowed; the plans state {ours['stated_risk'][0]:.1%}."
    )
    if few:
        yield f"With fewer than {ROUTES_TO_BE_SURE} routes, no comparison is sure."
    else:
        yield from _doubts(results, preset, routes)
    if preset == results.lead:
        yield _with_gps_error(results, routes)


def _in_brief(results: Results, routes: Ints) -> Iterator[str]:
    bins = results.draws((results.lead, "bins"), routes, _planned_for(results, results.lead))
    yield "; ".join(_spends(results, preset, routes) for preset in results.featured) + "."
    yield f"2 m bins take {bins['sweeps'][0]:.1f} sweeps and lose {bins['mean_loss_db'][0]:.2f} dB."
    for preset in results.featured if len(routes) >= ROUTES_TO_BE_SURE else ():
        yield from _doubts(results, preset, routes)


def _spends(results: Results, preset: str, routes: Ints) -> str:
    location = _planned_for(results, preset)
    ours = results.draws((preset, OURS), routes, location)
    pilots = f" and {ours['pilots'][0]:.0f} pilots" * results.study.presets[preset].drives
    return (
        f"beamtrail ({preset}) takes {ours['sweeps'][0]:.1f} sweeps{pilots} a route and loses "
        f"{ours['mean_loss_db'][0]:.2f} dB on average{' with GPS error' * (location == 'gps')}"
    )


def _at_the_same_k(results: Results, preset: str, routes: Ints) -> Iterator[str]:
    if pair := next(at_same_sweeps(results, preset, routes), None):
        start = f"At the same mean K, “{title(pair.rival)}” loses {pair.rival_loss_db[0]:.2f} dB"
        if sign := _sign(pair.saved_db):
            saved = ConfidenceInterval.of(sign * pair.saved_db)
            yield (
                f"{start}: beamtrail loses {saved.value:.2f} dB {'less' if sign > 0 else 'MORE'} "
                f"({saved.low:.2f} to {saved.high:.2f})."
            )
        else:
            yield f"{start}, which is no sure difference."


def _doubts(results: Results, preset: str, routes: Ints) -> Iterator[str]:
    """Rivals that win, and a risk that is surely understated."""
    ours = results.draws((preset, OURS), routes, _planned_for(results, preset))
    if ConfidenceInterval.of(ours["violated"] - UNDERSTATED * ours["stated_risk"]).low > 0:
        members, settings = [results.routes[n] for n in routes], results.study.presets[preset]
        told = settings.drives or results.study.settings_on(members[0], settings).streets == HARD
        untold = not told and np.mean([looks_hard(route) for route in members]) > 0.5
        remedy = "these streets are hard, so try streets=hard" if untold else "see 'beamtrail calibrate'"
        yield f"Preset {preset} UNDERSTATES its risk here: {remedy}."
    if better := standings(results, preset, routes).get(BETTER):
        yield f"Better than preset {preset} here: {'; '.join(better)}."


def _with_gps_error(results: Results, routes: Ints) -> str:
    lead, planned = results.lead, ""
    own, plain, spread = (
        results.value((lead, name), routes, "mean_loss_db", "gps") for name in (OURS, "bins", "spread_bins")
    )
    aware = results.setting(lead, location_sigma=results.gps_sigma), OURS
    if aware in results.trials and aware[0] != lead:
        loss, sweeps = (results.value(aware, routes, name, "gps") for name in ("mean_loss_db", "sweeps"))
        planned = f" ({loss:.2f} with {sweeps:.1f} sweeps if it plans for the error)"
    return (
        f"With {results.gps_sigma:g} m of GPS error it loses {own:.2f} dB{planned}, against {plain:.2f} "
        f"for 2 m bins and {spread:.2f} for bins with spread beams."
    )


def _on_first_preset(results: Results) -> Iterator[str]:
    figures, better = [], dict[str, None]()
    for layout, routes in results.layouts.items():
        ours = results.draws((results.first, OURS), routes, _planned_for(results, results.first))
        loss = "" if np.isnan(lost := ours["mean_loss_db"][0]) else f" and loses {lost:.2f} dB"
        figures.append(
            f"{ours['sweeps'][0]:.1f} sweeps{loss}" + f" on {layout}" * (len(results.layouts) > 1)
        )
        better |= dict.fromkeys(standings(results, results.first, routes).get(BETTER, ()))
    yield f"With preset {results.first} it takes {'; '.join(figures)}."
    if better:
        yield f"Better than that{' on some layout' * (len(figures) > 1)}: {'; '.join(better)}."


def _sign(difference: Floats) -> int:
    found = ConfidenceInterval.of(difference)
    return (found.low > 0) - (found.high < 0) if abs(found.value) >= NEGLIGIBLE else 0


def _routes(count: int) -> str:
    return f"{count} route{'s' * (count != 1)}"

"""The outcome on one day, in three plain sentences, and how each rival stands."""

from collections import defaultdict

import numpy as np

from beamtrail.evaluation.metrics.statistics import NEGLIGIBLE, ROUTES_TO_BE_SURE, sure_sign
from beamtrail.evaluation.report.same_sweeps import at_same_sweeps
from beamtrail.evaluation.runner.catalogue import title
from beamtrail.evaluation.runner.results import Results
from beamtrail.evaluation.runner.selection import HARD, has_length, looks_hard
from beamtrail.evaluation.runner.trials import OURS
from beamtrail.evaluation.shared.spacing import length_m
from beamtrail.radio.shapes import Floats, Ints

UNDERSTATED = 1.5  # times the stated risk
# By the sign of a rival's K and of its loss, less beamtrail's.
STANDINGS = {
    "Better than beamtrail": [(-1, -1), (-1, 0), (0, -1)],
    "No sure difference": [(0, 0)],
    "Less loss, for more sweeps": [(1, -1)],
    "Fewer sweeps, for more loss": [(-1, 1)],
    "Worse": [(1, 1), (1, 0), (0, 1)],
}


def verdict(results: Results) -> list[str]:
    """The most capable preset on the hardest layout: what it loses, who comes nearest, and its risk."""
    preset = results.featured[0]
    layout, routes = next(iter(results.layouts.items()))
    location = _planned_for(results, preset)
    ours = results.draws((preset, OURS), routes, location)
    place = f"On {describe_routes(results, layout, routes)},"
    if np.isnan(ours["mean_loss_db"][0]):
        return [f"{place} every point is in outage, so there is no loss to compare."]
    epsilon = results.study.presets[preset].epsilon
    violated = ours["violated"][0]
    day = "on the day of the survey" + " with GPS error" * (location == "gps")
    wrong = understated(ours["violated"], ours["stated_risk"], len(routes))
    return [
        f"{place} beamtrail ({preset}) takes {ours['sweeps'][0]:.1f} sweeps a route and loses "
        f"{ours['mean_loss_db'][0]:.2f} dB {day}.",
        _nearest_rival(results, preset, routes),
        f"{violated:.1%} of the points are violated, {'within' if violated <= epsilon else 'MORE than'} "
        f"the {100 * epsilon:g}% allowed, and the plans state {ours['stated_risk'][0]:.1%}"
        f"{_remedy(results, preset, routes) * wrong}.",
    ]


def compared(excess_db: Floats, routes: int) -> str:
    """Words for a rival's loss, from the draws of its excess over beamtrail's."""
    if routes < ROUTES_TO_BE_SURE:
        return f"but with fewer than {ROUTES_TO_BE_SURE} routes no comparison is sure"
    return {1: "which is surely more", 0: "which is no sure difference", -1: "which is surely LESS"}[
        sure_sign(excess_db)
    ]


def understated(violated: Floats, stated: Floats, routes: int) -> bool:
    return routes >= ROUTES_TO_BE_SURE and sure_sign(violated - UNDERSTATED * stated) > 0


def standings(results: Results, preset: str, routes: Ints) -> dict[str, list[str]]:
    """The rivals, by how they compare with beamtrail. Empty if the routes are too few to tell."""
    found = defaultdict(list)
    for name in results.methods(preset) if len(routes) >= ROUTES_TO_BE_SURE else ():
        more = results.against((preset, name), (preset, OURS), routes, _planned_for(results, preset))
        pair = more["sweeps"], more["mean_loss_db"]
        if name != OURS and not results.trials[preset, name].bound and not np.isnan(pair[1][0]):
            # An unsure difference is no proof of equality, so beside a sure one it counts as it fell.
            sure = any(map(sure_sign, pair))
            signs = tuple(sure * int(np.sign(d[0])) * (abs(d[0]) >= NEGLIGIBLE) for d in pair)
            found[signs].append(title(name))
    ranked = {words: [name for pair in pairs for name in found[pair]] for words, pairs in STANDINGS.items()}
    return {words: names for words, names in ranked.items() if names}


def describe_routes(results: Results, layout: str, routes: Ints) -> str:
    members = [results.routes[number] for number in routes]
    metres = round(float(np.median([length_m(route) for route in members])))
    length = f" of {metres} m" if all(has_length(route, metres) for route in members) else ""
    named = any(route.layout for route in results.routes)
    return f"{len(members)} route{'s' * (len(members) != 1)}{length}" + f", layout {layout}" * named


def _planned_for(results: Results, preset: str) -> str:
    """A plan made for location error is judged with it."""
    return "gps" if results.study.presets[preset].location_sigma else "exact"


def _nearest_rival(results: Results, preset: str, routes: Ints) -> str:
    """Of those that spend no more than beamtrail, each read at its K where the rival has a curve."""
    location = _planned_for(results, preset)
    ours = results.draws((preset, OURS), routes, location)
    rivals = {
        name: found["mean_loss_db"]
        for name in results.methods(preset)
        if name != OURS and not results.trials[preset, name].bound
        for found in [results.draws((preset, name), routes, location)]
        if found["sweeps"][0] <= ours["sweeps"][0]
    }
    for pair in at_same_sweeps(results, preset, routes) if location == "exact" else ():
        if pair.sweeps[0] == ours["sweeps"][0]:
            rivals[pair.rival] = pair.rival_loss_db
    name = min(rivals, key=lambda name: rivals[name][0])
    words = compared(rivals[name] - ours["mean_loss_db"], len(routes))
    return f"The best rival with no more sweeps, “{title(name)}”, loses {rivals[name][0]:.2f} dB, {words}."


def _remedy(results: Results, preset: str, routes: Ints) -> str:
    members = [results.routes[n] for n in routes]
    settings = results.study.presets[preset]
    told = settings.drives or results.study.settings_on(members[0], settings).streets == HARD
    untold = not told and np.mean([looks_hard(route) for route in members]) > 0.5
    return f", which UNDERSTATES the risk: {'try streets=hard' if untold else 'see beamtrail calibrate'}"

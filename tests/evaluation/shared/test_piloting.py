from dataclasses import replace

import numpy as np
import pytest
from builders import open_street

from beamtrail.evaluation.baseline import Ingredients
from beamtrail.evaluation.baselines import pilot_rule
from beamtrail.evaluation.baselines.pilot_rule import PilotRule
from beamtrail.evaluation.baselines.snr_trigger import SnrTrigger
from beamtrail.evaluation.metrics.route_scores import COUNTS
from beamtrail.evaluation.runner.conditions import MAP, USELESS, Conditions
from beamtrail.evaluation.runner.ground_truth import GroundTruth
from beamtrail.evaluation.runner.trials import OURS, Trial
from beamtrail.evaluation.runner.tuning import Tuner
from beamtrail.io.traces.formats import load_routes
from beamtrail.plan.settings import Settings
from beamtrail.radio.link import Link
from beamtrail.radio.simulated import SimulatedRadios


def trial_of(method, prior=None, **changes):
    return Trial(
        "drive",
        "x",
        method,
        Settings.preset("drive", **changes),
        Link(),
        conditions=Conditions(prior=prior),
    )


def drive(routes, method, prior=None, maps=None, **changes):
    """The mean of each count, the mean loss, and the swept points."""
    trial, truth = (
        trial_of(method, prior, **changes),
        GroundTruth(routes, range(len(routes)), Link(), 0, maps),
    )
    scores = truth.score(truth.attempt(trial, [1] * len(routes)), trial)
    counts = dict(zip(COUNTS, scores.counts.mean(axis=0), strict=True))
    return counts | {"loss": scores.losses()[0].mean(), "swept": np.flatnonzero(scores.swept).tolist()}


def shadowed(first, last):
    """A street whose direct path and ground bounce are gone at those points, leaving the wall's."""
    route = open_street(40)
    gain = route.paths.gain.copy()
    gain[first : last + 1, [0, 2]] = 0
    return replace(route, paths=replace(route.paths, gain=gain).strongest(3))


@pytest.mark.parametrize("method", [PilotRule(10), SnrTrigger(6)])
def test_clear_sight_takes_no_sweep_and_a_shadow_takes_one(method):
    clear = drive([open_street(40)], method)
    assert (clear["sweeps"], clear["pilots"], clear["cost_pilots"]) == (0, 40, 40) and clear["loss"] < 0.01
    hidden = drive([shadowed(20, 23)], method)
    assert hidden["swept"] == [20] and hidden["loss"] < 0.01
    assert (hidden["pilots"], hidden["cost_pilots"]) == (40 + 19, 40 + 19 + 256)


def test_a_late_sweep_mends_the_stretch_behind_it():
    found = drive([shadowed(20, 39)], PilotRule(70), budget=1)
    assert len(found["swept"]) == 1 and found["swept"][0] > 22 and found["loss"] < 0.05


def test_a_true_map_spares_the_sweep_and_a_useless_one_does_not():
    route, never = shadowed(20, 30), PilotRule(1e9)
    assert (
        drive([route], never, MAP, {route.name: route})["loss"]
        < 0.05
        < 3
        < drive([route], never, USELESS)["loss"]
    )


def test_every_pilot_is_counted_and_points_never_go_back(hard, monkeypatch):
    sent, asked, answer = [], [], SimulatedRadios.pilots

    def pilots(self, routes, points, beams):
        sent.append(beams.valid.sum())
        asked.extend(points.tolist())
        return answer(self, routes, points, beams)

    monkeypatch.setattr(SimulatedRadios, "pilots", pilots)
    routes = [hard[0], hard[1][:7], hard[2][:25]]
    together = drive(routes, PilotRule(10))
    assert 3 * together["pilots"] == pytest.approx(sum(sent)) and asked == sorted(asked)
    assert 3 * together["sweeps"] == sum(drive([route], PilotRule(10))["sweeps"] for route in routes)


def test_the_rule_gives_its_known_figures_on_other_clutter(samples):
    """An independent implementation takes 2.4 sweeps and loses 0.49 dB."""
    found = drive(load_routes(samples / "hard/munich-truth.csv.gz"), PilotRule(34))
    assert found["sweeps"] == pytest.approx(2.4, abs=0.1) and found["loss"] == pytest.approx(0.49, abs=0.05)


def test_tuning_turns_the_dial_to_the_wanted_k(hard):
    wanted, one_form = PilotRule(12, 0.7), replace(pilot_rule.BASELINE, knobs=[{"decay": 0.7}])
    knobs = Tuner(hard[:12], trial_of(wanted), Ingredients(None, None, 2.04, None), 0).knobs(one_form)
    assert knobs["price"] == pytest.approx(12, rel=0.15)


def test_a_second_drive_starts_from_the_first_plan(results):
    first, second = (
        results.scores[setting, OURS].only(results.layouts["hard"])
        for setting in ("drive", "drive prior=first_drive")
    )
    assert second.counts[:, 0].sum() < first.counts[:, 0].sum()

from dataclasses import replace

import numpy as np
import pytest

from beamtrail.evaluation.baselines.frequency_dp import BINS, Frequencies
from beamtrail.evaluation.metrics.forecasts import (
    COUNT,
    FORECASTERS,
    OBSERVED,
    PREDICTED,
    SQUARED_ERROR,
    Contest,
)
from beamtrail.evaluation.runner.ground_truth import GroundTruth
from beamtrail.evaluation.runner.methods import Methods
from beamtrail.evaluation.runner.trials import Trial
from beamtrail.plan.settings import Settings
from beamtrail.planning.sweeps.blocks import Risks
from beamtrail.radio.link import Link
from beamtrail.radio.paths import Paths
from beamtrail.training.sampling import ExampleSource


class Constant:
    def risks(self, query):
        return Risks(*np.full((3, len(query.points)), 0.25))


def fitted(study):
    """The methods of a study, and a function that makes one of them."""
    (group,) = study.groups(study.training[:1])
    methods = Methods(study)
    return methods, lambda name: methods.method(name, group, "paper", Settings(), Link(), 2.04)


def test_the_table_holds_frequencies_and_fills_empty_cells():
    rng = np.random.default_rng(0)
    far = rng.integers(2, size=40_000)
    violated = rng.random(len(far)) < 0.1 + 0.2 * far
    table = Frequencies(["other", "distance_to_bs"]).fit(np.c_[rng.random(len(far)), far], violated)
    assert table.predict_proba(np.array([[0, 0], [0, 1], [0, 2]]))[:, 1] == pytest.approx(
        [0.1, 0.3, 0.2], abs=0.01
    )


def test_the_table_reads_inputs_that_the_model_has(model):
    assert BINS.keys() <= set(model.features.risk_names)


@pytest.mark.parametrize("name", ["trees_dp", "frequency_dp", "bisection"])
def test_a_rival_pools_its_risk_on_hard_streets_as_beamtrail_does(study, hard, name):
    settings = Settings.preset(streets="hard")
    (group,) = study.groups(hard[:1])
    methods = Methods(study)
    planner = methods.method(name, group, "paper", settings, Link(), 2.04).planner
    source = ExampleSource(hard[:3], Link(), planner.best_path, study.model.features)
    risks = planner.risk.risks(source.ask(30, settings, np.random.default_rng(0))[0])
    assert risks.severity is not None and planner.risk_limit == study.model.planner(settings).risk_limit


def test_the_brier_score_of_a_constant(model, street):
    contest = Contest(model.planner(), dict.fromkeys(FORECASTERS, Constant()))
    sums = contest.judge(street[:5], np.random.default_rng(0))[:, 0].sum(axis=(0, 1))
    share = sums[OBSERVED] / sums[COUNT]
    assert 0 < share < 1 and sums[PREDICTED] == pytest.approx(0.25 * sums[COUNT])
    assert sums[SQUARED_ERROR] / sums[COUNT] == pytest.approx(share * 0.75**2 + (1 - share) * 0.25**2)


def test_trees_beat_the_table_which_beats_a_constant(study, street):
    contest = fitted(replace(study, examples=4000))[0].contest(Settings(criterion="snr_loss"))
    sums = contest.judge(street[:30], np.random.default_rng(0)).sum(axis=(0, 2))
    _, table, trees = sums[:, SQUARED_ERROR] / sums[:, COUNT]
    share = sums[0, OBSERVED] / sums[0, COUNT]
    assert trees < table < share * (1 - share)


def test_the_trees_spend_few_sweeps_on_a_route_in_outage(study, street):
    dark = [replace(route, paths=Paths.none(len(route), 1)) for route in (*study.training[:15], street[0])]
    _, make = fitted(replace(study, training=[*study.training, *dark[:-1]], examples=3000))
    trial = Trial("paper", "trees_dp", make("trees_dp"), Settings(), Link())
    assert GroundTruth(dark[-1:], [0], Link(), 0).attempt(trial, [1]).counts[0, 0] < 10


def test_location_error_leaves_risk_on_a_measured_point(study, street):
    settings = Settings(criterion="snr_loss", location_sigma=4.0)
    models = fitted(replace(study, examples=3000))[0].contest(settings).models
    source = ExampleSource(street[:5], Link(), study.model.risk.best_path, study.model.features)
    assert (
        models["frequencies"].risks(source.ask(90, settings, np.random.default_rng(0))[0]).floor.mean()
        > 0.05
    )


def test_a_rival_can_have_its_own_policy(study):
    short = replace(study, training=[route[:8] for route in study.training], episodes=4)
    own, borrowed = (fitted(s)[1]("frequency_dp") for s in (short, study))
    assert own.planner.policy is not borrowed.planner.policy is study.model.planner(Settings()).policy

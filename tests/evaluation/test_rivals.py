from dataclasses import replace

import numpy as np
import pytest

from beamtrail.evaluation.baselines.frequency_dp import Frequencies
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
from beamtrail.evaluation.shared.risk_examples import CARRIED, FAR, NEAR, STATIC_FLOOR, TrainingExamples
from beamtrail.plan.settings import Settings
from beamtrail.planning.sweeps.blocks import Risks
from beamtrail.radio.link import Link
from beamtrail.radio.paths import Paths


class Constant:
    def risks(self, query):
        return Risks(*np.full((3, len(query.points)), 0.25))


def fitted(study):
    """The methods of a study, and a function that makes one of them."""
    (group,) = study.groups(study.training[:1])
    methods = Methods(study, [group])
    return methods, lambda name: methods.method(name, group, "paper", Settings(), Link(), 2.04)


def test_the_table_holds_frequencies_and_fills_empty_cells(model):
    rng = np.random.default_rng(0)
    further = rng.integers(2, size=40_000)
    where = np.tile([2.0, 25, 10, 0, 0], (len(further), 1))
    where[:, 2] += 5 * further
    loss = np.full((len(where), 5), np.nan)
    loss[:, NEAR] = 10.0 * (rng.random(len(where)) < 0.1 + 0.2 * further)
    loss[:, FAR] = 10
    planner = model.planner(Settings(criterion="snr_loss"))
    tables = Frequencies.fit(TrainingExamples(None, where, loss, loss), planner, 0).tables
    assert tables[NEAR][2, :3, 0, 0, 0] == pytest.approx([0.1, 0.3, 0.2], abs=0.01)
    assert tables[FAR][9, 0, 0, 0, 0] == pytest.approx(1, abs=0.001)
    assert CARRIED not in tables and not tables[STATIC_FLOOR].any()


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


def test_location_error_leaves_risk_on_a_measured_point(study):
    models = fitted(study)[0].contest(Settings(criterion="snr_loss", location_sigma=4.0)).models
    assert models["frequencies"].tables[STATIC_FLOOR][0].mean() > 0.05


def test_a_rival_can_have_its_own_policy(study):
    short = replace(study, training=[route[:8] for route in study.training], episodes=4)
    own, borrowed = (fitted(s)[1]("frequency_dp") for s in (short, study))
    assert own.planner.policy is not borrowed.planner.policy is study.model.planner(Settings()).policy

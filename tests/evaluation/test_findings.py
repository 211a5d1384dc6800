from dataclasses import replace

import numpy as np
import pytest

from beamtrail.evaluation.metrics.route_scores import COUNTS, SUMS
from beamtrail.evaluation.report.claims import claims
from beamtrail.evaluation.report.verdict import standings, verdict
from beamtrail.evaluation.runner.trials import OURS
from beamtrail.plan.settings import Settings

LEAD = "recommended", OURS


@pytest.fixture
def trusting(monkeypatch):
    """Let the few routes of the tests count as enough."""
    for module in ("verdict", "claims"):
        monkeypatch.setattr(f"beamtrail.evaluation.report.{module}.ROUTES_TO_BE_SURE", 2)


def altered(results, key, sweeps=0, **per_point):
    """With a trial that has beamtrail's figures, and so much more."""
    ours = results.scores[LEAD]
    more = np.array([per_point.get(name, 0) for name in SUMS])
    changed = replace(
        ours,
        counts=ours.counts + sweeps * (np.array(COUNTS) == "sweeps"),
        sums=ours.sums + ours.sums[..., :1] * more,
    )
    return replace(results, scores=results.scores | {key: changed})


@pytest.mark.parametrize(
    ("sweeps", "loss", "standing"),
    [
        (0, -0.1, "Better than beamtrail"),
        (-1, 0, "Better than beamtrail"),
        (0, 0, "No sure difference"),
        (1, -0.1, "Less loss, for more sweeps"),
        (-1, 0.1, "Fewer sweeps, for more loss"),
        (0, 0.1, "Worse"),
    ],
)
def test_a_rival_is_placed_by_both_sweeps_and_loss(results, trusting, sweeps, loss, standing):
    changed = altered(results, ("recommended", "bisection"), sweeps, mean_loss_db=loss)
    assert "Bisection" in standings(changed, "recommended", results.compared)[standing]
    assert ("Bisection" in " ".join(verdict(changed)[:-1])) == standing.startswith("Better")


def test_few_routes_prove_nothing(results):
    assert not standings(results, "paper", results.compared)
    assert "no comparison is sure" in verdict(results)[0]
    assert {row[-1] for row in claims(results).rows} == {"too few routes"}


def test_a_plan_for_location_error_is_judged_with_it(results):
    presets = results.study.presets | {"recommended": Settings.preset(location_sigma=2.04)}
    loss = results.value(LEAD, results.layouts["beside"], "mean_loss_db", "gps")
    words = verdict(replace(results, study=replace(results.study, presets=presets)))[2]
    assert f"loses {loss:.2f} dB on average with GPS error" in words


def test_a_broken_promise_is_said(results):
    worse = altered(results, LEAD, sweeps=3, violated=0.5, over_3db=0.5)
    assert f"MORE than the {100 * Settings.preset().epsilon:g}% allowed" in verdict(worse)[1]


def test_an_understated_risk_is_said_with_its_remedy(results, trusting):
    def words(results):
        return verdict(altered(results, LEAD, violated=0.9))[1]

    assert "recommended UNDERSTATES its risk here: see 'beamtrail calibrate'" in words(results)
    untold = replace(results, study=replace(results.study, streets_by_layout=False))
    assert "try streets=hard" in words(untold)
    assert "UNDERSTATES" not in verdict(altered(results, LEAD, stated_risk=1))[1]


def test_the_verdict_gives_the_paired_difference_at_the_same_mean_k(results, trusting):
    """Even spacing loses 1 dB more than beamtrail at every K of its curve."""
    changed = results
    for key, trial in results.trials.items():
        if trial.name == "even_carried" and trial.curve:
            changed = altered(changed, key, 50 * (trial.sweeps - 2), mean_loss_db=1)
    assert "beamtrail loses 1.00 dB less (1.00 to 1.00)" in verdict(changed)[1]


def test_the_claim_on_region_size_follows_the_regions(results, trusting):
    """Beside a route, its middle is nearest to the BS."""

    def finding(firsts):
        scores = replace(
            results.scores["paper", OURS], opens_region=np.tile(np.isin(np.arange(30), firsts), 5)
        )
        changed = replace(results, scores=results.scores | {("paper", OURS): scores})
        return next(row[-1] for row in claims(changed).rows if row[2] == "beside")

    assert finding([0, 10, 12, 14, 16, 18, 20]) == "holds"
    assert finding([0, 2, 4, 6, 24, 26, 28]) == "fails"
    assert finding([0, 10, 20]) == "undecided"

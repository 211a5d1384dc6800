from dataclasses import replace

import numpy as np
import pytest

from beamtrail.evaluation.metrics.route_scores import COUNTS, SUMS
from beamtrail.evaluation.report.cells import Cell
from beamtrail.evaluation.report.claims import claims
from beamtrail.evaluation.report.tables import overviews
from beamtrail.evaluation.report.verdict import standings, verdict
from beamtrail.evaluation.runner.trials import OURS
from beamtrail.plan.settings import Settings

LEAD = "recommended", OURS


def said(results, **presets):
    """The verdict, were there no drive."""
    presets = {"recommended": results.study.presets["recommended"]} | presets
    return verdict(replace(results, study=replace(results.study, presets=presets)))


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


def test_few_routes_prove_nothing(results):
    assert not standings(results, "paper", results.compared)
    assert "no comparison is sure" in verdict(results)[1]
    assert {row[-1] for row in claims(results).rows} == {"too few routes"}


def test_a_plan_for_location_error_is_judged_with_it(results):
    loss = results.value(LEAD, results.layouts["hard"], "mean_loss_db", "gps")
    words = said(results, recommended=Settings.preset(location_sigma=2.04))[0]
    assert f"loses {loss:.2f} dB on the day of the survey with GPS error" in words


def test_a_broken_promise_is_said(results):
    worse = altered(results, LEAD, sweeps=3, violated=0.5, over_3db=0.5)
    assert f"MORE than the {100 * Settings.preset().epsilon:g}% allowed" in said(worse)[2]


def test_an_understated_risk_is_said_with_its_remedy(results, trusting):
    def words(results):
        return said(altered(results, LEAD, violated=0.9))[2]

    assert "UNDERSTATES the risk: see beamtrail calibrate" in words(results)
    untold = replace(results, study=replace(results.study, streets_by_layout=False))
    assert "try streets=hard" in words(untold)
    assert "UNDERSTATES" not in said(altered(results, LEAD, stated_risk=1))[2]


def test_the_verdict_is_three_sentences_and_names_the_best_rival_at_the_same_k(results, trusting):
    """Even spacing loses 0.01 dB at every K of its curve, and beamtrail 1 dB more."""
    changed = results
    for key, trial in results.trials.items():
        if trial.name == "even_carried" and trial.curve:
            changed = altered(changed, key, 50 * (trial.sweeps - 2))
            sums = changed.scores[key].sums
            sums[..., 1] = 0.01 * sums[..., 0]
    words = said(altered(changed, LEAD, mean_loss_db=1))
    assert len(words) == 3 and all(sentence.count(". ") == 0 for sentence in words)
    assert "“Evenly spaced, carried”, loses 0.01 dB, which is surely LESS" in words[1]


def test_at_a_glance_shows_every_rival_that_loses_less(results):
    def shown(more_db):
        changed = altered(results, ("recommended", "position_to_beam"), mean_loss_db=more_db)
        return "Position to beam" in [row[0] for row in next(overviews(changed)).rows]

    assert shown(-0.01) and not shown(30)


def test_a_share_of_next_to_nothing_is_not_spelled_out():
    assert [str(Cell(value, ".0%")) for value in (-385.04, -0.5)] == ["under -100%", "-50%"]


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

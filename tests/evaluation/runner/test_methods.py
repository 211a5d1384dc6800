from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from beamtrail.evaluation import baselines
from beamtrail.evaluation.baseline import DRIVE
from beamtrail.evaluation.baselines.geometric_spread import SpreadGeometric
from beamtrail.evaluation.baselines.lookup_table import VISITS, LookUpTable
from beamtrail.evaluation.baselines.position_to_beam import NearestNeighbours
from beamtrail.evaluation.runner.catalogue import RIVALS, TITLES
from beamtrail.evaluation.runner.ground_truth import GroundTruth
from beamtrail.evaluation.runner.methods import Methods
from beamtrail.evaluation.runner.trials import OURS, Trial
from beamtrail.evaluation.shared.spacing import bins, equal_runs
from beamtrail.evaluation.task import Task
from beamtrail.plan.settings import Settings
from beamtrail.radio.angles import azimuth_deg
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import Link
from beamtrail.radio.paths import Paths


def line(metres):
    return Geometry.of("line", [[20, y, 1] for y in metres], [0, 0, 6])


@pytest.fixture(scope="module")
def trial_of(study, street):
    """Gives the trial of a method under the paper's preset, with any changes."""
    (group,) = study.groups(street[:1])
    methods = Methods(study)

    def trial(name, **changes):
        settings = Settings(**changes)
        return Trial(
            "paper", name, methods.method(name, group, "paper", settings, Link(), 2.04), settings, Link()
        )

    return trial


def test_every_file_of_the_baselines_is_listed():
    files = {path.stem for path in Path(baselines.__file__).parent.glob("*.py")} - {"__init__"}
    assert files == set(baselines.BASELINES)


@pytest.mark.parametrize(
    "name", [n for n in TITLES if n == OURS or not (RIVALS[n].bound or RIVALS[n].modes == (DRIVE,))]
)
def test_a_method_knows_only_what_it_measured(trial_of, street, name):
    trial = trial_of(name)
    route, other = street[1], street[2]
    before = GroundTruth([route], [0], Link(), 0).attempt(trial, [3])
    seen = range(30) if name == "lookup_table" else before.swept
    mixed = np.where(np.isin(np.arange(30), seen), 0, 30) + np.arange(30)
    slots = route.paths.slots
    scrambled = replace(route, paths=Paths.join([route.paths, other.paths.first(slots)])[mixed])
    after = GroundTruth([scrambled], [0], Link(), 0).attempt(trial, [3])
    np.testing.assert_array_equal(after.beams.aod, before.beams.aod)
    np.testing.assert_array_equal(after.counts, before.counts)


def test_regions_are_equal_in_metres_and_never_empty():
    assert equal_runs(line(range(30)), 3).tolist() == [0, 10, 20]
    assert equal_runs(line([*np.arange(0, 10, 0.5), *range(10, 20)]), 2).tolist() == [0, 20]
    assert equal_runs(line([0, 0, 0, 100]), 3).tolist() == [0, 1, 2]
    assert equal_runs(line([0]), 5).tolist() == [0]


def test_bins_are_two_metres_long():
    assert bins(line(np.arange(30) * 0.999)).tolist() == list(range(0, 30, 2))
    assert len(bins(line(np.arange(0, 29.9, 0.25)))) == 15
    assert bins(line([0, 5, 10])).tolist() == [0, 1, 2]


def test_the_look_up_table_keeps_the_beams_that_win_under_fading():
    """A path of half the power wins a third of the visits, and so at times the vote."""
    paths = Paths.from_degrees([-100, -103, -160], [0, 30, -30], 90, 180, 90)
    task = Task([line(range(600))], Link(), Settings(probes=2), 1, lambda *_: paths)
    offer = LookUpTable().plan(task)
    stored = azimuth_deg(offer.beams.aod).round()
    assert len(task.measured) == VISITS * len(offer.first) == VISITS * 300
    assert (np.sort(stored, axis=1) == [0, 30]).all()
    assert 0.03 < (stored[:, 0] == 30).mean() < 0.25  # 6 or more of 10: 7.7%; a tie: 13.7%


def test_neighbours_interpolate_between_sweeps():
    def offered(method):
        radio = lambda bs, point, _: Paths.from_degrees(-100, 2 * point, 90, 180, 90).first(3)  # noqa: E731
        return azimuth_deg(method.plan(Task([line(range(30))], Link(), Settings(), 3, radio)).aod[:, 0])

    assert offered(NearestNeighbours(1))[[0, 9, 11, 29]] == pytest.approx([10, 10, 30, 50])
    assert offered(NearestNeighbours(2, blend=True))[5:26] == pytest.approx(2 * np.arange(5, 26), abs=0.05)


def test_baselines_get_beamtrails_k_on_each_route(results):
    for preset in results.study.any_order:
        ours = results.scores[preset, OURS].counts[:, 0]
        for name in ("fixed", "fixed_centred", "position_to_beam", "even_carried"):
            assert results.scores[preset, name].counts[:, 0].tolist() == ours.tolist()
        bound = results.scores[preset, "clairvoyant"]
        assert (bound.counts[:, 0] <= ours[bound.routes]).all()
    assert results.scores["paper", "bins"].counts[:, :2].tolist() == [[15, 15]] * 5


def test_the_look_up_table_counts_its_bins_as_k_and_its_sweeps_as_visits(results):
    found = results.draws(("paper", "lookup_table"), results.compared)
    assert [found[name][0] for name in ("sweeps", "visits", "cost_pilots")] == [15, 150, 150 * 256]


def test_with_a_budget_bisection_halves_blocks(trial_of, hard):
    truth = GroundTruth(hard[:6], range(6), Link(), 0)
    halved, ours = (
        truth.attempt(trial_of(name, budget=2), [1] * 6).swept % 40 for name in ("bisection", OURS)
    )
    assert set(halved[::2]) == {19} and set(halved[1::2]) <= {9, 29}
    assert len(ours) == len(halved) == 12 and (ours != halved).any()


def test_the_planner_without_learning_calls_no_network(trial_of, hard, monkeypatch):
    trials = [trial_of(name) for name in ("unlearned", "even_unlearned", "even_carried")]
    monkeypatch.setattr("beamtrail.models.mlp.Mlp.__call__", lambda *_: 1 / 0)
    truth = GroundTruth(hard[:2], range(2), Link(), 0)
    assert all(truth.attempt(trial, [2, 2]).counts[:, 0].all() for trial in trials[:2])
    with pytest.raises(ZeroDivisionError):
        truth.attempt(trials[2], [2, 2])


def test_spread_geometric_beams_aim_along_the_route():
    task = Task([line(range(30))], Link(), Settings(), 0, None)
    aims = 20 * np.tan(np.radians(azimuth_deg(SpreadGeometric(2.0).plan(task).aod)))
    np.testing.assert_allclose(aims[[0, 10, 29]], [[0, 4, 2], [10, 8, 12], [29, 27, 25]], atol=1e-9)
    assert not task.measured


def test_spread_beams_and_centring_help(results):
    def loss(name, location):
        return results.value(("paper", name), results.layouts["beside"], "mean_loss_db", location)

    assert loss("spread_bins", "gps") < 0.5 * loss("bins", "gps")
    assert loss("geometric_spread", "gps") < 0.5 * loss("geometric", "gps")
    assert loss("even_carried", "exact") < loss("fixed_centred", "exact") < loss("fixed", "exact")

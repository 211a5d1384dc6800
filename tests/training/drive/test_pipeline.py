from dataclasses import replace

import numpy as np
import pytest
from builders import traced

from beamtrail.errors import BeamtrailError
from beamtrail.models.drive.inputs import input_names
from beamtrail.models.drive.stored import from_extension, to_extension
from beamtrail.models.model import Model
from beamtrail.models.planners import drive_planner
from beamtrail.plan.scoring import score_route
from beamtrail.plan.settings import Settings
from beamtrail.planning.drive.planner import DrivePlanner
from beamtrail.planning.drive.simulation import simulate_drives
from beamtrail.radio.link import Link
from beamtrail.training.drive import episodes as playing
from beamtrail.training.drive.pipeline import Round, Size, fit_networks, untrained
from beamtrail.training.drive.stopping import _played_on, advantages_of

GOAL = Settings.preset("drive")


@pytest.fixture
def usual_conditions(monkeypatch):
    monkeypatch.setattr(playing, "random_conditions", lambda rng, link: (link, GOAL))


def driven(networks, routes):
    """Mean sweeps, mean loss, and each served point's risk and violation."""
    plans = simulate_drives(routes, DrivePlanner(GOAL, Link(), networks))
    found = [score_route(plan, [route], Link(), GOAL) for plan, route in zip(plans, routes, strict=True)]
    loss, violated = (np.concatenate([getattr(o, name) for o in found]) for name in ("loss_db", "violated"))
    risk = np.concatenate([plan.risk for plan in plans])
    return np.mean([len(plan.measured) for plan in plans]), np.nanmean(loss), risk, violated


def test_a_short_training_learns_beams_sweeps_and_risks(usual_conditions):
    taught, unseen = traced("train/munich-hard.npz")[:100], traced("train/san_francisco-hard.npz")[:16]
    episodes = playing.DriveEpisodes(taught, Link(), np.random.default_rng(0), width=20)
    networks = fit_networks(untrained(0), episodes, Size(20, [Round(2, 0, 90)], Round(2, 0, 120)))
    sweeps, loss, risk, violated = driven(networks, unseen)
    assert loss < driven(untrained(0), unseen)[1] / 4
    assert 1 < sweeps < 10
    assert risk[violated].mean() > 2 * risk[~violated].mean()


def test_a_choice_played_on_repeats_the_drive_and_a_wasted_sweep_costs_one(usual_conditions):
    networks = drive_planner(Model.load(), GOAL).model
    source = playing.DriveEpisodes(
        traced("train/munich-hard.npz")[:20], Link(), np.random.default_rng(1), width=6
    )
    episode = next(source.play(networks, 1))
    world, step = episode.world, episode.steps[3]
    taken = world.by_stretch(episode.log.swept)
    blank = taken & ((np.arange(taken.shape[1]) < 3) | (np.arange(taken.shape[1]) >= 15))
    again = _played_on(world, networks, step.start, step.rows, episode.log.swept[step.rows], blank)
    assert taken[:, 3:15].any()
    np.testing.assert_array_equal(again, taken)

    # Savings that are always just worth the price, where sweeps find nothing: waiting is better by a sweep.
    world.motion.gain[:] = 0
    silent = replace(episode, log=replace(episode.log, swept=np.zeros_like(episode.log.swept)))
    assert np.median(advantages_of(silent, networks).values) <= -0.5


def test_every_input_has_its_own_name_and_other_inputs_are_refused():
    extension = to_extension(drive_planner(Model.load(), GOAL).model)
    for name, inputs in input_names().items():
        assert len(set(inputs)) == len(extension.networks[name].weights[0])
    with pytest.raises(BeamtrailError, match="other inputs"):
        from_extension(replace(extension, about=extension.about | {"inputs": {}}))

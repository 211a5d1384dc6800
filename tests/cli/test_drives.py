import csv
from pathlib import Path

import pytest
from evaluation.measured.sites import made_up_site, save_site


def figures():
    with Path("out.csv").open() as file:
        return {(r["study"], r["case"], r["figure"]): float(r["value"]) for r in csv.DictReader(file)}


def test_simulated_drives_print_and_store_each_study(cli):
    status, out, _ = cli("drives", "count=3", "trips=1", "out=out.csv")
    found = figures()
    assert status == 0
    assert {study for study, _, _ in found} == {"Tracking", "Blockers", "Sweeps"}
    assert found["Blockers", "blockers, sweep every frame", "pilots a frame"] == 256
    assert f"{found['Tracking', 'drifting, walking, 1 Hz', 'tracked']:.2f}" in out
    assert "need a new survey" in out


def test_measured_drives_stand_beside_their_baselines_with_the_credit(cli):
    for number in (1, 2):
        save_site(made_up_site(number, 100 * number, drives=4), Path())
    status, out, err = cli("drives", "deepsense=.", "scenarios=2", "sweeps=4", "surveys=1", "out=out.csv")
    loss = {case: value for (_, case, figure), value in figures().items() if figure == "loss dB"}
    assert (status, err) == (0, "")
    assert loss["K=4 beamtrail"] < loss["K=4 fixed regions"] / 2
    assert loss["K=4 out and back, beamtrail"] < loss["K=4 probes=1, beamtrail"] < loss["K=4 look-up table"]
    assert figures()["Scenario 2", "K=1 preset=drive", "sweeps"] == 1
    assert figures()["Scenario 2", "K=4 preset=drive", "pilots"] > 30
    assert "K=4 straight fit" in loss
    assert "CC BY-NC-SA" in out
    assert "Scenario 1" not in out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["deepsense=."], "no DeepSense files"),
        (["deepsense=.", "sweeps=0"], "sweeps=0"),
        (["studies=fog"], "fog"),
    ],
)
def test_bad_options(cli, words, message):
    status, _, err = cli("drives", *words)
    assert status == 2
    assert message in err

from dataclasses import replace

import numpy as np
import pytest
from builders import open_street
from logged import levels, trip, write

from beamtrail import BeamtrailError, Line, Lookup, partition
from beamtrail.io.logs.reader import read_log
from beamtrail.survey.logs.scoring import score_log, stale_stretches


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    line = Line(None)
    line.add(write(tmp_path_factory.mktemp("log") / "log.csv", [trip(number) for number in range(4)]))
    return line.plan()


def logged(tmp_path, trips):
    return read_log(write(tmp_path / "today.csv", trips))


def test_the_bounds_hold_the_true_loss_and_meet_when_the_log_has_every_beam(plan, tmp_path):
    x = np.arange(5.0, 86)
    true_db = levels(x, (30, 50)).round()
    matches = Lookup(plan).follow(np.c_[x + 4, 0 * x], np.arange(len(x)) / 10)
    held_db = [
        row[[beam.bs_index for beam in match.beams]].max()
        for match, row in zip(matches, true_db, strict=True)
    ]
    loss_db = (true_db.max(axis=1) - held_db).mean()
    few, every = (
        score_log(
            plan, logged(tmp_path, [trip(0, off_m=4, readings=count, change=lambda _: true_db)])
        ).means()
        for count in (2, 48)
    )
    assert few["least_loss_db"] < loss_db < few["most_loss_db"]
    assert (every["least_loss_db"], every["most_loss_db"]) == pytest.approx((loss_db, loss_db))
    assert every["held_best"] == pytest.approx(np.mean(true_db.max(axis=1) == held_db))


def test_a_kiosk_is_stale_and_neither_a_van_nor_a_gps_offset_is(plan, tmp_path):
    def van(read):
        read[5:15, :47] = -110
        return read

    old = replace(plan, settings=replace(plan.settings, probes=1))
    trips = [
        trip(n, off_m=4.0 * (n % 3 - 1), hidden=(40, 52), change=van if n == 2 else None) for n in range(9)
    ]
    (stale,), _ = stale_stretches(old, logged(tmp_path, trips))
    assert plan.routes[0].points[[stale.first, stale.last], 0] == pytest.approx([40, 52], abs=1.5)


def test_a_radio_that_follows_the_plan_shows_it_stale_by_its_level(plan, tmp_path):
    def weak(read):
        read[35:47] -= 15
        return read

    trips = logged(tmp_path, [trip(number, readings=1, change=weak) for number in range(4)])
    assert score_log(plan, trips).means()["held_best"] == 1
    (stale,), _ = stale_stretches(plan, trips)
    assert (stale.cause, stale.to_m - stale.from_m) == ("the level has fallen", pytest.approx(12, abs=1.5))


def test_a_plan_without_numbers_is_refused(tmp_path):
    with pytest.raises(BeamtrailError, match="codebook="):
        score_log(partition([open_street(8)]), logged(tmp_path, [trip(0)]))

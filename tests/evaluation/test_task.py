import numpy as np
import pytest
from builders import open_street

from beamtrail.errors import BeamtrailError
from beamtrail.evaluation.lines.truth import LineTruth, tasks_on
from beamtrail.plan.settings import Settings
from beamtrail.radio.link import Link, mean_snr_db

STREET = open_street(40)


def task_for(preset="drive", before=(), **changes):
    truth = LineTruth([[STREET]] * 2, Link(), Settings.preset(preset, **changes))
    return tasks_on(len(before), [truth], 0, before)[0]


def test_pilots_read_the_snr_are_counted_and_never_share_an_error():
    beams = STREET.paths[5]
    true_db = mean_snr_db(beams, beams, STREET.geometry.facing(Link())[5])
    assert task_for(pilot_error_db=0).pilots(5, beams) == pytest.approx(true_db)
    task = task_for()
    readings = [task.pilots(5, beams[:1].first(2)) for _ in range(4)]
    assert len({first for first, _ in readings}) == task.pilots_sent == 4 and np.isnan(readings[0][1])
    with pytest.raises(BeamtrailError, match="more than pilots=4 at point 5"):
        task.pilots(5, beams[:1])


def test_only_a_drive_has_pilots_and_an_order():
    task_for("recommended").measure_all([35, 20, 4])
    with pytest.raises(BeamtrailError, match="only preset=drive"):
        task_for("recommended").pilots(0, STREET.paths[0])
    with pytest.raises(BeamtrailError, match="back from point 35 to point 20"):
        task_for().measure_all([35, 20, 4])
    task = task_for()
    task.pilots(9, STREET.paths[9])
    with pytest.raises(BeamtrailError, match="back from point 9 to point 8"):
        task.measure(8)


def test_a_carried_path_lands_on_its_mirror_image():
    task = task_for()
    carried = task.carry(task.measure(10), 10, np.arange(40))
    np.testing.assert_allclose(carried.aod, STREET.paths.aod, atol=1e-6)
    np.testing.assert_allclose(task.carry(STREET.paths[10], 10, 30).aoa, STREET.paths.aoa[30], atol=1e-6)


def test_a_trip_hands_its_record_and_notes_to_the_next():
    first = task_for()
    heard = first.pilots(3, STREET.paths[3])
    first.measure(7)
    first.notes["mine"] = 1
    second = task_for(before=[first])
    (record,) = second.trips
    assert record.sweeps.point.tolist() == [7] and record.pilots.snr_db.tolist() == heard.tolist()
    assert second.notes == {"mine": 1} and (second.pilots(3, STREET.paths[3]) != heard).all()

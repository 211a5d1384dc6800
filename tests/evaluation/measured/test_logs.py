import numpy as np

from beamtrail.evaluation.measured.commonest_beams import commonest_beams
from beamtrail.evaluation.measured.logs import compare_logs
from beamtrail.evaluation.measured.scenarios import read_scenarios


def test_a_square_offers_its_commonest_beams_of_one_cell():
    ground = np.array([0.1, 0.5, 1.9, 1.0, 9.0], dtype=complex)
    beam = np.array([[4, 5], [4, 6], [3, 6], [9, -1], [1, -1]])
    asked = np.array([1.0, 7.0], dtype=complex)
    assert commonest_beams(ground, beam, asked).tolist() == [[4, 3, 9], [1, -1, -1]]
    assert commonest_beams(ground, beam, asked, cells=np.arange(10) // 8)[0].tolist() == [4, 3, 6]


def test_a_line_beats_both_rivals_on_measured_passes(samples):
    site = next(site for site in read_scenarios(samples / "deepsense", False) if site.number == 6)
    (table,) = compare_logs(site)
    loss_db = {row[0]: row[1].value for row in table.rows}
    assert (
        loss_db["3 passes: beamtrail"]
        < loss_db["3 passes: nearest reports"]
        < loss_db["3 passes: commonest beams"]
    )

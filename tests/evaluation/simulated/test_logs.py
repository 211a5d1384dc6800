from builders import open_street

from beamtrail import Link
from beamtrail.evaluation.simulated.logs import Logger, compare_stale
from beamtrail.radio.codebook import Codebook


def test_a_kiosk_on_an_open_street_is_found_and_learned():
    table = compare_stale([[[open_street(40)]]], Logger(Codebook.dft(Link(), 2), Link()))
    found, flagged, stale_db, anew_db = (cell.value for cell in table.rows[0][1:])
    assert found > 0.8
    assert flagged < 0.1
    assert anew_db < stale_db / 3

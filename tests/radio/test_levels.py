import numpy as np
import pytest

from beamtrail.errors import BeamtrailError
from beamtrail.radio.levels import PowerUnit, Screen, free_space_snr_db
from beamtrail.radio.link import Link


@pytest.mark.parametrize(("khz", "mhz", "blocks"), [(120, 100, 66), (60, 100, 132), (120, 400, 264)])
def test_rsrp_is_the_power_of_one_of_the_channels_subcarriers(khz, mhz, blocks):
    zero_db = PowerUnit("rsrp", khz, mhz).zero_db(Link())
    assert zero_db == pytest.approx(-94 - 10 * np.log10(12 * blocks))


def test_free_space_is_friis_with_both_arrays():
    assert free_space_snr_db(Link(), 30.42) == pytest.approx(104 + 10 * np.log10(256) - 91.05, abs=0.01)


@pytest.mark.parametrize(("unit", "zero_db"), [("snr", 0), ("dbm", -94), ("db", -20)])
def test_marks_are_set_aside_in_any_unit_and_weak_readings_stay(unit, zero_db):
    screen = Screen(PowerUnit(unit), Link())
    snr_db = screen.snr_db(np.array([127, 30 + zero_db, -32768, zero_db - 60, -np.inf]), 50.0, "here")
    assert (np.isnan(snr_db).tolist(), screen.set_aside) == ([True, False, True, False, False], 2)
    assert snr_db[1] == (10 if unit == "db" else 30)


def test_a_wrong_unit_is_refused_until_the_right_one_has_shown():
    screen = Screen(PowerUnit("dbm"), Link())
    with pytest.raises(BeamtrailError, match=r"here: .* add power_unit=snr"):
        screen.snr_db(np.array([31.0]), 50.0, "here")
    screen.snr_db(np.array([-63.0]), 50.0, "here")
    assert np.isnan(screen.snr_db(np.array([31.0]), 50.0, "here")).all()

"""One pair of beams, as field solvers, chambers and the Talon's repository lay them out."""

import numpy as np
import pytest

from beamtrail.errors import BeamtrailError
from beamtrail.io.codebooks.reader import read_codebook
from beamtrail.radio.link import Link
from beamtrail.radio.panels import local_angles_deg, local_direction

LINK = Link("8x8", "1x1")
AIMS = (-30, 20)
ANGLES = range(-90, 91, 10)


def gain(aim, azimuth, elevation=0):
    return 18 - (abs(azimuth - aim) + abs(elevation)) / 5


def over_the_pole(aim, phi, theta):
    """For an array in the xy-plane, whose beams are steered towards +x."""
    y, z, x = local_direction(phi, 90 - theta)
    return gain(aim, *local_angles_deg(np.array([x, y, z])))


def save(path, header, rows):
    path.parent.mkdir(exist_ok=True, parents=True)
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
    return path


def assert_the_beams(source, numbers=(0, 1), peak=18):
    book = read_codebook(source, LINK)
    assert book.numbers[0].tolist() == list(numbers)
    found = 10 * np.log10(book.on(LINK)[0].gains(local_direction(np.array(AIMS), 0)))
    np.testing.assert_allclose(found, [[peak, peak - 10], [peak - 10, peak]], atol=0.02)


def test_an_hfss_report_with_a_column_for_each_variation(tmp_path):
    variations = [(ghz, aim) for ghz in (24, 28) for aim in AIMS]
    headings = [
        f"dB(RealizedGainTotal) [] - Freq='{f}GHz' h='1mm' Phi='0deg' scan='{aim}deg'"
        for f, aim in variations
    ]
    rows = [[theta, *(gain(aim, theta) + ghz - 28 for ghz, aim in variations)] for theta in ANGLES]
    assert_the_beams(save(tmp_path / "a.csv", ",".join(["Theta [deg]", *headings]), rows))


def test_an_hfss_sphere_with_boresight_on_z_and_linear_gain(tmp_path):
    grid = [(phi, theta) for phi in range(0, 361, 30) for theta in range(0, 181, 10)]
    rows = [(n, *at, 10 ** (over_the_pole(aim, *at) / 10)) for n, aim in enumerate(AIMS) for at in grid]
    assert_the_beams(save(tmp_path / "a.csv", "beam [],Phi [deg],Theta [deg],GainTotal []", rows))


def test_a_column_for_each_beam(tmp_path):
    rows = [(azimuth, *(gain(aim, azimuth) for aim in AIMS)) for azimuth in ANGLES]
    assert_the_beams(save(tmp_path / "a.csv", "Azimuth,Beam 3 (dBi),Beam 7 (dBi)", rows), (3, 7))


def test_labels_name_beams_and_an_unread_column_is_not_averaged_over(tmp_path):
    rows = [
        (f"SSB_{n + 4}", azimuth, gain(aim, azimuth)) for n, aim in enumerate(AIMS) for azimuth in ANGLES
    ]
    assert_the_beams(save(tmp_path / "a.csv", "Beam,Azimuth,Gain (dBi)", rows), (4, 5))
    both = [(*row, polarisation) for row in rows for polarisation in "HV"]
    with pytest.raises(BeamtrailError, match="'V' in place of 'H' under 'Pol'"):
        read_codebook(save(tmp_path / "a.csv", "Beam,Azimuth,Gain (dBi),Pol", both), LINK)


def test_one_pattern_is_one_beam_and_not_a_beam_for_each_angle(tmp_path):
    rows = [(azimuth, gain(0, azimuth)) for azimuth in ANGLES]
    assert read_codebook(save(tmp_path / "sector_07.csv", "az_deg,gain_dbi", rows), LINK).numbers[0] == [7]
    assert read_codebook(save(tmp_path / "a.csv", "Azimuth,Amplitude (dB)", rows), LINK).shape[0] == 1
    with pytest.raises(BeamtrailError, match=r"'dB.GainPhi.' is no known heading of a gain"):
        read_codebook(save(tmp_path / "a.csv", "Phi,dB(GainPhi)", rows), LINK)


def test_the_layout_of_the_talon_repository(tmp_path):
    folder = tmp_path / "precise_measurements"
    save(tmp_path / "array_factor/array_factor_planar.csv", "pan,re00,im00", [(0, 1, 0)])
    for name, aim in (("00", AIMS[0]), ("63", AIMS[1]), ("rx", 0)):
        planar = [(np.radians(pan), gain(aim, pan), 0, 40) for pan in ANGLES]
        save(
            folder / f"pattern_planar_default_sector_{name}.csv",
            "pan_rad,snr_mean,snr_low,snr_high",
            planar,
        )
        sphere = [
            (*np.radians([tilt, pan]), gain(aim, pan, tilt)) for pan in ANGLES for tilt in (-20, 0, 20)
        ]
        save(folder / f"pattern_spherical_default_sector_{name}.csv", "tilt_rad,pan_rad,snr_norm", sphere)
    for source, elevations in ((tmp_path, 3), (folder, 3), (folder / "*planar*", 1)):
        assert_the_beams(source, (0, 63), peak=18.06)
        assert len(read_codebook(source, LINK).ue_patterns.el_deg) == elevations

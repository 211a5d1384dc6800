from dataclasses import replace

import numpy as np
import pytest
from roadside import LINK
from scipy.stats import t as student

from beamtrail import BeamtrailError, Paths, Tolerances
from beamtrail.planning.site import posterior as filtering
from beamtrail.planning.site.next_sweep import worth
from beamtrail.planning.site.posterior import Posterior, Sighting
from beamtrail.planning.site.probing import probed_deg, turned
from beamtrail.radio.link import Facing, overlap

FIXES, VELOCITIES = 20 + 1j * np.array([0, -12, 12, 6, -6]), 1j * np.array([3, 10, 12, 6, 7])


def sightings(facing=10.0, spacing=1.0, lag=0.0):
    seen = (np.angle(FIXES + lag * VELOCITIES, deg=True) - facing + 180) % 360 - 180
    return [Sighting(*row, 0.7) for row in zip(FIXES, VELOCITIES, seen / spacing, strict=True)]


def after(seen, tolerances=None, stated_deg=0.0):
    posterior = Posterior.prior(tolerances or Tolerances(), stated_deg)
    for sighting in seen:
        posterior = posterior.given(sighting)
    return posterior


def test_the_filter_agrees_with_weighing_draws_from_the_prior(monkeypatch):
    monkeypatch.setattr(filtering, "NOISE_SIZES", ((1.0, 1.0),))
    tolerances = Tolerances(5, 0.04, 0.3, 0.5, gps_timing_s=0, gps_noise_m=0, strays=0)
    seen, rng, count = sightings(4, 1.03, 0.25)[:3], np.random.default_rng(0), 400_000
    facing, spacing, east, north = rng.normal([0, 1, 0, 0], [5, 0.04, 0.5, 0.5], (count, 4)).T
    lag, misfit = 0.3 * student.rvs(3, size=count, random_state=rng), 0
    for s in seen:
        bearing = np.angle(s.fix + lag * s.velocity + east + 1j * north, deg=True)
        misfit += ((bearing - facing - spacing * s.azimuth_deg) / s.error_deg) ** 2
    weight, truth = np.exp(-misfit / 2), np.stack([facing, spacing, lag, east, north], axis=1)
    mean = np.average(truth, 0, weight)
    deviation = np.sqrt(np.average((truth - mean) ** 2, 0, weight))
    drawn = after(seen, tolerances).draws(4000)[0][:, :5]
    assert (np.abs(drawn.mean(axis=0) - mean) < 0.15 * deviation).all()
    assert drawn.std(axis=0) == pytest.approx(deviation, rel=0.1)


@pytest.mark.parametrize(("facing", "spacing", "lag"), [(10, 1.05, 0.5), (-20, -1, 0), (5, 1, -1.5)])
@pytest.mark.parametrize("stated", [0, 170])
def test_five_sightings_find_the_site(facing, spacing, lag, stated):
    site = after(sightings(facing, spacing, lag), Tolerances(gps_offset_m=0.2), stated).site
    assert site.facing_deg == pytest.approx(facing, abs=2)
    assert site.spacing == pytest.approx(spacing, abs=0.025)
    assert site.lag_s == pytest.approx(lag, abs=0.15)


@pytest.mark.parametrize("stray", range(5))
def test_a_stray_is_outvoted_whenever_it_comes(stray):
    seen = sightings()
    seen[stray] = Sighting(FIXES[stray], VELOCITIES[stray], seen[stray].azimuth_deg + 25, 0.7)
    posterior = after(seen)
    assert np.flatnonzero(posterior.outvoted).tolist() == [stray]
    assert posterior.site.facing_deg == pytest.approx(10, abs=1)
    assert not after(seen, Tolerances(strays=0)).outvoted.any()


def test_of_two_sightings_that_disagree_the_faint_one_is_the_stray():
    clear, other = sightings()[:2]
    faint = Sighting(other.fix, other.velocity, other.azimuth_deg + 50, 0.7, faint=True)
    assert after([faint, clear]).outvoted.tolist() == [True, False]
    assert not after([replace(seen, faint=True) for seen in sightings()]).outvoted.any()


def test_a_tolerance_of_zero_keeps_the_stated_fact():
    site = after(sightings(10, 1.05, 0.5), Tolerances(spacing=0, gps_lag_s=0, gps_offset_m=0)).site
    assert (site.spacing, site.lag_s, site.offset) == pytest.approx((1, 0, 0))
    assert after(sightings(), Tolerances(facing_deg=0), stated_deg=12).site.facing_deg == pytest.approx(12)


def test_a_standing_sweep_is_worth_most_after_one_at_speed():
    posterior = after([Sighting(20, 10j, 0, 0.7)])
    fixes, velocity = np.full(3, 20 + 0.5j), np.array([10j, 5j, 0])
    assert (np.diff(worth(posterior, fixes, velocity, np.full(3, 0.7), 6, (-60, 60))) > 0.02).all()


@pytest.mark.parametrize("off_deg", [-2.0, 0.5, 1.5])
def test_three_pilots_place_the_path_at_any_level(off_deg):
    facing, direct = Facing(LINK, 0.0, 0.0), Paths.from_degrees(-80, 10, 90, 0, 90)
    beams = turned(direct, np.array([0, -3, 3]))
    readings = 20 * np.log10(overlap(beams, turned(direct, np.array([off_deg])), facing)[:, 0]) - 47
    assert probed_deg(beams, readings, direct, facing, 2.0, 0.2)[0] == pytest.approx(off_deg, abs=0.4)
    assert probed_deg(beams, np.zeros(3), direct, facing, 2.0, 0.2) is None


@pytest.mark.parametrize("bad", [{"strays": 1}, {"gps_lag_s": -1}, {"spacing": "wide"}])
def test_bad_tolerances(bad):
    with pytest.raises(BeamtrailError, match=f"tolerances.{next(iter(bad))}"):
        Tolerances(**bad)

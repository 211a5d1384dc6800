"""Surveys with real radios: their patterns, their numbers and their units."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from builders import open_street

from beamtrail import CodebookRadio, partition, plan_drive
from beamtrail.errors import BeamtrailError, BeamtrailWarning
from beamtrail.plan.exports.table import save_table
from beamtrail.plan.planfile import load_plan, save_plan
from beamtrail.plan.scoring import score_route
from beamtrail.plan.settings import Settings
from beamtrail.radio.angles import angle_between_deg, azimuth_deg
from beamtrail.radio.codebook import Codebook, with_codebook
from beamtrail.radio.link import Facing, Link
from beamtrail.radio.paths import Paths
from beamtrail.radio.patterns import MeasuredPatterns
from beamtrail.radio.powers.directions import Spot
from beamtrail.survey.guided import Survey
from beamtrail.survey.readings import Readings, on_one_level, rescaled

STREET, ONE_ANTENNA = open_street(), Link(ue_array="1x1")
pytestmark = pytest.mark.filterwarnings("ignore:the checkpoint was trained")


def ragged_codebook():
    """24 sectors with lobes all round, numbered with a gap."""
    rng, angles = np.random.default_rng(0), np.arange(-180.0, 180, 2)
    waves = np.exp(1j * np.radians(angles) * np.arange(-6, 7)[:, None])
    gains = np.abs((rng.normal(size=(24, 13, 2)) @ [1, 1j]) @ waves) ** 2 + 0.5
    patterns = MeasuredPatterns(angles, np.zeros(1), 10 * np.log10(gains[:, None]))
    return Codebook(np.zeros((2, 24)), np.zeros((2, 1)), np.r_[0:20, 60:64], None, patterns)


def read_snr(codebook, link, channel, point, error_db=0.5):
    snr = codebook.pair_snr_db(channel, STREET.geometry.facing(link)[point])
    return np.maximum(snr, -10) + np.random.default_rng(point).normal(0, error_db, snr.shape)


def test_two_paths_are_told_apart_on_ragged_patterns_one_of_them_from_behind():
    codebook = ragged_codebook()
    channel = Paths.from_degrees([-90, -93], [40, -100], 95, 0, 90)
    snr = read_snr(codebook, ONE_ANTENNA, channel, 9)
    found, _ = Readings(codebook, ONE_ANTENNA, "snr").skeleton(snr, Spot.on(STREET.geometry, 9))
    assert found.valid.sum() == 2
    assert sorted(azimuth_deg(found.aod[:2])) == pytest.approx([-100, 40], abs=2)
    assert sorted(found.gain_db[:2]) == pytest.approx([-93, -90], abs=1)


@pytest.mark.parametrize("oversampling", [1, 2])
def test_two_panels_hear_the_direct_path_on_one_side_and_the_wall_on_the_other(oversampling):
    link = Link(bs_element="tr38901", ue_element="tr38901", ue_panels=2, downtilt_deg=10)
    codebook, channel = Codebook.dft(link, oversampling), STREET.paths[22].first(2)
    readings = Readings(codebook, link, "snr")
    found, _ = readings.skeleton(read_snr(codebook, link, channel, 22), Spot.on(STREET.geometry, 22))
    assert found.gain_db[:2] == pytest.approx(channel.gain_db, abs=1.5)
    assert angle_between_deg(found.aod[:2], channel.aod).max() < 1.5
    assert angle_between_deg(found.aoa[:2], channel.aoa).max() < 8
    silence = read_snr(codebook, link, Paths.none(1), 22, error_db=1)
    assert readings.skeleton(silence, Spot.on(STREET.geometry, 22))[0].outage


def test_a_loud_sweep_that_the_patterns_cannot_explain_is_no_outage():
    snr = np.random.default_rng(0).normal(25, 4, 24)
    found, _ = Readings(ragged_codebook(), ONE_ANTENNA, "snr").skeleton(snr, Spot.on(STREET.geometry, 9))
    assert found.valid.tolist() == [True, False, False]


@pytest.mark.parametrize("reported", [1, 4])
def test_a_report_of_only_the_best_beams_gives_a_path_on_the_best(reported):
    link = Link(bs_element="tr38901", ue_element="tr38901", ue_panels=2)
    codebook, facing = Codebook.dft(link, 2), STREET.geometry.facing(link)[9]
    snr = read_snr(codebook, link, STREET.paths[9], 9, error_db=0)
    best = np.where(snr >= np.sort(snr.ravel())[-reported], snr, np.nan)
    found, _ = Readings(codebook, link, "snr").skeleton(best, Spot.on(STREET.geometry, 9))
    bs, ue, level = codebook.best_pair(found, facing)
    assert (snr[bs, ue], level) == pytest.approx((snr.max(), snr.max()), abs=1)


def test_each_unit_gives_the_same_path():
    codebook, direct = Codebook.dft(ONE_ANTENNA, 2), STREET.paths[9].first(1)
    snr, spot = read_snr(codebook, ONE_ANTENNA, direct, 9, error_db=0), Spot.on(STREET.geometry, 9)
    for unit, zero_db in (("dbm", -94), ("snr", 0), ("db", 57)):
        found, zero = Readings(codebook, ONE_ANTENNA, unit).skeleton(snr + zero_db, spot)
        assert (found.gain_db[0], zero) == pytest.approx((direct.gain_db[0], zero_db), abs=0.2)


def test_a_later_sweep_shows_that_an_earlier_one_of_unknown_level_was_in_shadow():
    codebook = ragged_codebook()
    readings = Readings(codebook, ONE_ANTENNA, "db")
    true = {5: rescaled(STREET.paths[5].first(1), -15), 20: STREET.paths[20].first(1)}
    swept = [
        readings.skeleton(
            read_snr(codebook, ONE_ANTENNA, paths, point) + 57, Spot.on(STREET.geometry, point)
        )
        for point, paths in true.items()
    ]
    found = on_one_level(*zip(*swept, strict=True))
    assert [paths.gain_db[0] for paths in found] == pytest.approx(
        [p.gain_db[0] for p in true.values()], abs=1
    )


def test_powers_by_number_may_come_as_json_has_them():
    table = Readings(ragged_codebook(), ONE_ANTENNA).table({"61, 0": 7, "2,0": None, (3, 0): 5})
    assert (np.flatnonzero(np.isfinite(table)).tolist(), table[21, 0]) == ([3, 21], 7)


def test_levels_in_the_wrong_unit_name_the_right_one():
    codebook, spot = Codebook.dft(ONE_ANTENNA), Spot.on(STREET.geometry, 9)
    snr = read_snr(codebook, ONE_ANTENNA, STREET.paths[9], 9)
    for unit, offset, advice in (
        ("dbm", 0, "power_unit=snr"),
        ("snr", -94, "=dbm or rsrp"),
        ("snr", 60, "=db if"),
    ):
        with pytest.raises(BeamtrailError, match=advice):
            Readings(codebook, ONE_ANTENNA, unit).skeleton(snr + offset, spot)
    with pytest.warns(BeamtrailWarning, match="above what free space allows"):
        Readings(codebook, ONE_ANTENNA, "snr").skeleton(snr + 25, spot)


@pytest.mark.parametrize(
    "powers", [{20: 3.0}, {-1: 3.0}, {"one": 3.0}, {64: 3.0}, {1: 3.0, (2, 0): 3.0}, {1: "x"}]
)
def test_powers_by_number_are_checked(powers):
    with pytest.raises(BeamtrailError, match=r"bs_index|powers"):
        Readings(ragged_codebook(), ONE_ANTENNA).table(powers)


@pytest.mark.parametrize(("unit", "zero_db"), [("snr", 0), ("db", -200)])
def test_a_survey_from_sector_readings_to_a_table_of_sector_numbers(tmp_path, unit, zero_db):
    codebook, state = ragged_codebook(), tmp_path / "state.json"
    numbers, settings = codebook.numbers[0].tolist(), Settings.preset(codebook=codebook, budget=2)
    Survey(state, STREET.geometry, settings, link=ONE_ANTENNA, power_unit=unit)
    while request := (survey := Survey.resume(state)).ask():
        snr = read_snr(codebook, ONE_ANTENNA, STREET.paths[request.point], request.point)
        survey.tell(dict(zip(numbers, snr[:, 0] + zero_db, strict=True)))
    with pytest.raises(BeamtrailError, match=f"read as power_unit={unit}"):
        Survey(state, STREET.geometry, settings, link=ONE_ANTENNA, power_unit="dbm")
    save_plan(survey.plan(), tmp_path / "plan.json")
    plan = load_plan(tmp_path / "plan.json")
    assert plan.link == with_codebook(ONE_ANTENNA, codebook)
    save_table(plan, tmp_path / "plan.csv")
    with (tmp_path / "plan.csv").open() as file:
        rows = list(csv.DictReader(file))
    true = codebook.pair_snr_db(STREET.paths, Facing(ONE_ANTENNA, STREET.geometry.bs_az_deg, 0.0))[..., 0]
    lost = []
    for metres, snr in enumerate(true):
        (row,) = (row for row in rows if float(row["from_m"]) <= metres <= float(row["to_m"]))
        offered = {
            numbers.index(int(row[f"bs_index_{rank}"])) for rank in (1, 2, 3) if row[f"bs_index_{rank}"]
        }
        lost.append(snr.max() - snr[list(offered)].max())
    assert np.mean(lost) < 0.15


@pytest.mark.parametrize(("unit", "zero_db"), [("dbm", -94), ("snr", 0), ("db", 55)])
def test_a_drive_asks_for_sector_numbers_and_finds_the_wall_when_the_bs_is_hidden(unit, zero_db):
    codebook, wall = ragged_codebook(), STREET.paths.take(np.ones((len(STREET), 1), dtype=int))
    channel = Paths.join([STREET.paths[:15].first(1), wall[15:]])
    numbers, true = (
        codebook.numbers[0].tolist(),
        codebook.pair_snr_db(channel, STREET.geometry.facing(ONE_ANTENNA)),
    )

    def sweep(point):
        return read_snr(codebook, ONE_ANTENNA, channel[point], point) + zero_db

    def pilots(point, pairs):
        return [sweep(point)[numbers.index(bs), ue] for bs, ue in pairs]

    plan = plan_drive(
        STREET.geometry, CodebookRadio(STREET.geometry, codebook, ONE_ANTENNA, pilots, sweep, unit)
    )
    (route,) = plan.routes
    assert (plan.settings.codebook, plan.settings.delays) == (codebook, False)
    offered = [
        [numbers.index(b.bs_index) for b in route.regions[r].beams] for r in route.region_of_points()
    ]
    assert np.mean([snr.max() - snr[own].max() for snr, own in zip(true, offered, strict=True)]) < 0.5
    assert len(route.measured) <= 6


def test_paths_that_share_a_sector_are_stored_once():
    (route,) = partition([STREET], codebook=ragged_codebook(), link=ONE_ANTENNA).routes
    numbers = [[beam.bs_index for beam in region.beams] for region in route.regions]
    assert all(len(set(own)) == len(own) for own in numbers)
    assert min(map(len, numbers)) < 3  # the direct path and its ground bounce


@pytest.mark.parametrize("preset", ["paper", "recommended", "drive"])
def test_the_stored_numbers_give_the_scored_snr_while_the_terminal_turns(preset):
    link = Link("4x4", ue_element="tr38901", ue_panels=2)
    route = replace(STREET, geometry=replace(STREET.geometry, ue_az_deg=12.0 * np.arange(len(STREET))))
    plan = partition([route], preset=preset, codebook=1, link=link)
    (planned,), true = plan.routes, Codebook.dft(link).pair_snr_db(route.paths, route.geometry.facing(link))
    stored = [planned.regions[region].beams for region in planned.region_of_points()]
    loaded = [max(snr[b.bs_index, b.ue_index] for b in own) for snr, own in zip(true, stored, strict=True)]
    assert score_route(planned, [route], plan.link, plan.settings).snr_db.max(axis=1) == pytest.approx(
        loaded
    )

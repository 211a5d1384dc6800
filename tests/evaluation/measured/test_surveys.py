import ast
from pathlib import Path

import numpy as np
import pytest
from evaluation.measured.sites import made_up_site, save_site

import beamtrail
from beamtrail import BeamtrailError, Settings
from beamtrail.evaluation.measured import baselines, surveying
from beamtrail.evaluation.measured.codebook import LINK, codebook_for
from beamtrail.evaluation.measured.lanes import lay_lanes, way_back
from beamtrail.evaluation.measured.powers import score_on_powers
from beamtrail.evaluation.measured.scenarios import Scenario, read_scenarios
from beamtrail.evaluation.measured.surveys import PUBLISHED_TOP1

SITE = made_up_site(9, 130, lag=3)
SETTINGS = Settings.preset(codebook=codebook_for(64, []), budget=4)


def planned(site, model, play=surveying.survey_plan, settings=SETTINGS, out=None):
    """The plan, the samples swept, and those that are scored."""
    out = site.drives[0] if out is None else out
    back = way_back(site, out)
    plan, swept = play(site, out, lay_lanes(site, out, back), settings, model)
    return plan, swept, np.setdiff1d(np.arange(len(site.power)), np.r_[out, back])


def loss_db(site, beams, scored):
    return score_on_powers(site.power_db[scored], beams[scored])["loss dB"].mean()


def test_scores_by_hand():
    power = np.array([[1.0, 10, 5, 2], [1, 2, 4, 8], [8, 1, 1, 4]])
    offered = np.array([[1, 0, 2], [0, 3, 1], [1, 2, -1]])
    assert [
        values.mean() for values in score_on_powers(10 * np.log10(power), offered).values()
    ] == pytest.approx((1 / 3, 2 / 3, 10 * np.log10(8) / 3))


def test_plans_come_from_public_names_alone():
    imports = [
        n
        for n in ast.walk(ast.parse(Path(surveying.__file__).read_text()))
        if isinstance(n, ast.ImportFrom)
    ]
    inner = {node.module for node in imports if node.module.startswith("beamtrail.")}
    assert {module for module in inner if ".measured." not in module} == {"beamtrail.radio.shapes"}
    assert all(a.name in beamtrail.__all__ for n in imports if n.module == "beamtrail" for a in n.names)


@pytest.mark.filterwarnings("ignore::beamtrail.BeamtrailWarning")
@pytest.mark.parametrize("play", [surveying.survey_plan, surveying.drive_plan])
def test_a_lagging_gps_is_learned_where_a_straight_fit_fails(play, shipped_model):
    plan, swept, scored = planned(SITE, shipped_model, play)
    out = SITE.drives[0]
    assert len(swept) <= 4 and set(swept) <= set(out)
    fit = loss_db(SITE, baselines.straight_fit(SITE, out, 4), scored)
    assert loss_db(SITE, surveying.looked_up(plan, SITE, out), scored) < fit / 2


@pytest.mark.filterwarnings("ignore::beamtrail.BeamtrailWarning")
def test_scored_drives_and_unswept_powers_do_not_touch_the_plan(shipped_model):
    plan, swept, scored = planned(SITE, shipped_model)
    position, power = SITE.position.copy(), SITE.power[:, ::-1].copy()
    position[scored] += 3 + 2j
    power[swept] = SITE.power[swept]
    again, _, _ = planned(Scenario(9, SITE.drive, position, power), shipped_model)
    assert [route.regions for route in again.routes] == [route.regions for route in plan.routes]


def test_patterns_from_other_sites_have_the_beams_true_shape():
    codebook = codebook_for(64, [made_up_site(number, drives=10) for number in (1, 2)])
    azimuth = np.radians((np.array([30, 33]) - 31.5) / 0.7)
    gain = codebook.on(LINK)[0].gains(np.stack([np.sin(azimuth), 0 * azimuth, np.cos(azimuth)]))
    assert gain.argmax(axis=1).tolist() == [30, 33]
    assert gain[1, 30] / gain[0, 30] == pytest.approx(np.exp(-9 / 16), abs=0.05)


def test_files_round_trip(tmp_path):
    save_site(SITE, tmp_path)
    (site,) = read_scenarios(tmp_path)
    np.testing.assert_allclose(site.position, SITE.position, atol=1e-3)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (None, "lacks its file"),
        (np.zeros((3, 2)), "has the shape"),
        (np.array([{}], dtype=object), "cannot read it"),
        (np.zeros((len(SITE.drive), 2)), "row 0: more than 2000 m"),
        (np.full((len(SITE.drive), 2), np.nan), "row 0: not a finite"),
    ],
)
def test_bad_files(tmp_path, values, message):
    save_site(SITE, tmp_path)
    (path,) = tmp_path.glob("*unit2_loc*")
    path.unlink()
    if values is not None:
        np.save(path, values)
    with pytest.raises(BeamtrailError, match=message):
        read_scenarios(tmp_path)


@pytest.mark.filterwarnings("ignore::beamtrail.BeamtrailWarning")
def test_real_drives(samples, shipped_model):
    sites = {site.number: site for site in read_scenarios(samples / "deepsense")}
    site = sites.pop(6)
    assert (6, len(site.power)) in PUBLISHED_TOP1
    settings = Settings.preset(codebook=codebook_for(64, list(sites.values())), budget=4)
    losses = []
    for out in site.drives[:3]:
        plan, _, scored = planned(site, shipped_model, settings=settings, out=out)
        rivals = (method(site, out, 4) for method in (baselines.straight_fit, baselines.fixed_regions))
        losses.append([loss_db(site, b, scored) for b in (surveying.looked_up(plan, site, out), *rivals)])
    ours, fit, fixed = np.mean(losses, axis=0)
    assert ours < fit < fixed

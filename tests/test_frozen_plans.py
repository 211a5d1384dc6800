"""Plans that the second release made. Its checkpoint must go on giving them for routes with one BS."""

import gzip
from pathlib import Path

import numpy as np
import pytest
from builders import traced
from roadside import BACK, LINK, OUT, ROAD, SETTINGS, SPEED, Truth

from beamtrail import Link, Settings, Survey, load_plan, partition
from beamtrail.files import shipped

pytestmark = pytest.mark.filterwarnings("ignore::beamtrail.BeamtrailWarning")
FROZEN = Path(__file__).parent / "stored" / "frozen-plans"
CHECKPOINT = shipped("checkpoints/second-release.safetensors")
ROUGH = {"angle_error_deg": 2.0, "gain_error_db": 2.0, "delays": False}
PANELS = Link(bs_element="tr38901", ue_element="tr38901", ue_panels=2)


def simulated(preset, **options):
    return partition(traced("test/etoile-hard.npz")[:4], checkpoint=CHECKPOINT, preset=preset, **options)


def refined_survey():
    truth, settings = (
        Truth(lag_s=0.5, spacing=0.96, offset=0.5),
        Settings.preset(codebook=SETTINGS.codebook, budget=5),
    )
    survey = Survey(
        None, ROAD, settings, link=LINK, checkpoint=CHECKPOINT, refine=True, speed=SPEED, power_unit="db"
    )
    while request := survey.ask():
        survey.tell(truth.surveyed(request.point))
    return survey.plan([OUT, BACK])


CASES = {
    "paper": lambda: simulated("paper"),
    "recommended": lambda: simulated("recommended", streets="hard"),
    "recommended-gps": lambda: simulated("recommended", location_sigma=2.04),
    "recommended-rough": lambda: simulated("recommended", budget=4, **ROUGH),
    "drive": lambda: simulated("drive"),
    "drive-gps": lambda: simulated("drive", location_sigma=2.04),
    "drive-panels": lambda: simulated("drive", link=PANELS, codebook=2, **ROUGH),
    "drive-prior": lambda: simulated("drive", prior=traced("priors/etoile-hard.npz")[:4]),
    "refined-survey": refined_survey,
}


@pytest.mark.parametrize("case", CASES)
def test_the_plan_is_as_it_was(case, tmp_path):
    (tmp_path / "plan.json").write_bytes(gzip.decompress((FROZEN / f"{case}.json.gz").read_bytes()))
    for new, old in zip(CASES[case]().routes, load_plan(tmp_path / "plan.json").routes, strict=True):
        assert new.measured == old.measured
        # Another processor rounds otherwise, which can tip the choice between two beams at a point.
        ours, theirs = new.offered().first(3), old.offered().first(3)
        turned = np.abs(ours.aod - theirs.aod) + np.abs(ours.aoa - theirs.aoa)
        same = (turned.max(axis=(1, 2)) < 1e-3) & (np.abs(new.risk - old.risk) < 2e-3)
        assert same.mean() >= 0.95
        assert len(new.regions) == pytest.approx(len(old.regions), abs=1)

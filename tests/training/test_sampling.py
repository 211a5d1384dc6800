from dataclasses import replace

import numpy as np
import pytest
from builders import traced

from beamtrail.models.model import Model
from beamtrail.plan.scoring import score_beams
from beamtrail.plan.settings import Settings
from beamtrail.radio.link import similarity
from beamtrail.training.sampling import ExampleSource

MODEL = Model.load()


def examples(routes):
    return ExampleSource(routes, MODEL.link, MODEL.risk.best_path, MODEL.features)


def test_labels_are_the_radio_quantities_in_the_world_frame():
    route = traced()[0]
    source = examples([route])
    source.variety = replace(source.variety, faults=False)
    drawn = source.draw(200, Settings(), np.random.default_rng(0))
    here, stored = route.paths[drawn.query.points], route.paths[drawn.query.ends[:, 0]].first(3)
    facing = route.geometry.facing(MODEL.link)[drawn.query.points]
    assert drawn.similarity[:, 0] == pytest.approx(similarity(here, stored, facing), abs=1e-3)
    assert drawn.loss_db[:, 0] == pytest.approx(
        score_beams(stored, here, facing, Settings()).loss_db, abs=0.02, nan_ok=True
    )

import numpy as np
import pytest
from builders import open_street

from beamtrail import BeamtrailWarning, Link, partition


def test_other_arrays_are_reported_with_the_command_that_retrains():
    with pytest.warns(BeamtrailWarning, match="beamtrail train bs_array=32x16 paths=5"):
        plan = partition([open_street()], link=Link("32x16", paths=5))
    assert plan.model["promise"] is None


def test_an_unfamiliar_route_is_reported():
    with pytest.warns(BeamtrailWarning, match="distance to the BS"):
        plan = partition([open_street(bs=np.array([0.0, -900, 6]))])
    assert plan.routes[0].warnings

import numpy as np
import pytest

from beamtrail.evaluation.simulated.rides import STOP_AND_GO, WALKING, Ride, drift


@pytest.mark.parametrize("memory_s", [0, 5])
def test_drift_has_unit_variance_and_the_stated_memory(memory_s):
    error = drift(50_000, 1, memory_s, np.random.default_rng(0))[:, 0]
    assert error.std() == pytest.approx(1, abs=0.03)
    assert (error[5:] * error[:-5]).mean() == pytest.approx(np.exp(-1) if memory_s else 0, abs=0.04)


def test_trips_cover_the_route_at_their_pace(shadowed):
    geometry, rng = shadowed[0].geometry, np.random.default_rng(0)
    walk, halting = (Ride.along(geometry, pace, 10, rng) for pace in (WALKING, STOP_AND_GO))
    assert (walk.point == geometry.nearest(walk.position)).mean() > 0.99
    assert (walk.point[0], walk.point[-1]) == (0, len(geometry) - 1)
    assert 0.8 < geometry.along[-1] / walk.time_s[-1] < 2
    assert np.bincount(halting.point).max() >= 40

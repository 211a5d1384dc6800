import warnings

import numpy as np
import pytest
from builders import open_street
from logged import BEAM_M, TracedRadio, levels, trip, write

from beamtrail import BeamtrailError, BeamtrailWarning, Line, Link, Lookup, load_plan, save_plan, score
from beamtrail.evaluation.simulated.logs import Logger
from beamtrail.io.maps.stations import Station
from beamtrail.radio.codebook import Codebook

X = np.arange(8.0, 83)


def learned(tmp_path, trips, **settings):
    line = Line(None, **settings)
    line.add(write(tmp_path / "log.csv", trips))
    return line


def offered(plan, fixes, y=0.0, speed=10.0):
    """The matches of one pass, as a vehicle gets them: by time, and without a route."""
    return Lookup(plan).follow(np.c_[fixes, np.full(len(fixes), y)], np.arange(len(fixes)) / speed)


def loss_db(matches, true_db):
    """[N]"""
    held = [
        row[[beam.bs_index for beam in match.beams]].max()
        for match, row in zip(matches, true_db, strict=True)
    ]
    return true_db.max(axis=1) - held


def test_a_log_alone_gives_a_route_for_each_direction_and_lane(tmp_path):
    lanes = [(1, 0.0), (1, 4.0), (-1, 9.0)]
    trips = [trip(number, *lanes[number % 3]) for number in range(9)]
    save_plan(learned(tmp_path, trips).plan(), tmp_path / "plan.json")
    plan = load_plan(tmp_path / "plan.json")
    assert [route.route for route in plan.routes] == ["route 1 lane 1", "route 1 lane 2", "route 2"]
    for route, (way, y) in zip(plan.routes, lanes, strict=True):
        assert route.points[:, 1] == pytest.approx(y, abs=0.1)
        matches = offered(plan, X[::way], y)
        assert matches[-1].route == route.route
        assert loss_db(matches, levels(X[::way])).mean() < 0.05


def test_each_trips_gps_offset_is_found(tmp_path):
    offsets = [0, 4, -3, 2, -4, 1]
    line = learned(tmp_path, [trip(number, off_m=off_m) for number, off_m in enumerate(offsets)])
    assert list(line.findings().offsets_m.values()) == pytest.approx(offsets, abs=0.6)


def test_the_two_directions_show_a_late_gps(tmp_path):
    trips = [trip(number, (-1) ** number, 5.0 * (number % 2), lag_s=1.2) for number in range(3)]
    plan = learned(tmp_path, trips).plan()
    assert plan.routes[0].gps.lag_s == pytest.approx(1.2, abs=0.1)
    assert loss_db(offered(plan, X - 1.2 * 5, speed=5.0), levels(X))[5:].mean() < 0.3


def test_recent_trips_decide_where_the_street_has_changed(tmp_path):
    trips = [trip(number, hidden=(10, 18) if number == 27 else None) for number in range(30)]
    line = learned(tmp_path, trips + [trip(number, hidden=(40, 52)) for number in range(30, 34)], probes=1)
    (change,) = line.changes()
    start_m = line.plan().routes[0].points[0, 0]
    assert (start_m + change.from_m, start_m + change.to_m) == pytest.approx((40, 52), abs=2)
    assert (change.since, change.trips, round(change.change_db / 4)) == ("30000 s", 4, -3)
    first = np.array([match.beams[0].bs_index for match in offered(line.plan(), X)])
    assert set(first[(X > 41) & (X < 51)]) == {47}
    assert 47 not in first[(X < 38) | (X > 54)]


def stuck(read):
    """The radio's old plan holds it on the reflection from x = 40 to 52."""
    read[35:47, :47] = -200
    return read


def test_the_radios_old_choice_does_not_confirm_itself(tmp_path):
    trips = [trip(number, readings=1, change=None if number % 5 == 2 else stuck) for number in range(15)]
    matches = offered(learned(tmp_path, trips).plan(), X)
    assert all(abs(match.beams[0].bs_index - x / BEAM_M) < 1.5 for match, x in zip(matches, X, strict=True))


def test_a_sweep_is_advised_where_the_radio_never_tried_another_beam(tmp_path):
    line = learned(tmp_path, [trip(number, readings=1, change=stuck) for number in range(5)])
    (gap,) = line.gaps()
    (route,) = line.plan().routes
    assert 42 < route.points[gap.point, 0] < 50
    assert route.risk[gap.point] > 0.3 > route.risk[gap.point - 40]


@pytest.mark.parametrize("fault", [lambda read: read + 15, lambda read: read[:, ::-1]])
def test_a_faulty_logged_trip_is_set_aside_aloud(tmp_path, fault):
    line = learned(tmp_path, [trip(number, change=fault if number == 5 else None) for number in range(8)])
    with pytest.warns(BeamtrailWarning, match="'5000 s' is set aside"):
        assert loss_db(offered(line.plan(), X), levels(X)).mean() < 0.02


def test_a_log_given_again_or_grown_counts_once(tmp_path):
    line = Line(tmp_path / "line.db")
    assert line.add(write(tmp_path / "log.csv", [trip(0), trip(1)[:101]])) == 2
    assert line.add(tmp_path / "log.csv") == 0
    assert line.add(write(tmp_path / "log.csv", [trip(0)[40:], trip(1), trip(2)])) == 1
    assert [own.readings for own in line.trips() if not own.removed] == [324] * 3


def test_with_a_mast_and_a_codebook_one_sparse_trip_does():
    street = open_street(48)
    logger = Logger(Codebook.dft(Link(), 2), Link(), readings=1)
    sparse = [logger.trip([street], 0, every=8)]
    mast = Station("", street.geometry.bs, True, "")
    losses = []
    for stations in ((), [mast]):
        line = Line(None, codebook=2 if stations else None)
        line.add_logged(sparse, stations, {"open": street.geometry.points})
        (route,) = line.plan().routes
        losses.append(logger.loss_db(route, [street]).mean())
    assert route.base_stations[0].az_deg == pytest.approx(street.geometry.bs_az_deg, abs=4)
    assert losses[1] < min(losses[0] / 2, 0.3)


def test_logged_and_driven_trips_share_a_line():
    street = open_street(30)
    line = Line(None, street.geometry, codebook=2)
    line.add_logged([Logger(Codebook.dft(Link(), 2), Link()).trip([street], 0)])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", BeamtrailWarning)
        line.drive(TracedRadio(street))
    assert line.findings().passes == {"open": 2}
    assert score(line.plan(), street).loss_db < 0.6


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("time_s,x,y,bs_index,power_db", "unknown zero"),
        ("time_s,lon,lat,bs_index,rsrp_dbm", "the same kind"),
    ],
)
def test_a_log_that_cannot_join_is_refused_and_leaves_the_line_whole(tmp_path, header, cause):
    line = learned(tmp_path, [trip(0)])
    rows = [f"{step},{11 + step / 1e4 if 'lon' in header else step},48,3,-80" for step in range(9)]
    with pytest.raises(BeamtrailError, match=cause):
        line.add(write(tmp_path / "other.csv", [rows], header))
    assert len(line.trips()) == 1
    assert line.plan().map_frame is None

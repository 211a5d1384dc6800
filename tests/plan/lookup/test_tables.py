import csv
import io
from dataclasses import replace

import pytest

from beamtrail import Lookup, partition
from beamtrail.errors import BeamtrailError
from beamtrail.io.maps import MapFrame
from beamtrail.plan.lookup.tables import look_up_table

FRAME = MapFrame(48.2, 11.4)


@pytest.fixture(scope="module")
def plan(streets):
    return replace(partition(streets[:1], preset="recommended"), map_frame=FRAME.to_json())


@pytest.fixture
def look_up(plan, tmp_path):
    def run(header, rows, **options):
        (tmp_path / "p.csv").write_text("\n".join([header, *(";".join(map(str, row)) for row in rows)]))
        text = "".join(look_up_table(Lookup(plan), tmp_path / "p.csv", **options).csv())
        return [row for row in csv.DictReader(io.StringIO(text)) if row["rank"] in ("1", "")]

    return run


@pytest.fixture
def fixes(streets):
    """A noisy walk in degrees, with its seconds."""
    points = streets[0].geometry.points[:10, :2] + [[2, -2], [-2, 2]] * 5
    return [(second, *place) for second, place in enumerate(FRAME.to_lat_lon(points).tolist())]


def test_iso_times_in_any_order_are_followed_like_seconds(look_up, fixes):
    def regions(rows):
        return [row["region"] for row in rows]

    followed = regions(look_up("time_s;lat;lon", fixes))
    assert followed != regions(look_up("time_s;lat;lon", fixes, track=False))
    stamped = [(f"2025-04-09T10:00:{second:02}Z", lat, lon) for second, lat, lon in fixes]
    assert regions(look_up("Time;Latitude;Longitude", stamped)) == followed
    assert regions(look_up("Time;Latitude;Longitude", stamped[::-1])) == followed[::-1]


def test_a_row_without_a_fix_costs_no_other(look_up, fixes):
    found = look_up("time_s;lat;lon", [fixes[0], (1, "", ""), (2, 0, 0), fixes[3]])
    assert [row["region"] == "no fix" for row in found] == [False, True, True, False]


def test_degrees_in_the_wrong_columns_are_named(look_up, fixes):
    with pytest.raises(BeamtrailError, match=r"columns\.lon=x columns\.lat=y"):
        look_up("t;y;x", fixes)
    with pytest.raises(BeamtrailError, match="swapped"):
        look_up("t;lon;lat", fixes)


def test_kept_numbers_stay_numbers_and_kept_text_stays_text(look_up, fixes):
    (row,) = look_up(
        "t;lat;lon;level;id;rank", [(*fixes[0], "−80,2", "-2+3", "007")], keep=["level", "id", "rank"]
    )
    assert (row["level"], row["id"], row["given_rank"]) == ("-80.2", "'-2+3", "007")

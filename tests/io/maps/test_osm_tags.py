import pytest

from beamtrail.io.maps.osm_tags import is_underground, span


@pytest.mark.parametrize(
    ("tags", "top"),
    [
        ({"building": "house", "building:levels": "0", "roof:levels": "2"}, 6),
        ({"building": "yes", "building:levels": "0", "roof:height": "7"}, 7),
        ({"building": "house", "roof:levels": "1"}, 15),
        ({"building": "ruins"}, 3),
        ({"building": "yes", "ruins": "yes"}, 3),
        ({"building": "church", "ruins": "yes"}, 15),
        ({"building": "ruins", "height": "20"}, 20),
        ({"building": "bungalow"}, 4.5),
        ({"building": "house", "house": "bungalow"}, 4.5),
        ({"building": "houseboat"}, 4.5),
    ],
)
def test_low_buildings_and_those_that_are_all_roof(tags, top):
    assert not is_underground(tags)
    assert span(tags, 15) == (0, top)

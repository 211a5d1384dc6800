"""What OpenStreetMap's tags say about buildings and streets."""

import re
from collections.abc import Mapping

LEVEL_M = 3.0
TALLEST_M = 1000.0
# Where the map gives no height:
LOW_M = 3.0  # the top of a shed, a garage or a kiosk
ONE_STOREY_M = 4.5  # of a bungalow or a houseboat, with its roof
CANOPIES_M = {"roof": 4.0, "canopy": 4.0, "carport": 2.5}  # the tops of roofs without walls
SLAB_M = 0.3  # their thickness
SKYWALK_M = 5.0  # the underside of a `building=bridge`

_GONE = {"no", "none", "", "demolished", "destroyed", "razed", "proposed", "planned"}
_CAR_PARKS = {"parking", "garage", "garages"}
_CELLARS = {"basement", "cellar"}
_LOW = {
    "allotment_house",
    "beach_hut",
    "boathouse",
    "bunker",
    "cabin",
    "collapsed",
    "container",
    "garage",
    "garages",
    "garbage_shed",
    "ger",
    "greenhouse",
    "guardhouse",
    "hut",
    "kiosk",
    "outbuilding",
    "porch",
    "ruin",
    "ruins",
    "service",
    "shed",
    "shelter",
    "static_caravan",
    "steps",
    "toilets",
}
_ONE_STOREY = {"boat", "bungalow", "cowshed", "floating_home", "houseboat", "mobile_home", "stable", "sty"}
_LOW_USES = {("shop", "kiosk"), *(("amenity", use) for use in ("shelter", "toilets", "parking_entrance"))}
_RUINED = {("ruins", "yes"), ("historic", "ruins"), ("building:condition", "ruinous")}
# With `layer=-1`, these lie under a bridge or a roof, and not under the ground.
_ALWAYS_ABOVE = {"apartments", "church", "detached", "house", "residential", "kiosk", "shed", *CANOPIES_M}

_ROADS = ("motorway", "trunk", "primary", "secondary", "tertiary")
STREETS = {
    *_ROADS,
    *(f"{road}_link" for road in _ROADS),
    "residential",
    "unclassified",
    "living_street",
    "service",
    "pedestrian",
    "busway",
    "road",
}
FOOTWAYS = {"footway", "cycleway", "path", "track"}

_NUMBER = r"(\d{1,6}(?:[.,]\d*)?|\.\d+)"
_METRES = re.compile(rf"{_NUMBER}\s*(?:m\.?|met(?:er|re)s?|м)?")
_FEET = re.compile(rf"""{_NUMBER}\s*(?:['′’]|ft\.?|feet|foot)\s*(?:{_NUMBER}\s*(?:["″”]|''|in)?)?""")


def metres(text: str) -> float | None:
    """A length as mappers write it; of several, the first. None when it cannot be read.

    >>> [metres(text) for text in ("12", "12,5 m", "50 ft", "10'6\\"", "9;12", "tall")]
    [12.0, 12.5, 15.24, 3.2, 9.0, None]
    """
    first = text[:40].lower().partition(";")[0].strip(" ~")
    if not (found := _METRES.fullmatch(first) or _FEET.fullmatch(first)):
        return None
    numbers = [float(number.replace(",", ".")) for number in found.groups("0")]
    length = numbers[0] if found.re is _METRES else 0.3048 * (numbers[0] + numbers[1] / 12)
    return round(length, 2) if length <= TALLEST_M else None


def is_building(tags: Mapping[str, str]) -> bool:
    return tags.get("building", "no") not in _GONE


def is_part(tags: Mapping[str, str]) -> bool:
    return tags.get("building:part", "no") not in _GONE


def is_underground(tags: Mapping[str, str]) -> bool:
    """Whether nothing of a building or a part stands above the ground.

    The tag for that is `location=underground`. Lesser signs yield to a height or to levels: `layer`
    only orders what overlaps, and a house may have an underground car park.
    """
    kind, lowered = _kind(tags), _is_negative(tags.get("layer", ""))
    car_park = kind in _CAR_PARKS or (kind == "yes" and tags.get("amenity") == "parking")
    parks_below = car_park and tags.get("parking") == "underground"
    if "underground" in (tags.get("location"), kind) or (parks_below and lowered):
        return True
    if tagged_height(tags) or _underside(tags):
        return False
    levels = tags.get("building:levels", "")
    return (
        parks_below
        or kind in _CELLARS
        or "yes" in (tags.get("underground"), tags.get("tunnel"))
        or _is_negative(levels)
        or (levels == "0" and not _is_canopy(tags))
        or all(map(_is_negative, tags.get("level", "").split(";")))
        or (lowered and kind not in _ALWAYS_ABOVE)
    )


def tagged_height(tags: Mapping[str, str]) -> float | None:
    """Metres from the ground to the top, if the map gives them."""
    height = _metres(tags, "height") or _metres(tags, "building:height") or _metres(tags, "est_height")
    levels = _metres(tags, "building:levels")
    roof = _metres(tags, "roof:height") or LEVEL_M * _metres(tags, "roof:levels")
    # An A-frame or a dome has no level below its roof.
    only_roof = roof and metres(tags.get("building:levels", "")) == 0 and not _is_canopy(tags)
    return height or (LEVEL_M * levels + roof if levels else _underside(tags) + roof if only_roof else None)


def span(tags: Mapping[str, str], default_m: float) -> tuple[float, float]:
    """A building's underside and top, in m above the ground."""
    kind, base, top = _kind(tags), _underside(tags), tagged_height(tags)
    if _is_canopy(tags):
        top = top or (base + SLAB_M if base else CANOPIES_M.get(kind, LOW_M))
        return base if 0 < base < top else max(top - SLAB_M, 0), top
    if kind == "bridge" and not base:
        base = SKYWALK_M if not top or top > SKYWALK_M or "height" not in tags else 0
    if not top:
        usual = min(_usual_top(tags), default_m)
        return base, max(usual, base + LEVEL_M) if base else usual
    if top <= base and not _metres(tags, "height"):  # the levels were counted from its underside
        return base, base + top
    return base if base < top else 0.0, top


def takes_default(tags: Mapping[str, str]) -> bool:
    """Whether the top is the default one, since neither the map nor the building's kind gives it."""
    return span(tags, TALLEST_M)[1] == TALLEST_M


def _usual_top(tags: Mapping[str, str]) -> float:
    """Metres, for a kind of building that is nearly always low."""
    kind = _kind(tags)
    if kind in _LOW or kind == "bridge" or (kind == "yes" and (_LOW_USES | _RUINED) & tags.items()):
        return LOW_M
    return ONE_STOREY_M if kind in _ONE_STOREY or tags.get("house") in _ONE_STOREY else TALLEST_M


def _kind(tags: Mapping[str, str]) -> str:
    return tags["building"] if is_building(tags) else tags.get("building:part", "")


def _is_canopy(tags: Mapping[str, str]) -> bool:
    return _kind(tags) in CANOPIES_M or tags.get("wall") == "no"


def _underside(tags: Mapping[str, str]) -> float:
    height = _metres(tags, "min_height") or _metres(tags, "building:min_height")
    return height or LEVEL_M * _metres(tags, "building:min_level")


def _metres(tags: Mapping[str, str], key: str) -> float:
    return metres(tags.get(key, "")) or 0.0


def _is_negative(text: str) -> bool:
    return bool(re.match(r"\s*[-−]0*[.,]?[1-9]", text))


def is_open_way(tags: Mapping[str, str], kinds: set[str]) -> bool:
    """A way of these kinds that runs on the ground, under the sky."""
    hidden = any(tags.get(key, "no") != "no" for key in ("tunnel", "bridge", "covered", "indoor", "area"))
    return tags.get("highway") in kinds and not hidden and tags.get("location") != "underground"

"""The one set of column names: what each is measured in, and the headings that people give it."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, lru_cache

from beamtrail.io.tables.units import AMPLITUDE, Unit, fits, unit_of


@dataclass(frozen=True)
class Column:
    """Headings are in plain letters and digits, without their unit. An earlier one goes before a later one.

    Attributes:
        unit: that of the numbers which the reader gives.
        headings: what the column is called. One that ends in ! counts only if it states a unit.
        endings: what a longer heading may end in, as drive-test tools write them.
    """

    unit: str = ""
    headings: str = ""
    endings: str = ""


def _each(*parts: str) -> str:
    """Every heading that takes one word from each part; - is no word."""
    headings = [""]
    for part in parts:
        headings = [start + word.strip("-") for start in headings for word in part.split()]
    return " ".join(headings)


def _angle(end: str, word: str, angle: str) -> Column:
    return Column("deg", f"{_each(end, angle)} {_each(angle, end)} {word}")


_NUMBER = "index idx id number num no nr -"
_BEAM = _each("beam ssb sector", _NUMBER)
_AZIMUTH, _ZENITH, _ELEVATION = "az azimuth azim azi phi", "zen zenith theta", "el elevation elev ele"
_DEPARTURE, _ARRIVAL = "aod dod departure", "aoa doa arrival"

_HEMISPHERE = "dir direction hemisphere hemi hem ref"
_STEERED = "- beam steering steer scan"
_UE_BEAM = _each("ue rx", "beam sector", _NUMBER)

COLUMNS = {
    # Which route, and when
    "route": Column("", "routeid routename shapeid trackid trackfid trackname"),
    "point": Column("", "pointid pointindex pointidx"),
    "trip": Column("", _each("trip run drive pass session", _NUMBER)),
    "terminal": Column("", _each("terminal ue vehicle device", "id name -") + " imei imsi"),
    "time_s": Column(
        "s",
        "time timestamp datetime dateandtime timeutc timestamputc datetimeutc "
        + _each("utc gps unix epoch local", "time timestamp datetime")
        + " utc epoch timeofday elapsedtime elapsed seconds t ts",
        endings="timestamp",
    ),
    "date": Column("", "utcdate gpsdate localdate dateutc"),
    "repeat": Column("", _each("repeat repetition rep sample seq measurement sweep burst frame", _NUMBER)),
    # Where
    "x": Column("m", "posx xpos positionx xposition xcoord uex rxx easting east utmx utme"),
    "y": Column("m", "posy ypos positiony yposition ycoord uey rxy northing north utmy utmn"),
    "z": Column("m", "posz zpos positionz zposition zcoord uez rxz"),
    "lat": Column("deg", "latitude latitudens " + _each("gps ue position shapept", "lat latitude")),
    "lon": Column(
        "deg", "longitude longitudeew " + _each("- gps ue position shapept", "lon longitude lng long")
    ),
    "north_south": Column(
        "", "ns nors nsindicator " + _each("lat latitude gpslatitude", f"ns {_HEMISPHERE}")
    ),
    "east_west": Column(
        "", "ew we eorw ewindicator " + _each("lon long longitude gpslongitude", f"ew {_HEMISPHERE}")
    ),
    "sequence": Column("", "shapeptsequence"),
    "speed_m_s": Column("m/s", "speed! gpsspeed! groundspeed! velocity!"),
    "accuracy_m": Column("m", "accuracy horizontalaccuracy gpsaccuracy hacc"),
    # Which BS
    "bs": Column("", "bsname bsid " + _each("basestation tx gnb site ap", "name id") + " basestation"),
    "cell": Column(
        "",
        "pci physicalcellid physcellid cellid nci nrcellid cid eci cgi cellidentity cellname bssid",
        endings="pci physicalcellid cellid servingcell",
    ),
    "name": Column("", "bs bsname cellname " + _each("bs station mast site", "name - id") + " id"),
    "sector": Column("", "sectorid sectorno sectornumber sectorname"),
    "bs_lat": Column("deg", "bslatitude sitelatitude sitelat"),
    "bs_lon": Column("deg", "bslongitude sitelongitude sitelon"),
    **{f"bs_{axis}": Column("m", f"tx{axis} gnb{axis} {axis}bs {axis}tx") for axis in "xyz"},
    "height_m": Column("m", _each("- antenna ant mast bs", "height") + " heightagl agl"),
    "bs_az_deg": Column("deg", "bsaz facing"),
    "ue_az_deg": Column("deg", "ueaz"),
    "bearing_deg": Column("deg", "bearing heading course"),
    "downtilt_deg": Column(
        "deg", "downtilt tilt beamtilt mechanicaltilt mechanicaldowntilt mechtilt mtilt"
    ),
    "array": Column("", "bsarray"),
    "codebook": Column(),
    "frequency_ghz": Column("GHz", _each("- carrier center centre", "frequency freq") + " fc f! nrarfcn"),
    # Paths
    "gain_db": Column("dB", _each("- path normalized normalised relative", "gain") + " snrmean snrnorm"),
    "aod_az_deg": _angle(_DEPARTURE, "phit aod", _AZIMUTH),
    "aod_zen_deg": _angle(_DEPARTURE, "zod thetat", _ZENITH),
    "aod_el_deg": _angle(_DEPARTURE, "eod", _ELEVATION),
    "aoa_az_deg": _angle(_ARRIVAL, "phir aoa", _AZIMUTH),
    "aoa_zen_deg": _angle(_ARRIVAL, "zoa thetar", _ZENITH),
    "aoa_el_deg": _angle(_ARRIVAL, "eoa", _ELEVATION),
    "delay_ns": Column("ns", "delay! pathdelay! toa! tau!"),
    # Readings
    "bs_index": Column("", f"{_each('bs tx gnb', 'beam sector', _NUMBER)} txindex ssbri {_BEAM}", _BEAM),
    "ue_index": Column("", f"{_UE_BEAM} rxindex", endings=_UE_BEAM),
    "rsrp_dbm": Column("dBm", "ssrsrp rsrp", endings="ssrsrp rsrp brsrp"),
    "power_dbm": Column("dBm", "power rxpower receivedpower rxlevel rxlev rssi rss level signal", "rssi"),
    "snr_db": Column("dB", "snr sinr", endings="snr sinr"),
    "power_db": Column("dB", "power! rxpower! receivedpower! relativepower level!"),
    # Codebooks
    "index": Column("", f"{_BEAM} bsindex {_each('codeword code cw pattern', _NUMBER)} idx id number no"),
    "panel": Column("", _each("panel", _NUMBER)),
    "az_deg": Column(
        "deg",
        _each(_STEERED, _AZIMUTH, "- angle")
        + " pan hangle horizontal horizontalangle "
        + _each(_STEERED, "angle")
        + " antennaazimuth",
    ),
    "el_deg": Column("deg", _each(_STEERED, _ELEVATION, "- angle") + " vangle vertical verticalangle"),
    "zen_deg": Column("deg", _each(_STEERED, _ZENITH, "- angle")),
    "gain_dbi": Column(
        "dBi",
        _each("realizedgain realisedgain", "total -")
        + " gaintotal totalgain gain! absgain dirtotal directivity",
    ),
    "m": Column("", "column col"),
    "n": Column("", "row"),
    "element": Column("", _each("element elem antenna ant", _NUMBER) + " bselement"),
    "real": Column("", "re realpart wre wreal weightreal"),
    "imag": Column("", "im imaginary imagpart imaginarypart wim wimag weightimag"),
    "amplitude": Column("amplitude", "amp ampl magnitude mag"),
    "attenuation_db": Column("dB", "attenuation atten att"),
    "phase_deg": Column("deg", "phase phaseshift"),
    "convention": Column(),
}

_BRACKETED = re.compile(r"(.*)[(\[{](.*)[)\]}]\s*", re.DOTALL)
# HFSS writes dB(GainTotal) [].
_FUNCTION = re.compile(r"(?i)(dB|dB10|dB10normalize)\(([\w ]+)\)(?:_\d+)?\s*(?:\[\s*\])?")
_WORD = re.compile(r"(?:km|m)/[hs]\b|°|E7$|[A-Z]?[a-z]+(?![a-z])|[A-Z]+(?![a-z])|[^\W\d_]+|\d+")
_LAST_WORD = re.compile(
    r"(.*?\S)(?:[\s_]+in)?(?:[\s_/,.-]+|(?<=[a-z])(?=[A-Z°]))(k?m[/_][hs]|[^\s_/,.-]+)\s*"
)
_REMARK = re.compile(
    r"|(utc|gmt)\d*|[a-z]{1,2}[sde]t|local|wgs84|iso(8601)?|unix|epoch|true|agl|(hh|yy|dd|mm[dy]).*"
)
_OTHER_CELL = re.compile(r"neigh(?:bou?r(?:ing|s)?)?|nbr|detected|scell|top\d|lte|\bn\d")
_SUFFIX_RANK = 1000


@dataclass(frozen=True)
class Fit:
    """How a heading stands for a name."""

    rank: int  # 0 for the name itself; more for a less usual heading
    unit: Unit | None = None  # if the heading states one
    bad_unit: str = ""  # what it states, if that is unknown or of another quantity


def plain(name: str) -> str:
    """
    >>> plain(" Gain (dB)"), plain("gain_db")
    ('gaindb', 'gaindb')
    """
    folded = unicodedata.normalize("NFKC", name).casefold().replace("°", "deg")
    return "".join(filter(str.isalnum, folded))


def unit_for(name: str) -> Unit | None:
    """The unit in which the reader gives a column."""
    symbol = COLUMNS.get(name, Column()).unit
    return AMPLITUDE if symbol == "amplitude" else unit_of(symbol)


def name_of(heading: str, names: Iterable[str], anywhere: bool = False) -> str | None:
    """Which of the names a heading stands for. With `anywhere`, it may be a neighbour cell's, and numbered.

    >>> name_of("Azimuth [rad]", COLUMNS.keys() - {"bearing_deg"}), name_of("N1 RSRP", ["rsrp_dbm"])
    ('az_deg', None)
    >>> name_of("N1 RSRP", ["rsrp_dbm"], anywhere=True), name_of("beam_2", ["bs_index"], anywhere=True)
    ('rsrp_dbm', 'bs_index')
    """
    if anywhere:
        heading = re.sub(rf"(?i){_OTHER_CELL.pattern}|#?\d+|\(\d+\)|\[\d+\]", " ", heading).strip(" _")
    found = [(m.rank, name) for name in names if (m := match(heading, name)) and not m.bad_unit]
    return min(found, key=lambda pair: pair[0])[1] if found else None


def may_match(heading: str, names: tuple[str, ...]) -> bool:
    """A quick test that spares `match` most of the cells which are no heading."""
    headings, endings = _known(names)
    stems = [plain(stem) for stem, _ in parts(heading)]
    return any(stem in headings or stem.endswith(endings) for stem in stems)


@cache
def _known(names: tuple[str, ...]) -> tuple[set[str], tuple[str, ...]]:
    ranks = [_ranks(name) for name in names]
    headings = {heading.rstrip("!") for own, _ in ranks for heading in own}
    return headings, tuple(ending for _, own in ranks for ending in own)


@lru_cache(maxsize=1 << 14)
def match(heading: str, name: str) -> Fit | None:
    """None unless the heading is one of the name's."""
    wanted = unit_for(name)
    if plain(heading) == plain(name):
        return Fit(0, wanted if name.endswith(f"_{COLUMNS.get(name, Column()).unit.lower()}") else None)
    headings, endings = _ranks(name)
    for stem, stated in parts(heading):
        unit = unit_of(stated)
        rank = headings.get(plain(stem), headings.get(plain(stem) + "!") if unit else None)
        if rank is None and endings and not _OTHER_CELL.search(stem.casefold().replace("_", " ")):
            rank = _ending_rank(stem, endings)
        if rank is None:
            continue
        if unit and wanted and fits(unit, wanted):
            return Fit(rank, unit)
        if unit and wanted and fits(unit, wanted, loosely=True):
            return Fit(rank + 2 * _SUFFIX_RANK, unit)
        if not stated or _is_remark(stated, unit, name):
            return Fit(rank)
        # Unlike `x (s)`, `snr_min` is another column, and no column in the wrong unit.
        return Fit(rank, None, stated.strip()) if wanted and heading.rstrip()[-1] in ")]}" else None
    return None


def _is_remark(stated: str, unit: Unit | None, name: str) -> bool:
    """Whether what a heading has in the place of a unit changes nothing: (UTC), (WGS84), a time zone."""
    if name not in COLUMNS:
        return unit is not None
    if name == "amplitude":
        return plain(stated) in ("", "v", "mv", "au", "normalized", "normalised")
    return unit is None and "%" not in stated and bool(_REMARK.fullmatch(plain(stated)))


@lru_cache(maxsize=1 << 12)
def parts(heading: str) -> tuple[tuple[str, str], ...]:
    """The ways to cut a heading into its words and what may be its unit.

    >>> parts("Delay [µs]")[0], parts("timestampMs")[0], parts("dB(GainTotal) []")[0]
    (('Delay ', 'μs'), ('timestamp', 'Ms'), ('GainTotal', 'dBi'))
    """
    text = unicodedata.normalize("NFKC", heading.replace("º", "°")).strip()
    if function := _FUNCTION.fullmatch(text):
        return (("gain", "dB"),) if function[1].lower() == "db10normalize" else ((function[2], "dBi"),)
    if bracketed := _BRACKETED.fullmatch(text):
        if not bracketed[2].strip() and "(" not in bracketed[1] and plain(bracketed[1]).endswith("total"):
            return ((bracketed[1], "linear"),)  # HFSS's gain without dB(…)
        inner = () if unit_of(bracketed[2]) else parts(bracketed[1])[:-1]
        return (*inner, (bracketed[1], bracketed[2]), (text, ""))
    last = _LAST_WORD.fullmatch(text)
    if last and unit_of(last[2].replace("_", "/")):
        return ((last[1], last[2].replace("_", "/")), (text, ""))
    return ((text, ""),)


@cache
def _ranks(name: str) -> tuple[dict[str, int], dict[str, int]]:
    """The rank of each of a name's headings, and of each of its endings."""
    column = COLUMNS.get(name, Column())
    headings = dict.fromkeys([plain(name), *column.headings.split()])
    endings = dict.fromkeys(column.endings.split())
    return (
        {heading: rank for rank, heading in enumerate(headings, 1)},
        {ending: rank for rank, ending in enumerate(endings, _SUFFIX_RANK)},
    )


def _ending_rank(stem: str, endings: dict[str, int]) -> int | None:
    """The longest ending decides, and the serving cell's column goes before another's."""
    words = [plain(word) for word in _WORD.findall(stem)]
    for first in range(len(words)):
        if (rank := endings.get("".join(words[first:]))) is not None:
            return rank + (0 if "serving" in words else _SUFFIX_RANK // 2) - 100 * (len(words) - first > 2)
    return None

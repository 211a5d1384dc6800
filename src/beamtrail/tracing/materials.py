"""The materials of a Mitsuba scene: Blender's names for them, and stand-ins outside their bands."""

import re
from xml.etree.ElementTree import Element, SubElement

from beamtrail.errors import BeamtrailError
from beamtrail.tracing.backend import sionna

LOADED_AT_GHZ = 3.5  # Sionna RT evaluates every ITU material there first
_MASONRY = ("brick", "marble")
_STAND_INS = {
    "plywood": "wood",
    "floorboard": "wood",
    "carpet_tile": "wood",
    "clear_acrylic": "glass",
    "metal": "metal",
    "vacuum": "vacuum",
}
_ITU_PLUGIN = "itu-radio-material"
_ITU_PREFIX = re.compile("(mat-)?itu[_-]")
# Blender numbers its copies, as in itu_concrete.001, and some exporters spell the dot otherwise.
_NAME = re.compile(r"(?:mat-)*(?:itu[_-])?(.*?)(?:[._-]\d+)*", re.DOTALL)
_KEPT = ("thickness", "scattering_coefficient", "xpd_coefficient", "scattering_pattern")


def adapt_materials(root: Element, frequency_ghz: float, wall_material: str, source: str) -> list[str]:
    """Make each material of a scene's XML one that Sionna RT has at the frequency.

    Gives a sentence for each kind that took a stand-in. Masonry takes `wall_material` if it can.
    """
    used = {ref.get("id") for ref in root.iterfind(".//shape/ref")}
    for unused in [bsdf for bsdf in root.findall("bsdf") if bsdf.get("id") not in used]:
        root.remove(unused)
    substituted = {}
    unknown = []
    for number, bsdf in enumerate(root.findall("bsdf") + root.findall(".//shape/bsdf")):
        kind = _itu_kind(bsdf)
        if kind in _bands():
            stand_in = (
                kind if is_defined(kind, frequency_ghz) else _stand_in(kind, frequency_ghz, wall_material)
            )
            if not is_defined(stand_in, frequency_ghz):
                raise BeamtrailError(
                    f"scene={source}: its {_known_for(kind)}, not for frequency_ghz={frequency_ghz:g}"
                )
            if stand_in != kind:
                substituted[kind] = f"{_known_for(kind)}, so {stand_in} stands in for it"
            _rewrite(root, bsdf, stand_in, frequency_ghz, number)
        elif "radio-material" not in bsdf.get("type", "") or (kind and "$" not in kind):
            unknown.append(repr(bsdf.get("id", "")[:60].removeprefix("mat-")))
    if unknown:
        raise BeamtrailError(
            f"scene={source}: no radio material is known for {', '.join(unknown[:5])}"
            f"{' and more' * bool(unknown[5:])}; name each material itu_KIND, with KIND one of "
            f"{', '.join(sorted(_bands()))}"
        )
    return list(substituted.values())


def is_defined(kind: str, frequency_ghz: float) -> bool:
    """ITU-R P.2040 gives each material for certain bands only."""
    return any(low <= frequency_ghz <= high for low, high in _bands()[kind])


def _bands() -> dict[str, dict[tuple[float, float], tuple[float, ...]]]:
    return sionna().radio_materials.itu.ITU_MATERIALS_PROPERTIES


def _known_for(kind: str) -> str:
    spans = " and ".join(f"{low:g} to {high:g}" for low, high in sorted(_bands()[kind]))
    return f"{kind} is defined for {spans} GHz"


def _stand_in(kind: str, frequency_ghz: float, wall_material: str) -> str:
    if kind in _MASONRY and is_defined(wall_material, frequency_ghz):
        return wall_material
    return _STAND_INS.get(kind, "concrete")


def _itu_kind(bsdf: Element) -> str:
    """What it states, or else what its name says. Empty for a radio material of the user's own."""
    name = bsdf.get("id", "").lower()
    stated = bsdf.find("string[@name='type']")
    if stated is not None:
        return stated.get("value", "")
    own = "radio-material" in bsdf.get("type", "") and not _ITU_PREFIX.match(name)
    found = _NAME.fullmatch(name)
    return re.sub("[ -]", "_", found[1]) if found and not own else ""


def _rewrite(root: Element, bsdf: Element, kind: str, frequency_ghz: float, number: int) -> None:
    """Under a name of which Sionna RT makes nothing, since it would reset the material by its name."""
    former = bsdf.get("id")
    name = f"beamtrail-material-{number}"
    # Of a material that it knows by name, Sionna RT itself keeps the thickness alone.
    names = ("thickness",) if _ITU_PREFIX.match(former or "") else _KEPT
    kept = [child for child in bsdf if child.get("name") in names]
    bsdf.clear()
    bsdf.extend(kept)
    bsdf.attrib.update(type=_ITU_PLUGIN, id=name)
    for ref in root.iter("ref"):
        if ref.get("id") == former:
            ref.set("id", name)
    # Sionna RT compares in single precision, which puts a band's very edge outside it.
    if all(is_defined(kind, ghz) for ghz in (LOADED_AT_GHZ, frequency_ghz - 1e-4, frequency_ghz + 1e-4)):
        SubElement(bsdf, "string", name="type", value=kind)
        return
    a, b, c, d = next(fit for (low, high), fit in _bands()[kind].items() if low <= frequency_ghz <= high)
    bsdf.set("type", "radio-material")
    SubElement(bsdf, "float", name="relative_permittivity", value=repr(a * frequency_ghz**b))
    SubElement(bsdf, "float", name="conductivity", value=repr(c * frequency_ghz**d))

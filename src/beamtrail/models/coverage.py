"""The range of links that one general checkpoint serves."""

from beamtrail.radio.link import Link

BS_ELEMENTS, BS_LONGEST = (4, 256), (64, 32)  # in all; across and up
UE_ELEMENTS = (1, 16)
UE_LONGEST = (8, 4)
FREQUENCY_GHZ = (24.0, 73.0)


def outside_range(link: Link) -> list[str]:
    """The fields of `link` that lie outside it."""
    arrays = {"bs_array": (BS_ELEMENTS, BS_LONGEST), "ue_array": (UE_ELEMENTS, UE_LONGEST)}
    found = []
    for name, ((fewest, most), (across, up)) in arrays.items():
        array = getattr(link, name)
        if not (fewest <= array.size <= most and array.horizontal <= across and array.vertical <= up):
            found.append(name)
    return found + ["frequency_ghz"] * (not FREQUENCY_GHZ[0] <= link.frequency_ghz <= FREQUENCY_GHZ[1])

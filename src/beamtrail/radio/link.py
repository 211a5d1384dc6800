"""The two radios, and how well a beam serves a channel: overlap, similarity, SNR and SNR loss."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from beamtrail.errors import BeamtrailError, check_choice, check_count, check_number
from beamtrail.radio.arrays import Array, cosines
from beamtrail.radio.panels import ELEMENTS, Panels
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Floats, Ints
from beamtrail.radio.switched import BATCH_GAINS, Switched

MAX_LOSS_DB = 30.0
OUTAGE_SNR_DB = -10.0  # a point whose best beam is weaker is an outage, and no pilot reads lower
DEFAULT_BS_ARRAY = Array(8, 8)
DEFAULT_UE_ARRAY = Array(2, 2)
# Stored and shown only when set, so that files and fingerprints of ideal arrays stay as they are.
_HARDWARE = ("bs_element", "ue_element", "downtilt_deg", "ue_panels", "fixed_beams")
_BS_ROWS = [0, 1, 4]  # of `Facing.cosines`
_UE_ROWS = [2, 3, 5]


class FixedBeams(Protocol):
    """What a link asks of a codebook."""

    def on(self, link: "Link") -> tuple[Switched, Switched]:
        """The BS and the UE of `link`, each limited to its beams."""


@dataclass(frozen=True, repr=False)
class Link:
    """The two radios. By default they are the paper's ideal arrays.

    Attributes:
        bs_array: elements of the BS's panel, across by up, as "8x4".
        ue_array: elements of each of the terminal's panels.
        paths: L, the size of a skeleton.
        frequency_ghz: the carrier.
        power_dbm: transmit power.
        noise_dbm: noise power.
        bs_element: "isotropic", or "tr38901" for the 8 dBi element of 3GPP TR 38.901.
        ue_element: the same for the terminal.
        downtilt_deg: how far the BS's panel leans below the horizon.
        ue_panels: evenly spaced in azimuth, the first facing as the terminal does.
        fixed_beams: internal; set by `with_codebook`, and stored with the settings.
    """

    bs_array: Array = DEFAULT_BS_ARRAY
    ue_array: Array = DEFAULT_UE_ARRAY
    paths: int = 3
    frequency_ghz: float = 28.0
    power_dbm: float = 10.0
    noise_dbm: float = -94.0
    bs_element: str = "isotropic"
    ue_element: str = "isotropic"
    downtilt_deg: float = 0.0
    ue_panels: int = 1
    fixed_beams: FixedBeams | None = None

    def __post_init__(self) -> None:
        for name in ("bs_array", "ue_array"):
            object.__setattr__(self, name, Array.parse(str(getattr(self, name))))
        check_count("paths", self.paths, 1, 32)
        check_number("frequency_ghz", self.frequency_ghz, 0.1, 1000)
        check_number("power_dbm", self.power_dbm, -100, 100)
        check_number("noise_dbm", self.noise_dbm, -200, 0)
        check_choice("bs_element", self.bs_element, ELEMENTS)
        check_choice("ue_element", self.ue_element, ELEMENTS)
        check_number("downtilt_deg", self.downtilt_deg, -90, 90)
        check_count("ue_panels", self.ue_panels, 1, 8)
        if self.ue_panels > 1 and self.ue_element == "isotropic":
            raise BeamtrailError(
                f"ue_panels={self.ue_panels} needs ue_element=tr38901: isotropic panels have no front"
            )
        _ = self.ends  # checks that the codebook suits the panels

    def __repr__(self) -> str:
        return f"Link({', '.join(f'{name}={value!r}' for name, value in self._stated().items())})"

    def to_json(self) -> dict[str, Any]:
        """The inverse of `Link(**fields)`, but for `fixed_beams`."""
        values = {name: value for name, value in self._stated().items() if name != "fixed_beams"}
        return values | {"bs_array": str(self.bs_array), "ue_array": str(self.ue_array)}

    @cached_property
    def ideal(self) -> bool:
        """Whether each end is one upright array of isotropic elements that steers anywhere."""
        return self._stated().keys().isdisjoint(_HARDWARE)

    @cached_property
    def plain_arrays(self) -> bool:
        """Whether each end is one upright array of isotropic elements, with or without a codebook."""
        return self._stated().keys().isdisjoint(_HARDWARE[:-1])

    @property
    def isotropic_db(self) -> float:
        """`p/σ²` in dB: the SNR of a path of gain 0 dB between two isotropic antennas."""
        return self.power_dbm - self.noise_dbm

    @property
    def budget_db(self) -> float:
        """`p/σ² · N_BS N_UE` in dB: the SNR of an aligned path whose heard gain is 0 dB."""
        return self.isotropic_db + 10 * float(np.log10(self.bs_array.size * self.ue_array.size))

    @cached_property
    def panels(self) -> tuple[Panels, Panels]:
        """Of the BS and of the UE."""
        at_bs = Panels(self.bs_array, self.bs_element, self.downtilt_deg)
        return at_bs, Panels(self.ue_array, self.ue_element, count=self.ue_panels)

    @cached_property
    def ends(self) -> tuple[Any, Any]:
        """The BS and the UE, as `Panels` or as `Switched`. Both can `aim`, and give that beam's `gain`."""
        return self.panels if self.fixed_beams is None else self.fixed_beams.on(self)

    def _stated(self) -> dict[str, Any]:
        return {
            field.name: getattr(self, field.name)
            for field in fields(self)
            if field.name not in _HARDWARE or getattr(self, field.name) != field.default
        }


@dataclass(frozen=True, eq=False)
class Facing:
    """The arrays as they are turned at each of some points."""

    link: Link
    bs_az_deg: Floats | float  # [...] or one for all
    ue_az_deg: Floats | float  # [...]

    def __getitem__(self, points: Any) -> "Facing":
        bs, ue = np.broadcast_arrays(self.bs_az_deg, self.ue_az_deg)
        return Facing(self.link, bs[points], ue[points])

    def local(self, paths: Paths) -> tuple[Floats, Floats]:
        """The directions [3, ..., P] of paths [..., P] on the BS's panel and on the UE's first."""
        bs, ue = self.link.panels
        at_bs = bs.to_local(paths.aod, np.asarray(self.bs_az_deg)[..., None])
        both = np.broadcast_arrays(*at_bs, *ue.to_local(paths.aoa, np.asarray(self.ue_az_deg)[..., None]))
        return np.stack(both[:3]), np.stack(both[3:])

    def cosines(self, paths: Paths) -> Floats:
        """[4, ..., P]: (u, v) at the BS, then at the UE. Unless the link is ideal, each x follows."""
        if not self.link.ideal:
            bs, ue = self.local(paths)
            return np.concatenate([bs[:2], ue[:2], bs[2:], ue[2:]])
        bs = cosines(paths.aod, np.asarray(self.bs_az_deg)[..., None])
        ue = cosines(paths.aoa, np.asarray(self.ue_az_deg)[..., None])
        return np.stack(np.broadcast_arrays(*bs, *ue))

    def match(self, beams: Floats, paths: Floats) -> Floats:
        """Overlap [...] from `cosines`: a path's amplitude on a beam, over that on the path's own beam."""
        if self.link.ideal:
            at_bs = self.link.bs_array.match(beams[:2], paths[:2])
            return at_bs * self.link.ue_array.match(beams[2:], paths[2:])
        return np.sqrt(np.minimum(self.gain(beams, paths) / self.gain(paths, paths).clip(1e-30), 1))

    def gain(self, beams: Floats, paths: Floats) -> Floats:
        """Both antennas' linear gain [...] on paths, from `cosines`, as a share of `N_BS N_UE`."""
        link = self.link
        if link.ideal:
            return self.match(beams, paths) ** 2
        at_bs, at_ue = (
            end.gain(end.aim(beams[rows]), paths[rows])
            for end, rows in zip(link.ends, (_BS_ROWS, _UE_ROWS), strict=True)
        )
        return at_bs * at_ue / (link.bs_array.size * link.ue_array.size)

    def heard(self, paths: Paths) -> Paths:
        """Paths [..., P] with the gain that each would need for ideal arrays to hear it as this radio does.

        They serve to rank and to compare. They are no channel: its antennas would count twice.
        """
        if self.link.ideal:
            return paths
        own = self.cosines(paths)
        return Paths(paths.gain * self.gain(own, own), paths.aod, paths.aoa, paths.delay_ns)


def overlap(beams: Paths, paths: Paths, facing: Facing) -> Floats:
    """`o(b, ℓ) = |a_UE(b)^H a_UE(ℓ)| · |a_BS(b)^H a_BS(ℓ)|` [..., B, P]; 0 for empty slots.

    With panels or patterns it is the amplitude of ℓ on b, over that on the beam aimed at ℓ.

    Args:
        beams: [..., B]
        paths: [..., P]
        facing: the arrays at the points [...].
    """
    matched = facing.match(facing.cosines(beams)[..., None], facing.cosines(paths)[..., None, :])
    return matched * (beams.valid[..., None] & paths.valid[..., None, :])


def skeleton(channel: Paths, facing: Facing) -> Paths:
    """The L paths [..., L] that the radio hears best, of channels [..., P] that come strongest first."""
    count = facing.link.paths
    if facing.link.ideal:
        return channel.first(count)
    return channel.take(np.argsort(-facing.heard(channel).gain, kind="stable")[..., :count]).first(count)


def similarity(here: Paths, reference: Paths, facing: Facing) -> Floats:
    """Sum [...] of the overlaps of paths of equal rank: 0 (unrelated) to L (the same directions).

    Args:
        here: the channel [..., P] at the points.
        reference: the stored beams [..., B], best first.
        facing: the arrays at the points [...].
    """
    here = skeleton(here, facing)
    reference = reference.first(facing.link.paths)
    matched = facing.match(facing.cosines(reference), facing.cosines(here))
    return (matched * (here.valid & reference.valid)).sum(axis=-1)


def received_gain(beams: Paths, channel: Paths, facing: Facing) -> Floats:
    """`Σ_ℓ β_ℓ o(b, ℓ)²` [..., B], linear, of beams [..., B] on channels [..., P], with β as heard."""
    if facing.link.ideal:
        return np.einsum("...bp,...p->...b", overlap(beams, channel, facing) ** 2, channel.gain)
    gain = facing.gain(facing.cosines(beams)[..., None], facing.cosines(channel)[..., None, :])
    return np.einsum("...bp,...p->...b", gain, channel.gain) * beams.valid


def mean_snr_db(beams: Paths, channel: Paths, facing: Facing) -> Floats:
    """`p/σ² · N_BS N_UE · Σ_ℓ β_ℓ o(b, ℓ)²` [..., B] in dB; -inf where nothing is received.

    Args:
        beams: [..., B]
        channel: [..., P] with gains between isotropic antennas.
        facing: the arrays at the points [...].
    """
    with np.errstate(divide="ignore"):
        return facing.link.budget_db + 10 * np.log10(received_gain(beams, channel, facing))


def aligned_snr_db(paths: Paths, facing: Facing) -> Floats:
    """Mean SNR [..., P] in dB of each path [..., P] alone, on the beam aimed at it; -inf in empty slots."""
    return facing.link.budget_db + facing.heard(paths).gain_db


def best_snr_db(channel: Paths, facing: Facing) -> Floats:
    """Mean SNR [...] in dB of the best beam on channels [..., P]; -inf in an outage, as below -10 dB.

    That is the best beam in the skeleton or, for a link with `fixed_beams`, the best pair of them.
    """
    if facing.link.fixed_beams is None:
        best = mean_snr_db(skeleton(channel, facing), channel, facing).max(axis=-1)
    else:
        best = best_pair(facing.link.ends, channel, facing)[2]
    return np.where(best < OUTAGE_SNR_DB, -np.inf, best)


def pair_gains(ends: tuple[Switched, Switched], gain: Floats, at_bs: Floats, at_ue: Floats) -> Floats:
    """`Σ_ℓ β_ℓ G_BS(ℓ) G_UE(ℓ)` [..., BS beams, UE beams] for gains [..., P] and directions [3, ..., P]."""
    return np.swapaxes(ends[0].gains(at_bs), -1, -2) @ (ends[1].gains(at_ue) * gain[..., None])


def best_pair(ends: tuple[Switched, Switched], channel: Paths, facing: Facing) -> tuple[Ints, Ints, Floats]:
    """The two ends' beams [...] of highest mean SNR on channels [..., P], and that SNR [...] in dB."""
    at_bs, at_ue = facing.local(channel)
    *shape, slots = at_bs.shape[1:]
    gain = np.broadcast_to(channel.gain, at_bs.shape[1:]).reshape(-1, slots)
    at_bs = at_bs.reshape(3, -1, slots)
    at_ue = at_ue.reshape(3, -1, slots)
    pair = np.zeros(len(gain), dtype=int)
    best = np.zeros(len(gain), dtype=gain.dtype)
    step = 1 + BATCH_GAINS // (len(ends[0]) * max(len(ends[1]), slots))
    for start in range(0, len(gain), step):
        rows = slice(start, start + step)
        table = pair_gains(ends, gain[rows], at_bs[:, rows], at_ue[:, rows]).reshape(len(gain[rows]), -1)
        pair[rows] = table.argmax(axis=1)
        best[rows] = table.max(axis=1)
    bs, ue = np.divmod(pair.reshape(shape), len(ends[1]))
    with np.errstate(divide="ignore"):
        return bs, ue, facing.link.isotropic_db + 10 * np.log10(best.reshape(shape))


def clipped_loss_db(best_db: Floats, achieved_db: Floats) -> Floats:
    """`best - achieved` [...] clipped to [0, 30] dB; NaN in an outage, where `best_db` is -inf."""
    served = np.isfinite(best_db)
    loss = np.clip(np.where(served, best_db, 0) - achieved_db, 0, MAX_LOSS_DB)
    return np.where(served, loss, np.nan)

"""The finite sets of beams that real radios can form."""

import hashlib
import json
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from beamtrail.errors import BeamtrailError, check_count
from beamtrail.radio.angles import turn
from beamtrail.radio.arrays import Array, cosines
from beamtrail.radio.link import Facing, Link, best_pair, pair_gains
from beamtrail.radio.panels import Panels
from beamtrail.radio.paths import Paths
from beamtrail.radio.patterns import Patterns, Weights, patterns_from_json
from beamtrail.radio.shapes import Floats, Ints
from beamtrail.radio.switched import Switched

MAX_BEAMS = 16_384
MAX_NUMBER = 2**31 - 1
_WHOLE_NUMBERS = ("bs_numbers", "ue_numbers", "ue_panel")
_PATTERNS = ("bs_patterns", "ue_patterns")


@dataclass(frozen=True, eq=False, repr=False)
class Codebook:
    """The beams of both ends. A beam's *entry* is its position here, and its *number* the radio's own.

    Attributes:
        bs, ue: [2, beams] where each beam points, as direction cosines (u, v) on its panel.
        bs_numbers, ue_numbers: [beams] rising; by default the entries.
        bs_patterns, ue_patterns: measured gains or weights, in place of the patterns of steered beams.
        ue_panel: [UE beams] the panel of each; by default the first.
    """

    bs: Floats
    ue: Floats
    bs_numbers: Ints | None = None
    ue_numbers: Ints | None = None
    bs_patterns: Patterns | None = None
    ue_patterns: Patterns | None = None
    ue_panel: Ints | None = None

    def __post_init__(self) -> None:
        for beams in (self.bs, self.ue):
            if beams.ndim != 2 or len(beams) != 2 or not np.isfinite(beams).all():
                raise BeamtrailError("a codebook needs finite direction cosines of shape [2, beams]")
            check_count("beams in a codebook", beams.shape[1], 1, MAX_BEAMS)
        for name in (*_WHOLE_NUMBERS, *_PATTERNS):
            values = getattr(self, name)
            count = self.shape[name.startswith("ue")]
            if values is not None and len(values) != count:
                raise BeamtrailError(f"a codebook's {name} need one value for each of its {count} beams")
        if any(own.ndim != 1 or own[0] < 0 or (np.diff(own) <= 0).any() for own in self.numbers):
            raise BeamtrailError("a codebook's beam numbers must rise, from 0 or more")

    @staticmethod
    @cache
    def dft(link: Link, oversampling: int = 1) -> "Codebook":
        """DFT beams that point into real space: by panel, by rising v and, within a row, by rising u."""
        check_count("codebook", oversampling, 1, 16)
        bs = _dft(link.bs_array, oversampling)
        ue = _dft(link.ue_array, oversampling)
        panel = np.repeat(np.arange(link.ue_panels), ue.shape[1]) if link.ue_panels > 1 else None
        return Codebook(bs, np.tile(ue, link.ue_panels), ue_panel=panel)

    def to_json(self) -> dict[str, Any]:
        """Only what is set, so that a codebook of plain angles is stored as it always was."""
        return dict(self._stored)

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Codebook":
        more: dict[str, Any] = {n: np.array(stored[n], dtype=int) for n in _WHOLE_NUMBERS if n in stored}
        more |= {name: patterns_from_json(stored[name]) for name in _PATTERNS if name in stored}
        return cls(np.array(stored["bs"], dtype=float), np.array(stored["ue"], dtype=float), **more)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Codebook) and (self is other or self._digest == other._digest)

    def __hash__(self) -> int:
        return hash(self._digest)

    def __repr__(self) -> str:
        return f"<Codebook of {self.shape[0]} BS and {self.shape[1]} UE beams, {self._digest}>"

    @property
    def shape(self) -> tuple[int, int]:
        """How many beams the BS and the UE have."""
        return self.bs.shape[1], self.ue.shape[1]

    @property
    def numbers(self) -> tuple[Ints, Ints]:
        """The radio's own numbers, [BS beams] and [UE beams]."""
        bs = np.arange(self.shape[0]) if self.bs_numbers is None else self.bs_numbers
        return bs, np.arange(self.shape[1]) if self.ue_numbers is None else self.ue_numbers

    @property
    def steered(self) -> bool:
        """Whether every beam is given by its pointing angle alone."""
        return self.bs_patterns is None and self.ue_patterns is None

    def on(self, link: Link) -> tuple[Switched, Switched]:
        """The BS and the UE of `link`, each limited to its beams."""
        panel = np.zeros(self.shape[1], dtype=int) if self.ue_panel is None else self.ue_panel
        if set(panel.tolist()) != set(range(link.ue_panels)):
            raise BeamtrailError(
                f"the codebook has beams on {len(set(panel.tolist()))} panel(s) of the terminal, "
                f"which does not suit ue_panels={link.ue_panels}"
            )
        bs, ue = link.panels
        _check_size("bs_array", bs, self.bs_patterns)
        _check_size("ue_array", ue, self.ue_patterns)
        at_bs = Switched(bs, self.bs, np.zeros(self.shape[0], dtype=int), self.bs_patterns)
        return at_bs, Switched(ue, self.ue, panel, self.ue_patterns)

    def entries(self, beams: Paths, facing: Facing) -> tuple[Ints, Ints]:
        """The BS's and the UE's entry [..., B] of most gain towards each beam [..., B]."""
        link = facing.link
        bs, ue = link.ends if link.fixed_beams == self else self.on(link)
        at_bs, at_ue = facing.local(beams)
        return bs.aim(at_bs), ue.aim(at_ue)

    def indices(self, beams: Paths, facing: Facing) -> tuple[Ints, Ints]:
        """The radio's own numbers [..., B] of those entries: a plan's `bs_index` and `ue_index`."""
        bs, ue = self.entries(beams, facing)
        bs_numbers, ue_numbers = self.numbers
        return bs_numbers[bs], ue_numbers[ue]

    def snap(self, beams: Paths, facing: Facing) -> Paths:
        """Beams [..., B] as the radio can form them: on plain arrays, moved to where their entries point.

        The beams of other radios have no one direction, so there they stay. Either way the link switches
        to the entries by itself (see `with_codebook`).
        """
        if not (facing.link.plain_arrays and self.steered):
            return beams
        bs, ue = self.entries(beams, facing)
        aod = _to_world(self.bs[:, bs], beams.aod, facing.bs_az_deg)
        aoa = _to_world(self.ue[:, ue], beams.aoa, facing.ue_az_deg)
        return Paths(beams.gain, aod, aoa, beams.delay_ns).astype(beams.gain.dtype)

    def pair_snr_db(self, channel: Paths, facing: Facing) -> Floats:
        """Mean SNR [..., BS beams, UE beams] in dB on channels [..., P]; -inf where nothing is received."""
        gains = pair_gains(self.on(facing.link), channel.gain, *facing.local(channel))
        with np.errstate(divide="ignore"):
            return facing.link.isotropic_db + 10 * np.log10(gains)

    def best_pair(self, channel: Paths, facing: Facing) -> tuple[Ints, Ints, Floats]:
        """The BS's and the UE's entry [...] of highest mean SNR on channels [..., P], and that in dB."""
        return best_pair(self.on(facing.link), channel, facing)

    @cached_property
    def _stored(self) -> dict[str, Any]:
        given = {name: getattr(self, name) for name in ("bs", "ue", *_WHOLE_NUMBERS, *_PATTERNS)}
        return {
            name: values.to_json() if name in _PATTERNS else values.tolist()
            for name, values in given.items()
            if values is not None
        }

    @cached_property
    def _digest(self) -> str:
        """Rounded, so that a stored codebook equals its file as another processor reads it."""
        rounded = json.loads(json.dumps(self._stored), parse_float=lambda text: round(float(text), 9) + 0.0)
        return hashlib.sha256(json.dumps(rounded).encode()).hexdigest()[:16]


def with_codebook(link: Link, codebook: Codebook | int | None) -> Link:
    """`link` as a radio that has this codebook; call it wherever settings meet a link.

    It gets `fixed_beams`, so that a beam aimed at a direction is the best entry for it, and the loss is
    against the best pair of entries.

    Args:
        link: with or without an earlier codebook.
        codebook: as in `Settings`, where a number is the oversampling of a DFT codebook.
    """
    free = link if link.fixed_beams is None else replace(link, fixed_beams=None)
    if codebook is None:
        return free
    beams = codebook if isinstance(codebook, Codebook) else Codebook.dft(free, codebook)
    return link if link.fixed_beams == beams else replace(link, fixed_beams=beams)


def cut_at_switches(first: Ints, beams: Paths, facing: Facing) -> tuple[Ints, Ints]:
    """Cut regions where a terminal that turns needs another entry for the same direction.

    A radio with `fixed_beams` loads a region's numbers, so they must hold at all its points.

    Args:
        first: [Q] each region's first point, rising from 0.
        beams: [Q, B] of those regions.
        facing: the arrays at all N points.

    Returns:
        The first point of each new region, and which of the Q it is a part of.
    """
    if facing.link.fixed_beams is None:
        return first, np.arange(len(first))
    region = np.searchsorted(first, np.arange(np.size(facing.ue_az_deg)), side="right") - 1
    entries = facing.link.ends[1].aim(facing.local(beams[region])[1]) * beams.valid[region]
    cuts = np.union1d(first, 1 + np.flatnonzero(np.diff(entries, axis=0).any(axis=1)))
    return cuts, region[cuts]


def _check_size(name: str, panels: Panels, patterns: Patterns | None) -> None:
    if isinstance(patterns, Weights) and patterns.array != panels.array:
        raise BeamtrailError(f"the codebook's weights are for {name}={patterns.array}, not {panels.array}")


def _dft(array: Array, oversampling: int) -> Floats:
    def axis(elements: int) -> Floats:
        count = elements * oversampling if elements > 1 else 1
        return (np.arange(count) - count // 2) * 2 / count

    u, v = np.meshgrid(axis(array.horizontal), axis(array.vertical))
    visible = u**2 + v**2 <= 1 + 1e-9
    return np.stack([u[visible], v[visible]])


def _to_world(local: Floats, wanted: Floats, facing_deg: Floats | float) -> Floats:
    """Directions [..., B, 3] of cosines [2, ..., B], on the same side of the array as `wanted`."""
    facing = np.asarray(facing_deg)[..., None]
    ahead = cosines(wanted, facing - 90)[0]
    depth = np.copysign(np.sqrt(np.maximum(1 - local[0] ** 2 - local[1] ** 2, 0)), ahead)
    return turn(np.stack([depth, local[0], local[1]], axis=-1), facing)
